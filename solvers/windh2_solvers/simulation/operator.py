"""A plant's operator, who bids a day by the `priced` policy and runs any position by the merit order."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.forecast.expectations import Expectations
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.plant.devices import Plant
from windh2_solvers.plant.efficiency import load_bands
from windh2_solvers.simulation.conditions import bid_wind_mw, conditions_of
from windh2_solvers.simulation.records import (
    BAND,
    CURVE,
    FLEXIBILITY,
    FLOWS,
    METER,
    MOST_OFFERS,
    ORDER,
    InformationSet,
    KernelWorkspace,
    RecordArray,
    flows_of,
    ratings_of,
    records,
    rows_from,
)
from windh2_solvers.simulation.rule import run_steps
from windh2_solvers.simulation.terminal_values import END_SEGMENTS, battery_end_values, hydrogen_end_values

_NO_POSITION = np.zeros(0)


class ValueCurve(NamedTuple):
    """The value of a store's content: segments from empty to full, each worth less per MWh than the last."""

    width_mwh: Floats
    value_per_mwh: Floats


class StoreValues(NamedTuple):
    """The terminal values of the three stores at the end of a day."""

    hydrogen: ValueCurve
    battery: ValueCurve
    heat: ValueCurve


class MeritOrderInputs(NamedTuple):
    """All that the merit orders of a day are made from, as the kernels take it."""

    ratings: RecordArray
    bands: RecordArray
    points: RecordArray
    steps: RecordArray
    hydrogen: RecordArray
    battery: RecordArray


class OperatorArrays(NamedTuple):
    """A `PlantOperator` as the replay loop takes it. The series cover the whole calendar."""

    workspace: KernelWorkspace
    at_gate: InformationSet
    on_the_day: InformationSet
    day_starts: Integers
    """The first time step of each day, and then the number of time steps."""
    steps_after_gate: Integers
    """For each day, how many time steps of the day before are still to come at its gate closure."""
    median_wind_mw: Floats
    """The wind that is expected."""
    bid_wind_mw: Floats
    """The wind on which `priced` bids."""
    wind_mw: Floats
    """The wind that came."""
    spot_per_mwh: Floats
    """The price at which bids clear."""


class PlantOperator:
    """Bids and runs one plant on single days of a history. `Replay` takes it through many.

    An operator reuses its scratch arrays, so no two threads may share one.

    Parameters
    ----------
    plant : Plant
        The farm and its devices, when they are new.
    expectations : Expectations
        The history, with what was expected of each day. Days are indices into its calendar.
    new_on_day : int, default 0
        The day from which the devices age.
    reliability : float, optional
        The reliability of the bids; see `bid_wind_mw`.
    offset_share : float, default 0
        The share of the discharge power that is added to every bid.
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
        workspace = _workspace(plant, expectations)
        self.arrays = OperatorArrays(
            workspace,
            *self._information_sets(workspace.ratings, new_on_day),
            day_starts=self._calendar.starts,
            steps_after_gate=self._calendar.steps_after_gate,
            median_wind_mw=expectations.median_wind_mw,
            bid_wind_mw=bid_wind_mw(plant, expectations, reliability, offset_share),
            wind_mw=np.maximum(expectations.wind_mw, 0),
            spot_per_mwh=np.array(expectations.on_the_day.electricity_per_mwh),
        )

    def bid(self, day: int, state: PlantState) -> BidCurves:
        """Return the bid curves of the `priced` policy for a day.

        Parameters
        ----------
        day : int
            The day's index in the calendar.
        state : PlantState
            The state in which the day is expected to begin.

        Returns
        -------
        BidCurves
            Each time step's merit order, within the grid connection's limits.
        """
        self._run(day, state, self.arrays.bid_wind_mw[self._calendar.steps(day)], _NO_POSITION, at_gate=True)
        starts, price_per_mwh, quantity_mw = self.arrays.workspace.curves
        starts = starts[: self._day_length(day) + 1]
        return BidCurves(starts.copy(), price_per_mwh[: starts[-1]].copy(), quantity_mw[: starts[-1]].copy())

    def run(
        self,
        day: int,
        state: PlantState,
        position_mw: Floats,
        wind_mw: Floats | None = None,
        *,
        at_gate: bool = False,
    ) -> Flows:
        """Run the plant for one day against a position, by the merit order.

        Parameters
        ----------
        day : int
            The day's index in the calendar.
        state : PlantState
            The state in which the day begins.
        position_mw : ndarray
            The cleared position in each time step, in MW.
        wind_mw : ndarray, optional
            The available wind in each time step, in MW. By default it is the wind that came.
        at_gate : bool, default False
            Whether to act on the prices that were expected at gate closure, as a plan's scenarios do.

        Returns
        -------
        Flows
            The day's powers and storage levels.
        """
        steps = self._day_length(day)
        if wind_mw is None:
            wind_mw = self.expectations.wind_mw[self._calendar.steps(day)]
        wind_mw, position_mw = (checked_power_mw(power_mw, steps) for power_mw in (wind_mw, position_mw))
        return flows_of(self._run(day, state, np.maximum(wind_mw, 0), position_mw, at_gate)[1:])

    def priced_day(self, day: int, state: PlantState, position_mw: Floats) -> MeritOrderInputs:
        """Return the prices and storage values on which `run` would act. The next call overwrites them."""
        self.run(day, state, position_mw, np.zeros_like(position_mw))  # The curves do not depend on the wind.
        workspace = self.arrays.workspace
        return MeritOrderInputs(
            ratings=workspace.ratings,
            bands=workspace.bands,
            points=workspace.points,
            steps=self.arrays.on_the_day.steps[self._calendar.steps(day)],
            hydrogen=workspace.hydrogen,
            battery=workspace.battery,
        )

    def end_values(self, day: int) -> StoreValues:
        """Return the terminal values of the stores at the end of a day, as seen at its gate closure."""
        at_gate = self.arrays.at_gate
        last, heat_tank = at_gate.steps[self._calendar.starts[day + 1] - 1], self.plant.heat_tank
        hydrogen_per_mwh = at_gate.hydrogen_end_per_mwh[day]
        if self.expectations.at_gate.offtake is None:
            hydrogen_per_mwh = np.array([last["spare_hydrogen_per_mwh"]])
        sale_per_mwh = max(self.expectations.at_gate.heat_sale_per_mwh, 0.0)
        stored_per_mwh = (
            max(last["heat_per_mwh"], sale_per_mwh) if self.plant.heat_demand_mw > 0 else sale_per_mwh
        )
        return StoreValues(
            hydrogen=_even_curve(self.plant.hydrogen_tank.capacity_mwh, hydrogen_per_mwh),
            battery=_even_curve(last["battery_capacity_mwh"], at_gate.battery_end_per_mwh[day]),
            heat=ValueCurve(
                width_mwh=np.diff([0.0, heat_tank.target_mwh, heat_tank.capacity_mwh]),
                value_per_mwh=np.array([stored_per_mwh, sale_per_mwh]),
            ),
        )

    def _information_sets(
        self, ratings: RecordArray, new_on_day: int
    ) -> tuple[InformationSet, InformationSet]:
        """Return what is known of each day at its gate closure, and what is known once it has begun."""
        plant, expectations, calendar = self.plant, self.expectations, self._calendar
        at_gate = conditions_of(plant, expectations, expectations.at_gate, new_on_day)
        on_the_day = conditions_of(plant, expectations, expectations.on_the_day, new_on_day)
        hydrogen = np.zeros((len(calendar) + 1, END_SEGMENTS))
        if expectations.at_gate.offtake and plant.hydrogen_tank.capacity_mwh > 0:
            known = expectations.on_the_day.known & np.isfinite(expectations.wind_mw)
            hydrogen = hydrogen_end_values(
                ratings,
                on_the_day,
                wind_mw=np.fmax(expectations.wind_mw, 0),
                starts=calendar.starts,
                known=np.logical_and.reduceat(known, calendar.starts[:-1]),
            )
        battery = np.zeros((len(calendar), END_SEGMENTS))
        battery_later = battery
        if ratings["battery_mw"][0] > 0:
            cleared_per_mwh = expectations.on_the_day.electricity_per_mwh
            battery = battery_end_values(ratings, at_gate, calendar.starts, cleared_per_mwh)
            battery_later = battery_end_values(ratings, on_the_day, calendar.starts, cleared_per_mwh)
        return (
            InformationSet(at_gate, hydrogen[calendar.over_at_gates], battery),
            InformationSet(on_the_day, hydrogen, battery_later),
        )

    def _day_length(self, day: int) -> int:
        """Return the number of time steps in a day."""
        return int(self._calendar.starts[day + 1] - self._calendar.starts[day])

    def _run(
        self, day: int, state: PlantState, wind_mw: Floats, position_mw: Floats, at_gate: bool
    ) -> RecordArray:
        """Return the rows of `run_steps` for a whole day."""
        if day < 0 or not (self.expectations.can_bid if at_gate else self.expectations.can_replay)[day]:
            raise ValueError(f"day {day} cannot be bid or run: its wind or a price is not known")
        arrays, rows = self.arrays, rows_from(state, len(wind_mw))
        known = arrays.at_gate if at_gate else arrays.on_the_day
        run_steps(arrays.workspace, known, day, arrays.day_starts[day], wind_mw, position_mw, rows)
        return rows


def _workspace(plant: Plant, expectations: Expectations) -> KernelWorkspace:
    """Return a plant's records, and scratch arrays for the calendar's longest day."""
    calendar, power_mw = expectations.calendar, plant.electrolyser.power_mw
    bands = load_bands(plant.electrolyser)
    loads, factors = np.transpose(plant.electrolyser.part_load_curve or [(1.0, 1.0)])
    longest = int(np.diff(calendar.starts).max())
    return KernelWorkspace(
        ratings=ratings_of(plant, expectations.at_gate, calendar.step_h),
        bands=records(BAND, len(bands.factor), upper_mw=power_mw * bands.upper_load, factor=bands.factor),
        points=records(BAND, len(loads), upper_mw=power_mw * loads, factor=factors),
        hydrogen=np.zeros(longest + 1, CURVE),
        battery=np.zeros(longest + 1, CURVE),
        load_mw=np.zeros(longest),
        orders=np.zeros(longest, ORDER),
        flexibilities=np.zeros(longest, FLEXIBILITY),
        scratch_orders=np.zeros(2, ORDER),
        meters=np.zeros(1, METER),
        rows=np.zeros(longest + 1, FLOWS),
        curves=BidCurves(np.zeros(longest + 1, dtype=np.int64), *np.empty((2, longest * (MOST_OFFERS + 1)))),
    )


def checked_power_mw(power_mw: Floats, steps: int) -> Floats:
    """Return a copy of a series for a kernel, or raise ValueError unless it has `steps` finite values."""
    power_mw = np.array(power_mw, dtype=float)
    if power_mw.shape != (steps,) or not np.isfinite(power_mw).all():
        raise ValueError(f"it needs a finite power for each of its {steps} time steps")
    return power_mw


def _even_curve(capacity_mwh: float, value_per_mwh: Floats) -> ValueCurve:
    """Return a value curve whose segments have equal widths."""
    return ValueCurve(np.full(len(value_per_mwh), capacity_mwh / len(value_per_mwh)), value_per_mwh.copy())
