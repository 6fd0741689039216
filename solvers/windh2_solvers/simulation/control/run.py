"""Run a site's plant over the backtest's days, against its positions."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.constants import SECONDS_PER_HOUR, W_PER_MW
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.plant.devices import MethanolPlant, OxygenTank, Plant
from windh2_solvers.simulation.control.dynamics import Dynamics, polarisation_points
from windh2_solvers.simulation.control.kernel import run_day
from windh2_solvers.simulation.control.kernel_plant import KernelPlant, kernel_plant
from windh2_solvers.simulation.control.records import MEMORY, STANDBY, TRACE, ControllerState, terms_of
from windh2_solvers.simulation.control.settings import Controller, hydrogen_mol_per_j, hydrogen_tank_mol
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.simulation.records import (
    CONDITIONS,
    FLOWS,
    METER,
    ORDER,
    RecordArray,
    flows_of,
    ratings_of,
    records,
)


@dataclass(frozen=True, kw_only=True)
class SimulationInputs:
    """The days to run. The series have those days' values, one day after the other."""

    days: Integers
    position_mw: Floats
    """A value for each of the market's time steps."""
    wind_mw: Floats
    """The same number of readings in each time step. Each holds for a whole number of ticks."""
    start: PlantState


class SiteRun(NamedTuple):
    flows: Flows
    """The market's time steps, ready to be settled. Their export is net of what standby and starts drew."""
    trace: RecordArray
    """The `TRACE` of each stored interval."""
    tick_h: float


def run_site(
    operator: PlantOperator,
    course: SimulationInputs,
    *,
    dynamics: Dynamics,
    controller: Controller,
    by_priority: bool = False,
    ticks_per_step: int = 1,
    ticks_per_record: int = 1,
) -> SiteRun:
    """Run the operator's plant by its merit order, or else by the priorities of `controller`.

    The stores are priced once a day, as in the backtest, and carried over any gap between days. Memory grows
    with the readings and the records, never with the ticks between them.
    """
    plant, calendar = operator.plant, operator.expectations.calendar
    lengths = np.diff(calendar.starts)[course.days]
    per_step, left_over = divmod(len(course.wind_mw), lengths.sum())
    if len(course.position_mw) != lengths.sum() or left_over or not per_step or ticks_per_step % per_step:
        raise ValueError("each time step needs a position, and wind readings that each last whole ticks")
    if not (np.isfinite(course.wind_mw) & (course.wind_mw >= 0)).all():
        raise ValueError("the wind must be known, and 0 or more, in every reading")
    terms = terms_of(
        plant,
        dynamics,
        tick_s=SECONDS_PER_HOUR * calendar.step_h / ticks_per_step,
        ticks_per_step=ticks_per_step,
        ticks_per_reading=ticks_per_step // per_step,
        ticks_per_record=ticks_per_record,
        by_priority=by_priority,
    )
    bench, rule = _bench(operator, terms, course.start), _priority_rule(plant, controller)
    sums, ends = np.zeros((lengths.sum(), len(Flows._fields))), np.zeros(lengths.sum(), FLOWS)
    trace = np.zeros(math.ceil(lengths.sum() * ticks_per_step / ticks_per_record), TRACE)
    wind_mw = np.array(course.wind_mw, dtype=float).reshape(-1, per_step)
    for day, length, end in zip(course.days.tolist(), lengths, np.cumsum(lengths), strict=True):
        steps = slice(end - length, end)
        position_mw = np.array(course.position_mw[steps], dtype=float)
        priced = operator.priced_day(day, flows_of(bench.before).state_after(0), position_mw)
        run_day(bench, priced, rule, wind_mw[steps].ravel(), position_mw, sums[steps], ends[steps], trace)
    flows = _metered(means=Flows(*sums.T / ticks_per_step), ends=flows_of(ends))
    return SiteRun(flows=flows, trace=trace, tick_h=float(terms["tick_h"][0]))


def _bench(operator: PlantOperator, terms: RecordArray, start: PlantState) -> ControllerState:
    """The electrolyser begins warm."""
    ratings = ratings_of(operator.plant, operator.expectations.at_gate, terms["tick_h"][0])
    out = np.zeros(1, FLOWS)
    return ControllerState(
        terms=terms,
        memory=records(MEMORY, 1, phase=STANDBY, priority=2),
        before=records(FLOWS, 1, **start._asdict()),
        out=out,
        out_values=out.view(np.float64),
        plant=ratings,
        now=np.zeros(1, CONDITIONS),
        outlook=ratings.copy(),
        order=np.zeros(1, ORDER),
        meter=np.zeros(1, METER),
        polarisation=polarisation_points(operator.plant.fuel_cell.power_mw),
    )


def _priority_rule(plant: Plant, controller: Controller) -> KernelPlant:
    """The plant as the paper's rule takes it: oxygen mirrors hydrogen, and no set-point is fixed."""
    most_mol_per_s = W_PER_MW * plant.electrolyser.power_mw * hydrogen_mol_per_j(plant)
    mirrored = replace(
        plant,
        oxygen_tank=OxygenTank(capacity_mol=hydrogen_tank_mol(plant)),
        methanol=MethanolPlant(feed_mol_per_s=most_mol_per_s),
    )
    return kernel_plant(mirrored, controller)


def _metered(means: Flows, ends: Flows) -> Flows:
    """The market sees only each time step's net energy, so deviations within one cancel."""
    deviation_mw = means.export_mw - ends.commitment_mw
    return means._replace(
        commitment_mw=ends.commitment_mw,
        shortfall_mw=np.maximum(-deviation_mw, 0),
        surplus_sold_mw=np.maximum(deviation_mw, 0),
        surplus_mw=np.maximum(deviation_mw, 0) + means.curtailed_mw,
        own_export_mw=np.minimum(means.own_export_mw, np.maximum(means.export_mw, 0)),
        **{name: getattr(ends, name) for name in PlantState._fields},
    )
