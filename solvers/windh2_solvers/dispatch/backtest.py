"""Replay a history day by day: bid at each gate, clear at the real spot, and run on the wind that came."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.dispatch.day import DayAhead, Limits, Outlook
from windh2_solvers.dispatch.planner import Planner
from windh2_solvers.dispatch.policies import (
    PYOMO_POLICIES,
    Miss,
    TrackRecord,
    best_policy,
    bid,
    first_caution,
    learn,
    policy_limits,
)
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.clock import steps_of_days
from windh2_solvers.market.expectations import Expectations
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.settlement import Income, settle
from windh2_solvers.operation.operator import PlantOperator
from windh2_solvers.operation.perfect import perfect
from windh2_solvers.plant import Plant
from windh2_solvers.prices import PRICE_FIELDS, Prices

_ROUNDING_PU = 1e-9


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
        return np.array([day.day for day in self.days])

    @cached_property
    def steps(self) -> Integers:
        return steps_of_days(self.expectations.calendar, self.day_indices)

    @cached_property
    def day_lengths(self) -> Integers:
        return np.diff(self.expectations.calendar.starts)[self.day_indices]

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
        return np.add.reduceat(values, np.cumsum(self.day_lengths) - self.day_lengths)

    def days_over_at_gate(self, day: int) -> int:
        """How many of the replayed days have ended at a day's gate."""
        return int(np.searchsorted(self.day_indices, self.expectations.calendar.days_over_at_gate(day)))


@dataclass(frozen=True, kw_only=True)
class DayBid:
    curves: BidCurves
    made_by: str
    caution: float = 0.0
    radius_mwh: float = 0.0
    plan_key: str = ""
    """Of a Pyomo policy: a hash of all that its plan was made from."""


@dataclass(frozen=True, kw_only=True)
class Replayed:
    """One policy on the replayed days."""

    flows: Flows
    start: PlantState
    income: Income
    bids: Sequence[DayBid]
    """Empty for `perfect`, which bids nothing."""
    missed: Booleans
    offtake_missed: Booleans


Bidder = Callable[[Outlook, Sequence[Miss]], DayBid]
"""Given a day's outlook, and the misses of the days that are over at its gate."""


def replay_policy(policy: str, replay: Replay, known_plans: Mapping[str, Floats]) -> Replayed:
    """Replay a policy by its name. A plan that is in ``known_plans`` is not solved again."""
    if policy == "perfect":
        return _with_foresight(replay)
    if policy == "no_plant":
        return replay_policy("priced", replay.without_plant(), {})
    operator, planner = replay.operator(), Planner(replay.plant, replay.time_limit_s)
    caution, days_learnt = first_caution(policy, replay.limits), 0

    def bidder(outlook: Outlook, misses: Sequence[Miss]) -> DayBid:
        nonlocal caution, days_learnt
        caution, days_learnt = learn(policy, caution, misses[days_learnt:], replay.limits), len(misses)
        limits = policy_limits(policy, replay.limits, caution)
        key = (
            _plan_key(outlook, terms=(policy, replay.plant, limits, caution))
            if policy in PYOMO_POLICIES
            else ""
        )
        if key in known_plans:
            curves = BidCurves.fixed(known_plans[key], outlook.prices)
        else:
            curves = bid(policy, outlook, operator=operator, planner=planner, limits=limits, caution=caution)
        return DayBid(
            curves=curves, made_by=policy, caution=caution, radius_mwh=limits.radius_mwh, plan_key=key
        )

    return replay_bids(replay, bidder, operator)


def replay_best(replay: Replay, candidates: Mapping[str, Replayed]) -> Replayed:
    """On each day, bid the curves of the candidate that has the best record at the gate."""
    profits = {policy: replay.by_day(own.income.profit) for policy, own in candidates.items()}

    def bidder(outlook: Outlook, misses: Sequence[Miss]) -> DayBid:
        over = len(misses)
        records = {
            policy: TrackRecord(profits[policy][:over], own.missed[:over])
            for policy, own in candidates.items()
        }
        leader = candidates[best_policy(records, replay.limits)]
        return replace(leader.bids[int(np.searchsorted(replay.day_indices, outlook.day))], plan_key="")

    return replay_bids(replay, bidder, replay.operator())


def replay_bids(replay: Replay, bidder: Bidder, operator: PlantOperator) -> Replayed:
    """Run any bids by the one real-time rule, with the stores carried from day to day and over any gap."""
    calendar, start = replay.expectations.calendar, PlantState.at_start(replay.plant, replay.settled)
    days: list[Flows] = []
    misses: list[Miss] = []
    bids, yesterday = [], None
    for day in replay.days:
        steps, state = calendar.steps(day.day), days[-1].state_after(-1) if days else start
        expected_state = state
        if yesterday == day.day - 1:
            over = int(calendar.gates[day.day] - calendar.starts[yesterday])
            began = days[-2].state_after(-1) if len(days) > 1 else start
            at_gate = days[-1].state_after(over - 1) if over > 0 else began
            expected_state = operator.state_at_midnight(day.day, at_gate, days[-1].commitment_mw)
        bids.append(
            bidder(day.outlook(operator, expected_state), misses[: replay.days_over_at_gate(day.day)])
        )
        position_mw = bids[-1].curves.clear(replay.settled.electricity_per_mwh[steps])
        days.append(operator.run(day.day, state, position_mw))
        misses.append(_miss(days[-1], replay))
        yesterday = day.day
    return _settled(replay, Flows.joined(days), start, bids, misses)


def _with_foresight(replay: Replay) -> Replayed:
    prices, expectations = replay.settled[replay.steps], replay.expectations
    flows, start = perfect(
        replay.plant,
        prices,
        wind_mw=expectations.wind_mw[replay.steps],
        step_h=replay.step_h,
        month=expectations.clock.month[replay.steps],
        age_days=np.repeat(replay.day_indices - replay.days[0].day, replay.day_lengths).astype(float),
        time_limit_s=replay.time_limit_s * len(replay.days),
    )
    edges = np.cumsum(replay.day_lengths)[:-1]
    days = [Flows(*own) for own in zip(*(np.split(values, edges) for values in flows), strict=True)]
    return _settled(replay, flows, start, (), [_miss(own, replay) for own in days])


def _miss(day: Flows, replay: Replay) -> Miss:
    rounding_mwh, limits = _ROUNDING_PU * replay.plant.capacity_mw, replay.limits
    covered_mwh = replay.step_h * day.offtake_covered_mw.sum()
    due_mwh = covered_mwh + replay.step_h * day.offtake_delivered_mw.sum()
    return Miss(
        shortfall=bool(replay.step_h * day.shortfall_mw.sum() > limits.tolerance_mwh + rounding_mwh),
        offtake=bool(covered_mwh > (limits.supply_tolerance_share or 0) * due_mwh + rounding_mwh),
    )


def _settled(
    replay: Replay, flows: Flows, start: PlantState, bids: Sequence[DayBid], misses: Sequence[Miss]
) -> Replayed:
    return Replayed(
        flows=flows,
        start=start,
        income=settle(flows, replay.settled[replay.steps], replay.plant, start, replay.step_h),
        bids=bids,
        missed=np.array([miss.shortfall for miss in misses]),
        offtake_missed=np.array([miss.offtake for miss in misses]),
    )


def _plan_key(outlook: Outlook, terms: tuple[object, ...]) -> str:
    """A hash of the outlook, and of the other terms of the plan by their `repr`."""
    prices = outlook.prices
    constants = prices[:0]  # With no time steps, all that is left is what holds in every one.
    digest = hashlib.sha256(repr((*terms, outlook.state, constants)).encode())
    arrays = [outlook.forecast_mw, outlook.scenarios_mw, prices.offtake_mw]
    arrays += [getattr(prices, name) for name in PRICE_FIELDS]
    arrays += [values for curve in outlook.end_values for values in curve]
    if outlook.grid is not None:
        arrays += [outlook.grid.limit_mw, outlook.grid.saving_per_mwh]
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()[:24]
