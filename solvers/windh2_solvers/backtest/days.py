"""The inputs that all policies of a backtest share, and the result of one policy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.cache import field_keys_by_day, key_of
from windh2_solvers.forecast.expectations import Expectations
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.optimisation.day import DayAhead, Limits, Outlook
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.simulation.replay import Replay, ReplayPeriod, ReplayResult

_ROUNDING_PU = 1e-9


class ClearedBid(NamedTuple):
    """What one day's bid curves cleared at, and how they were made."""

    position_mw: Floats
    """The quantity in each time step at the real spot price."""
    planned_mw: Floats
    """The quantity at the spot price that was expected at gate closure."""
    made_by: str
    """The name of the policy."""
    risk_margin: float = 0.0
    """The policy's risk margin at gate closure, which missed days raise. It has no unit."""
    radius_mwh: float = 0.0
    """The Wasserstein radius of a robust policy."""

    @classmethod
    def submit(cls, replay: Replay, curves: BidCurves, outlook: Outlook, made_by: str) -> "ClearedBid":
        """Submit the curves that a policy made from a day's outlook, and return what they cleared at."""
        return cls(replay.submit(curves), curves.clear(outlook.prices.electricity_per_mwh), made_by)


@dataclass(frozen=True, kw_only=True)
class PolicyResult(ReplayResult):
    """One policy's replay, with its bids and the days that it missed."""

    bids: Sequence[ClearedBid]
    """The cleared bid of each day. Empty for `perfect`, which bids nothing."""
    missed: Booleans
    """Whether each day's shortfall exceeded the tolerance."""
    offtake_missed: Booleans
    """Whether each day's replacement hydrogen exceeded the tolerance."""


@dataclass(frozen=True, kw_only=True)
class Backtest:
    """All that the policies of a backtest are replayed from. Every field is part of `day_keys`."""

    plant: Plant
    """The plant on the first day. Its devices degrade from then on."""
    expectations: Expectations
    """What the operator knew and expected, over the whole calendar."""
    settled: Prices
    """The realised prices. They settle each day, and no policy sees them."""
    days: Sequence[DayAhead]
    """The days to replay, each with the wind scenarios and the grid limits known at its gate closure."""
    limits: Limits
    """The site's risk limits, before any risk margin is learnt."""
    time_limit_s: float
    """The solver's time limit for one day."""
    reliability: float | None = None
    """The reliability at which `priced` bids; see `bid_wind_mw`."""
    offset_share: float = 0.0
    """The share of the discharge power that `priced` adds to every bid."""
    base_reliability: float | None = None
    """The reliability at which the farm with nothing built bids."""

    @cached_property
    def period(self) -> ReplayPeriod:
        """The days, as the replay loop takes them."""
        days = np.array([day.day for day in self.days], dtype=np.int64)
        return ReplayPeriod(expectations=self.expectations, settled=self.settled, days=days)

    @cached_property
    def day_keys(self) -> list[str]:
        """The cache key of each day: a hash of every field, as far as it concerns the days up to it."""
        history_keys = field_keys_by_day(replace(self, days=()), self.expectations.calendar.starts)
        keys = [""]
        for day in self.days:
            keys.append(key_of(keys[-1], history_keys[day.day], day))
        return keys[1:]

    def operator(self) -> PlantOperator:
        """Return a new operator of the plant."""
        return PlantOperator(
            self.plant,
            self.expectations,
            new_on_day=self.days[0].day,
            reliability=self.reliability,
            offset_share=self.offset_share,
        )

    def replay(self, operator: PlantOperator, bids: Sequence[ClearedBid] = ()) -> Replay:
        """Start a replay of the days. The first days are run against `bids`, and the others await theirs."""
        start = PlantState.at_start(self.plant, self.settled)
        return Replay(operator, self.period, start, cleared_mw=[bid.position_mw for bid in bids])

    def result(self, replayed: ReplayResult, bids: Sequence[ClearedBid] = ()) -> PolicyResult:
        """Return a settled replay together with its bids and its missed days."""
        missed, offtake_missed = self.misses(replayed.flows, self.period.day_starts)
        return PolicyResult(**vars(replayed), bids=bids, missed=missed, offtake_missed=offtake_missed)

    def misses(self, flows: Flows, day_starts: Integers) -> tuple[Booleans, Booleans]:
        """Return which days exceeded the tolerance in shortfall, and which in replacement hydrogen.

        Parameters
        ----------
        flows : Flows
            The flows of consecutive days of the period.
        day_starts : ndarray
            The period's index of the first time step of each of those days, and then their end.
        """
        rounding_mwh, limits = _ROUNDING_PU * self.plant.capacity_mw, self.limits
        powers_mw = [flows.shortfall_mw, flows.offtake_covered_mw, flows.offtake_delivered_mw]
        sums_mw = np.add.reduceat(powers_mw, day_starts[:-1] - day_starts[0], axis=1)
        shortfall_mwh, replaced_mwh, delivered_mwh = self.period.step_h * sums_mw
        allowed_mwh = (limits.supply_tolerance_share or 0) * (replaced_mwh + delivered_mwh)
        return shortfall_mwh > limits.tolerance_mwh + rounding_mwh, replaced_mwh > allowed_mwh + rounding_mwh

    def days_over_at_gate(self, day: int) -> int:
        """Return how many of the replayed days have ended at the gate closure of a day of the calendar."""
        return int(np.searchsorted(self.period.days, self.expectations.calendar.days_over_at_gate(day)))

    def without_plant(self) -> "Backtest":
        """Return the same days with nothing built, and the offtake contract declined."""
        return replace(
            self,
            plant=self.plant.without_devices(),
            expectations=self.expectations.without_offtake(),
            settled=replace(self.settled, offtake=None),
            reliability=self.base_reliability,
        )

    def with_wind_known(self) -> "Backtest":
        """Return the same days with a perfect forecast of the wind, and prices as uncertain as they were."""
        wind_mw, quantiles_mw = self.expectations.wind_mw, self.expectations.wind_quantiles_mw
        quantiles_mw = np.where(np.isnan(wind_mw + quantiles_mw), quantiles_mw, wind_mw)
        return replace(self, expectations=replace(self.expectations, wind_quantiles_mw=quantiles_mw))
