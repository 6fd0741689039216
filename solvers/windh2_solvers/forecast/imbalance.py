"""A forecast of the imbalance spread: by how much an imbalance price is worse than the spot price."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.cache import Cache, get_or_compute, keys_by_day
from windh2_solvers.market.calendar import Calendar

LEAST_SPREAD_PER_MWH = 5.0
"""The floor of an expected spread, so that no plant speculates on the direction of the system."""
_USUAL_H = 91 * 24
_SPIKE_H = 2
_EXTREME_FACTOR = 10
_SLOPE_PENALTY_H = 5.0
"""The ridge penalty on the slope, in hours × (per unit of wind)². It steadies the first days."""


class SpreadLines(NamedTuple):
    """The spread as a linear function of the wind forecast, indexed by the number of days that have ended.

    Attributes
    ----------
    calm_per_mwh : ndarray
        The intercept: the spread at a forecast of zero.
    slope_per_mwh : ndarray
        The change in the spread per unit of wind forecast.
    extreme_per_mwh : ndarray
        The last day's mean spread if it was extreme, and otherwise 0.
    """

    calm_per_mwh: Floats
    slope_per_mwh: Floats
    extreme_per_mwh: Floats

    def at(self, days_over: Integers, wind_forecast_pu: Floats, run_days: int) -> Floats:
        """Return the expected spread of each time step.

        Parameters
        ----------
        days_over : ndarray of int
            For each time step, the number of days that had ended when the expectation was formed.
        wind_forecast_pu : ndarray
            The wind forecast, per unit of capacity.
        run_days : int
            The number of days that an extreme spread must have lasted to be expected again.

        Returns
        -------
        ndarray
            The spread per MWh, which is at least `LEAST_SPREAD_PER_MWH`.
        """
        line = self.calm_per_mwh[days_over] + self.slope_per_mwh[days_over] * np.nan_to_num(wind_forecast_pu)
        extremes = [self.extreme_per_mwh[np.maximum(days_over - back, 0)] for back in range(run_days)]
        run = np.min(extremes, axis=0)
        return np.asarray(np.maximum(np.maximum(line, run), LEAST_SPREAD_PER_MWH))


def fit_spreads(
    spread_per_mwh: Floats, wind_forecast_pu: Floats, calendar: Calendar, cache: Cache
) -> SpreadLines:
    """Fit the imbalance spread to the wind forecast, anew after each day.

    The line is a ridge regression on the last 13 weeks that have prices, since a windy system is more often
    long than short. A day is extreme if its mean spread is over ten times their median. The two highest and
    the two lowest hours are winsorised, so that a spike hardly counts.

    Parameters
    ----------
    spread_per_mwh : ndarray
        The realised up − spot, or spot − down, in each time step.
    wind_forecast_pu : ndarray
        The wind forecast, per unit of capacity.
    calendar : Calendar
        The market days.
    cache : Cache
        Holds each day's fit between runs.

    Returns
    -------
    SpreadLines
        The fit after 0, 1, 2, ... days.
    """
    known = np.isfinite(spread_per_mwh + wind_forecast_pu)
    spreads, winds_pu = spread_per_mwh[known], wind_forecast_pu[known]
    counts = np.concatenate([[0], np.cumsum(known)])[calendar.starts]
    keys = keys_by_day(("spreads", calendar.step_h), [spread_per_mwh, wind_forecast_pu], calendar.starts)
    lines = np.zeros((len(SpreadLines._fields), len(counts)))
    for ended in np.flatnonzero(counts):
        past, last_day = slice(counts[ended]), slice(counts[ended - 1], counts[ended])
        lines[:, ended] = get_or_compute(
            cache,
            keys[ended - 1],
            _fit_line,
            spreads[past],
            winds_pu[past],
            spreads[last_day],
            calendar.step_h,
        )
    return SpreadLines(*lines)


def _fit_line(spreads: Floats, winds_pu: Floats, last_days: Floats, step_h: float) -> Floats:
    """Return the fields of `SpreadLines`, from all past spreads and from those of the last day."""
    usual_steps, spike_steps = (max(round(hours / step_h), 1) for hours in (_USUAL_H, _SPIKE_H))
    usual = _winsorised(spreads[-usual_steps:], spike_steps)
    latest = _winsorised(last_days, spike_steps).mean()
    is_extreme = latest > _EXTREME_FACTOR * max(np.median(usual), LEAST_SPREAD_PER_MWH)
    mean_pu = winds_pu[-usual_steps:].mean()
    centred_pu = winds_pu[-usual_steps:] - mean_pu
    slope = (centred_pu * usual).sum() / ((centred_pu**2).sum() + _SLOPE_PENALTY_H / step_h)
    return np.array([usual.mean() - slope * mean_pu, slope, latest if is_extreme else 0.0])


def _winsorised(values: Floats, cut: int) -> Floats:
    """Clip the `cut` highest and lowest values to the next one. Too few values give a single 0."""
    if len(values) <= 2 * cut:
        return np.zeros(1)
    ranked = np.sort(values)
    return np.asarray(np.clip(values, ranked[cut], ranked[-cut - 1]))
