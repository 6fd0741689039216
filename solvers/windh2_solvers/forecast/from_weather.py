"""A power forecast, learnt from a forecast of the wind's speed and direction.

It is the mean of two models. One is gradient-boosted trees (Friedman 2001) on the direction, the time of day,
and the speeds of the neighbouring hours, which allow for errors of timing. The other is a ridge regression on
smooth functions of the same inputs, which is steadier on a short history.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windh2_solvers.arrays import Booleans, Floats
from windh2_solvers.cache import Cache, get_or_compute, key_of
from windh2_solvers.market.calendar import Calendar

FEWEST_TRAINING_DAYS = 7
_MOST_TRAINING_DAYS = 730
_LONGEST_REFIT_DAYS = 30
_NEIGHBOURS_H = (-4, -3, -2, -1, 0, 1, 2, 3, 4)
_CUT_IN_M_PER_S, _RATED_M_PER_S = 3.0, 12.0
_KNOTS_M_PER_S = np.array([0, 3, 4.5, 6, 7.5, 9, 10.5, 12, 15, 20, 30])


def typical_power_pu(speed_m_per_s: Floats) -> Floats:
    """Return the output of a generic turbine with a cut-in speed of 3 m/s and a rated speed of 12 m/s.

    At the wind speed v::

        output = clip((v³ - 3³) / (12³ - 3³), 0, 1)

    Parameters
    ----------
    speed_m_per_s : ndarray
        The wind speed.

    Returns
    -------
    ndarray
        The output, per unit of capacity.
    """
    rise = (speed_m_per_s**3 - _CUT_IN_M_PER_S**3) / (_RATED_M_PER_S**3 - _CUT_IN_M_PER_S**3)
    return np.clip(rise, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Weather:
    """A weather forecast and the farm's output, with one value per time step and NaN where unknown.

    Attributes
    ----------
    calendar : Calendar
        The market days and their gate closures.
    speed_m_per_s : ndarray
        The forecast wind speed.
    direction_deg : ndarray
        The forecast wind direction.
    actual_pu : ndarray
        The farm's output, per unit of capacity.
    """

    calendar: Calendar
    speed_m_per_s: Floats
    direction_deg: Floats
    actual_pu: Floats

    def forecast_pu(self, cache: Cache) -> Floats:
        """Return the power forecast, each day's from a model fitted to days that had ended at gate closure.

        Parameters
        ----------
        cache : Cache
            Holds each model's predictions between runs.

        Returns
        -------
        ndarray
            The forecast, per unit of capacity. It is `typical_power_pu` until there are
            `FEWEST_TRAINING_DAYS` to train on.
        """
        forecast_pu, starts = typical_power_pu(self.speed_m_per_s), self.calendar.starts
        has_both = np.isfinite(self.speed_m_per_s + self.actual_pu)
        every = round(1 / self.calendar.step_h)  # Finer steps hold no more weather, and only slow the fit.
        for days in self._days_of_each_fit(has_both):
            over = self.calendar.days_over_at_gate(days.start)
            past = np.arange(starts[max(over - _MOST_TRAINING_DAYS, 0)], starts[over])
            past = past[has_both[past]][::every]
            ahead = np.arange(starts[days.start], starts[days.stop])
            ahead = ahead[np.isfinite(self.speed_m_per_s[ahead])]
            if len(past) >= 24 * FEWEST_TRAINING_DAYS and len(ahead):
                problem = self._features[past], np.clip(self.actual_pu[past], 0, 1), self._features[ahead]
                forecast_pu[ahead] = get_or_compute(cache, key_of(*problem), _fit_and_predict, *problem)
        return forecast_pu

    def _days_of_each_fit(self, has_both: Booleans) -> Iterator[range]:
        """Yield the days that each model serves: until the history has grown by a quarter, or 30 at most."""
        first = int(np.searchsorted(self.calendar.starts, has_both.argmax(), "right")) - 1
        day = first + FEWEST_TRAINING_DAYS + 2
        while day < len(self.calendar):
            interval = min((day - first) // 4, _LONGEST_REFIT_DAYS)
            yield range(day, min(day + interval, len(self.calendar)))
            day += interval

    @cached_property
    def _features(self) -> Floats:
        """Return each time step's features. None looks past its day, the last one known at gate closure."""
        calendar, speed = self.calendar, self.speed_m_per_s
        lengths, step = np.diff(calendar.starts), np.arange(len(speed))
        first, last = np.repeat(calendar.starts[:-1], lengths), np.repeat(calendar.starts[1:] - 1, lengths)
        offsets = [round(hours / calendar.step_h) for hours in _NEIGHBOURS_H]
        around = np.array([speed[np.clip(step + offset, 0, last)] for offset in offsets])
        around = np.where(np.isnan(around), speed, around)
        weights = np.exp(-0.5 * (np.array(_NEIGHBOURS_H) / 2) ** 2)
        bearing, phase = np.radians(self.direction_deg), 2 * np.pi * (step - first) * calendar.step_h / 24
        circles = np.nan_to_num([np.sin(bearing), np.cos(bearing), np.sin(phase), np.cos(phase)])
        return np.column_stack([*circles, (weights[:, None] * around).sum(axis=0) / weights.sum(), *around])


def _fit_and_predict(past: Floats, actual_pu: Floats, ahead: Floats) -> Floats:
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.linear_model import Ridge
    from threadpoolctl import threadpool_limits

    trees = HistGradientBoostingRegressor(
        max_iter=40,
        learning_rate=0.12,
        max_leaf_nodes=12,
        min_samples_leaf=40,
        max_bins=64,
        early_stopping=False,
    )
    with threadpool_limits(1):  # On so few rows, threads cost more than they save.
        by_trees = trees.fit(past, actual_pu).predict(ahead)
        by_ridge = Ridge(alpha=2.0).fit(_basis_functions(past), actual_pu).predict(_basis_functions(ahead))
    return np.asarray(np.clip((by_trees + by_ridge) / 2, 0, 1))


def _basis_functions(features: Floats) -> Floats:
    """Return a piecewise linear power curve, and generic ones by neighbour, direction and time of day."""
    sine, cosine, day_sine, day_cosine, smoothed, *around = features.T
    pieces = np.clip((smoothed - _KNOTS_M_PER_S[:-1, None]) / np.diff(_KNOTS_M_PER_S)[:, None], 0, 1)
    waves = np.array([sine, cosine, 2 * sine * cosine, cosine**2 - sine**2, day_sine, day_cosine])
    level = typical_power_pu(smoothed)
    return np.column_stack(
        [*pieces, *typical_power_pu(np.array(around)), *(waves * level), *(waves * np.sqrt(level))]
    )
