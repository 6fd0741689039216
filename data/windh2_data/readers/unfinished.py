"""Detect a file that is empty or half-written, by comparing it with its neighbours in the series."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from windh2_data.errors import InputError, Note
from windh2_data.readers.files import read_bytes, unpack

_BLANK = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"
_CLOSING = {b"{": b"}", b"[": b"]", b"<": b">"}
_BINARY = (b"PK", b"PAR1", b"\x1f\x8b", b"\xd0\xcf")
_NEIGHBOURS = 3
_MAX_COMPARED_BYTES = 2**22
"""A longer file is not compared with its neighbours, which would mean reading them twice."""


def finished_contents(paths: Sequence[Path], setting: str, notes: list[Note]) -> Iterator[tuple[Path, bytes]]:
    """Yield each file with its content. Among several, unfinished files and rows are skipped with a note."""
    any_yielded = False
    for index, path in enumerate(paths):
        content = whole = read_bytes(path)
        others = _neighbours(paths, index)
        if others and len(content) <= _MAX_COMPARED_BYTES:
            content = _finished_part(content, others)
        subject, warning = f"{setting}: {Path(*path.parts[-2:])}", None
        # If nothing else was read, the last file's fault is reported.
        if not content and (any_yielded or path != paths[-1]):
            notes.append(Note(f"{subject} is empty or half-written, and was left out", warning=True))
            continue
        if content and content is not whole:
            warning = "ends in the middle of a row, so that row was left out"
        elif lacks_last_line_break(paths, index):
            warning = (
                "lacks the last line break that the other files have, so its last value may be cut short"
            )
        if warning:
            notes.append(Note(f"{subject} {warning}; is it still being written?", warning=True))
        any_yielded = True
        yield path, content or whole


def _neighbours(paths: Sequence[Path], index: int) -> list[Path]:
    return [*paths[max(index - _NEIGHBOURS, 0) : index], *paths[index + 1 : index + 1 + _NEIGHBOURS]]


def lacks_last_line_break(paths: Sequence[Path], place: int) -> bool:
    """Return whether the text file ``paths[place]`` lacks the final line break of its neighbours."""

    def ends_in_line_break(path: Path) -> bool:
        with path.open("rb") as stream:
            is_text = not stream.read(4).startswith(_BINARY)
            stream.seek(max(path.stat().st_size - 2, 0))
            return is_text and stream.read().rstrip(b"\0").endswith((b"\n", b"\r"))

    if ends_in_line_break(paths[place]) or read_bytes(paths[place]).startswith(_BINARY):
        return False
    others = _neighbours(paths, place)
    return bool(others) and all(map(ends_in_line_break, others))


def _finished_part(content: bytes, others: Sequence[Path]) -> bytes:
    if _is_cut_container(content):
        return b""
    if content.startswith(_BINARY):
        return content
    if not content.strip(_BLANK):
        return b""
    if closing := _CLOSING.get(content.lstrip(_BLANK)[:1]):
        return (
            content if content.rstrip(_BLANK).endswith(closing) or not _all_end_with(others, closing) else b""
        )
    if not content.endswith(b"\n") and _ends_within_a_row(content, others):
        content = content.rpartition(b"\n")[0]
    is_header_alone = content.strip().count(b"\n") == 0 and any(
        read_bytes(other).startswith(content.strip()) and other.stat().st_size > len(content) + 2
        for other in others
    )
    return b"" if is_header_alone else content


def _all_end_with(paths: Sequence[Path], closing: bytes) -> bool:
    return all(read_bytes(path).rstrip(_BLANK).endswith(closing) for path in paths)


def _is_cut_container(content: bytes) -> bool:
    """Return whether a zip, Parquet or gzip file lacks the index or checksum at its end."""
    if content.startswith(b"PK"):
        return not zipfile.is_zipfile(io.BytesIO(content))
    if content.startswith(b"PAR1"):
        return len(content) < 8 or not content.endswith(b"PAR1")
    if content.startswith(b"\x1f\x8b"):
        try:
            list(unpack("", content))
        except InputError as error:
            return isinstance(error.__context__, EOFError)
    return False


def _decimals(row: bytes) -> int:
    match = re.search(rb"\.([0-9]*)$", row)
    return len(match[1]) if match else 0


def _ends_within_a_row(content: bytes, others: Sequence[Path]) -> bool:
    """Return whether the last row is cut. A missing line break is not enough, as editors drop it."""
    finished = [other for other in map(read_bytes, others) if other.endswith(b"\n")]
    if not finished:
        return False
    *above, last = content.split(b"\n")
    rows = [row.rstrip(b"\r") for row in [*above[1:], *finished[-1].split(b"\n")[1:-1][-1000:]]]
    if not above or not rows:
        return finished[0].startswith(content)
    lacks_cells = any(
        last.count(mark) < rows[0].count(mark) == rows[-1].count(mark) for mark in (b",", b";", b"\t")
    )
    has_fewer_rows = len(above) + 1 < min(other.count(b"\n") for other in finished)
    lacks_decimals = _decimals(last) < min(map(_decimals, rows))
    return (
        lacks_decimals
        or len(last) < min(map(len, rows))
        or (has_fewer_rows and (lacks_cells or len(finished) > 1))
    )
