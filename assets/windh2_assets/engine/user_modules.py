"""Find and import a user's Python modules: all that are neither installed, nor Python's, nor windh2's."""

import functools
import importlib
import sys
from collections.abc import Iterator, Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import NoReturn

from windh2_assets.engine.code import PACKAGES, ModuleFile, module_files

_NOT_THE_USERS = {"__main__", "windh2", *PACKAGES, *sys.stdlib_module_names}


class _SourceOnlyLoader(SourceFileLoader):
    """Ignores bytecode, which Python reuses after an edit that keeps the size and the time in seconds."""

    def path_stats(self, path: str) -> NoReturn:
        raise OSError


class UserModules(MetaPathFinder):
    """An import hook that loads the user's modules from their source.

    Attributes
    ----------
    loaded : dict of str to ModuleFile
        The user's modules that it has loaded, by name.
    """

    def __init__(self) -> None:
        self.loaded: dict[str, ModuleFile] = {}
        self._folders: set[str] = set()

    def add_folder(self, folder: Path) -> None:
        """Make a folder's modules importable: after installed packages, and before earlier folders' ones."""
        if self not in sys.meta_path:  # It stays there, for the imports inside the user's functions.
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        if str(folder) in self._folders or str(folder) not in sys.path:
            self._folders.add(str(folder))
            others = [entry for entry in sys.path if entry != str(folder)]
            earlier = [entry for entry in others if entry in self._folders]
            sys.path[:] = [*(entry for entry in others if entry not in earlier), str(folder), *earlier]
        importlib.invalidate_caches()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Find a module as Python would, and replace its loader if it is the user's."""
        spec = self._search(name, path)
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            module = ModuleFile(name, Path(spec.origin))
            if self._is_users(name, module.root):
                spec.loader, self.loaded[name] = _SourceOnlyLoader(name, spec.origin), module
        return spec

    def files_of(self, name: str) -> list[ModuleFile]:
        """Return the user's files that an import of this dotted name runs."""
        roots = [root for root in self._roots(name) if self._is_users(name, root)]
        return [module for root in roots for module in module_files(root, name)]

    def distributions_beside(self, name: str) -> list[str]:
        """Return the name and version of each package that is installed where this module is."""
        return [distribution for root in self._roots(name) for distribution in _distributions(root)]

    def _roots(self, name: str) -> Iterator[Path]:
        """Yield the folders of the search path in which a name's top-level module or package lies."""
        top = name.partition(".")[0]
        if top not in _NOT_THE_USERS and (spec := self._search(top, None)):
            places = spec.submodule_search_locations or ([spec.origin] if spec.origin else [])
            yield from (Path(place).parent for place in places)

    def _search(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        specs = (finder.find_spec(name, path) for finder in later if hasattr(finder, "find_spec"))
        return next(filter(None, specs), None)

    def _is_users(self, name: str, root: Path) -> bool:
        is_installed = _distributions(root) and str(root) not in self._folders
        return name.partition(".")[0] not in _NOT_THE_USERS and not is_installed


@functools.cache
def _distributions(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.dist-info"))
