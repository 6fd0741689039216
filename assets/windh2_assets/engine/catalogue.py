"""Find the declared steps: those of windh2, and those of a user's extensions."""

import importlib
import pkgutil
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import TypeVar

from windh2_assets import steps as package
from windh2_assets.decorators.policy import Policy
from windh2_assets.decorators.step import Step
from windh2_assets.engine.extensions import Extension
from windh2_data.errors import InputError

Declared = TypeVar("Declared", Step, Policy)


def declared_steps(extensions: Iterable[Extension] = ()) -> list[Step]:
    """Return every step in the package ``steps``, and in these extensions."""
    names = [found.name for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")]
    members = [member for name in names for member in vars(importlib.import_module(name)).values()]
    built_in = dict.fromkeys(member for member in members if isinstance(member, Step))
    return [*built_in, *_declared_in(extensions, Step, apart_from=built_in)]


def declared_policies(extensions: Iterable[Extension]) -> list[Policy]:
    """Return the bidding policies in these extensions."""
    policies = _declared_in(extensions, Policy)
    for name, count in Counter(policy.name for policy in policies).items():
        if count > 1:
            raise InputError(f"two policies are called {name}; rename one")
    return policies


def _declared_in(
    extensions: Iterable[Extension], kind: type[Declared], apart_from: Collection[Declared] = ()
) -> list[Declared]:
    """Return the extensions' steps or policies, each once and with the hash of its extension's code."""
    hashes = {
        member: extension.code_hash
        for extension in extensions
        for member in vars(extension.module).values()
        if isinstance(member, kind) and member not in apart_from
    }
    return [replace(member, extension_hash=code_hash) for member, code_hash in hashes.items()]
