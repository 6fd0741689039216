"""The history that sizing replays: the backtest's days, and the training days before them."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.forecast.past_scenarios import PastScenarios
from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.plant.model import plant_of
from windh2_assets.steps.sizing.assumptions import SizingAssumptions
from windh2_assets.steps.sizing.ranges import price_parameters
from windh2_data.settings.base import Setting
from windh2_solvers.sizing.history import History
from windh2_solvers.sizing.repricing import repriced
from windh2_solvers.sizing.valuation import Valuation


@dataclass(frozen=True, kw_only=True)
class SizingInputs:
    """The tables and settings from which designs are replayed and valued."""

    wind: PastScenarios
    market: Market
    assumptions: SizingAssumptions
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
        """Return the valuation on every day that can be replayed, at the midpoints of the price ranges."""
        days, assumptions, every_day = self.days, self.assumptions, self.days.after_training(0)
        quantiles_mw = self.wind.quantiles_mw(days, every_day, with_hindsight=every_day[: self.training_days])
        expectations, settled = self.market.expectations(days, quantiles_mw), self.market.settled(days.times)
        history = History(
            unsized=plant_of(pd.DataFrame([assumptions.unsized_columns])),
            depth_of_discharge=assumptions.depth_of_discharge,
            expectations=expectations,
            settled=settled,
            days=np.flatnonzero(expectations.can_replay & days.whole(settled.known)),
        )
        history = history.repriced(
            partial(repriced, old=price_parameters(assumptions.prices), new=assumptions.midpoints)
        )
        return Valuation(history=history, parameters=assumptions.parameters, terms=assumptions.terms)
