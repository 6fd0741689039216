"""Find a series' files, and unpack gzip and zip archives."""

import glob
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from windh2_data import limits
from windh2_data.errors import InputError

_MAX_ARCHIVE_DEPTH = 2
_NOT_TABLES = (".pdf", ".md", ".png", ".jpg", ".doc", ".docx")
_DOCUMENTS = (".json", ".xml")
"""The suffixes of files that count as metadata when an archive also holds other tables."""


def _natural_key(name: str) -> list[str | int]:
    """Return a sort key that puts v2 before v10."""
    return [
        int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name.lower()))
    ]


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def find_files(patterns: Sequence[str]) -> list[Path]:
    """Expand paths, folders and globs into files.

    Parameters
    ----------
    patterns : Sequence[str]
        Absolute paths of files or folders, or globs. Folders and globs skip hidden and lock files.

    Returns
    -------
    list[Path]
        Each file once, in natural order of name.

    Raises
    ------
    InputError
        If a pattern matches nothing, or the files exceed a limit of number or size.
    """
    paths: set[Path] = set()
    for pattern in patterns:
        path = Path(pattern)
        if path.is_file():
            matches = [path]
        else:
            # The part that exists is taken literally, so a folder may have brackets in its name.
            folder = next(parent for parent in (path, *path.parents) if parent.is_dir())
            rest = "*" if folder == path else str(path.relative_to(folder))
            matches = [folder / name for name in glob.glob(rest, root_dir=folder, recursive=True)]  # noqa: PTH207
            matches = [match for match in matches if match.is_file() and not _is_clutter(match.name)]
        if not matches:
            raise InputError(
                f"{pattern}: no such file; check the path (in a site file, it is relative to that file)"
            )
        paths.update(matches)
    if len(paths) > limits.FILES:
        raise InputError(
            f"{patterns[0]}: {len(paths):,} files, above the limit of {limits.FILES:,}; join some"
        )
    for path in paths:
        _check_size(path.stat().st_size, path.name)
    return sorted(paths, key=lambda path: (_natural_key(path.name), _natural_key(str(path))))


def _check_size(size: int, place: str) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{place}: larger than the limit of {limits.FILE_BYTES / 2**30:g} GiB for a file, "
            "stored or unpacked; split it, or export fewer columns"
        )


def cannot_read(path: Path, error: OSError) -> InputError:
    """Return the user-facing error for a file that cannot be read."""
    return InputError(f"{path}: cannot be read: {error.strerror}; close it elsewhere, or check its rights")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise `InputError`."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise cannot_read(path, error) from None


def unpack(place: str, content: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of a file or, if it is a zip or a gzip, of each table inside it.

    A workbook is a zip too, but stays whole.
    """
    packed = content.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06"))
    if not packed:
        yield place, content
        return
    if depth > _MAX_ARCHIVE_DEPTH:
        raise InputError(
            f"{place}: archives are nested beyond the limit of {_MAX_ARCHIVE_DEPTH}; unpack it first"
        )
    try:
        if content.startswith(b"PK"):
            yield from _unzip(place, content, depth)
        else:
            yield from unpack(place, _gunzip(place, content), depth + 1)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{place}: the archive cannot be unpacked ({error}); fetch or export it again"
        ) from None


def _gunzip(place: str, content: bytes) -> bytes:
    # Measure by streaming first, since the size in a gzip's trailer cannot be trusted.
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
        while stream.read(2**22):
            _check_size(stream.tell(), place)
    return gzip.decompress(content)


def _unzip(place: str, content: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        _check_size(sum(member.file_size for member in members), place)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            yield place, content
            return
        tables = list(filter(_may_be_table, members))
        tables = [member for member in tables if not member.filename.lower().endswith(_DOCUMENTS)] or tables
        if not 0 < len(tables) <= limits.FILES:
            raise InputError(
                f"{place}: the archive holds {len(tables):,} tables; it needs 1 to {limits.FILES:,}"
            )
        unpacked = 0
        for member in sorted(tables, key=lambda member: _natural_key(member.filename)):
            for name, inner in unpack(f"{place}/{member.filename}", archive.read(member), depth + 1):
                unpacked += len(inner)
                _check_size(unpacked, place)
                yield name, inner


def _may_be_table(member: zipfile.ZipInfo) -> bool:
    name = PurePosixPath(member.filename)
    is_documentation = name.stem.lower().startswith(("readme", "read_me", "license", "licence"))
    is_clutter = _is_clutter(name.name) or "__MACOSX" in name.parts
    return not (member.is_dir() or is_documentation or is_clutter or name.suffix.lower() in _NOT_TABLES)
