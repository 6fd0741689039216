"""The days that a backtest replays, and what becomes of one policy on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.cache import key_of, keys_by_day
from windh2_solvers.forecast.expectations import Expectations
from windh2_solvers.market.clock import steps_of_days
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.settlement import Income
from windh2_solvers.optimisation.day import DayAhead, Limits
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.operator import PlantOperator


@dataclass(frozen=True, kw_only=True)
class Replay:
    """What all policies of a backtest share."""

    plant: Plant
    """As it is on the first day. Its devices degrade from then on."""
    expectations: Expectations
    settled: Prices
    """The prices as they turned out. They settle each day, and no policy sees them."""
    days: Sequence[DayAhead]
    limits: Limits
    time_limit_s: float
    reliability: float | None = None
    offset_share: float = 0.0
    base_reliability: float | None = None
    """That of the farm with nothing built. These three shape the bids of `priced`."""

    @cached_property
    def day_indices(self) -> Integers:
        return np.array([day.day for day in self.days], dtype=np.int64)

    @cached_property
    def steps(self) -> Integers:
        return steps_of_days(self.expectations.calendar, self.day_indices)

    @cached_property
    def day_lengths(self) -> Integers:
        return np.diff(self.expectations.calendar.starts)[self.day_indices]

    @cached_property
    def day_starts(self) -> Integers:
        """The first of each day's replayed time steps, and then their number."""
        return np.cumsum([0, *self.day_lengths])

    @cached_property
    def day_keys(self) -> list[str]:
        """For each day, a hash of all that any policy's bid and run are made from, on it and before it."""
        seen, calendar = self.expectations, self.expectations.calendar
        terms = (self.plant, self.limits, self.reliability, self.offset_share, self.base_reliability)
        series = [*seen.at_gate.series, *seen.on_the_day.series, *self.settled.series]
        series += [
            *seen.wind_quantiles_mw,
            seen.wind_mw,
            seen.wind_forecast_pu,
            seen.clock.month.astype(float),
        ]
        of_history = keys_by_day((terms, self.settled.constants, calendar.step_h), series, calendar.starts)
        keys = [""]
        for day in self.days:
            grid = () if day.grid is None else (day.grid.limit_mw, day.grid.saving_per_mwh)
            gate = int(calendar.gates[day.day])
            keys.append(key_of(keys[-1], of_history[day.day], gate, day.forecast_mw, day.scenarios_mw, *grid))
        return keys[1:]

    @property
    def step_h(self) -> float:
        return self.expectations.calendar.step_h

    def operator(self) -> PlantOperator:
        return PlantOperator(
            self.plant,
            self.expectations,
            new_on_day=self.days[0].day,
            reliability=self.reliability,
            offset_share=self.offset_share,
        )

    def without_plant(self) -> "Replay":
        """The same days with nothing built, and the contract declined."""
        return replace(
            self,
            plant=self.plant.without_devices(),
            expectations=self.expectations.without_offtake(),
            settled=replace(self.settled, offtake=None),
            reliability=self.base_reliability,
        )

    def with_wind_known(self) -> "Replay":
        """The same days with a perfect forecast of the wind, and prices as uncertain as they were."""
        seen = self.expectations
        quantiles_mw = np.where(
            np.isnan(seen.wind_mw + seen.wind_quantiles_mw), seen.wind_quantiles_mw, seen.wind_mw
        )
        return replace(self, expectations=replace(seen, wind_quantiles_mw=quantiles_mw))

    def by_day(self, values: Floats) -> Floats:
        """Sum a value of each replayed time step over each day."""
        return np.add.reduceat(values, self.day_starts[:-1])

    def days_over_at_gate(self, day: int) -> int:
        """How many of the replayed days have ended at a day's gate."""
        return int(np.searchsorted(self.day_indices, self.expectations.calendar.days_over_at_gate(day)))


class ClearedBid(NamedTuple):
    """What a day's curves came to, and how they were made."""

    position_mw: Floats
    planned_mw: Floats
    """At the spot that the gate expected."""
    made_by: str
    caution: float
    radius_mwh: float


@dataclass(frozen=True, kw_only=True)
class Replayed:
    """One policy on the replayed days."""

    flows: Flows
    start: PlantState
    income: Income
    bids: Sequence[ClearedBid]
    """Empty for `perfect`, which bids nothing."""
    missed: Booleans
    offtake_missed: Booleans
