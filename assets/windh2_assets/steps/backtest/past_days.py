"""The days that a backtest replays, each with what was known at its gate closure."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import pandas as pd

from windh2_assets.decorators.inputs import When
from windh2_assets.steps.dispatch.grid import SiteGrid
from windh2_assets.steps.dispatch.limits import PolicyRules, site_limits
from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.forecast.past_scenarios import PastScenarios
from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.plant.model import plant_of, reliability_of
from windh2_data.settings.dispatch import ALWAYS_REPLAYED, POLICIES, BacktestSettings
from windh2_data.settings.plant import GridSettings
from windh2_solvers.backtest.days import Backtest
from windh2_solvers.optimisation.day import DayAhead


@dataclass(frozen=True, kw_only=True)
class ReplayInputs:
    """The tables and settings from which past days are planned and run."""

    wind: PastScenarios
    dispatch_plant: pd.DataFrame
    market: Market
    rules: PolicyRules
    backtest: BacktestSettings
    grid: Annotated[GridSettings | None, When(lambda site: site.backtest.grid)]

    @cached_property
    def days(self) -> Days:
        """The calendar, from the first day that has wind or prices."""
        return self.wind.days_with_prices(self.market)

    @property
    def policies(self) -> list[str]:
        """The built-in policies that the backtest replays."""
        wanted = (*ALWAYS_REPLAYED, *self.backtest.policies, self.rules.policy)
        return [policy for policy in POLICIES if policy in wanted]

    def prepare(self) -> Backtest:
        """Return the backtest of the days after the training that have their wind, forecast and prices."""
        days, market, farm = self.days, self.market.served_by(self.dispatch_plant), self.market.farm
        plant = plant_of(self.dispatch_plant)
        grid = SiteGrid(self.grid, farm, self.rules.time_limit_s) if self.grid else None
        candidates = days.after_training(self.backtest.training_days)
        expectations = market.expectations(days, self.wind.quantiles_mw(days, candidates))
        settled = market.settled(days.times)
        possible, ahead = expectations.can_replay & days.whole(settled.known), []
        for day in (day for day in candidates if possible[day]):
            steps = days.calendar.steps(day)
            ahead.append(
                DayAhead(
                    day=day,
                    forecast_mw=farm.capacity_mw * days.forecast_pu[steps],
                    scenarios_mw=self.wind.draw_mw(days.date(day), self.backtest.scenarios),
                    grid=grid.offer(days.times[steps], plant.export_limit_mw) if grid else None,
                )
            )
        return Backtest(
            plant=plant,
            expectations=expectations,
            settled=settled,
            days=ahead,
            limits=site_limits(self.rules, farm.capacity_mw, market=settled.market),
            time_limit_s=self.rules.time_limit_s,
            reliability=reliability_of(self.dispatch_plant),
            offset_share=self.dispatch_plant["offset_share"].iloc[0],
            base_reliability=reliability_of(self.dispatch_plant, "base_reliability"),
        )
