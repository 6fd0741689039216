"""Detect the numbers, such as -9999, that loggers and forecasters write where they have no value."""

import re

import numpy as np
from numpy.typing import NDArray

_CODE = re.compile(r"-?(99+(\.9+)?|8888+(\.8+)?|3276[78]|3276\.[78]|65535|6553\.5|214748364[78])|-[67]999")
_FILL_VALUE = 1e19
"""NetCDF, GRIB and historians fill gaps with numbers of this size or more."""
_CODES_WITHIN_RANGE = (999.9, 9999, 9999.9, 99999)
_SHORTEST_RUN = 3
_IDLE_SHARE = 0.02
"""A farm that stands still draws up to this share of its peak output."""


def coded_rows(values: NDArray[np.float64], highest: float) -> NDArray[np.int64]:
    """Find the readings of wind that are codes for "no value".

    A number such as -999 or 9999 can be a true reading, so it counts as a code only where it stands apart
    from the other readings.

    Parameters
    ----------
    values : ndarray
        A column of power, wind speed or direction, in its file's unit. Blanks are NaN.
    highest : float
        The highest true reading that is possible, in that unit.

    Returns
    -------
    ndarray
        The rows that hold a code, in rising order.
    """
    low_codes, lowest_other = _codes_at_end(values, np.fmin)
    high_codes, highest_other = _codes_at_end(values, np.fmax)
    codes = [code for code in high_codes if code > highest and not code < 1.2 * highest_other]
    for code in low_codes:
        may_be_idle_draw = -code < min(999, _IDLE_SHARE * highest_other)
        if code < 0 and not code > 2 * lowest_other:
            codes += [] if may_be_idle_draw and not _repeats(values, code) else [code]
    codes += [code for code in _CODES_WITHIN_RANGE if code < highest_other and _repeats(values, code)]
    return np.flatnonzero(np.isin(values, codes)) if codes else np.empty(0, dtype=np.int64)


def _codes_at_end(values: NDArray[np.float64], extreme: np.ufunc) -> tuple[list[float], float]:
    """Return the lowest or highest values that look like codes, and the next one, which may be NaN."""
    codes = []
    while _looks_like_code(value := float(extreme.reduce(values, initial=np.nan))):
        codes.append(value)
        values = values[values != value]
        if len(codes) > 8:
            break
    return codes, value


def _looks_like_code(value: float) -> bool:
    # Single precision stores -999.9 as -999.900024.
    return abs(value) >= _FILL_VALUE or any(_CODE.fullmatch(f"{value:.{digits}g}") for digits in (7, 10))


def _repeats(values: NDArray[np.float64], code: float) -> bool:
    """Return whether a number fills several rows in a run, as a measurement hardly ever does."""
    rows, steps = np.flatnonzero(values == code), _SHORTEST_RUN - 1
    return bool((rows[steps:] - rows[:-steps] == steps).any())
