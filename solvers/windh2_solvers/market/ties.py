"""The prices at which many time steps of a day may clear alike, judging by the past weeks."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from windh2_solvers.arrays import Floats, Integers

_PAST_DAYS = 28
_EQUAL_PER_MWH = 1e-6
_NEARLY_EQUAL_PER_MWH = 0.5


class TiedPrices(NamedTuple):
    """For each day, the range of prices at which ties are expected. An empty one runs from ∞ to −∞."""

    lowest_per_mwh: Floats
    highest_per_mwh: Floats


def tied_prices(spot_per_mwh: Floats, starts: Integers) -> TiedPrices:
    """Return the range of prices at which each day may have ties, from the 28 days before it.

    The range spans the prices that stood for three time steps in a row, such as a cap or a run of zeros.
    Where most time steps had nearly the price of a neighbour, as under a tariff or with hourly prices on
    quarter hours, any price will come in a run, and the range has no bounds.

    Parameters
    ----------
    spot_per_mwh : ndarray
        The cleared price in each time step. NaN where unknown.
    starts : ndarray
        The first time step of each day, and then the number of time steps.

    Returns
    -------
    TiedPrices
        A range for each day, which rests only on prices that had cleared at its gate closure.
    """
    from_last = np.abs(np.diff(spot_per_mwh, prepend=np.nan))
    from_last[starts[:-1]] = np.nan  # A day's last price must not be judged by the next day's first.
    to_next = np.append(from_last[1:], np.nan)
    in_runs = np.where(np.maximum(from_last, to_next) <= _EQUAL_PER_MWH, spot_per_mwh, np.nan)
    has_twin = np.fmin(from_last, to_next) <= _NEARLY_EQUAL_PER_MWH

    def over_past_days(combine: np.ufunc, values: Floats, of_none: float) -> Floats:
        by_day = np.append(np.full(_PAST_DAYS, of_none), combine.reduceat(values, starts[:-1])[:-1])
        return np.asarray(combine.reduce(sliding_window_view(by_day, _PAST_DAYS), axis=1, initial=of_none))

    is_stepped = over_past_days(np.add, 2.0 * has_twin - np.isfinite(spot_per_mwh), 0.0) > 0
    return TiedPrices(
        lowest_per_mwh=np.where(is_stepped, -np.inf, over_past_days(np.fmin, in_runs, np.inf)),
        highest_per_mwh=np.where(is_stepped, np.inf, over_past_days(np.fmax, in_runs, -np.inf)),
    )
