"""Wind scenarios of one day, each model sampled by a Latin hypercube."""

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
_FALLBACK_ERROR_SD_PU = 0.25
_FALLBACK_HOURLY_CORRELATION = 0.93


def random_source(seed: int, day_ordinal: int) -> np.random.Generator:
    """Return a generator seeded by the day, so that its scenarios do not depend on what else is run."""
    return np.random.default_rng([seed, day_ordinal])


def latin_hypercube(count: int, correlation: Floats, random: np.random.Generator) -> Floats:
    """Draw a Latin hypercube sample whose ranks follow a Gaussian copula.

    Parameters
    ----------
    count : int
        The number of scenarios. Each time step has one in each of this many strata.
    correlation : ndarray
        The correlation matrix of the time steps' normal scores.
    random : np.random.Generator
        The source of randomness.

    Returns
    -------
    ndarray
        Probabilities between 0 and 1, with one row per scenario and one column per time step.
    """
    values, vectors = np.linalg.eigh(correlation)
    # The symmetric root is the same whatever signs the eigenvectors are given.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    scores = random.standard_normal((count, len(correlation))) @ root
    strata = scores.argsort(axis=0).argsort(axis=0)
    return np.asarray(np.clip((strata + random.random(strata.shape)) / count, 1e-12, 1 - 1e-12))


def paper_scenarios(
    forecast_pu: Floats, count: int, random: np.random.Generator, error_bound: float
) -> Floats:
    """Draw scenarios with independent relative errors, as the dispatch paper does.

    With an error e that is normal, and independent between time steps::

        scenario = forecast × (1 + clip(e, -3σ, 3σ))

    Parameters
    ----------
    forecast_pu : ndarray
        The day's forecast.
    count : int
        The number of scenarios.
    random : np.random.Generator
        The source of randomness.
    error_bound : float
        The largest relative error, which is 3σ.

    Returns
    -------
    ndarray
        One row per scenario, in the unit of the forecast.

    References
    ----------
    .. [1] Y. Si et al., "Modeling the Heat-Hydrogen Balance Characteristic of Hydrogen Energy Storage and
       Cooperative Dispatch of Wind-Hydrogen Hybrid System", Frontiers in Energy Research 9, 791829, 2021,
       case study.
    """
    scores = ndtri(latin_hypercube(count, np.eye(len(forecast_pu)), random))
    return np.asarray(forecast_pu * (1 + np.clip(scores * error_bound / 3, -error_bound, error_bound)))


def fallback_scenarios(forecast_pu: Floats, count: int, random: np.random.Generator, step_h: float) -> Floats:
    """Draw scenarios with wide, persistent errors, for a day with too little history before it.

    A scenario is forecast + e. The error e is normal with σ = 0.25 per unit of capacity, and two errors that
    are h hours apart have a correlation of 0.93^h.

    Parameters
    ----------
    forecast_pu : ndarray
        The day's forecast, per unit of capacity.
    count : int
        The number of scenarios.
    random : np.random.Generator
        The source of randomness.
    step_h : float
        The length of a time step.

    Returns
    -------
    ndarray
        One row per scenario, per unit of capacity, and not clipped.
    """
    correlation = toeplitz(_FALLBACK_HOURLY_CORRELATION ** (step_h * np.arange(len(forecast_pu))))
    scores = ndtri(latin_hypercube(count, correlation, random))
    return np.asarray(forecast_pu + _FALLBACK_ERROR_SD_PU * scores)


def history_scenarios(
    analogues: Analogues, forecast_pu: Floats, count: int, random: np.random.Generator, widening: float
) -> Floats:
    """Draw scenarios from an analogue ensemble, with a Gaussian copula over time.

    The widening w changes each correlation r and each normal score z::

        r → 1 - (1 - r) / w⁴        z → w^0.1 × z

    Most of it goes to the correlation, because single time steps are well covered as they are. Whole days go
    wrong more often than a Gaussian copula expects.

    Parameters
    ----------
    analogues : Analogues
        The fitted ensemble.
    forecast_pu : ndarray
        The day's forecast, per unit of capacity.
    count : int
        The number of scenarios.
    random : np.random.Generator
        The source of randomness.
    widening : float
        The factor w, which is 1 or more.

    Returns
    -------
    ndarray
        One row per scenario, per unit of capacity, and not clipped.
    """
    correlation = 1 - (1 - analogues.correlation(len(forecast_pu))) / widening**4
    probabilities = latin_hypercube(count, correlation, random)
    return analogues.quantiles(forecast_pu, ndtr(widening**0.1 * ndtri(probabilities)))


@dataclass(frozen=True)
class ScenarioModel:
    """The generator of any day's wind scenarios, from what was known at its gate closure.

    Attributes
    ----------
    calendar : Calendar
        The market days and their gate closures.
    actual_pu, forecast_pu : ndarray
        The output and its forecast in every time step, per unit of capacity.
    seed : int
        The site's random seed.
    paper_error_bound : float or None
        The error bound of `paper_scenarios`. If None, the scenarios are learnt from the history.
    """

    calendar: Calendar
    actual_pu: Floats
    forecast_pu: Floats
    seed: int
    paper_error_bound: float | None = None

    def key(self, day: int, count: int, widening: float) -> str:
        """Return the cache key of a `draw`: a hash of everything that it depends on."""
        calendar, past = self.calendar, training_days(self.calendar, day)
        history_key = self._keys_by_day[past[-1]] if past else ""
        terms = (self.seed, self.paper_error_bound, calendar.first_ordinal + day, calendar.step_h, count)
        return key_of((*terms, float(widening), history_key), self.forecast_pu[calendar.steps(day)])

    @cached_property
    def _keys_by_day(self) -> list[str]:
        return keys_by_day("wind", [self.actual_pu, self.forecast_pu], self.calendar.starts)

    def draw(self, day: int, count: int, widening: float = 1.0) -> tuple[Floats, str]:
        """Draw one day's wind scenarios.

        Parameters
        ----------
        day : int
            The day's index in the calendar.
        count : int
            The number of scenarios.
        widening : float, default 1.0
            The factor from `calibrate`. Only `history_scenarios` uses it.

        Returns
        -------
        scenarios_pu : ndarray
            One row per scenario, per unit of capacity.
        source : str
            ``"paper"``, ``"history"``, or ``"cautious"`` for `fallback_scenarios`.
        """
        forecast_pu = self.forecast_pu[self.calendar.steps(day)]
        random = random_source(self.seed, self.calendar.first_ordinal + day)
        if self.paper_error_bound is not None:
            return paper_scenarios(forecast_pu, count, random, self.paper_error_bound), "paper"
        past = training_days(self.calendar, day)
        analogues = fit_analogues(self.calendar, self.actual_pu, self.forecast_pu, past)
        if analogues is None:
            scenarios_pu = fallback_scenarios(forecast_pu, count, random, self.calendar.step_h)
            return np.clip(scenarios_pu, 0, 1), "cautious"
        scenarios_pu = history_scenarios(analogues, forecast_pu, count, random, widening)
        return np.clip(scenarios_pu, 0, 1), "history"
