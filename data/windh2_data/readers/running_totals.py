"""Detect and difference a cumulative energy meter, which may reset each day."""

import datetime as dt
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windh2_data.readers.clocks import Seconds
from windh2_data.readers.stamps import DAY_S

Floats = NDArray[np.float64]
_METER_NAME = re.compile(r"total|meter|cumul|accum|acum|counter|z[äa]hler|register|index|累|積算|누적|счет")
_MIN_RISES = 5
_SAMPLE_ROWS = 5000


def looks_like_total(times_s: Seconds, values: Floats, name: str) -> bool:
    """Return whether the readings keep rising but for resets, whereas wind falls as often as it rises."""
    known = np.isfinite(values[:_SAMPLE_ROWS])
    totals = values[:_SAMPLE_ROWS][known]
    changes = np.diff(totals)
    rises = changes[changes > 0]
    is_long = times_s[-1] - times_s[0] >= 2 * DAY_S
    if len(rises) < _MIN_RISES or not (is_long or _METER_NAME.search(name)):
        return False
    falls = changes < 0
    resets = falls & (totals[1:] <= np.minimum(1.5 * rises.max(), totals[:-1] / 2))
    return bool(falls.sum() <= len(rises) / 8 and (falls & ~resets).sum() <= 0.02 * len(rises))


def energies(times_s: Seconds, totals: Floats, zone: dt.tzinfo) -> tuple[Floats, bool]:
    """Difference a cumulative meter's readings.

    A total that falls was reset or misread, so that energy is unknown. The exception is a meter that resets
    at one time each day, and then shows the new day's first interval.

    Parameters
    ----------
    times_s : Seconds
        Increasing times of the readings, in seconds since 1970 UTC.
    totals : Floats
        The readings.
    zone : datetime.tzinfo
        The time zone in which a daily reset may keep its time.

    Returns
    -------
    changes : numpy.ndarray
        The energy from each reading to the next, or NaN.
    includes_interval : bool
        Whether each total includes the interval that it begins, as a non-zero total at a midnight reset
        shows.
    """
    changes = np.diff(totals)
    fell = np.flatnonzero(changes < 0)
    local = pd.to_datetime(times_s[1:], unit="s", utc=True).tz_convert(zone).tz_localize(None)
    days = max((times_s[-1] - times_s[0]) // DAY_S, 1)
    changes[fell] = np.nan
    for of_day_s in (local.as_unit("s").asi8 % DAY_S, times_s[1:] % DAY_S):
        times, counts = np.unique(of_day_s[fell], return_counts=True)
        if counts.max(initial=0) >= 0.7 * days:
            starts_again = of_day_s == times[counts.argmax()]
            is_midnight = times[counts.argmax()] == 0
            # A meter that reads 0 at each midnight has lost the day's last interval.
            shows_first = (totals[1:][starts_again] > 0).any()
            changes[starts_again] = totals[1:][starts_again] if shows_first else np.nan
            return changes, bool(is_midnight and shows_first)
    # After a reading that dropped out, the total comes back whole.
    back = fell[fell + 1 < len(changes)] + 1
    for row in back:
        recovered = np.flatnonzero(totals[row + 1 : row + 1000] > totals[row])[:1] + row
        changes[recovered[totals[recovered + 1] >= totals[row - 1]]] = np.nan
    return changes, False
