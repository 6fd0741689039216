"""File locks. The operating system releases one if its process dies."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

from windh2_data.store.files import cannot_write


@contextmanager
def file_lock(path: Path, waiting: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold an exclusive lock on this file. ``waiting`` is called first if someone else has it."""
    lock = filelock.FileLock(path, thread_local=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            waiting()
            lock.acquire()
    except OSError as error:
        raise cannot_write(path.parent, error) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def run_lock(folder: Path, run_id: str | None, waiting: Callable[[], None]) -> Iterator[None]:
    """Hold a lock on this folder that excludes every other run, but no other process of the same run.

    Each holder locks a file that is named after its run. A newcomer waits for the files of other runs, while
    it holds the folder's own lock so that nobody can come in between.
    """
    holder = uuid.uuid4().hex
    prefix = f"{run_id or holder}."
    with ExitStack() as stack:
        with file_lock(folder / "lock", waiting):
            for path in folder.glob("*.lock"):
                if not path.name.startswith(prefix):
                    with file_lock(path, waiting):
                        pass
                    path.unlink(missing_ok=True)
            stack.enter_context(file_lock(folder / f"{prefix}{holder}.lock"))
        yield
