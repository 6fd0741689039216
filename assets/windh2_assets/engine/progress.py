"""How a run tells someone what it is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int, int], None]
"""Called with the tasks done and the tasks in all."""


class Progress:
    """A progress reporter that stays silent. The command line has subclasses that print."""

    def say(self, text: str) -> None:
        """Tell of something that needs no progress bar, such as a wait."""

    @contextmanager
    def task(self, label: str) -> Iterator[Advance]:
        yield lambda done, total: None
