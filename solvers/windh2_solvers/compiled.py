"""Numba compilation, with a cache that follows the source and tolerates a read-only install."""

import functools
import hashlib
import inspect
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

import numba
import platformdirs

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
# With no NaN to allow for, min and max are one instruction each. Sums keep their order.
_NO_NANS = {"nnan", "nsz"}
_SOLVERS = Path(__file__).parent
# Matching the text takes a fraction of the time that parsing it would, on every start.
_IMPORT = re.compile(
    r"^[ \t]*(?:from|import) windh2_solvers\b(?P<module>[\w.]*)(?: import (?P<names>\([^)]*\)|.*))?",
    re.MULTILINE,
)


@functools.cache
def _imported_files(path: Path) -> set[Path]:
    """Return the files of windh2_solvers that a file imports. Imports are absolute throughout the project."""
    files = set()
    for statement in _IMPORT.finditer(path.read_text(encoding="utf-8")):
        module = _SOLVERS.joinpath(*statement["module"].split("."))
        if module.is_dir():  # The names that come from a package may be modules.
            files.add(module / "__init__.py")
            for name in re.findall(r"\w+", statement["names"] or ""):
                files |= {module / f"{name}.py", module / name / "__init__.py"}
        else:
            files.add(module.with_suffix(".py"))
    return {file for file in files if file.is_file()}


def _source_files(folder: Path) -> list[Path]:
    """Return the files in a folder, and every file of windh2_solvers that they import, directly or not."""
    visited: set[Path] = set()
    pending = set(folder.glob("*.py"))
    while pending:
        path = pending.pop()
        visited.add(path)
        pending |= _imported_files(path) - visited
    return sorted(visited)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _cache_folder(folder: Path) -> Path | None:
    """Return a writable cache folder for a folder's kernels, named by a hash of the source that they use."""
    # Numba watches only a kernel's own file, and would miss a change in a kernel or constant that it uses.
    source = b"".join(path.read_bytes() for path in _source_files(folder))
    name = f"kernels-{hashlib.sha256(source).hexdigest()[:12]}"
    parents = (numba.config.CACHE_DIR, folder / "__pycache__", platformdirs.user_cache_dir("windh2", False))
    return next(filter(_is_writable, (Path(parent, name) for parent in parents if parent)), None)


def _compile(function: Callable[Arguments, Returned], **options: object) -> Callable[Arguments, Returned]:
    """Wrap a function with Numba, cached on disk where a folder can be written."""
    jit = functools.partial(
        numba.njit, function, error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options
    )
    configured, folder = numba.config.CACHE_DIR, _cache_folder(Path(inspect.getfile(function)).parent)
    numba.config.CACHE_DIR = str(folder or "")
    kernel: Callable[Arguments, Returned]
    try:
        kernel = jit(cache=folder is not None)
    finally:
        numba.config.CACHE_DIR = configured
    return kernel


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a function with Numba on its first call. The Python function stays at ``.py_func``."""
    return _compile(function)


def compiled_inner(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a function that allocates no array, without reference counting. No argument may be NaN.

    The counting costs more than the arithmetic of a small function in an inner loop.
    """
    return _compile(function, _nrt=False, fastmath=_NO_NANS)


def inlined(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a function as `compiled_inner` does, and inline it: a call would pass every record's fields."""
    return _compile(function, _nrt=False, fastmath=_NO_NANS, forceinline=True)
