"""The devices' set-points, from the backtest's merit order over the rest of the market's time step."""

from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.simulation.contract_terms import ppa_power_mw
from windh2_solvers.simulation.control.records import COLD, RUNNING, STANDBY, STARTING, ControllerState
from windh2_solvers.simulation.merit_order import ELECTROLYSER, FUEL_CELL, WIND, offer_battery, offer_hydrogen
from windh2_solvers.simulation.operator import MeritOrderInputs
from windh2_solvers.simulation.records import UNBOUNDED, Record
from windh2_solvers.simulation.rule import hold_position, matched_power_mw, take_offers
from windh2_solvers.simulation.storage_values import insert

# The must-run price is beyond any market's, and small enough that a sum of money still resolves a tie-break.
_MUST_RUN_PER_MWH = 1e6


@inlined
def _limit_fuel_cell(order: Record, left_mw: float) -> None:
    """Cut the fuel cell's offers down to this total power, keeping the cheapest."""
    for offer in range(order.length):
        if order.device[offer] == FUEL_CELL:
            order.amount[offer] = min(order.amount[offer], left_mw)
            left_mw -= order.amount[offer]


@compiled_inner
def _clear(state: ControllerState, day: MeritOrderInputs, step: int, may_run: bool, idle_mw: float) -> None:
    """Clear the merit order. An electrolyser that may not run draws all of `idle_mw`, or nothing."""
    plant, now, before, order = state.lookahead[0], state.now[0], state.before[0], state.order[0]
    memory, out = state.memory[0], state.out[0]
    free_mw = memory.wind_mw - out.ppa_mw
    matched_mw = matched_power_mw(plant, now, before, free_mw, False) if may_run else UNBOUNDED
    most_mw = min(memory.electrolyser_limit_mw, matched_mw) if may_run else 0.0
    plant.minimum_load_mw = state.plant[0].minimum_load_mw if may_run else idle_mw

    order.length = 0
    if state.config[0].by_priority:
        insert(order, _MUST_RUN_PER_MWH, most_mw, ELECTROLYSER)
        insert(order, -_MUST_RUN_PER_MWH, memory.fuel_cell_limit_mw, FUEL_CELL)
    else:
        offer_hydrogen(plant, day.bands, now, before, day.hydrogen[step + 1], most_mw, -UNBOUNDED, order)
        _limit_fuel_cell(order, memory.fuel_cell_limit_mw)
    insert(order, _MUST_RUN_PER_MWH, idle_mw, ELECTROLYSER)
    if plant.battery_mw > 0:
        offer_battery(plant, now, before, day.battery[step + 1], free_mw, order)
    insert(order, 0.0, free_mw, WIND)
    take_offers(plant, now, order, state.meter[0], matched_mw, out)

    memory.standby_mw = 0.0
    if not may_run:
        memory.standby_mw, out.electrolyser_mw = out.electrolyser_mw, 0.0


@inlined
def _enter(memory: Record, phase: int) -> None:
    if memory.phase != phase:
        memory.phase, memory.phase_ticks = phase, 0


@inlined
def phase_is_over(state: ControllerState) -> bool:
    """Return whether the electrolyser's cold start has finished, or its standby time has run out."""
    config, memory = state.config[0], state.memory[0]
    return bool(
        (memory.phase == STARTING and memory.phase_ticks >= config.start_ticks)
        or (memory.phase == STANDBY and memory.phase_ticks >= config.standby_ticks)
    )


@compiled_inner
def choose_set_points(
    state: ControllerState, day: MeritOrderInputs, step: int, left_h: float, position_mw: float
) -> None:
    """Choose the most profitable set-points, assuming that the wind holds until the time step ends.

    A cold electrolyser that is dispatched must first start, and a warm one that is not waits in standby.
    Without the power for either, it goes cold.

    Parameters
    ----------
    state : ControllerState
        The controller's state. The set-points are written to `state.out`.
    day : PricedDay
        The day's prices and storage values.
    step : int
        The index of the market's time step in the day.
    left_h : float
        The time that is left of it.
    position_mw : float
        The export that would, from now on, meet the time step's market position.
    """
    config, memory, out = state.config[0], state.memory[0], state.out[0]
    state.lookahead[0].step_h = left_h
    out.ppa_mw = ppa_power_mw(state.plant[0], memory.wind_mw)
    hold_position(state.lookahead[0], state.now[0], position_mw, out.ppa_mw, state.meter[0])
    if phase_is_over(state):
        _enter(memory, STANDBY if memory.phase == STARTING else COLD)

    if memory.phase != STARTING:
        _clear(state, day, step, True, 0.0)
        if out.electrolyser_mw > config.running_mw:
            _enter(memory, STARTING if memory.phase == COLD and config.start_ticks > 0 else RUNNING)
        elif memory.phase != COLD:
            _enter(memory, STANDBY if config.standby_ticks > 0 else COLD)

    if memory.phase in (STARTING, STANDBY):
        idle_mw = config.start_mw if memory.phase == STARTING else config.standby_mw
        _clear(state, day, step, False, idle_mw)
        if memory.standby_mw < idle_mw / 2:
            _enter(memory, COLD)
