"""The simulation of a site's plant in fine steps, against the backtest's market positions."""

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
from windh2_solvers.simulation.control.records import MEMORY, STANDBY, TRACE, ControllerState, config_of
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
    """The days to simulate, with their series joined end to end.

    Attributes
    ----------
    days : ndarray of int
        The days' indices in the calendar.
    position_mw : ndarray
        The market position of each time step.
    wind_mw : ndarray
        The wind readings. Every time step has the same number, and each lasts a whole number of ticks.
    start : PlantState
        The plant's initial state.
    """

    days: Integers
    position_mw: Floats
    wind_mw: Floats
    start: PlantState


class SiteRun(NamedTuple):
    """The result of a simulation in fine steps.

    Attributes
    ----------
    flows : Flows
        The flows of the market's time steps, for settlement. Export is net of the load of standby and starts.
    trace : structured ndarray
        The `TRACE` of each stored interval.
    tick_h : float
        The length of a tick.
    """

    flows: Flows
    trace: RecordArray
    tick_h: float


def run_site(
    operator: PlantOperator,
    inputs: SimulationInputs,
    *,
    dynamics: Dynamics,
    controller: Controller,
    by_priority: bool = False,
    ticks_per_step: int = 1,
    ticks_per_record: int = 1,
) -> SiteRun:
    """Simulate a site's plant in fine steps, under its merit order or under the priority rule.

    Storage values are computed once a day, as in the backtest. Storage levels carry over any gap between
    days. Memory grows with the readings and the records, but not with the ticks between them.

    Parameters
    ----------
    operator : PlantOperator
        Gives the plant, its expectations and each day's storage values.
    inputs : SimulationInputs
        The days, their positions and their wind.
    dynamics : Dynamics
        The devices' dynamic limits.
    controller : Controller
        The thresholds of the priority rule.
    by_priority : bool, default False
        Whether the priority rule, and not the merit order, sets the electrolyser's and the fuel cell's power.
    ticks_per_step : int, default 1
        The number of ticks in one of the market's time steps.
    ticks_per_record : int, default 1
        The number of ticks in one record of the trace.

    Returns
    -------
    SiteRun
        The metered flows and the trace.

    Raises
    ------
    ValueError
        If the series do not fit the days and the ticks, or a wind reading is negative or unknown.
    """
    plant, calendar = operator.plant, operator.expectations.calendar
    lengths = np.diff(calendar.starts)[inputs.days]
    per_step, left_over = divmod(len(inputs.wind_mw), lengths.sum())
    if len(inputs.position_mw) != lengths.sum() or left_over or not per_step or ticks_per_step % per_step:
        raise ValueError("each time step needs a position, and wind readings that each last whole ticks")
    if not (np.isfinite(inputs.wind_mw) & (inputs.wind_mw >= 0)).all():
        raise ValueError("the wind must be known, and 0 or more, in every reading")
    config = config_of(
        plant,
        dynamics,
        tick_s=SECONDS_PER_HOUR * calendar.step_h / ticks_per_step,
        ticks_per_step=ticks_per_step,
        ticks_per_reading=ticks_per_step // per_step,
        ticks_per_record=ticks_per_record,
        by_priority=by_priority,
    )
    state, rule = _initial_state(operator, config, inputs.start), _priority_rule(plant, controller)
    sums, ends = np.zeros((lengths.sum(), len(Flows._fields))), np.zeros(lengths.sum(), FLOWS)
    trace = np.zeros(math.ceil(lengths.sum() * ticks_per_step / ticks_per_record), TRACE)
    wind_mw = np.array(inputs.wind_mw, dtype=float).reshape(-1, per_step)
    for day, length, end in zip(inputs.days.tolist(), lengths, np.cumsum(lengths), strict=True):
        steps = slice(end - length, end)
        position_mw = np.array(inputs.position_mw[steps], dtype=float)
        priced = operator.priced_day(day, flows_of(state.before).state_after(0), position_mw)
        run_day(state, priced, rule, wind_mw[steps].ravel(), position_mw, sums[steps], ends[steps], trace)
    flows = _metered(means=Flows(*sums.T / ticks_per_step), ends=flows_of(ends))
    return SiteRun(flows=flows, trace=trace, tick_h=float(config["tick_h"][0]))


def _initial_state(operator: PlantOperator, config: RecordArray, start: PlantState) -> ControllerState:
    """Return the controller's initial state, with the electrolyser in hot standby."""
    ratings = ratings_of(operator.plant, operator.expectations.at_gate, config["tick_h"][0])
    out = np.zeros(1, FLOWS)
    return ControllerState(
        config=config,
        memory=records(MEMORY, 1, phase=STANDBY, priority=2),
        before=records(FLOWS, 1, **start._asdict()),
        out=out,
        flow_values=out.view(np.float64),
        plant=ratings,
        now=np.zeros(1, CONDITIONS),
        lookahead=ratings.copy(),
        order=np.zeros(1, ORDER),
        meter=np.zeros(1, METER),
        polarisation=polarisation_points(operator.plant.fuel_cell.power_mw),
    )


def _priority_rule(plant: Plant, controller: Controller) -> KernelPlant:
    """Return the plant as the priority rule reads it: oxygen mirrors hydrogen, and no feed is fixed."""
    most_mol_per_s = W_PER_MW * plant.electrolyser.power_mw * hydrogen_mol_per_j(plant)
    mirrored = replace(
        plant,
        oxygen_tank=OxygenTank(capacity_mol=hydrogen_tank_mol(plant)),
        methanol=MethanolPlant(feed_mol_per_s=most_mol_per_s),
    )
    return kernel_plant(mirrored, controller)


def _metered(means: Flows, ends: Flows) -> Flows:
    """Return the flows as the market meters them: by each time step's net energy."""
    deviation_mw = means.export_mw - ends.commitment_mw
    return means._replace(
        commitment_mw=ends.commitment_mw,
        shortfall_mw=np.maximum(-deviation_mw, 0),
        surplus_sold_mw=np.maximum(deviation_mw, 0),
        surplus_mw=np.maximum(deviation_mw, 0) + means.curtailed_mw,
        own_export_mw=np.minimum(means.own_export_mw, np.maximum(means.export_mw, 0)),
        **{name: getattr(ends, name) for name in PlantState._fields},
    )
