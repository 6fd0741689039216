"""How often the scenarios' bands held the wind, on days that they had not seen."""

from dataclasses import dataclass

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.cache import Cache, get_or_compute, key_of
from windh2_solvers.forecast.scenarios import ScenarioModel

BANDS = (0.5, 0.8, 0.9)
# Fixed, so that the widening is the same however many scenarios a plan asks for.
_SCENARIOS = 100
_LEARNING_RATE = 0.1
_WIDENING_RANGE = (1.0, 2.0)


@dataclass(frozen=True)
class Calibration:
    """A row per day, and a column per band. Coverage is NaN on a day that could not be scored."""

    widening: Floats
    step_coverage: Floats
    energy_coverage: Floats


def calibrate(model: ScenarioModel, days: int, cache: Cache) -> Calibration:
    """Score the first ``days`` days in order, and learn how far to widen their scenarios.

    After each day the widening is multiplied by exp(0.1 × (missed - 0.1)), where missed is 1 if the 90% band
    did not hold the day's energy, and else 0. So it settles where one day in ten is missed. It is kept
    between 1 and 2.
    """
    widening = np.ones(days)
    step_coverage, energy_coverage = np.full((2, days, len(BANDS)), np.nan)
    for day in range(days):
        over = model.calendar.days_over_at_gate(day)
        if over and model.paper_error_bound is None:
            surprise = np.nan_to_num(BANDS[-1] - energy_coverage[over - 1, -1])
            widening[day] = np.clip(widening[day - 1] * np.exp(_LEARNING_RATE * surprise), *_WIDENING_RANGE)
        steps = model.calendar.steps(day)
        if not np.isfinite(model.actual_pu[steps] + model.forecast_pu[steps]).all():
            continue
        key = key_of("scores", model.key(day, _SCENARIOS, widening[day]), model.actual_pu[steps])
        step_coverage[day], energy_coverage[day] = get_or_compute(
            cache, key, _scores, model, day, widening[day], cache
        )
    return Calibration(widening, step_coverage, energy_coverage)


def _scores(model: ScenarioModel, day: int, widening: float, cache: Cache) -> Floats:
    """The coverage of the day's time steps, and that of its energy. The memo gets the scenarios too."""
    scenarios_pu, source = model.draw(day, _SCENARIOS, widening)
    cache[model.key(day, _SCENARIOS, widening)] = scenarios_pu
    if source == "cautious":
        return np.full((2, len(BANDS)), np.nan)
    actual_pu = model.actual_pu[model.calendar.steps(day)]
    of_energy = _coverage(scenarios_pu.sum(axis=1, keepdims=True), actual_pu.sum(keepdims=True))
    return np.array([_coverage(scenarios_pu, actual_pu), of_energy])


def _coverage(scenarios: Floats, actual: Floats) -> Floats:
    """For each of `BANDS`, the share of the actual values that lie in that central band of the scenarios."""
    tails = (1 - np.array(BANDS)) / 2
    lower, upper = np.quantile(scenarios, [tails, 1 - tails], axis=0, method="weibull")
    return np.asarray(((lower - 1e-9 <= actual) & (actual <= upper + 1e-9)).mean(axis=1))
