"""Online calibration of the wind scenarios, from the coverage of their prediction intervals."""

from dataclasses import dataclass

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.cache import Cache, get_or_compute, key_of
from windh2_solvers.forecast.scenarios import ScenarioModel

BANDS = (0.5, 0.8, 0.9)
"""The nominal coverage of the central prediction intervals that are scored."""
# The number of scenarios is fixed, so that the widening is the same however many a plan asks for.
_SCENARIOS = 100
_LEARNING_RATE = 0.1
_WIDENING_RANGE = (1.0, 2.0)


@dataclass(frozen=True)
class Calibration:
    """The out-of-sample coverage of each day's scenarios, which is NaN on a day that is not scored.

    Attributes
    ----------
    widening : ndarray
        The factor by which each day's scenarios are widened.
    step_coverage : ndarray
        The share of the day's time steps within the interval, by day and by band.
    energy_coverage : ndarray
        1 if the day's energy was within the interval and 0 if not, by day and by band.
    """

    widening: Floats
    step_coverage: Floats
    energy_coverage: Floats


def calibrate(model: ScenarioModel, days: int, cache: Cache) -> Calibration:
    """Score each day's scenarios in order, and learn how far to widen those of later days.

    Each day takes the widening w of the day before, and updates it::

        w ← clip(w × exp(0.1 × (missed - 0.1)), 1, 2)

    Here missed is 1 if the 90% interval missed the energy of the last day that had ended at gate closure, and
    otherwise 0. So w settles where one day in ten is missed. The paper's scenario model is never widened.

    Parameters
    ----------
    model : ScenarioModel
        The scenario model, with its history.
    days : int
        The number of days to score, from the first.
    cache : Cache
        Holds each day's scores and scenarios between runs.

    Returns
    -------
    Calibration
        The widening and the coverage of each day.
    """
    widening = np.ones(days)
    step_coverage, energy_coverage = np.full((2, days, len(BANDS)), np.nan)
    for day in range(days):
        ended = model.calendar.days_over_at_gate(day)
        if ended and model.paper_error_bound is None:
            excess_miss = np.nan_to_num(BANDS[-1] - energy_coverage[ended - 1, -1])
            factor = np.exp(_LEARNING_RATE * excess_miss)
            widening[day] = np.clip(widening[day - 1] * factor, *_WIDENING_RANGE)
        steps = model.calendar.steps(day)
        if not np.isfinite(model.actual_pu[steps] + model.forecast_pu[steps]).all():
            continue
        key = key_of("scores", model.key(day, _SCENARIOS, widening[day]), model.actual_pu[steps])
        step_coverage[day], energy_coverage[day] = get_or_compute(
            cache, key, _scores, model, day, widening[day], cache
        )
    return Calibration(widening, step_coverage, energy_coverage)


def _scores(model: ScenarioModel, day: int, widening: float, cache: Cache) -> Floats:
    """Return the coverage of a day's time steps and of its energy, and cache its scenarios."""
    scenarios_pu, source = model.draw(day, _SCENARIOS, widening)
    cache[model.key(day, _SCENARIOS, widening)] = scenarios_pu
    if source == "cautious":
        return np.full((2, len(BANDS)), np.nan)
    actual_pu = model.actual_pu[model.calendar.steps(day)]
    energy_coverage = _coverage(scenarios_pu.sum(axis=1, keepdims=True), actual_pu.sum(keepdims=True))
    return np.array([_coverage(scenarios_pu, actual_pu), energy_coverage])


def _coverage(scenarios: Floats, actual: Floats) -> Floats:
    """Return the share of the actual values within each of the scenarios' central `BANDS`."""
    tails = (1 - np.array(BANDS)) / 2
    lower, upper = np.quantile(scenarios, [tails, 1 - tails], axis=0, method="weibull")
    return np.asarray(((lower - 1e-9 <= actual) & (actual <= upper + 1e-9)).mean(axis=1))
