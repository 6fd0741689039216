"""Infer each reading's duration, and resample readings to regular time steps."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windh2_data.readers.clocks import Seconds
from windh2_data.readers.stamps import DAY_S

# How many times in a row a spacing must hold to be a new resolution, and not just a few gaps.
_MIN_RUN = 12
_MIN_FINER_RUN = 3  # Gaps cannot make a spacing finer than usual.
_MIN_EDGE_RUN = 2  # The series' start or end may cut a run short.


def without_jitter(times_s: Seconds) -> Seconds:
    """Round timestamps a minute or more apart to whole minutes, as loggers stamp a few seconds late."""
    if len(times_s) < 2 or np.median(np.diff(times_s[:1000])) < 50:
        return times_s
    sample_s = times_s[:: max(len(times_s) // 9973, 1)]
    if not (sample_s % 60).any():
        return times_s
    rounded_s = (times_s + 30) // 60 * 60
    return rounded_s if (np.diff(rounded_s) > 0).all() else times_s


def infer_durations(starts_s: Seconds, fallback_s: int) -> Seconds:
    """Infer each reading's duration from the spacing of the timestamps.

    The resolution may change within a series. A spacing counts as a resolution only if it holds for several
    readings in a row, so that a gap is not taken for a long reading.

    Parameters
    ----------
    starts_s : Seconds
        Increasing start times, in seconds.
    fallback_s : int
        The duration of a series' only reading.

    Returns
    -------
    Seconds
        Each reading's duration, in seconds.
    """
    # The longest span that is allowed fits 32 bits, which halves the memory.
    spacings_s = np.subtract(starts_s[1:], starts_s[:-1], dtype=np.int32, casting="unsafe")
    if not len(spacings_s):
        return np.array([fallback_s])
    firsts = np.flatnonzero(np.append(True, spacings_s[1:] != spacings_s[:-1]))
    lengths, spacing_s = np.diff(firsts, append=len(spacings_s)), spacings_s[firsts]
    distinct_s, which = np.unique(spacing_s, return_inverse=True)
    usual_s = distinct_s[np.bincount(which, lengths).argmax()]
    regular = (DAY_S % spacing_s == 0) & (starts_s[firsts] % np.minimum(spacing_s, 900) == 0)
    at_edge = np.isin(np.arange(len(firsts)), (0, len(firsts) - 1)) & (3600 % spacing_s == 0)
    shortest_run = np.select([at_edge, spacing_s < usual_s], [_MIN_EDGE_RUN, _MIN_FINER_RUN], _MIN_RUN)
    holds = (regular & (lengths >= shortest_run)) | (
        (spacing_s == usual_s) & (lengths >= min(_MIN_EDGE_RUN, lengths[spacing_s == usual_s].max()))
    )
    resolutions_s = pd.Series(spacing_s).where(holds)
    # Among gaps, the finer of the resolutions on either side is the one that fills nothing in.
    resolution_s = np.fmin(resolutions_s.ffill(), resolutions_s.bfill()).to_numpy().astype(np.int64)
    odd_day = (resolution_s == DAY_S) & (np.abs(spacing_s - DAY_S) == 3600)
    durations_s = np.where(odd_day, spacing_s, np.minimum(resolution_s, spacing_s))
    return np.repeat(np.append(durations_s, resolution_s[-1]).astype(np.int32), np.append(lengths, 1))


def stated_durations(starts_s: Seconds, stated_s: NDArray[np.int32]) -> Seconds:
    """Correct the durations of written intervals that span a DST change or end at :59."""
    durations_s = stated_s.astype(np.int64)
    for short_by_s in (1, 60):
        durations_s += short_by_s * ((DAY_S % durations_s != 0) & (DAY_S % (durations_s + short_by_s) == 0))
    if len(durations_s) > 2:
        neighbours_s = np.maximum(
            np.append(durations_s[1], durations_s[:-1]), np.append(durations_s[1:], durations_s[-2])
        )
        durations_s = np.where((durations_s > 3600) & (durations_s > neighbours_s), neighbours_s, durations_s)
    return np.minimum(durations_s, np.diff(starts_s, append=starts_s[-1] + DAY_S))


def step_means(
    starts_s: Seconds, durations_s: Seconds, values: NDArray[np.float64], step_s: int
) -> pd.Series:
    """Resample readings to time-weighted means over regular UTC steps.

    Parameters
    ----------
    starts_s : Seconds
        Increasing start times, in seconds since 1970.
    durations_s : Seconds
        Each reading's duration, in seconds. Readings do not overlap.
    values : ndarray[float64]
        Each reading's mean value.
    step_s : int
        The length of a step, in seconds.

    Returns
    -------
    pandas.Series
        The means, indexed by each step's start. A step that the readings do not wholly cover is NaN.
    """
    edges_s = np.arange(starts_s[0] // step_s * step_s, starts_s[-1] + durations_s[-1], step_s)
    # A reading that runs over the edge of a step is cut in two there.
    firsts = np.searchsorted(starts_s, edges_s)
    before = firsts[1:] - 1
    if (cut := starts_s[before] + durations_s[before] > edges_s[1:]).any():
        before, cuts_s = before[cut], edges_s[1:][cut]
        ends_s = np.insert(starts_s + durations_s, before, cuts_s)
        starts_s = np.insert(starts_s, before + 1, cuts_s)
        values = np.insert(values, before + 1, values[before])
        durations_s, firsts = ends_s - starts_s, np.searchsorted(starts_s, edges_s)
    counts = np.diff(firsts, append=len(starts_s))
    if durations_s.min() == durations_s.max():
        covered_s = counts * durations_s[0]
        means = np.add.reduceat(values, firsts) * (durations_s[0] / step_s)
    else:
        covered_s = np.where(counts > 0, np.add.reduceat(durations_s, firsts), 0)
        means = np.add.reduceat(values * (durations_s / step_s), firsts)
    means[covered_s < step_s] = np.nan
    return pd.Series(means, pd.to_datetime(edges_s, unit="s", utc=True).as_unit("us"))
