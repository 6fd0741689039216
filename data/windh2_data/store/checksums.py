"""Checksums that a file carries within itself, and what is said of a file that fails its check."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from windh2_data.errors import StoreError

_Finding = TypeVar("_Finding")
_MARK, _DIGITS = b"windh2:sha256", 64
# With a mark on each side, one flipped bit cannot make a file pass for one that never had a checksum.
BLANK_CHECKSUM = _MARK + b"0" * _DIGITS + _MARK
"""The text that a writer puts into a file, for `fill_checksum` to complete."""


class Fault(NamedTuple):
    """A stored file that cannot be used. ``state`` is ``damaged`` or ``missing``."""

    file: Path
    state: str
    remedy: str

    @classmethod
    def of(cls, file: Path, remedy: str) -> "Fault":
        """Return the fault of a file that has failed its check."""
        return cls(file, "damaged" if file.exists() else "missing", remedy)

    def __str__(self) -> str:
        return f"{self.file}: is {self.state}; {self.remedy}"


class DamageError(StoreError):
    """A stored file is damaged or missing, and the command cannot do without it."""


def fill_checksum(content: bytes) -> bytes:
    """Return the content with the SHA-256 of all its other bytes in its last `BLANK_CHECKSUM`."""
    end = content.rindex(_MARK)
    return b"".join([content[: end - _DIGITS], _checksum(content, end), content[end:]])


def has_checksum(content: bytes) -> bool:
    """Return whether the content was written with a checksum. Earlier releases wrote none."""
    return _MARK in content


def checksum_matches(content: bytes) -> bool:
    """Return whether the content is exactly what `fill_checksum` returned."""
    end = content.rfind(_MARK)
    return end >= _DIGITS and content[end - _DIGITS : end] == _checksum(content, end)


def _checksum(content: bytes, end: int) -> bytes:
    sha256 = hashlib.sha256(memoryview(content)[: end - _DIGITS])
    sha256.update(content[end:])
    return sha256.hexdigest().encode()


def json_with_checksum(text: str) -> bytes:
    """Return a JSON object's text with one more member, ``checksum``."""
    return fill_checksum(text.removesuffix("}").encode() + b',"checksum":"' + BLANK_CHECKSUM + b'"}')


def checked_json(content: bytes) -> bytes:
    """Return the content, or raise `ValueError` if it has a checksum that does not match."""
    if has_checksum(content) and not checksum_matches(content):
        raise ValueError("the checksum does not match")
    return content


class FileChecks:
    """The outcomes of one command's checks, so that it reads an unchanged file once for each."""

    def __init__(self) -> None:
        self._findings: dict[tuple[object, ...], Any] = {}

    def apply(self, check: Callable[[bytes], _Finding], path: Path) -> _Finding | None:
        """Return what a check finds in a file's content, or None if the file cannot be read."""
        try:
            key = (check, path, file_identity(path))
            if key not in self._findings:
                self._findings[key] = check(path.read_bytes())
        except OSError:
            return None
        finding: _Finding = self._findings[key]
        return finding


def file_identity(path: Path) -> tuple[int, ...]:
    """Return what changes when a file is written or replaced."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
