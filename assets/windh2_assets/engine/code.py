"""Hashes of source code: all of it, or the part that some modules can reach through their imports."""

import ast
import functools
import hashlib
import importlib.metadata
import importlib.util
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PACKAGES = ("windh2_assets", "windh2_solvers", "windh2_data")
_LIBRARIES = ("numpy", "scipy", "pandas", "highspy", "numba", "pyomo", "salib", "pypower", "scikit-learn")
# These import every table or every setting. A key has the declarations and values that its step uses instead.
_NOT_FOLLOWED = ("windh2_assets.decorators", "windh2_data.schema", "windh2_data.settings.site")


class ModuleFile(NamedTuple):
    """A module's dotted name and its source file."""

    name: str
    path: Path

    @property
    def package(self) -> str:
        """The package against which the module's relative imports are resolved."""
        return self.name if self.path.name == "__init__.py" else self.name.rpartition(".")[0]

    @property
    def root(self) -> Path:
        """The folder of the search path in which the module was found."""
        return self.path.parents[len(self.package.split(".")) if self.package else 0]


@functools.cache
def _library_versions() -> bytes:
    return " ".join(map(importlib.metadata.version, _LIBRARIES)).encode()


@functools.cache
def _folder_of(package: str) -> Path:
    spec = importlib.util.find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent


@functools.cache
def code_version() -> str:
    """Return the release, and a hash of all the code and bundled tables that can change a result."""
    content = hashlib.sha256(_library_versions())
    for package in PACKAGES:
        for path in sorted(_folder_of(package).rglob("*")):
            if path.suffix in (".py", ".csv", ".yaml"):
                content.update(path.read_bytes())
    return f"{importlib.metadata.version('windh2')}+{content.hexdigest()[:12]}"


def code_hash(modules: Iterable[ModuleFile], data_files: Iterable[Path], declarations: str) -> str:
    """Return a hash of these modules, all that they import of windh2, and the numerical libraries."""
    content = hashlib.sha256(_library_versions() + declarations.encode())
    for path in (*(module.path for module in with_imports(modules, windh2_files_of)), *data_files):
        content.update(path.read_bytes())
    return content.hexdigest()[:12]


def with_imports(
    modules: Iterable[ModuleFile], files_of: Callable[[str], list[ModuleFile]]
) -> list[ModuleFile]:
    """Return these modules and those that they import at any depth, as far as `files_of` finds them."""
    found = dict.fromkeys(modules)
    waiting = list(found)
    while waiting:
        for name in imported_names(waiting.pop()):
            new = [module for module in files_of(name) if module not in found]
            found |= dict.fromkeys(new)
            waiting += new
    return list(found)


def module_files(root: Path, name: str) -> list[ModuleFile]:
    """Return the files under a folder that an import of this dotted name runs, with its packages'."""
    parts = name.split(".")
    return [
        ModuleFile(".".join(parts[:depth]), path)
        for depth in range(1, len(parts) + 1)
        for path in (
            root.joinpath(*parts[:depth]).with_suffix(".py"),
            root.joinpath(*parts[:depth], "__init__.py"),
        )
        if path.is_file()
    ]


@functools.cache
def windh2_files_of(name: str) -> list[ModuleFile]:
    """Return the files of windh2 that an import of this dotted name runs, if they can change a result."""
    top = name.partition(".")[0]
    is_followed = top in PACKAGES and not name.startswith(_NOT_FOLLOWED)
    return module_files(_folder_of(top).parent, name) if is_followed else []


def imported_names(module: ModuleFile) -> tuple[str, ...]:
    """Return every name in a module's imports that may be a module, those inside functions too."""
    return _imported_names(module.path.read_bytes(), module.package)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the statements at any depth. `ast.walk` visits expressions too, which takes most of a second."""
    for block in ("body", "orelse", "handlers", "finalbody", "cases"):
        for statement in getattr(node, block, ()):
            yield statement
            yield from _statements(statement)


@functools.cache
def _imported_names(source: bytes, package: str) -> tuple[str, ...]:
    try:
        statements = _statements(ast.parse(source))
    except (SyntaxError, ValueError):  # Importing the file reports it.
        return ()
    names: list[str] = []
    for node in statements:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # A relative import that fails, with a fallback beside it.
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return tuple(names)
