"""Run a user's extension files, and hash the code that each of them can reach."""

import inspect
import logging
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from windh2_assets.engine.code import ModuleFile, code_hash, imported_names, with_imports
from windh2_assets.engine.user_modules import UserModules
from windh2_data.errors import InputError
from windh2_data.store.files import digest

_USER_MODULES = UserModules()
_imported_by_extensions: set[str] = set()


@dataclass(frozen=True)
class Extension:
    """A user's file that has been run.

    Attributes
    ----------
    module : ModuleType
        What the file defines.
    code_hash : str
        A hash of the file, of the user's modules that it imports at any depth, and of the versions of the
        packages that are installed with the libraries that those import.
    """

    module: ModuleType
    code_hash: str


def load_extensions(files: Iterable[str | Path]) -> list[Extension]:
    """Run a user's Python files as they now stand. Each may import the files beside it, as a script may."""
    paths = dict.fromkeys(Path(file).expanduser().resolve() for file in files)
    for name in _imported_by_extensions:
        _forget(name)
    _imported_by_extensions.clear()
    _USER_MODULES.loaded.clear()
    return [_load(path) for path in paths]


def _load(path: Path) -> Extension:
    if not (path.is_file() and path.suffix == ".py"):
        raise InputError(f"--extend {path}: no such Python file")
    _USER_MODULES.add_folder(path.parent)
    file = ModuleFile(f"windh2_extension_{digest(str(path), 8)}", path)
    for imported in with_imports([file], _USER_MODULES.files_of):
        if _is_out_of_date(imported):
            _forget(imported.name)
    try:
        module = _run(file)
    finally:
        _imported_by_extensions.update(_USER_MODULES.loaded)
    # The file may have extended the search path, or imported a module by a name that it computed.
    sources = with_imports([file, *_USER_MODULES.loaded.values()], _USER_MODULES.files_of)
    names = {name.partition(".")[0] for source in sources for name in imported_names(source)}
    installed = {distribution for name in names for distribution in _USER_MODULES.distributions_beside(name)}
    return Extension(module, code_hash(sources, (), " ".join(sorted(installed))))


def _is_out_of_date(module: ModuleFile) -> bool:
    """Return whether a module that is already imported may differ from this file, which is what is hashed.

    One that the user's program has imported is otherwise kept, since the program may have set values in it.
    """
    if _USER_MODULES.loaded.get(module.name) == module:
        return False
    status, imported = module.path.stat(), sys.modules.get(module.name)
    is_edited = max(status.st_mtime, status.st_ctime) > _program_start_s()
    return is_edited or getattr(imported, "__file__", None) != str(module.path)


def _program_start_s() -> float:
    """Return when `logging` was imported, which is the standard library's nearest to the process's start."""
    record = logging.makeLogRecord({})
    return record.created - record.relativeCreated / 1000


def _forget(name: str) -> None:
    """Have a module imported anew, unless it or a module within it is calling windh2, as it would again."""
    callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(inspect.currentframe()))
    if not any(f"{caller}.".startswith(f"{name}.") for caller in callers):
        sys.modules.pop(name, None)


def _run(file: ModuleFile) -> ModuleType:
    module, path = ModuleType(file.name), file.path
    module.__file__ = str(path)
    sys.modules[file.name] = module
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path}, line {frames[-1].lineno}" if frames else path
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: {cause}") from error
    return module
