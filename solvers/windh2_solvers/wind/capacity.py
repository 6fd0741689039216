"""Find the spells in which a farm had fewer turbines."""

import numpy as np

from windh2_solvers.arrays import Floats, Integers

_FEWEST_DAYS = 21
_CLEARLY_LOWER = 0.8
_AT_THE_CEILING = 0.9
_LEAST_SHARE_AT_CEILING = 0.2


def spells_of_lower_capacity(daily_peaks: Floats) -> list[slice]:
    """The runs of days, longest first, that keep far under the history's peak and often reach a ceiling.

    A calm season is low too, but its best days stand alone. A farm reaches its rated power again and again.
    """
    if len(daily_peaks) < _FEWEST_DAYS + 7:
        return []
    usual_peak = np.sort(daily_peaks)[-3]
    before, after = _days_to_a_higher(daily_peaks), _days_to_a_higher(daily_peaks[::-1])[::-1]
    lengths, spells = before + after + 1, list[slice]()
    is_low = (daily_peaks > 0.1 * usual_peak) & (daily_peaks < _CLEARLY_LOWER * usual_peak)
    for day in sorted(np.flatnonzero(is_low & (lengths >= _FEWEST_DAYS)), key=lambda day: -lengths[day]):
        spell = slice(day - before[day], day + after[day] + 1)
        at_ceiling = np.mean(daily_peaks[spell] >= _AT_THE_CEILING * daily_peaks[day])
        is_new = not any(own.start <= day < own.stop for own in spells)
        if is_new and at_ceiling >= _LEAST_SHARE_AT_CEILING:
            spells.append(spell)
    return spells


def _days_to_a_higher(peaks: Floats) -> Integers:
    """For each day, how many days in a row before it were no higher."""
    counts, higher = np.zeros(len(peaks), dtype=int), list[int]()
    for day, peak in enumerate(peaks):
        while higher and peaks[higher[-1]] <= peak:
            higher.pop()
        counts[day] = day - (higher[-1] + 1 if higher else 0)
        higher.append(day)
    return counts
