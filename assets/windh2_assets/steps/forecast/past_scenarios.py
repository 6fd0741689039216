"""The wind scenarios of past days, as they would have been drawn at each gate closure."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.forecast.scenario_model import ModelChoice
from windh2_assets.steps.inputs.days import Days, days_of
from windh2_data.settings.farm import Farm, MarketClock
from windh2_solvers.arrays import Floats
from windh2_solvers.cache import get_or_compute, key_of
from windh2_solvers.forecast.expectations import QUANTILE_LEVELS, quantiles_of
from windh2_solvers.forecast.other_months import quantiles_from_other_months
from windh2_solvers.forecast.scenarios import ScenarioModel

_SCENARIOS_FOR_QUANTILES = 100


@dataclass(frozen=True, kw_only=True)
class PastScenarios:
    """The tables and settings from which any past day's scenarios are drawn, with their cache."""

    wind_history: pd.DataFrame
    scenario_days: pd.DataFrame
    farm: Farm
    clock: MarketClock
    model: ModelChoice
    cache: ArrayCache

    @cached_property
    def days(self) -> Days:
        """The wind history in whole market days."""
        return days_of(self.wind_history, self.farm, self.clock)

    def days_with_prices(self, market: Market) -> Days:
        """Return the history from its first reading on, or from the first price if that is earlier."""
        return days_of(self.wind_history, self.farm, self.clock, market.first_day(self.days.date(0)))

    def draw_mw(self, date: dt.date, count: int) -> Floats:
        """Return a day's calibrated wind scenarios, with one row each."""
        day = self.days.index(date)
        scenarios_pu = get_or_compute(
            self.cache, self._key(day, count), lambda: self._model.draw(day, count, self._widening[day])[0]
        )
        return self.farm.capacity_mw * scenarios_pu

    def quantiles_mw(self, days: Days, wanted: Iterable[int], with_hindsight: Iterable[int] = ()) -> Floats:
        """Return the wind's quantiles as they were expected at gate closure.

        Parameters
        ----------
        days : Days
            The history that the indices below refer to.
        wanted : Iterable[int]
            The days to compute.
        with_hindsight : Iterable[int], optional
            Those among them to fit on all other months, including later ones.

        Returns
        -------
        ndarray
            One row for each of `QUANTILE_LEVELS` and one column per time step. NaN on a day that is not
            wanted or has no forecast.
        """
        quantiles_mw = np.full((len(QUANTILE_LEVELS), len(days.times)), np.nan)
        has_forecast, model = days.whole(np.isfinite(days.forecast_pu)), self.model.on(days)
        early = [day for day in with_hindsight if has_forecast[day] and model.paper_error_bound is None]
        hindsight_pu = dict(quantiles_from_other_months(model, days.wall_clock.month, early, QUANTILE_LEVELS))
        for day in wanted:
            if day in hindsight_pu:
                quantiles_mw[:, days.calendar.steps(day)] = self.farm.capacity_mw * hindsight_pu[day]
            elif has_forecast[day]:
                quantiles_mw[:, days.calendar.steps(day)] = self._quantiles_mw(days.date(day))
        return quantiles_mw

    def _quantiles_mw(self, date: dt.date) -> Floats:
        count = _SCENARIOS_FOR_QUANTILES
        key = key_of("quantiles", self._key(self.days.index(date), count), self.farm.capacity_mw)
        return get_or_compute(self.cache, key, lambda: quantiles_of(self.draw_mw(date, count)))

    @cached_property
    def _model(self) -> ScenarioModel:
        return self.model.on(self.days)

    @cached_property
    def _widening(self) -> Floats:
        return np.asarray(self.scenario_days["widening"])

    def _key(self, day: int, count: int) -> str:
        return self._model.key(day, count, self._widening[day])
