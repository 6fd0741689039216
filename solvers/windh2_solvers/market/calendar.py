"""How the time steps of a history fall into market days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windh2_solvers.arrays import Integers


@dataclass(frozen=True)
class Calendar:
    """Consecutive whole days over a regular grid of time steps."""

    first_ordinal: int
    """The first day, as `datetime.date.toordinal` counts."""
    starts: Integers
    """The first time step of each day, and then the number of time steps."""
    gates: Integers
    """For each day, how many time steps are over at its gate closure, which falls in the day before."""
    step_h: float
    """The length of a time step, in hours."""

    def __len__(self) -> int:
        return len(self.gates)

    def steps(self, day: int) -> slice:
        """Return the slice of a day's time steps."""
        return slice(int(self.starts[day]), int(self.starts[day + 1]))

    def days_over_at_gate(self, day: int) -> int:
        """Return how many days have ended at a day's gate closure. The day before it has not."""
        return max(day - 1, 0)

    @cached_property
    def over_at_gates(self) -> Integers:
        """`days_over_at_gate` of every day."""
        return np.array([self.days_over_at_gate(day) for day in range(len(self))], dtype=np.int64)

    @cached_property
    def steps_after_gate(self) -> Integers:
        """For each day, how many time steps of the day before are still to come at its gate closure."""
        starts = self.starts[:-1]
        return np.asarray(starts - np.clip(self.gates, np.append(starts[:1], starts[:-1]), starts))
