"""Find a series' files, and unpack them."""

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

_DEEPEST_NESTING = 2
_NOT_TABLES = (".pdf", ".md", ".png", ".jpg", ".doc", ".docx")
_DOCUMENTS = (".json", ".xml")
"""Beside other tables in an archive, these only describe them."""


def _by_name(name: str) -> list[str | int]:
    """A sort key that puts v2 before v10."""
    return [
        int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name.lower()))
    ]


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def find_files(patterns: Sequence[str]) -> list[Path]:
    """The files that paths, folders and globs stand for, in the order of their names."""
    found: set[Path] = set()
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
        found.update(matches)
    if len(found) > limits.FILES:
        raise InputError(
            f"{patterns[0]}: {len(found):,} files, above the limit of {limits.FILES:,}; join some"
        )
    for path in found:
        _check_size(path.stat().st_size, path.name)
    return sorted(found, key=lambda path: (_by_name(path.name), _by_name(str(path))))


def _check_size(size: int, place: str) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{place}: larger than the limit of {limits.FILE_BYTES / 2**30:g} GiB for a file, "
            "stored or unpacked; split it, or export fewer columns"
        )


def cannot_read(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read: {error.strerror}; close it elsewhere, or check its rights")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise cannot_read(path, error) from None


def unpack(place: str, content: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
    """The file itself, or what is inside it if it is a zip or gzip. Workbooks stay whole."""
    packed = content.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06"))
    if not packed:
        yield place, content
        return
    if depth > _DEEPEST_NESTING:
        raise InputError(
            f"{place}: archives are nested beyond the limit of {_DEEPEST_NESTING}; unpack it first"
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
    # Measured before it is kept, since a gzip's own record of its size cannot be trusted.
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
        tables = [
            member
            for member in members
            if _may_be_table(PurePosixPath(member.filename)) and not member.is_dir()
        ]
        tables = [own for own in tables if not own.filename.lower().endswith(_DOCUMENTS)] or tables
        if not 0 < len(tables) <= limits.FILES:
            raise InputError(
                f"{place}: the archive holds {len(tables):,} tables; it needs 1 to {limits.FILES:,}"
            )
        unpacked = 0
        for member in sorted(tables, key=lambda member: _by_name(member.filename)):
            for name, inner in unpack(f"{place}/{member.filename}", archive.read(member), depth + 1):
                unpacked += len(inner)
                _check_size(unpacked, place)
                yield name, inner


def _may_be_table(name: PurePosixPath) -> bool:
    described = name.stem.lower().startswith(("readme", "read_me", "license", "licence"))
    return not (
        described or _is_clutter(name.name) or "__MACOSX" in name.parts or name.suffix.lower() in _NOT_TABLES
    )
