"""Read a twelve-hour clock that lacks AM and PM, from the order of the rows."""

import numpy as np
from numpy.typing import NDArray

from windh2_data.readers.clocks import Seconds
from windh2_data.readers.stamps import DAY_S

_HOUR_S, _HALF_DAY_S = 3600, DAY_S // 2


def is_twelve_hour_clock(wall_s: Seconds) -> bool:
    """Return whether the times, in file order, repeat and have only the hours 1 to 12."""
    if (wall_s[:1000] % DAY_S // _HOUR_S).max(initial=0) > 12:
        return False
    days, seconds = np.divmod(wall_s, DAY_S)
    hours = seconds // _HOUR_S
    if not len(hours) or hours.min() != 1 or hours.max() != 12:
        return False
    return len(np.unique(wall_s)) < len(wall_s) and bool(hours[0] == 12 or days[0] != days[-1])


def on_full_clock(wall_s: Seconds) -> tuple[Seconds, NDArray[np.bool_]]:
    """Convert times on a twelve-hour clock to a 24-hour clock.

    In a run of rows with one date, each step back of the clock begins the other half of the day. A run may
    hold several turbines in turn. It must have as many afternoons as mornings, and each half must cover some
    of the other's hours, which rows that were sorted as text do not.

    Parameters
    ----------
    wall_s : Seconds
        Seconds since 1970 as written, in file order.

    Returns
    -------
    wall_s : Seconds
        The times on a 24-hour clock.
    unclear : numpy.ndarray
        The mask of the rows whose half of the day the order does not decide.
    """
    days, seconds = np.divmod(wall_s, DAY_S)
    seconds %= _HALF_DAY_S
    new_day = np.append(True, days[1:] != days[:-1])
    new_half = new_day | np.append(False, seconds[1:] < seconds[:-1])
    run, half = np.cumsum(new_day) - 1, np.cumsum(new_half) - 1
    is_afternoon = (half - half[new_day][run]) % 2 == 1
    earliest, latest = seconds[new_half], seconds[np.append(new_half[1:], True)]
    afternoons = np.flatnonzero(is_afternoon[new_half])
    apart = afternoons[latest[afternoons] < earliest[afternoons - 1]]
    unclear = np.bincount(run, new_half) % 2 == 1
    unclear[run[new_half][apart]] = True
    return days * DAY_S + seconds + _HALF_DAY_S * is_afternoon, unclear[run]
