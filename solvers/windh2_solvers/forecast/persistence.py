"""A reference forecast for a farm that has none: persistence, blended with climatology."""

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.market.calendar import Calendar

_CLIMATE_DAYS = 90
_FEWEST_HOURS = 24
_LONGEST_MEMORY_H = 96
_PRIOR_HOURS, _PRIOR_MEMORY_H = 720, 18.0


def last_known_at_gates(calendar: Calendar, actual_pu: Floats) -> Integers:
    """Return, for each day, the last time step with a reading that had ended at gate closure, or -1.

    Parameters
    ----------
    calendar : Calendar
        The market days and their gate closures.
    actual_pu : ndarray
        The output in each time step, per unit of capacity. NaN where unknown.

    Returns
    -------
    ndarray
        An index into `actual_pu` for each day. -1 where there was no reading yet.
    """
    latest = np.maximum.accumulate(np.where(np.isfinite(actual_pu), np.arange(len(actual_pu)), -1))
    return np.where(calendar.gates > 0, latest[np.clip(calendar.gates - 1, 0, len(latest) - 1)], -1)


def persistence_forecast_pu(calendar: Calendar, actual_pu: Floats) -> Floats:
    """Return the reference forecast of Nielsen et al. (1998), as it could be made at each gate closure.

    At a lead time k::

        forecast = r(k) × last reading + (1 - r(k)) × climatology

    The climatology is the mean of the last 90 days, and r(k) is the autocorrelation of all the output that
    was known at gate closure. On a short history, r(k) is shrunk toward exp(-k / 18 h).

    Parameters
    ----------
    calendar : Calendar
        The market days and their gate closures.
    actual_pu : ndarray
        The output in each time step, per unit of capacity. NaN where unknown.

    Returns
    -------
    ndarray
        The forecast, per unit of capacity. NaN until 24 hours have been read.
    """
    known, step_h = np.isfinite(actual_pu), calendar.step_h
    output_pu, lengths = np.nan_to_num(actual_pu), np.diff(calendar.starts)
    last = np.repeat(last_known_at_gates(calendar, actual_pu), lengths)

    def sums(values: Floats, end: Integers) -> Floats:
        return np.append(0, np.cumsum(values))[np.maximum(end, 0)]

    counts, since = known.astype(float), last + 1 - round(24 * _CLIMATE_DAYS / step_h)
    count = np.maximum(sums(counts, last + 1), 1)
    mean_pu = sums(output_pu, last + 1) / count
    variance = np.maximum(sums(output_pu**2, last + 1) / count - mean_pu**2, 1e-9)
    recent = np.maximum(sums(counts, last + 1) - sums(counts, since), 1)
    climate_pu = (sums(output_pu, last + 1) - sums(output_pu, since)) / recent

    lead, correlation = np.arange(len(last)) - last, np.zeros(len(last))
    for lag in np.unique(lead[(lead * step_h <= _LONGEST_MEMORY_H) & (last >= 0)]):
        at_lag, paired = lead == lag, counts[lag:] * counts[:-lag]
        pairs = sums(paired, last[at_lag] + 1 - lag)
        squares = sums(paired * (output_pu[lag:] - output_pu[:-lag]) ** 2, last[at_lag] + 1 - lag)
        observed = np.clip(1 - squares / np.maximum(pairs, 1) / (2 * variance[at_lag]), 0, 1)
        weight = pairs / (pairs + _PRIOR_HOURS / step_h)
        correlation[at_lag] = weight * observed + (1 - weight) * np.exp(-lag * step_h / _PRIOR_MEMORY_H)
    forecast_pu = correlation * output_pu[last] + (1 - correlation) * climate_pu
    return np.where((last >= 0) & (count * step_h >= _FEWEST_HOURS), forecast_pu, np.nan)
