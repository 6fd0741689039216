"""A step's key: a hash of its own code, the settings and files that it takes, and its tables' content."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from windh2_assets.decorators.inputs import UserPolicies
from windh2_assets.decorators.step import Step
from windh2_assets.engine.code import code_hash
from windh2_assets.engine.inputs import InputFiles, hash_of, portable_settings
from windh2_data.settings.base import Setting, nested_value
from windh2_data.settings.site import Site


@functools.cache
def step_code_version(step: Step) -> str:
    """A hash of the step's module and its checks', all that they import, and its tables' declarations."""
    measures = [check.measure for checks in step.checks.values() for check in checks]
    return code_hash([step.function, *measures], step.bundled, repr(step.makes))


def settings_of(step: Step, site: Site | None = None) -> list[Setting]:
    return list(dict.fromkeys(own for own in step.sources(site) if isinstance(own, Setting)))


class Keys:
    """The keys of one site's steps. A setting that is typed counts apart from the same value by default."""

    def __init__(self, site: Site, files: InputFiles, policies: UserPolicies) -> None:
        self._policies = {own.name: code_hash([own.function], (), "") for own in policies}
        contents = files.by_setting()
        self._site = site
        self._settings = portable_settings(site, contents)
        self._typed = portable_settings(site, contents, only_typed=True)
        self._typed_without_files = portable_settings(site, dict.fromkeys(contents), only_typed=True)

    def key(self, step: Step, table_hashes: Mapping[str, str]) -> str:
        """It starts with the code's version, so that a result of the same code can be told."""
        read = settings_of(step, self._site)
        settings = [_values(self._settings, read), _values(self._typed, read)]
        policies = self._policies if any(isinstance(own, UserPolicies) for own in step.sources()) else {}
        inputs = hash_of([self._site.name, step.name, settings, table_hashes, policies])
        return f"{step_code_version(step)}-{inputs}"

    def holding_hash(self, step: Step) -> str:
        """A hash of the settings that end a held result, as typed, and of their set of defaults."""
        typed = _values(self._typed_without_files, map(Setting, step.held_until))
        more = _values(self._typed_without_files, map(Setting, step.held_until_given))
        if given := {
            name: own for name, own in zip(step.held_until_given, more, strict=True) if own is not None
        }:
            typed.append(given)
        return hash_of(typed if self._site.defaults == 2019 else [*typed, self._site.defaults])


def _values(settings: Mapping[str, Any], read: Iterable[Setting]) -> list[Any]:
    values = []
    for setting in read:
        value = nested_value(settings, setting.name)
        if setting.without:
            value = {name: own for name, own in (value or {}).items() if name not in setting.without}
        values.append(value)
    return values
