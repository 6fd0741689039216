"""Hashes of source code: all of it, or the part that some functions can reach through their imports."""

import ast
import functools
import hashlib
import importlib.metadata
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

_PACKAGES = ("windh2_assets", "windh2_solvers", "windh2_data")
_LIBRARIES = ("numpy", "scipy", "pandas", "highspy", "numba", "pyomo", "salib", "pypower", "scikit-learn")
# These import every table or every setting. A key has the declarations and values that its step uses instead.
_NOT_FOLLOWED = ("windh2_assets.decorators", "windh2_data.schema", "windh2_data.settings.site")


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
    for package in _PACKAGES:
        for path in sorted(_folder_of(package).rglob("*")):
            if path.suffix in (".py", ".csv", ".yaml"):
                content.update(path.read_bytes())
    return f"{importlib.metadata.version('windh2')}+{content.hexdigest()[:12]}"


def code_hash(functions: Iterable[Callable[..., Any]], data_files: Iterable[Path], declarations: str) -> str:
    """Return a hash of the functions' modules, all that those import of the project, and the libraries."""
    content = hashlib.sha256(_library_versions() + declarations.encode())
    modules = {path: None for function in functions for path in source_files(function)}
    for path in (*modules, *data_files):
        content.update(path.read_bytes())
    return content.hexdigest()[:12]


def source_files(function: Callable[..., Any]) -> list[Path]:
    """Return the function's file, and the files of windh2 and of its project that it imports at any depth."""
    module = sys.modules[function.__module__]
    start = Path(inspect.getfile(module))
    roots = {package: _folder_of(package).parent for package in _PACKAGES}
    if module.__package__:
        roots[module.__package__.partition(".")[0]] = start.parents[module.__package__.count(".") + 1]
    beside = None if module.__package__ else start.parent
    found, waiting = {start: None}, [(module.__package__ or "", start)]
    while waiting:
        package, path = waiting.pop()
        for name in _imported_names(path.read_bytes(), package):
            top = name.partition(".")[0]
            if (root := roots.get(top, beside)) and not name.startswith(_NOT_FOLLOWED):
                for its_package, file in (_windh2_files_of if top in _PACKAGES else _files_of)(root, name):
                    if file not in found:
                        found[file] = None
                        waiting.append((its_package, file))
    return list(found)


def _files_of(root: Path, name: str) -> list[tuple[str, Path]]:
    """Return the parent package and the file of the module or package of this name, if there is one."""
    stem = root.joinpath(*name.split("."))
    candidates = ((name.rpartition(".")[0], stem.with_suffix(".py")), (name, stem / "__init__.py"))
    return [(package, path) for package, path in candidates if path.is_file()]


_windh2_files_of = functools.cache(_files_of)  # A user's files may come and go while windh2 runs.


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the statements at any depth. `ast.walk` visits expressions too, which takes most of a second."""
    for block in ("body", "orelse", "handlers", "finalbody", "cases"):
        for statement in getattr(node, block, ()):
            yield statement
            yield from _statements(statement)


@functools.cache
def _imported_names(source: bytes, package: str) -> tuple[str, ...]:
    """Return every name in the source's imports that may be a module, those inside functions too."""

    def names() -> Iterator[str]:
        for node in _statements(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield base
                yield from (f"{base}.{alias.name}" for alias in node.names)

    return tuple(names())
