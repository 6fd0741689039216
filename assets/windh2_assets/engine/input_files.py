"""A site's settings and input files, as they go into hashes."""

import functools
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from windh2_data.errors import InputError
from windh2_data.readers.files import cannot_read, find_files
from windh2_data.settings.base import Setting
from windh2_data.settings.dispatch import ScenarioSettings
from windh2_data.settings.plant import GridSettings
from windh2_data.settings.series import Series
from windh2_data.settings.site import Site
from windh2_data.store.files import digest


def hash_of(value: Any) -> str:
    """Return a hash of a value that can be written as JSON."""
    return digest(json.dumps(value, sort_keys=True), 24)


def file_settings(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the dotted name and the paths or globs of each setting that names files."""
    if isinstance(section, Series):
        yield f"{prefix}files", section.files
    elif isinstance(section, GridSettings) and section.is_file:
        yield f"{prefix}case", (section.case,)
    elif isinstance(section, ScenarioSettings) and section.file:
        yield f"{prefix}file", (section.file,)
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from file_settings(value, f"{prefix}{name}.")


def file_state(path: Path) -> tuple[int, int]:
    """Return a file's size and modification time, which show a change without reading it."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class InputFiles:
    """A site's files, hashed by content once."""

    def __init__(self, site: Site) -> None:
        self._patterns = dict(file_settings(site))
        self._paths = {setting: find_files(patterns) for setting, patterns in self._patterns.items()}
        self._states = {path: file_state(path) for paths in self._paths.values() for path in paths}
        self._hashes = {path: _sha256(path) for path in self._states}

    def by_setting(self) -> dict[str, list[tuple[str, str]]]:
        """Return each setting's file names and hashes. Folders are left out, so that a project can move."""
        return {
            setting: [(path.name, self._hashes[path]) for path in paths]
            for setting, paths in self._paths.items()
        }

    def by_name(self) -> dict[str, str]:
        """Return each file's hash by its name, or by its path if two files share a name."""
        names = [path.name for path in self._hashes]
        unique = len(set(names)) == len(names)
        return {path.name if unique else str(path): sha256 for path, sha256 in self._hashes.items()}

    def require_unchanged(self, read: Iterable[Setting]) -> None:
        """Raise `InputError` if these settings' files have changed since they were hashed into the keys."""
        for name in {name for setting in read for name in self._paths if setting.covers(name)}:
            now = find_files(self._patterns[name])
            if now != self._paths[name] or any(file_state(path) != self._states[path] for path in now):
                raise InputError(
                    f"the files of {name} changed during the run; run again once they are complete"
                )


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise cannot_read(path, error) from None


def portable_settings(site: Site, files: Mapping[str, Any], *, only_typed: bool = False) -> dict[str, Any]:
    """Return the settings as JSON, with each one that names files replaced by its entry in ``files``."""
    settings = site.model_dump(mode="json", exclude_unset=only_typed)
    for name, value in files.items():
        *sections, last = name.split(".")
        functools.reduce(lambda section, key: section[key], sections, settings)[last] = value
    return settings


def inputs_and_settings_hashes(site: Site, files: InputFiles) -> tuple[str, str]:
    """Return the two hashes that a version shows: of the files' contents, and of the other settings."""
    contents = files.by_setting()
    return hash_of(contents), hash_of(portable_settings(site, dict.fromkeys(contents)))
