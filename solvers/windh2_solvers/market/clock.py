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
    """The day of the week. Monday is 0."""
    month: Integers
    """Any number that changes when the month does."""


def day_of_step(calendar: Calendar) -> Integers:
    """Return the index of the day in which each time step falls."""
    return np.repeat(np.arange(len(calendar)), np.diff(calendar.starts))


def by_day_and_slot(series: Floats, calendar: Calendar, clock: WallClock) -> Floats:
    """Arrange a series by day and by time of day.

    Parameters
    ----------
    series : ndarray
        A value for each time step, or NaN.
    calendar : Calendar
        The days of the time steps.
    clock : WallClock
        Their slots.

    Returns
    -------
    ndarray
        A row for each day, and a column for each slot. A repeated slot has its mean, and a gap is
        interpolated within its day. A day with no value is NaN.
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
