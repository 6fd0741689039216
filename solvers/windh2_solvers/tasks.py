"""The interface through which a calculation runs its independent tasks, serially or in parallel."""

from collections.abc import Callable, Sequence
from typing import Any

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""A function that maps a function over tasks, perhaps in other processes, and returns results in order."""


def in_turn(function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    """Run the tasks serially in this process, and return their results."""
    return [function(task) for task in tasks]
