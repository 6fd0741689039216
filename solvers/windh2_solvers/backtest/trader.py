"""Replay a history day by day: bid at each gate, clear at the real spot, and run on the wind that came."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Integers
from windh2_solvers.backtest.days import ClearedBid, Replay, Replayed
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.settlement import settle
from windh2_solvers.optimisation.day import Outlook
from windh2_solvers.optimisation.policies import Miss
from windh2_solvers.simulation.operator import PlantOperator

_ROUNDING_PU = 1e-9
_STATE = [Flows._fields.index(name) for name in PlantState._fields]


class DayBid(NamedTuple):
    curves: BidCurves
    made_by: str
    caution: float = 0.0
    radius_mwh: float = 0.0


Bidder = Callable[[Outlook, Sequence[Miss]], DayBid]
"""Given a day's outlook, and the misses of the days that are over at its gate."""


class Trader:
    """Runs any bids by the one real-time rule, with the stores carried from day to day and over any gap.

    The first days' bids may be `known`, and are then only run.
    """

    def __init__(self, replay: Replay, operator: PlantOperator, known: Sequence[ClearedBid] = ()) -> None:
        self._replay, self._operator = replay, operator
        self.bids = list(known)
        self._misses: list[Miss] = []
        self._flows = np.zeros((len(Flows._fields), replay.day_starts[-1] + 1))
        """A column for the start, and one for each time step."""
        self._flows[_STATE, 0] = PlantState.at_start(replay.plant, replay.settled)
        if known:
            position_mw = np.concatenate([own.position_mw for own in known])
            flows = operator.replay(replay.day_indices[: len(known)], self._state_after(0), position_mw)
            self._record(flows, replay.day_starts[: len(known) + 1])

    def trade_next_day(self, bidder: Bidder) -> None:
        replay, operator, place = self._replay, self._operator, len(self.bids)
        day, calendar, done = replay.days[place], replay.expectations.calendar, replay.day_starts[place]
        state = expected_state = self._state_after(done)
        if place and replay.days[place - 1].day == day.day - 1:
            at_gate = self._state_after(done - calendar.steps_after_gate[day.day])
            expected_state = operator.state_at_midnight(day.day, at_gate, self.bids[-1].position_mw)
        outlook = day.outlook(operator, expected_state)
        bid = bidder(outlook, self._misses[: replay.days_over_at_gate(day.day)])
        cleared = ClearedBid(
            position_mw=bid.curves.clear(replay.settled.electricity_per_mwh[calendar.steps(day.day)]),
            planned_mw=bid.curves.clear(outlook.prices.electricity_per_mwh),
            made_by=bid.made_by,
            caution=bid.caution,
            radius_mwh=bid.radius_mwh,
        )
        self.bids.append(cleared)
        self._record(operator.run(day.day, state, cleared.position_mw), replay.day_starts[place : place + 2])

    def replayed(self) -> Replayed:
        """Once every day has been traded."""
        return settled(self._replay, Flows(*self._flows[:, 1:]), self._state_after(0), self.bids)

    def _state_after(self, steps: int) -> PlantState:
        return PlantState(*self._flows[_STATE, steps].tolist())

    def _record(self, flows: Flows, starts: Integers) -> None:
        self._flows[:, 1 + starts[0] : 1 + starts[-1]] = flows
        missed, offtake_missed = _misses(self._replay, flows, starts[:-1] - starts[0])
        self._misses += map(Miss, missed.tolist(), offtake_missed.tolist())


def settled(replay: Replay, flows: Flows, start: PlantState, bids: Sequence[ClearedBid] = ()) -> Replayed:
    missed, offtake_missed = _misses(replay, flows, replay.day_starts[:-1])
    return Replayed(
        flows=flows,
        start=start,
        income=settle(flows, replay.settled[replay.steps], replay.plant, start, replay.step_h),
        bids=bids,
        missed=missed,
        offtake_missed=offtake_missed,
    )


def _misses(replay: Replay, flows: Flows, starts: Integers) -> tuple[Booleans, Booleans]:
    """The fields of `Miss`, for the days that begin at these time steps of the flows."""
    rounding_mwh, limits = _ROUNDING_PU * replay.plant.capacity_mw, replay.limits
    powers_mw = [flows.shortfall_mw, flows.offtake_covered_mw, flows.offtake_delivered_mw]
    shortfall_mwh, covered_mwh, delivered_mwh = replay.step_h * np.add.reduceat(powers_mw, starts, axis=1)
    allowed_mwh = (limits.supply_tolerance_share or 0) * (covered_mwh + delivered_mwh)
    return shortfall_mwh > limits.tolerance_mwh + rounding_mwh, covered_mwh > allowed_mwh + rounding_mwh
