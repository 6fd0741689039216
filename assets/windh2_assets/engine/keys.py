"""A step's key: a hash of its code, the settings and files that it takes, and its input tables' content."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from windh2_assets.decorators.inputs import UserPolicies
from windh2_assets.decorators.step import Step
from windh2_assets.engine.code import code_hash, windh2_files_of
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles, hash_of, portable_settings
from windh2_data.settings.base import Setting, nested_value
from windh2_data.settings.site import Site
from windh2_data.store.retention import flattened


@functools.cache
def step_code_version(step: Step) -> str:
    """Return a hash of the step's module and its checks', all that they import, and its tables' schemas."""
    functions = [step.function, *(check.measure for checks in step.checks.values() for check in checks)]
    modules = [module for function in functions for module in windh2_files_of(function.__module__)]
    return code_hash(modules, step.bundled, step.extension_hash + repr(step.makes))


def settings_of(step: Step, site: Site | None = None) -> list[Setting]:
    """Return the settings that a step reads at this site, or at any."""
    return list(dict.fromkeys(step.takes(Setting, site)))


class Keys:
    """The keys of one site's steps. A setting in the site file counts apart from an equal default."""

    def __init__(self, graph: Graph, site: Site, files: InputFiles) -> None:
        self._policies = {policy.name: policy.extension_hash for policy in graph.policies}
        contents = files.by_setting()
        self._graph, self._site, self._file_settings = graph, site, contents.keys()
        self._settings = portable_settings(site, contents)
        self._typed = portable_settings(site, contents, only_typed=True)
        # New readings come every day, and release no held result. A new outlook is a new assumption.
        assumed = {name: files for name, files in contents.items() if name.startswith("outlook")}
        self._typed_without_data = portable_settings(site, dict.fromkeys(contents) | assumed, only_typed=True)

    def key(self, step: Step, input_hashes: Mapping[str, str]) -> str:
        """Return the key of a step whose tables and external state have these hashes."""
        read = settings_of(step, self._site)
        settings = [_values(self._settings, read), _values(self._typed, read)]
        policies = self._policies if step.takes(UserPolicies) else {}
        inputs = hash_of([self._site.name, step.name, settings, input_hashes, policies])
        return f"{step_code_version(step)}-{inputs}"

    def holding_hashes(self, step: Step) -> list[str]:
        """Return the hashes of the settings under which a step's result stays held. A new one gets the first.

        Only what the site file sets is hashed, with its set of defaults. So a release that adds a setting
        does not invalidate a held result.
        """
        typed, defaults = self._typed_without_data, self._site.defaults
        listed = _values(typed, map(Setting, step.held_until))
        optional = {name: nested_value(typed, name) for name in step.held_until_given}
        if given := {name: value for name, value in optional.items() if value is not None}:
            listed.append(given)
        of_listed = hash_of(listed if defaults == 2019 else [*listed, defaults])
        if not step.held:
            return [of_listed]
        return [hash_of([self._read_upstream(step, typed), defaults]), of_listed]

    def reads_same(self, step: Step, recorded: Mapping[str, Any]) -> bool:
        """Return whether a step and those upstream read the values that a version records, files aside."""
        current = self._read_upstream(step, self._settings)
        earlier = self._read_upstream(step, recorded).items()
        return all(current.get(name) == value for name, value in earlier if name not in self._file_settings)

    def _read_upstream(self, step: Step, settings: Mapping[str, Any]) -> dict[str, str]:
        """Return those of the settings that a step or one upstream of it reads, by dotted name."""
        read = [
            setting for need in self._graph.with_needs([step]) for setting in settings_of(need, self._site)
        ]
        return {
            name: value
            for name, value in flattened(settings)
            if any(setting.covers(name) for setting in read)
        }


def _values(settings: Mapping[str, Any], read: Iterable[Setting]) -> list[Any]:
    values = []
    for setting in read:
        value = nested_value(settings, setting.name)
        if setting.without:
            value = {name: inner for name, inner in (value or {}).items() if name not in setting.without}
        values.append(value)
    return values
