"""Compute the steps that are declared `alongside` in a thread, while the others take their turns."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from windh2_assets.decorators.step import Step
from windh2_assets.engine.pool import Answer, Pool, Task
from windh2_assets.engine.run import Outputs, Run


class _Unhurried(Pool):
    """Takes one core until it is `awaited`, so as not to hold up the steps that others need."""

    def __init__(self, pool: Pool) -> None:
        super().__init__()
        self._pool, self.awaited = pool, threading.Event()

    def map(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[Answer]:
        done = 0
        while done < len(tasks) and not self.awaited.is_set():
            yield function(tasks[done])
            done += 1
        yield from self._pool.map(function, tasks[done:])


class Ahead:
    """A result stays in memory until its own asset takes it, and so is stored as any other is.

    Where the user has chosen the workers, nothing is computed ahead.
    """

    def __init__(self, run: Run, steps: Iterable[Step]) -> None:
        self._run, self._thread, self._pool = run, ThreadPoolExecutor(1), _Unhurried(run.pool)
        self._waiting = [step for step in steps if step.alongside and not step.daily and run.pool.has_threads]
        self._begun: dict[Step, Future[Outputs]] = {}

    def begin_ready(self) -> None:
        """Begin each step whose tables are all current."""
        for step in [step for step in self._waiting if self._run.key_of(step)]:
            self._waiting.remove(step)
            self._begun[step] = self._thread.submit(self._run.outputs, step, {}, self._pool)

    def take(self, step: Step) -> Outputs | None:
        """The step's result, once it is done, if it was begun here."""
        if step not in self._begun:
            return None
        self._pool.awaited.set()
        return self._begun.pop(step).result()

    def close(self) -> None:
        """A step that is under way ends with the run's pool, at its next task."""
        self._pool.awaited.set()
        self._thread.shutdown(wait=False, cancel_futures=True)
