"""Detection of periods in which a farm ran with less than its full capacity."""

import numpy as np

from windh2_solvers.arrays import Floats, Integers

_FEWEST_DAYS = 21
_CLEARLY_LOWER = 0.8
_AT_THE_CEILING = 0.9
_AT_A_PASSING_CEILING = 0.97
"""A dip from which the farm recovers is more often the weather, so its ceiling must be sharper."""
_LEAST_SHARE_AT_CEILING = 0.2


def spells_of_lower_capacity(daily_peaks: Floats) -> list[slice]:
    """Return the periods whose output stays far below the history's peak and often reaches a ceiling.

    A calm season is low too, but its best days stand alone, whereas a farm reaches its rated power again and
    again. A period lasts at least 21 days.

    Parameters
    ----------
    daily_peaks : ndarray
        The highest output of each day, in any unit.

    Returns
    -------
    list[slice]
        The days of each period, longest first.
    """
    if len(daily_peaks) < _FEWEST_DAYS + 7:
        return []
    usual_peak = np.sort(daily_peaks)[-3]
    before, after = _days_to_a_higher(daily_peaks), _days_to_a_higher(daily_peaks[::-1])[::-1]
    lengths, spells = before + after + 1, list[slice]()
    is_low = (daily_peaks > 0.1 * usual_peak) & (daily_peaks < _CLEARLY_LOWER * usual_peak)
    for day in sorted(np.flatnonzero(is_low & (lengths >= _FEWEST_DAYS)), key=lambda day: -lengths[day]):
        under = daily_peaks[day - before[day] : day + after[day] + 1]
        # The spell goes on past days that are only a little higher.
        higher = np.flatnonzero(daily_peaks > daily_peaks[day] / _AT_THE_CEILING)
        start = higher[higher < day].max(initial=-1) + 1
        stop = higher[higher > day].min(initial=len(daily_peaks))
        near = _AT_THE_CEILING if start == 0 or stop == len(daily_peaks) else _AT_A_PASSING_CEILING
        is_new = not any(spell.start <= day < spell.stop for spell in spells)
        if is_new and np.mean(under >= near * daily_peaks[day]) >= _LEAST_SHARE_AT_CEILING:
            spells.append(slice(start, stop))
    return spells


def _days_to_a_higher(peaks: Floats) -> Integers:
    """Return, for each day, the number of consecutive days before it whose peak was no higher."""
    counts, higher = np.zeros(len(peaks), dtype=int), list[int]()
    for day, peak in enumerate(peaks):
        while higher and peaks[higher[-1]] <= peak:
            higher.pop()
        counts[day] = day - (higher[-1] + 1 if higher else 0)
        higher.append(day)
    return counts
