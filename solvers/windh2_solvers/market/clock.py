"""The market's wall clock. A time of day is a slot of it, so clock changes move no price."""

from dataclasses import dataclass

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.market.calendar import Calendar


@dataclass(frozen=True, kw_only=True)
class WallClock:
    """What the market's clock and calendar show at the start of each time step."""

    slot: Integers
    """The time of day, in time steps since 00:00. A clock change skips or repeats slots."""
    weekday: Integers
    """Monday is 0."""
    month: Integers
    """Any number that changes when the month does."""


def day_of_step(calendar: Calendar) -> Integers:
    return np.repeat(np.arange(len(calendar)), np.diff(calendar.starts))


def steps_of_days(calendar: Calendar, days: Integers) -> Integers:
    """The indices of all the time steps of these days."""
    lengths = calendar.starts[days + 1] - calendar.starts[days]
    return np.arange(lengths.sum()) + np.repeat(calendar.starts[days + 1] - np.cumsum(lengths), lengths)


def by_day_and_slot(series: Floats, calendar: Calendar, clock: WallClock) -> Floats:
    """A series as a table with a row for each day.

    A repeated slot has its mean, and a gap is bridged within its own day. A day with no value is NaN.
    """
    slots = np.arange(round(24 / calendar.step_h))
    known = np.isfinite(series)
    cells, size = (day_of_step(calendar) * len(slots) + clock.slot)[known], len(calendar) * len(slots)
    counts = np.bincount(cells, minlength=size).reshape(-1, len(slots))
    sums = np.bincount(cells, series[known], size).reshape(counts.shape)
    table = np.divide(sums, counts, out=np.full(counts.shape, np.nan), where=counts > 0)
    for day in np.flatnonzero(counts.any(axis=1) & ~counts.all(axis=1)):
        present = counts[day] > 0
        table[day] = np.interp(slots, slots[present], table[day, present])
    return np.asarray(table)
