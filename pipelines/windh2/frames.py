"""Let a Series or a DataFrame stand wherever the settings, or an argument, name a file."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from numbers import Real
from pathlib import Path
from typing import Any

from windh2.arguments import is_frame
from windh2_data.errors import InputError
from windh2_data.settings.loading import FrameFile, Overrides, parsed_overrides
from windh2_data.settings.problems import setting_names
from windh2_data.settings.site import Site

_FILE_SETTINGS = {name for name in setting_names(Site) if name.endswith((".files", ".file"))}
_FILE_SETTINGS.add("wind.weather.files")  # Its parts may share them.
_SERIES_SETTINGS = {name.removesuffix(".files") for name in _FILE_SETTINGS if name.endswith(".files")}
_GIVE_A_SERIES = "give a file, or a Series with a DatetimeIndex"


class FrameFiles(ExitStack):
    """Writes each frame to a temporary file, which lasts until the ``with`` block ends."""

    def path(self, value: Any, name: str) -> str:
        """Return the path of an argument that is a file or a frame."""
        if not is_frame(value):
            return str(os.fspath(value))
        from windh2_data.readers.frames import with_named_years, write_frame

        folder = self.enter_context(tempfile.TemporaryDirectory(prefix="windh2-"))
        path = Path(folder, f"{name} ({type(value).__name__})")
        write_frame(with_named_years(value) if name.startswith("outlook") else value, path)
        return FrameFile(path)

    def overrides(self, overrides: Overrides) -> dict[str, Any]:
        return {key: self.plain(value, key) for key, value in parsed_overrides(overrides).items()}

    def plain(self, value: Any, setting: str = "") -> Any:
        """Return a copy of a site, or of one setting's value, with only what a site file can hold."""
        if isinstance(value, Mapping):
            if setting in _SERIES_SETTINGS and not all(isinstance(key, str) for key in value):
                raise InputError(f"{setting}: a mapping here holds settings, not readings; {_GIVE_A_SERIES}")
            return {key: self.plain(inner, f"{setting}.{key}".lstrip(".")) for key, inner in value.items()}
        takes_files = setting in _FILE_SETTINGS or setting in _SERIES_SETTINGS
        if is_frame(value) and not takes_files:
            raise InputError(
                f"{setting} cannot be a {type(value).__name__}; only these can: "
                f"{', '.join(sorted(_SERIES_SETTINGS))} and scenarios.file"
            )
        parts = list(value) if isinstance(value, list | tuple) else [value]
        if takes_files and any(map(is_frame, parts)):
            return self._files(parts, setting)
        if isinstance(value, list | tuple):
            if setting in _SERIES_SETTINGS and any(isinstance(part, Real) for part in parts):
                raise InputError(f"{setting}: a list of numbers has no times; {_GIVE_A_SERIES}")
            return [self.plain(inner, setting) for inner in value]
        if hasattr(value, "tolist"):  # NumPy's arrays and numbers.
            if takes_files and getattr(value, "ndim", 0) > 0:
                raise InputError(f"{setting}: an array has no times; {_GIVE_A_SERIES}")
            return value.tolist()
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    def _files(self, parts: list[Any], setting: str) -> Any:
        if not all(is_frame(part) or isinstance(part, str | os.PathLike) for part in parts):
            raise InputError(f"{setting}: each of a list must be a path, a Series or a DataFrame")
        name = setting.removesuffix(".files")
        if len(parts) == 1:
            files: Any = self.path(parts[0], name)
        else:
            files = [self.path(part, f"{name} {number}") for number, part in enumerate(parts, 1)]
        return {"files": files} if setting in _SERIES_SETTINGS else files
