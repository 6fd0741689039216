"""The workers that a step is given in a run."""

from collections.abc import Callable, Sequence

from windh2_assets.decorators.inputs import Answer, Task, Workers
from windh2_assets.engine.pool import Pool
from windh2_assets.engine.progress import Advance


class SharedWorkers(Workers):
    """Shares tasks out over the run's pool, and says how far they have come."""

    def __init__(self, pool: Pool, advance: Advance) -> None:
        self._pool, self._advance = pool, advance

    def map(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
        answers: list[Answer] = []
        self._advance(0, len(tasks))
        for answer in self._pool.map(function, tasks):
            answers.append(answer)
            self._advance(len(answers), len(tasks))
        return answers
