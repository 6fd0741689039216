"""Run a user's extension files, and hash the code that each of them can reach."""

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
        sys.modules.pop(name, None)
    _USER_MODULES.loaded.clear()
    return [_load(path) for path in paths]


def _load(path: Path) -> Extension:
    if not (path.is_file() and path.suffix == ".py"):
        raise InputError(f"--extend {path}: no such Python file")
    _USER_MODULES.add_folder(path.parent)
    file = ModuleFile(f"windh2_extension_{digest(str(path), 8)}", path)
    # The files are hashed as they now stand, so a copy that was imported earlier must not be used.
    for imported in with_imports([file], _USER_MODULES.files_of):
        if _USER_MODULES.loaded.get(imported.name) != imported:
            sys.modules.pop(imported.name, None)
    try:
        module = _run(file)
    finally:
        _imported_by_extensions.update(_USER_MODULES.loaded)
    # The file may have extended the search path, or imported a module by a name that it computed.
    sources = with_imports([file, *_USER_MODULES.loaded.values()], _USER_MODULES.files_of)
    names = {name.partition(".")[0] for source in sources for name in imported_names(source)}
    installed = {distribution for name in names for distribution in _USER_MODULES.distributions_beside(name)}
    return Extension(module, code_hash(sources, (), " ".join(sorted(installed))))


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
