"""A plant's operator, who bids by the `priced` policy and runs any position by the one real-time rule."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.forecast.expectations import Expectations
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.plant.devices import Plant
from windh2_solvers.plant.efficiency import load_bands
from windh2_solvers.simulation.conditions import bid_wind_mw, conditions_of
from windh2_solvers.simulation.records import (
    BAND,
    CURVE,
    FLOWS,
    METER,
    MOST_OFFERS,
    ORDER,
    RecordArray,
    flows_of,
    ratings_of,
    records,
)
from windh2_solvers.simulation.replay import (
    HistoryArrays,
    InformationSet,
    KernelWorkspace,
    run_days,
    run_stretch,
)
from windh2_solvers.simulation.terminal_values import END_SEGMENTS, battery_end_values, hydrogen_end_values

_NO_POSITION = np.zeros(0)
_STATE = list(PlantState._fields)


class ValueCurve(NamedTuple):
    """What a store's content is worth: segments from empty to full, each worth less per MWh than the last."""

    width_mwh: Floats
    value_per_mwh: Floats


class StoreValues(NamedTuple):
    hydrogen: ValueCurve
    battery: ValueCurve
    heat: ValueCurve


class PricedDay(NamedTuple):
    """All that the merit orders of a day are made from, as the kernels take it."""

    ratings: RecordArray
    bands: RecordArray
    points: RecordArray
    steps: RecordArray
    hydrogen: RecordArray
    battery: RecordArray


class PlantOperator:
    """Bids and runs one plant on the days of one history. Days are indices into its calendar.

    The devices are new on `new_on_day`, and age from then. `reliability` and `offset_share` shape the bid;
    see `bid_wind_mw`. An operator reuses its scratch arrays, so give each thread its own.
    """

    def __init__(
        self,
        plant: Plant,
        expectations: Expectations,
        *,
        new_on_day: int = 0,
        reliability: float | None = None,
        offset_share: float = 0.0,
    ) -> None:
        self.plant, self.expectations = plant, expectations
        self._calendar = expectations.calendar
        self._own = _workings(plant, expectations)
        self._at_gate, self._on_the_day = self._knowledge(new_on_day)
        self._history = HistoryArrays(
            starts=self._calendar.starts,
            steps_after_gate=self._calendar.steps_after_gate,
            median_wind_mw=expectations.median_wind_mw,
            bid_wind_mw=bid_wind_mw(plant, expectations, reliability, offset_share),
            wind_mw=np.maximum(expectations.wind_mw, 0),
            spot_per_mwh=np.array(expectations.on_the_day.electricity_per_mwh),
        )

    def replay(self, days: Integers, start: PlantState, position_mw: Floats | None = None) -> Flows:
        """Bid, clear and run each of these days, in rising order, with the stores carried over any gap.

        With a position for each of their time steps, the days are only run.
        """
        _require(self.expectations.can_replay, days, "replayed")
        steps = int(np.diff(self._calendar.starts)[days].sum())
        rows, bidding = np.zeros(steps + 1, FLOWS), position_mw is None
        rows[:1] = _row_of(start)
        position_mw = np.zeros(steps) if position_mw is None else _checked(position_mw, steps)
        run_days(self._own, self._at_gate, self._on_the_day, self._history, days, bidding, position_mw, rows)
        return flows_of(rows[1:])

    def bid(self, day: int, state: PlantState, position_before_mw: Floats | None = None) -> BidCurves:
        """A day's curves, from the state at its gate and the whole position of the day before.

        The rest of the day before is run on the expected wind, to find the state at midnight. Without that
        position, the day is taken to begin in `state`.
        """
        _require(self.expectations.can_bid, [day], "bid")
        own, steps = self._own, self._calendar.steps(day)
        self._project(day, state, position_before_mw)
        run_stretch(
            own, self._at_gate, day, steps.start, self._history.bid_wind_mw[steps], _NO_POSITION, own.rows
        )
        starts = own.bid_starts[: steps.stop - steps.start + 1].copy()
        return BidCurves(
            starts=starts,
            price_per_mwh=own.bid_per_mwh[: starts[-1]].copy(),
            quantity_mw=own.bid_mw[: starts[-1]].copy(),
        )

    def state_at_midnight(
        self, day: int, state: PlantState, position_before_mw: Floats | None = None
    ) -> PlantState:
        """The state in which `bid`, given the same arguments, expects the day to begin."""
        self._project(day, state, position_before_mw)
        return PlantState(*self._own.rows[_STATE][0].item())

    def run(
        self,
        day: int,
        state: PlantState,
        position_mw: Floats,
        wind_mw: Floats | None = None,
        *,
        at_gate: bool = False,
    ) -> Flows:
        """Run a day from `state` against any position, on the wind that came or else on `wind_mw`.

        With `at_gate` the prices are those that the gate expects, as for the scenarios of a plan.
        """
        expectations, steps = self.expectations, self._calendar.steps(day)
        _require(expectations.can_bid if at_gate else expectations.can_replay, [day], "run")
        count = steps.stop - steps.start
        wind_mw = np.maximum(_checked(expectations.wind_mw[steps] if wind_mw is None else wind_mw, count), 0)
        rows = np.zeros(len(wind_mw) + 1, FLOWS)
        rows[:1] = _row_of(state)
        knowledge = self._at_gate if at_gate else self._on_the_day
        run_stretch(self._own, knowledge, day, steps.start, wind_mw, _checked(position_mw, count), rows)
        return flows_of(rows[1:])

    def priced_day(self, day: int, state: PlantState, position_mw: Floats) -> PricedDay:
        """The prices on which `run` would act. The stores' curves are scratch, which the next call reuses."""
        self.run(day, state, position_mw, np.zeros_like(position_mw))  # The curves do not depend on the wind.
        return PricedDay(
            ratings=self._own.ratings,
            bands=self._own.bands,
            points=self._own.points,
            steps=self._on_the_day.steps[self._calendar.steps(day)],
            hydrogen=self._own.hydrogen,
            battery=self._own.battery,
        )

    def end_values(self, day: int) -> StoreValues:
        """What the stores' contents will be worth at the end of a day, as its gate sees it."""
        last, heat_tank = self._at_gate.steps[self._calendar.starts[day + 1] - 1], self.plant.heat_tank
        hydrogen_per_mwh = self._at_gate.hydrogen_end_per_mwh[day]
        if self.expectations.at_gate.offtake is None:
            hydrogen_per_mwh = np.array([last["spare_hydrogen_per_mwh"]])
        sale_per_mwh = max(self.expectations.at_gate.heat_sale_per_mwh, 0.0)
        kept_per_mwh = (
            max(last["heat_per_mwh"], sale_per_mwh) if self.plant.heat_demand_mw > 0 else sale_per_mwh
        )
        return StoreValues(
            hydrogen=_even_curve(self.plant.hydrogen_tank.capacity_mwh, hydrogen_per_mwh),
            battery=_even_curve(last["battery_capacity_mwh"], self._at_gate.battery_end_per_mwh[day]),
            heat=ValueCurve(
                width_mwh=np.diff([0.0, heat_tank.target_mwh, heat_tank.capacity_mwh]),
                value_per_mwh=np.array([kept_per_mwh, sale_per_mwh]),
            ),
        )

    def _knowledge(self, new_on_day: int) -> tuple[InformationSet, InformationSet]:
        plant, expectations, calendar = self.plant, self.expectations, self._calendar
        at_gate = conditions_of(plant, expectations, expectations.at_gate, new_on_day)
        on_the_day = conditions_of(plant, expectations, expectations.on_the_day, new_on_day)
        hydrogen = np.zeros((len(calendar) + 1, END_SEGMENTS))
        if expectations.at_gate.offtake and plant.hydrogen_tank.capacity_mwh > 0:
            known = expectations.on_the_day.known & np.isfinite(expectations.wind_mw)
            hydrogen = hydrogen_end_values(
                self._own.ratings,
                on_the_day,
                wind_mw=np.fmax(expectations.wind_mw, 0),
                starts=calendar.starts,
                known=np.logical_and.reduceat(known, calendar.starts[:-1]),
            )
        battery = np.zeros((len(calendar), END_SEGMENTS))
        battery_later = battery
        if self._own.ratings["battery_mw"][0] > 0:
            battery = battery_end_values(self._own.ratings, at_gate, calendar.starts)
            battery_later = battery_end_values(self._own.ratings, on_the_day, calendar.starts)
        return InformationSet(at_gate, hydrogen[calendar.over_at_gates], battery), InformationSet(
            on_the_day, hydrogen, battery_later
        )

    def _project(self, day: int, state: PlantState, position_before_mw: Floats | None) -> None:
        """Run from the gate to midnight on the expected wind, and leave that state in the first row."""
        rows, to_come = self._own.rows, int(self._history.steps_after_gate[day])
        rows[:1] = _row_of(state)
        if position_before_mw is not None:
            _require(self.expectations.can_bid, [day - 1], "bid")
            before = self._calendar.steps(day - 1)
            position_mw, first = (
                _checked(position_before_mw, before.stop - before.start),
                before.stop - to_come,
            )
            wind_mw = self._history.median_wind_mw[first : before.stop]
            if to_come:
                run_stretch(
                    self._own, self._on_the_day, day - 1, first, wind_mw, position_mw[-to_come:], rows
                )
                rows[0] = rows[to_come]


def _workings(plant: Plant, expectations: Expectations) -> KernelWorkspace:
    calendar, power_mw, bands = (
        expectations.calendar,
        plant.electrolyser.power_mw,
        load_bands(plant.electrolyser),
    )
    loads, factors = np.transpose(plant.electrolyser.part_load_curve or [(1.0, 1.0)])
    longest = int(np.diff(calendar.starts).max())
    return KernelWorkspace(
        ratings=ratings_of(plant, expectations.at_gate, calendar.step_h),
        bands=records(BAND, len(bands.factor), upper_mw=power_mw * bands.upper_load, factor=bands.factor),
        points=records(BAND, len(loads), upper_mw=power_mw * loads, factor=factors),
        hydrogen=np.zeros(longest + 1, CURVE),
        battery=np.zeros(longest + 1, CURVE),
        load_mw=np.zeros(longest),
        orders=np.zeros(2, ORDER),
        meters=np.zeros(1, METER),
        rows=np.zeros(longest + 1, FLOWS),
        bid_starts=np.zeros(longest + 1, dtype=np.int64),
        bid_per_mwh=np.empty(longest * (MOST_OFFERS + 1)),
        bid_mw=np.empty(longest * (MOST_OFFERS + 1)),
    )


def _checked(power_mw: Floats, steps: int) -> Floats:
    power_mw = np.array(power_mw, dtype=float)
    if power_mw.shape != (steps,) or not np.isfinite(power_mw).all():
        raise ValueError(f"it needs a finite power for each of its {steps} time steps")
    return power_mw


def _require(possible: Booleans, days: Integers | list[int], verb: str) -> None:
    for before, day in pairwise([-1, *days]):
        if day <= before:
            raise ValueError("days must be indices into the calendar, in rising order")
        if not possible[day]:
            raise ValueError(f"day {day} cannot be {verb}: its wind or a price is not known")


def _row_of(state: PlantState) -> RecordArray:
    return records(FLOWS, 1, **state._asdict())


def _even_curve(capacity_mwh: float, value_per_mwh: Floats) -> ValueCurve:
    return ValueCurve(np.full(len(value_per_mwh), capacity_mwh / len(value_per_mwh)), value_per_mwh.copy())
