"""Atomic writes, which leave the old file or the new one after a crash, and portable file names."""

import hashlib
import os
import re
import uuid
from pathlib import Path

from windh2_data.errors import StoreError

UNFINISHED = ".unfinished"
"""The suffix of a temporary file that is still being written."""


def digest(content: bytes | str, length: int = 16) -> str:
    """Return the first ``length`` hexadecimal digits of the content's SHA-256 hash."""
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[:length]


def file_stem(name: str) -> str:
    """Return a site's name as a file name: itself if every system allows it, or else a slug and a hash."""
    reserved = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", name.split(".")[0], re.IGNORECASE)
    if re.fullmatch(r"\w([\w .-]*\w)?", name) and len(name.encode()) < 200 and not reserved:
        return name
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', name).strip('-') or 'site'}-{digest(name, 8)}"


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file through a temporary file and a rename, so that no reader sees it half written.

    Parameters
    ----------
    path : Path
        The file to create or replace. Missing folders are created.
    content : bytes
        The whole content.

    Raises
    ------
    StoreError
        If the file cannot be written. An existing file is then unchanged.
    """
    temporary = path.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def sync_folder(folder: Path) -> None:
    """Make renames in the folder survive a power cut. Windows has no such call."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def cannot_write(path: Path, error: OSError) -> StoreError:
    """Return the user-facing error for a failed write."""
    return StoreError(
        f"{path}: cannot be written: {error.strerror or error}. The published results are intact; "
        "free some space or check the folder's rights, and run again"
    )
