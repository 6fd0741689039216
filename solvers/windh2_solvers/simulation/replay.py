"""The replay loop: bid each day at gate closure, clear the bid, run the plant, and settle.

The backtest, sizing and the scoring of issued plans all replay days through `Replay`. Its loop,
`_trade_days`, is compiled and releases the GIL, so that sizing can replay hundreds of designs in threads.
Where a bid comes from Python, the loop pauses at that day's gate closure, and `Replay.submit` resumes it.

=========================================  ==========================================================
Where a day's bid comes from               How it enters the loop
=========================================  ==========================================================
The compiled `priced` policy               ``priced=True``: the loop bids, and never pauses
A linear program, or a user's function     `Replay.submit`, with the curves
An issued plan, or a bid from the cache    ``cleared_mw``: its position, since it has cleared already
=========================================  ==========================================================
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.compiled import compiled_inner
from windh2_solvers.forecast.expectations import Expectations
from windh2_solvers.market.bids import BidCurves, clear_curves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.settlement import Income, settle
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.metered import Meters, complete_metered_rows, metered_rows
from windh2_solvers.simulation.operator import OperatorArrays, PlantOperator, checked_power_mw
from windh2_solvers.simulation.records import RecordArray, flows_of, rows_from
from windh2_solvers.simulation.rule import run_steps

# The status of a day's bid.
_PRICED, _AWAITED, _SUBMITTED, _CLEARED = range(4)


@dataclass(frozen=True, kw_only=True)
class ReplayResult:
    """The operation and the income of a plant over a `ReplayPeriod`."""

    flows: Flows
    """The powers and storage levels in each time step."""
    start: PlantState
    """The state before the first time step."""
    income: Income
    """The settlement of each time step."""


@dataclass(frozen=True, kw_only=True)
class ReplayPeriod:
    """The days of a history that are replayed. There may be gaps between them."""

    expectations: Expectations
    """What the operator knew and expected, over the whole calendar."""
    settled: Prices
    """The realised prices, over the whole calendar. They settle each day, and no bid sees them."""
    days: Integers
    """Indices into the calendar, in rising order."""

    @property
    def step_h(self) -> float:
        """The length of a time step, in hours."""
        return self.expectations.calendar.step_h

    @cached_property
    def day_lengths(self) -> Integers:
        """The number of time steps in each day."""
        return np.diff(self.expectations.calendar.starts)[self.days]

    @cached_property
    def day_starts(self) -> Integers:
        """The index of each day's first time step within the period, and then the number of time steps."""
        return np.append(0, np.cumsum(self.day_lengths))

    @cached_property
    def steps(self) -> Integers:
        """The calendar's index of each time step of the period."""
        skipped = self.expectations.calendar.starts[self.days] - self.day_starts[:-1]
        return np.asarray(np.arange(self.day_starts[-1]) + np.repeat(skipped, self.day_lengths))

    @cached_property
    def prices(self) -> Prices:
        """The realised prices of the period's time steps."""
        return self.settled[self.steps]

    @cached_property
    def wind_mw(self) -> Floats:
        """The farm's available power in the period's time steps."""
        return self.expectations.wind_mw[self.steps]

    @cached_property
    def age_days(self) -> Floats:
        """The age, in each time step, of devices that are new on the period's first day."""
        return np.repeat(self.days - self.days[0], self.day_lengths).astype(float)

    def by_day(self, step_values: Floats) -> Floats:
        """Return each day's sum of a series that has a value for each time step of the period."""
        return np.add.reduceat(step_values, self.day_starts[:-1])

    def settle(self, plant: Plant, flows: Flows, start: PlantState) -> ReplayResult:
        """Settle a plant's flows over the period at the realised prices, from the state `start`."""
        income = settle(flows, self.prices, plant, start, self.step_h)
        return ReplayResult(flows=flows, start=start, income=income)


class _Progress(NamedTuple):
    """The arrays in which a replay keeps its days, and what has become of them so far."""

    days: Integers
    day_starts: Integers
    bid_status: Integers
    is_metered: Booleans
    position_mw: Floats
    rows: RecordArray
    """The `FLOWS` of the start, and then those of each time step."""


@compiled_inner
def _trade_days(operator: OperatorArrays, progress: _Progress, first: int, submitted: BidCurves) -> int:
    """Bid, clear and run the days from index `first` on, and return the number of days that are done.

    It stops at a day whose bid is awaited, with the expected start of that day in the workspace's first row.
    """
    workspace, at_gate, on_the_day = operator.workspace, operator.at_gate, operator.on_the_day
    days, rows, position_mw, projected = progress.days, progress.rows, progress.position_mw, workspace.rows
    for index in range(first, len(days)):
        day, status, done = days[index], progress.bid_status[index], progress.day_starts[index]
        begin, end = operator.day_starts[day], operator.day_starts[day + 1]
        today_mw = position_mw[done : done + end - begin]

        # Bid. The day before is not over at gate closure, so its rest is run on the expected wind.
        if status in (_PRICED, _AWAITED):
            to_come = operator.steps_after_gate[day] if index and days[index - 1] == day - 1 else 0
            projected[0] = rows[done - to_come]
            if to_come:
                wind_mw = operator.median_wind_mw[begin - to_come : begin]
                held_mw = position_mw[done - to_come : done]
                run_steps(workspace, on_the_day, day - 1, begin - to_come, wind_mw, held_mw, projected)
                projected[0] = projected[to_come]
            if status == _AWAITED:
                return index
            run_steps(
                workspace, at_gate, day, begin, operator.bid_wind_mw[begin:end], today_mw[:0], projected
            )

        # Clear.
        if status != _CLEARED:
            curves = workspace.curves if status == _PRICED else submitted
            clear_curves(curves, operator.spot_per_mwh[begin:end], today_mw)

        # Run.
        wind_mw = operator.wind_mw[begin:end]
        if progress.is_metered[index]:
            steps = on_the_day.steps[begin:end]
            complete_metered_rows(workspace.ratings[0], steps, wind_mw, today_mw, rows[done:])
        else:
            run_steps(workspace, on_the_day, day, begin, wind_mw, today_mw, rows[done:])
    return len(days)


class Replay:
    """One plant's way through a period, day by day, with its stores carried over any gap.

    Creating a replay runs it as far as it has bids: to the end, or to the first day that needs `submit`.

    Parameters
    ----------
    operator : PlantOperator
        Runs the plant, on the expectations of `period`. Replays that take turns in one thread may share it.
    period : ReplayPeriod
        The days to replay.
    start : PlantState
        The state in which the first day begins.
    cleared_mw : sequence of arrays, optional
        The cleared position, in MW, of each of the first days. Those days are not bid.
    priced : bool, default False
        Whether the compiled `priced` policy bids the other days. If not, each needs a call of `submit`.
    meters : mapping of int to Meters, optional
        Meter readings by the calendar's day. On those days they replace the simulated operation.

    Attributes
    ----------
    days_done : int
        How many of the period's days have been run.
    expected_state : PlantState
        While a bid is awaited: the state in which its day is expected, at gate closure, to begin.

    Raises
    ------
    ValueError
        If a day's wind or prices are unknown, or a position does not fit its day.
    """

    def __init__(
        self,
        operator: PlantOperator,
        period: ReplayPeriod,
        start: PlantState,
        *,
        cleared_mw: Sequence[Floats] = (),
        priced: bool = False,
        meters: Mapping[int, Meters] | None = None,
    ) -> None:
        days, starts = period.days, period.day_starts
        if (np.diff(days, prepend=-1) <= 0).any():
            raise ValueError("days must be indices into the calendar, in rising order")
        if len(unknown := days[~operator.expectations.can_replay[days]]):
            raise ValueError(f"day {unknown[0]} cannot be replayed: its wind or a price is not known")
        self._operator, self._period, self._start = operator, period, start
        self._progress = progress = _Progress(
            days=days,
            day_starts=starts,
            bid_status=np.full(len(days), _PRICED if priced else _AWAITED),
            is_metered=np.zeros(len(days), dtype=bool),
            position_mw=np.zeros(starts[-1]),
            rows=rows_from(start, starts[-1]),
        )
        if cleared := len(cleared_mw):
            progress.bid_status[:cleared] = _CLEARED
            progress.position_mw[: starts[cleared]] = checked_power_mw(np.hstack(cleared_mw), starts[cleared])
        for day, readings in (meters or {}).items():
            index = days.tolist().index(day)
            progress.is_metered[index] = True
            progress.rows[1:][starts[index] : starts[index + 1]] = metered_rows(operator.plant, readings)
        self.days_done = 0
        self._resume(operator.arrays.workspace.curves)

    def submit(self, curves: BidCurves) -> Floats:
        """Clear the awaited day's bid at the real spot price, and go on to the next gate closure.

        Parameters
        ----------
        curves : BidCurves
            A curve for each time step of the day ``period.days[days_done]``.

        Returns
        -------
        ndarray
            That day's cleared position, in MW.
        """
        begin, end = self._period.day_starts[self.days_done : self.days_done + 2]
        if len(curves.starts) - 1 != end - begin:
            raise ValueError(f"{len(curves.starts) - 1} curves cannot clear at {end - begin} prices")
        self._progress.bid_status[self.days_done] = _SUBMITTED
        self._resume(curves)
        return self._progress.position_mw[begin:end]

    def flows(self, first: int, last: int) -> Flows:
        """Return the flows of the period's days from index `first` up to `last`, which must be done."""
        starts = self._period.day_starts
        return flows_of(self._progress.rows[1:][starts[first] : starts[last]])

    def settle(self) -> ReplayResult:
        """Return the flows and their settlement, once every day is done."""
        if self.days_done < len(self._period.days):
            raise ValueError(f"day {self._period.days[self.days_done]} still awaits its bid")
        return self._period.settle(self._operator.plant, self.flows(0, self.days_done), self._start)

    def _resume(self, submitted: BidCurves) -> None:
        """Run the loop up to the next day that awaits a bid, or to the end."""
        arrays = self._operator.arrays
        self.days_done = _trade_days(arrays, self._progress, self.days_done, submitted)
        self.expected_state = PlantState(*arrays.workspace.rows[list(PlantState._fields)][0].item())
