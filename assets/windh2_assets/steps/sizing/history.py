"""The history that sizing replays for each of the project's years, with the backtest's training days."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import methodcaller
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.forecast.past_scenarios import PastScenarios
from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.plant.model import plant_of
from windh2_assets.steps.sizing.assumptions import SizingAssumptions
from windh2_assets.steps.sizing.ranges import price_parameters
from windh2_assets.steps.sizing.timeline import Timeline
from windh2_data.settings.base import Setting
from windh2_data.settings.dated import DatedSettings
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import KW_PER_MW
from windh2_solvers.sizing.history import History
from windh2_solvers.sizing.projection import Period, Projection
from windh2_solvers.sizing.repricing import repriced
from windh2_solvers.sizing.valuation import Valuation


@dataclass(frozen=True, kw_only=True)
class SizingInputs:
    """The tables and settings from which designs are replayed and valued."""

    wind: PastScenarios
    market: Market
    assumptions: SizingAssumptions
    timeline: Timeline
    training_days: Annotated[int, Setting("backtest.training_days")]

    @cached_property
    def days(self) -> Days:
        """The history in market days, from the first with wind or prices."""
        return self.wind.days_with_prices(self.market)

    @property
    def backtest_days(self) -> range:
        """The days after the backtest's training days."""
        return self.days.after_training(self.training_days)

    def valuation(self) -> Valuation:
        """Return the valuation over the project's years, at the midpoints of the ranges."""
        assumptions, market = self.assumptions, self.market
        standing = DatedSettings.of(
            market.prices.settings, market.offtake, market.power_contract, assumptions.plant
        )
        history = self._history(standing)
        start_year = self.timeline.project.start_year or self._last_year(history) + 1
        years = range(start_year, start_year + assumptions.sizing.horizon_years)
        settings, period_of_year = self.timeline.periods(standing, years)
        histories = [history if dated == standing else self._history(dated) for dated in settings]
        # Every year replays the same days, so that a change of settings is not mixed with one of weather.
        days = reduce(np.intersect1d, [each.days for each in histories], history.days)
        history, *histories = (
            each if len(each.days) == len(days) else replace(each, days=days)
            for each in (history, *histories)
        )
        fees = [
            KW_PER_MW * dated.plant.import_limit_mw * dated.prices.grid_fee_per_kw_year for dated in settings
        ]
        projection = Projection(
            periods=list(map(Period, histories, fees)),
            years=self.timeline.years(years, period_of_year, [each.settled.market for each in histories]),
            cases=self.timeline.cases,
            start_year=start_year,
        )
        if (wind_factor := assumptions.midpoints["long_term_wind"]) != 1:
            projection = projection.changed(methodcaller("with_wind", wind_factor))
        return Valuation(
            history=history, projection=projection, parameters=assumptions.parameters, terms=assumptions.terms
        )

    @cached_property
    def _wind_quantiles_mw(self) -> Floats:
        every_day = self.days.after_training(0)
        return self.wind.quantiles_mw(self.days, every_day, with_hindsight=every_day[: self.training_days])

    def _history(self, dated: DatedSettings) -> History:
        """Return every day that can be replayed under one period's settings."""
        days, assumptions = self.days, self.assumptions
        prices = replace(self.market.prices, settings=dated.prices)
        market = replace(
            self.market, prices=prices, offtake=dated.offtake, power_contract=dated.power_contract
        )
        expectations, settled = market.expectations(days, self._wind_quantiles_mw), market.settled(days.times)
        limits = {
            "export_limit_mw": dated.plant.export_limit_mw or market.farm.capacity_mw,
            "import_limit_mw": dated.plant.import_limit_mw,
        }
        history = History(
            unsized=plant_of(pd.DataFrame([assumptions.unsized_columns | limits])),
            depth_of_discharge=assumptions.depth_of_discharge,
            expectations=expectations,
            settled=settled,
            days=np.flatnonzero(expectations.can_replay & days.whole(settled.known)),
        )
        # A price under `sizing` stands for the site's, and gives way when that changes.
        old, standing = price_parameters(prices), price_parameters(assumptions.prices)
        new = {name: assumptions.midpoints[name] for name, price in old.items() if price == standing[name]}
        return history.repriced(partial(repriced, old=old, new=new))

    @staticmethod
    def _last_year(history: History) -> int:
        """Return the calendar year of the last replayed day."""
        first_ordinal = history.expectations.calendar.first_ordinal
        return dt.date.fromordinal(first_ordinal + int(history.days.max(initial=0))).year
