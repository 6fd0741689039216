"""A day's wind scenarios. Each model is a Latin hypercube: a time step has one scenario in each stratum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr, ndtri

from windh2_solvers.arrays import Floats
from windh2_solvers.cache import key_of, keys_by_day
from windh2_solvers.forecast.analogues import Analogues, fit_analogues, training_days
from windh2_solvers.market.calendar import Calendar

# With no history to learn from, errors are taken to be as large and lasting as those of a hard site.
_CAUTIOUS_ERROR_SD_PU = 0.25
_CAUTIOUS_HOURLY_CORRELATION = 0.93


def random_source(seed: int, day_ordinal: int) -> np.random.Generator:
    """Seeded by the site and the day, so that a day's scenarios do not depend on what else is run."""
    return np.random.default_rng([seed, day_ordinal])


def latin_hypercube(count: int, correlation: Floats, random: np.random.Generator) -> Floats:
    """Probabilities, a row per scenario, whose ranks follow a Gaussian copula."""
    values, vectors = np.linalg.eigh(correlation)
    # The symmetric root is the same whatever signs the eigenvectors are given.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    scores = random.standard_normal((count, len(correlation))) @ root
    strata = scores.argsort(axis=0).argsort(axis=0)
    return np.asarray(np.clip((strata + random.random(strata.shape)) / count, 1e-12, 1 - 1e-12))


def paper_scenarios(
    forecast_pu: Floats, count: int, random: np.random.Generator, error_bound: float
) -> Floats:
    """Scenarios of forecast × (1 + e), per unit of capacity (Si et al. 2021, case study).

    The error e is normal, independent between time steps, and clipped at ±``error_bound``, which is 3σ.
    """
    scores = ndtri(latin_hypercube(count, np.eye(len(forecast_pu)), random))
    return np.asarray(forecast_pu * (1 + np.clip(scores * error_bound / 3, -error_bound, error_bound)))


def cautious_scenarios(forecast_pu: Floats, count: int, random: np.random.Generator, step_h: float) -> Floats:
    """Wide, lasting errors, for a day with too little history before it.

    A scenario is forecast + e, per unit of capacity. The error e is normal with σ = 0.25, and two errors
    that are h hours apart have a correlation of 0.93^h.
    """
    correlation = toeplitz(_CAUTIOUS_HOURLY_CORRELATION ** (step_h * np.arange(len(forecast_pu))))
    return np.asarray(
        forecast_pu + _CAUTIOUS_ERROR_SD_PU * ndtri(latin_hypercube(count, correlation, random))
    )


def history_scenarios(
    analogues: Analogues, forecast_pu: Floats, count: int, random: np.random.Generator, widening: float
) -> Floats:
    """The output seen after similar forecasts, with its errors made more lasting by the widening w.

    A correlation r becomes 1 - (1 - r) / w⁴, and normal scores are stretched by w^0.1. The correlation takes
    most of it because single time steps are well covered as they are. It is days that go wrong as a whole
    more often than a Gaussian copula expects.
    """
    correlation = 1 - (1 - analogues.correlation(len(forecast_pu))) / widening**4
    probabilities = latin_hypercube(count, correlation, random)
    return analogues.quantiles(forecast_pu, ndtr(widening**0.1 * ndtri(probabilities)))


@dataclass(frozen=True)
class ScenarioModel:
    """Draws any day's scenarios from what was known at its gate."""

    calendar: Calendar
    actual_pu: Floats
    forecast_pu: Floats
    seed: int
    paper_error_bound: float | None = None
    """Set for the paper's model; None for the model that learns from the history."""

    def key(self, day: int, count: int, widening: float) -> str:
        """A hash of all that `draw` makes these scenarios from."""
        calendar, past = self.calendar, training_days(self.calendar, day)
        of_past = self._keys_by_day[past[-1]] if past else ""
        terms = (self.seed, self.paper_error_bound, calendar.first_ordinal + day, calendar.step_h, count)
        return key_of((*terms, float(widening), of_past), self.forecast_pu[calendar.steps(day)])

    @cached_property
    def _keys_by_day(self) -> list[str]:
        return keys_by_day("wind", [self.actual_pu, self.forecast_pu], self.calendar.starts)

    def draw(self, day: int, count: int, widening: float = 1.0) -> tuple[Floats, str]:
        """The scenarios per unit of capacity, and the model that made them."""
        forecast_pu = self.forecast_pu[self.calendar.steps(day)]
        random = random_source(self.seed, self.calendar.first_ordinal + day)
        if self.paper_error_bound is not None:
            return paper_scenarios(forecast_pu, count, random, self.paper_error_bound), "paper"
        analogues = fit_analogues(self.calendar, self.actual_pu, self.forecast_pu, day)
        if analogues is None:
            scenarios_pu = cautious_scenarios(forecast_pu, count, random, self.calendar.step_h)
            return np.clip(scenarios_pu, 0, 1), "cautious"
        scenarios_pu = history_scenarios(
            analogues, forecast_pu, count=count, random=random, widening=widening
        )
        return np.clip(scenarios_pu, 0, 1), "history"
