"""An analogue ensemble: the distribution of a farm's output after forecasts like today's.

A ridge regression on features of the forecast gives each time step an expected output. Its analogues are the
8% of past time steps whose expected output was nearest. Their actual outputs, each scaled to this time step's
level, give its distribution. Output is per unit of capacity.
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
    """The regressors of each time step. The moving means allow for errors of timing."""

    forecast_pu: Floats
    mean_before_pu: Floats
    mean_after_pu: Floats
    day_mean_pu: Floats
    time_of_day_sine: Floats
    time_of_day_cosine: Floats
    constant: Floats


@dataclass(frozen=True)
class Analogues:
    """A fitted analogue ensemble.

    Attributes
    ----------
    weights : ndarray
        The regression's coefficient of each feature.
    expected_pu : ndarray
        The expected output of the past time steps, in rising order.
    actual_pu : ndarray
        Their actual output, in the same order.
    neighbours : int
        The number of analogues of one time step.
    autocorrelation : ndarray
        The autocorrelation of the errors' normal scores, by lag in time steps.
    step_h : float
        The length of a time step.
    calmest_day_pu : float
        The lowest daily mean forecast in the training data.
    """

    weights: Floats
    expected_pu: Floats
    actual_pu: Floats
    neighbours: int
    autocorrelation: Floats
    step_h: float
    calmest_day_pu: float

    def quantiles(self, forecast_pu: Floats, probabilities: Floats) -> Floats:
        """Return quantiles of one day's output.

        Parameters
        ----------
        forecast_pu : ndarray
            The day's forecast, per unit of capacity.
        probabilities : ndarray
            The probability of each quantile, with one column per time step.

        Returns
        -------
        ndarray
            The output per unit of capacity, in the shape of `probabilities`.
        """
        features = _features(forecast_pu, np.array([0, len(forecast_pu)]), self.step_h)
        expected_pu = np.column_stack(features) @ self.weights
        middle = np.searchsorted(self.expected_pu, expected_pu)
        first = np.clip(middle - self.neighbours // 2, 0, len(self.expected_pu) - self.neighbours)
        nearest = first[:, None] + np.arange(self.neighbours)
        # Scale each neighbour to today's level. Unlike a shift, that keeps a standstill at zero.
        level_pu = np.maximum(expected_pu[:, None], 0) + _SCALING_FLOOR_PU
        # The regression knows nothing of days calmer than any that it has seen.
        calm_factor = (forecast_pu.mean() + _SCALING_FLOOR_PU) / (self.calmest_day_pu + _SCALING_FLOOR_PU)
        level_pu *= min(calm_factor, 1)
        neighbour_level_pu = np.maximum(self.expected_pu[nearest], 0) + _SCALING_FLOOR_PU
        sample_pu = np.sort(self.actual_pu[nearest] * level_pu / neighbour_level_pu, axis=1)
        levels = (np.arange(self.neighbours) + 0.5) / self.neighbours
        return np.column_stack(
            [np.interp(p, levels, sample) for p, sample in zip(probabilities.T, sample_pu, strict=True)]
        )

    def correlation(self, steps: int) -> Floats:
        """Return the correlation matrix of the errors of `steps` consecutive time steps."""
        return np.asarray(toeplitz(self.autocorrelation[:steps]))


def training_days(calendar: Calendar, day: int) -> range:
    """Return the last 365 days, or fewer, that had ended at a day's gate closure."""
    last = calendar.days_over_at_gate(day)
    return range(max(last - _MOST_TRAINING_DAYS, 0), last)


def fit_analogues(
    calendar: Calendar, actual_pu: Floats, forecast_pu: Floats, days: range
) -> Analogues | None:
    """Fit an analogue ensemble to the time steps that have both an output and a forecast.

    Parameters
    ----------
    calendar : Calendar
        The market days.
    actual_pu, forecast_pu : ndarray
        The output and its forecast in every time step, per unit of capacity. NaN where unknown.
    days : range
        The days to train on.

    Returns
    -------
    Analogues or None
        None if the data amount to fewer than `FEWEST_TRAINING_DAYS`.
    """
    starts = calendar.starts[days.start : days.stop + 1]
    past = slice(starts[0], starts[-1])
    known = np.isfinite(actual_pu[past] + forecast_pu[past])
    if known.sum() * calendar.step_h < 24 * FEWEST_TRAINING_DAYS:
        return None
    features = _features(forecast_pu[past], starts - starts[0], calendar.step_h)
    matrix = np.column_stack(features)[known]
    observed_pu = np.clip(actual_pu[past][known], 0, 1)
    # A light ridge penalty toward "the forecast is right" steadies a short or monotonous history.
    penalty = 0.5 / calendar.step_h * np.eye(len(features))
    prior = np.array([name == "forecast_pu" for name in features._fields], dtype=float)
    weights = np.linalg.solve(matrix.T @ matrix + penalty, matrix.T @ observed_pu + penalty @ prior)
    expected_pu = matrix @ weights
    order = np.argsort(expected_pu, kind="stable")
    neighbours = int(max(_NEIGHBOUR_SHARE * len(order), _FEWEST_NEIGHBOUR_HOURS / calendar.step_h))
    scores, untied_pu = np.zeros(len(known)), observed_pu[order] + 1e-9 * expected_pu[order]
    scores[np.flatnonzero(known)[order]] = _normal_scores(untied_pu, neighbours)
    lags = round(_LONGEST_DAY_H / calendar.step_h) + 4
    return Analogues(
        weights=weights,
        expected_pu=expected_pu[order],
        actual_pu=observed_pu[order],
        neighbours=neighbours,
        autocorrelation=_autocorrelation(scores, known.astype(float), lags),
        step_h=calendar.step_h,
        calmest_day_pu=features.day_mean_pu[known].min(),
    )


def _features(forecast_pu: Floats, day_starts: Integers, step_h: float) -> _Features:
    """Return the regressors. The means stay within each day: no later forecast is known at gate closure."""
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
    """Return each value's rank within its group of consecutive values, as a standard normal score."""
    groups = np.array_split(values, max(len(values) // group_size, 1))
    ranks = [(group.argsort(kind="stable").argsort() + 0.5) / len(group) for group in groups]
    return np.asarray(ndtri(np.concatenate(ranks)))


def _autocorrelation(scores: Floats, known: Floats, lags: int) -> Floats:
    """Return the autocorrelation at each lag over the known pairs. Unknown scores must be 0."""

    def lagged_sums(series: Floats) -> Floats:
        return np.array([np.einsum("t,t", series[lag:], series[: len(series) - lag]) for lag in range(lags)])

    covariance = lagged_sums(scores) / np.maximum(lagged_sums(known), 1)
    return np.asarray(covariance / covariance[0])
