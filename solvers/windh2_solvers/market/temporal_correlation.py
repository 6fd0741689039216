"""RFNBO temporal correlation: how much of the electrolyser's power the farm made in the same period.

This follows Regulation (EU) 2023/1184, Art. 6, as quoted elsewhere. It is no certification.
"""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.market.flows import Flows
from windh2_solvers.market.prices import Prices

# Rounding must not lift the mean of four equal prices above a threshold that they meet.
_PRICE_DECIMALS = 9


class MatchingShares(NamedTuple):
    """The temporally correlated shares of the electrolyser's energy, from 0 to 1; NaN if it never ran."""

    hourly: float
    monthly: float


def hourly_mean_per_mwh(spot_per_mwh: Floats, step_h: float) -> Floats:
    """Return the mean price of each time step's hour, in a run that begins on the hour."""
    if step_h >= 1:
        return spot_per_mwh
    hour = hours_since_first(len(spot_per_mwh), step_h)
    return np.asarray((np.bincount(hour, spot_per_mwh) / np.bincount(hour)).round(_PRICE_DECIMALS)[hour])


def exempt_steps(prices: Prices, step_h: float) -> Booleans:
    """Return the time steps in which any power counts as matched, since their hour's mean price is low."""
    return hourly_mean_per_mwh(prices.electricity_per_mwh, step_h) <= prices.matching_threshold_per_mwh


def correlated_shares(
    flows: Flows, wind_mw: Floats, prices: Prices, month: Integers, step_h: float
) -> MatchingShares:
    """Return the shares of the electrolyser's energy that meet hourly and monthly temporal correlation.

    A share is 1 − Σ max(claimed − produced, 0) / Σ electrolyser, with the first sum over hours or over
    months. `claimed` is the electrolyser's energy outside `exempt_steps`, and `produced` is the wind that
    was neither curtailed nor sold under a pay-as-produced PPA.

    Parameters
    ----------
    flows : Flows
        The plant's operation over whole days.
    wind_mw, prices, month : ndarray, Prices, ndarray
        The available wind in MW, the prices and the month of each time step.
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

    def share(period: Integers) -> float:
        return float(1 - _unmatched_mw(flows, wind_mw, prices, period, step_h).sum() / total_mw)

    hour = hours_since_first(len(wind_mw), step_h)
    return MatchingShares(hourly=share(hour), monthly=share(months_since_first(month)))


def unmatched_shares(flows: Flows, wind_mw: Floats, prices: Prices, month: Integers, step_h: float) -> Floats:
    """Return, for each time step, the share of its period's electrolysis that breaks `prices.matching`.

    The arguments are those of `correlated_shares`. Only metered flows can break the rule.
    """
    if prices.matching == "none":
        return np.zeros(len(wind_mw))
    period = matching_periods(prices, month, step_h)
    total_mw = np.bincount(period, flows.electrolyser_mw)
    unmatched_mw = _unmatched_mw(flows, wind_mw, prices, period, step_h)
    return np.asarray(
        np.divide(unmatched_mw, total_mw, out=np.zeros(len(total_mw)), where=total_mw > 0)[period]
    )


def _unmatched_mw(flows: Flows, wind_mw: Floats, prices: Prices, period: Integers, step_h: float) -> Floats:
    """Return max(claimed − produced, 0) in each period, as a sum of its time steps' powers."""
    claimed_mw = np.where(exempt_steps(prices, step_h), 0.0, flows.electrolyser_mw)
    excess_mw = claimed_mw - (wind_mw - flows.ppa_mw - flows.curtailed_mw)
    return np.asarray(np.maximum(np.bincount(period, excess_mw), 0), dtype=float)


def matching_periods(prices: Prices, month: Integers, step_h: float) -> Integers:
    """Return the number, from 0, of the hour or the month in which each time step must be matched."""
    return hours_since_first(len(month), step_h) if prices.matching == "hourly" else months_since_first(month)


def hours_since_first(steps: int, step_h: float) -> Integers:
    """Return how many hours have ended before each time step of a run that begins on the hour."""
    return np.arange(steps) // max(round(1 / step_h), 1)


def months_since_first(month: Integers) -> Integers:
    """Return how often the month has changed before each time step."""
    return np.cumsum(np.diff(month, prepend=month[0]) != 0)
