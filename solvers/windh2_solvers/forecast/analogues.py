"""What a farm produced after forecasts like today's, and how its errors hang together in time.

A ridge regression on features of the forecast gives each time step an expected output. The distribution of
its output is then that of the 8% of past time steps whose expected output was nearest, each scaled to this
one's level. Output is per unit of capacity.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtri

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.market.calendar import Calendar

FEWEST_TRAINING_DAYS = 14
_MOST_TRAINING_DAYS = 365
_NEIGHBOUR_SHARE = 0.08
_FEWEST_NEIGHBOUR_HOURS = 120
_SMOOTHING_H = 3
_SCALING_FLOOR_PU = 0.02
_LONGEST_DAY_H = 25


class _Features(NamedTuple):
    """What the regression knows of each time step. The means make up for errors of timing."""

    forecast_pu: Floats
    mean_before_pu: Floats
    mean_after_pu: Floats
    day_mean_pu: Floats
    time_of_day_sine: Floats
    time_of_day_cosine: Floats
    constant: Floats


@dataclass(frozen=True)
class Analogues:
    """Past time steps, in the order of the output that their forecasts led one to expect."""

    weights: Floats
    """The regression's, one for each feature."""
    expected_pu: Floats
    actual_pu: Floats
    neighbours: int
    autocorrelation: Floats
    """Of the errors' normal scores, at each lag in time steps."""
    step_h: float
    calmest_day_pu: float

    def quantiles(self, forecast_pu: Floats, probabilities: Floats) -> Floats:
        """The output at these probabilities, which have a column for each time step of the forecast."""
        features = _features(forecast_pu, np.array([0, len(forecast_pu)]), self.step_h)
        expected_pu = np.column_stack(features) @ self.weights
        middle = np.searchsorted(self.expected_pu, expected_pu)
        first = np.clip(middle - self.neighbours // 2, 0, len(self.expected_pu) - self.neighbours)
        nearest = first[:, None] + np.arange(self.neighbours)
        # Scale each neighbour to today's level. Unlike a shift, that keeps a standstill at zero.
        level_pu = np.maximum(expected_pu[:, None], 0) + _SCALING_FLOOR_PU
        # The regression knows nothing of days calmer than any that it has seen.
        level_pu *= min(
            (forecast_pu.mean() + _SCALING_FLOOR_PU) / (self.calmest_day_pu + _SCALING_FLOOR_PU), 1
        )
        their_level_pu = np.maximum(self.expected_pu[nearest], 0) + _SCALING_FLOOR_PU
        seen_pu = np.sort(self.actual_pu[nearest] * level_pu / their_level_pu, axis=1)
        levels = (np.arange(self.neighbours) + 0.5) / self.neighbours
        return np.column_stack(
            [np.interp(p, levels, seen) for p, seen in zip(probabilities.T, seen_pu, strict=True)]
        )

    def correlation(self, steps: int) -> Floats:
        """The matrix of correlations between the errors of so many consecutive time steps."""
        return np.asarray(toeplitz(self.autocorrelation[:steps]))


def training_days(calendar: Calendar, day: int) -> range:
    """The last year of days that were over at the day's gate."""
    last = calendar.days_over_at_gate(day)
    return range(max(last - _MOST_TRAINING_DAYS, 0), last)


def fit_analogues(calendar: Calendar, actual_pu: Floats, forecast_pu: Floats, day: int) -> Analogues | None:
    """Learn from the day's `training_days`. None if they are too few."""
    return fit_on_days(calendar, actual_pu, forecast_pu, training_days(calendar, day))


def fit_on_days(calendar: Calendar, actual_pu: Floats, forecast_pu: Floats, days: range) -> Analogues | None:
    """Learn from the time steps of these days that have both values. None if they are too few."""
    starts = calendar.starts[days.start : days.stop + 1]
    past = slice(starts[0], starts[-1])
    known = np.isfinite(actual_pu[past] + forecast_pu[past])
    if known.sum() * calendar.step_h < 24 * FEWEST_TRAINING_DAYS:
        return None
    features = _features(forecast_pu[past], starts - starts[0], calendar.step_h)
    matrix = np.column_stack(features)[known]
    seen_pu = np.clip(actual_pu[past][known], 0, 1)
    # A light pull toward "the forecast is right" steadies a short or monotonous history.
    pull = 0.5 / calendar.step_h * np.eye(len(features))
    forecast_alone = np.array([name == "forecast_pu" for name in features._fields], dtype=float)
    weights = np.linalg.solve(matrix.T @ matrix + pull, matrix.T @ seen_pu + pull @ forecast_alone)
    expected_pu = matrix @ weights
    order = np.argsort(expected_pu, kind="stable")
    neighbours = int(max(_NEIGHBOUR_SHARE * len(order), _FEWEST_NEIGHBOUR_HOURS / calendar.step_h))
    scores = np.zeros(len(known))
    scores[np.flatnonzero(known)[order]] = _normal_scores(
        seen_pu[order] + 1e-9 * expected_pu[order], neighbours
    )
    lags = round(_LONGEST_DAY_H / calendar.step_h) + 4
    return Analogues(
        weights=weights,
        expected_pu=expected_pu[order],
        actual_pu=seen_pu[order],
        neighbours=neighbours,
        autocorrelation=_autocorrelation(scores, known.astype(float), lags),
        step_h=calendar.step_h,
        calmest_day_pu=features.day_mean_pu[known].min(),
    )


def _features(forecast_pu: Floats, day_starts: Integers, step_h: float) -> _Features:
    """The means stay inside the day, whose forecast is all that a gate knows."""
    known = np.isfinite(forecast_pu)
    sums = np.concatenate([[0], np.cumsum(np.where(known, forecast_pu, 0))])
    counts = np.concatenate([[0], np.cumsum(known)])
    lengths = np.diff(day_starts)
    first, end = np.repeat(day_starts[:-1], lengths), np.repeat(day_starts[1:], lengths)
    step, reach = np.arange(len(forecast_pu)), round(_SMOOTHING_H / step_h)

    def mean(first: Integers, end: Integers) -> Floats:
        return np.asarray((sums[end] - sums[first]) / np.maximum(counts[end] - counts[first], 1))

    phase = 2 * np.pi * (step - first) * step_h / 24
    return _Features(
        forecast_pu=forecast_pu,
        mean_before_pu=mean(np.maximum(step - reach, first), step + 1),
        mean_after_pu=mean(step, np.minimum(step + reach + 1, end)),
        day_mean_pu=mean(first, end),
        time_of_day_sine=np.sin(phase),
        time_of_day_cosine=np.cos(phase),
        constant=np.ones(len(step)),
    )


def _normal_scores(values: Floats, group_size: int) -> Floats:
    """Each value's rank among its group of consecutive values, as a standard normal score."""
    groups = np.array_split(values, max(len(values) // group_size, 1))
    ranks = [(group.argsort(kind="stable").argsort() + 0.5) / len(group) for group in groups]
    return np.asarray(ndtri(np.concatenate(ranks)))


def _autocorrelation(scores: Floats, known: Floats, lags: int) -> Floats:
    """At each lag, over the pairs that are both known. An unknown score is 0."""

    def lagged_sums(series: Floats) -> Floats:
        return np.array([np.einsum("t,t", series[lag:], series[: len(series) - lag]) for lag in range(lags)])

    covariance = lagged_sums(scores) / np.maximum(lagged_sums(known), 1)
    return np.asarray(covariance / covariance[0])
