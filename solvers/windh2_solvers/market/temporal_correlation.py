"""RFNBO temporal correlation: how much of the electrolyser's power the farm made in the same period.

This follows Regulation (EU) 2023/1184, Art. 6, as quoted elsewhere. It is no certification.
"""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.market.flows import Flows

EXEMPT_SPOT_PER_MWH = 20.0
"""At this spot price or less, any power counts as temporally correlated."""


class MatchingShares(NamedTuple):
    """The temporally correlated shares of the electrolyser's energy, from 0 to 1; NaN if it never ran."""

    hourly: float
    monthly: float


def correlated_shares(
    flows: Flows, wind_mw: Floats, spot_per_mwh: Floats, month: Integers, step_h: float
) -> MatchingShares:
    """Return the shares of the electrolyser's energy that meet hourly and monthly temporal correlation.

    A share is 1 − Σ max(claimed − produced, 0) / Σ electrolyser, with the first sum over hours or over
    months. `claimed` is the electrolyser's energy while spot is above `EXEMPT_SPOT_PER_MWH`, and `produced`
    is the wind that was not curtailed.

    Parameters
    ----------
    flows : Flows
        The plant's operation over whole days.
    wind_mw, spot_per_mwh, month : ndarray
        The available wind in MW, the spot price and the month of each time step.
    step_h : float
        The length of a time step, in hours.

    Returns
    -------
    MatchingShares

    References
    ----------
    Regulation (EU) 2023/1184, Art. 6.
    """
    total_mw = flows.electrolyser_mw.sum()
    if total_mw <= 0:
        return MatchingShares(hourly=np.nan, monthly=np.nan)
    claimed_mw = np.where(spot_per_mwh > EXEMPT_SPOT_PER_MWH, flows.electrolyser_mw, 0.0)
    excess_mw = claimed_mw - (wind_mw - flows.curtailed_mw)

    def share(period: Integers) -> float:
        return float(1 - np.maximum(np.bincount(period, excess_mw), 0).sum() / total_mw)

    hour = hours_since_first(len(wind_mw), step_h)
    return MatchingShares(hourly=share(hour), monthly=share(months_since_first(month)))


def hours_since_first(steps: int, step_h: float) -> Integers:
    """Return how many hours have ended before each time step of a run that begins on the hour."""
    return np.arange(steps) // max(round(1 / step_h), 1)


def months_since_first(month: Integers) -> Integers:
    """Return how often the month has changed before each time step."""
    return np.cumsum(np.diff(month, prepend=month[0]) != 0)
