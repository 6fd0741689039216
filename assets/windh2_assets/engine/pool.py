"""Where independent tasks run: in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from windh2_assets.engine.code import code_version
from windh2_data import limits
from windh2_data.errors import InputError

Task = TypeVar("Task")
Answer = TypeVar("Answer")
_CONNECT_TIMEOUT_S = 10
_THREADS = min(os.cpu_count() or 1, 8)


class Pool:
    """The one worker pool. Tasks carry their data and return their results, so no disk need be shared."""

    def __init__(self, executor: Executor | None = None) -> None:
        self._executor = executor

    def map(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterable[Answer]:
        """Return the results, in the order of the tasks."""
        if self._executor is None:
            return map(function, tasks)
        return (future.result() for future in [self._executor.submit(function, task) for task in tasks])


def _die_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def process_pool(count: int) -> ProcessPoolExecutor:
    """Return a pool of processes that end with this one, as an orphan would keep the site's lock.

    They are spawned, since a forked solver would inherit the state of its parent's threads.
    """
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _die_with_parent)


def check_choice(count: int | None, scheduler: str | None) -> None:
    """Raise `InputError` unless at most one of a valid number of workers and a scheduler is given."""
    if count is not None and scheduler:
        raise InputError("give --workers or --scheduler, not both")
    if count is not None and not 1 <= count <= limits.WORKERS:
        raise InputError(f"--workers must be from 1 to the limit of {limits.WORKERS}")


@contextmanager
def open_pool(count: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """Open a pool of ``count`` processes, or on the Dask cluster at ``scheduler``.

    With neither, the pool has threads, since HiGHS and the compiled kernels release the GIL.
    """
    check_choice(count, scheduler)
    if count == 1:
        yield Pool()
    elif scheduler:
        with _cluster(scheduler) as executor:
            yield Pool(executor)
    else:
        pool = process_pool(count) if count else ThreadPoolExecutor(_THREADS)
        try:
            yield Pool(pool)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install windh2 with its cluster extra: pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}); check the address"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_TIMEOUT_S)
            versions = set(client.run(code_version).values())
        except (TimeoutError, ImportError) as error:
            raise InputError(
                f"--scheduler {address}: it has no worker with windh2 installed ({error})"
            ) from None
        if versions != {code_version()}:
            raise InputError(
                f"--scheduler {address}: its workers run windh2 {min(versions - {code_version()})}, "
                f"not {code_version()}; install the same one"
            )
        yield client.get_executor(pure=False)
