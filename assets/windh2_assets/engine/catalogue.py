"""Find the declared steps: those of windh2, and those of a user's extensions."""

import importlib
import pkgutil
import sys
import traceback
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from windh2_assets import steps as package
from windh2_assets.decorators.policy import Policy
from windh2_assets.decorators.step import Step
from windh2_data.errors import InputError
from windh2_data.store.files import digest

_imported_by_extensions: set[str] = set()


def declared_steps(extensions: Iterable[ModuleType] = ()) -> list[Step]:
    """Return every step in the package ``steps``, and in these modules."""
    names = [found.name for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")]
    modules = [*map(importlib.import_module, names), *extensions]
    steps = [member for module in modules for member in vars(module).values() if isinstance(member, Step)]
    return list(dict.fromkeys(steps))


def declared_policies(extensions: Iterable[ModuleType]) -> list[Policy]:
    """Return the bidding policies in these modules."""
    members = [
        member for module in extensions for member in vars(module).values() if isinstance(member, Policy)
    ]
    policies = list(dict.fromkeys(members))
    for name, count in Counter(policy.name for policy in policies).items():
        if count > 1:
            raise InputError(f"two policies are called {name}; rename one")
    return policies


def load_extensions(files: Iterable[str | Path]) -> list[ModuleType]:
    """Run a user's Python files as they now stand. Each may import the files beside it, as a script may."""
    paths = dict.fromkeys(Path(file).expanduser().resolve() for file in files)
    for name in _imported_by_extensions:  # They are hashed as they now stand, so they must run so too.
        sys.modules.pop(name, None)
    return [_load(path) for path in paths]


def _load(path: Path) -> ModuleType:
    if not (path.is_file() and path.suffix == ".py"):
        raise InputError(f"--extend {path}: no such Python file")
    module = ModuleType(f"windh2_extension_{digest(str(path), 8)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    before = set(sys.modules)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path}, line {frames[-1].lineno}" if frames else path
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: {cause}") from error
    finally:
        beside = {sibling.stem for sibling in path.parent.iterdir()}
        _imported_by_extensions.update(
            name for name in set(sys.modules) - before if name.split(".")[0] in beside
        )
    return module
