"""Choose the devices' powers: the backtest's merit order, for what is left of the market's time step."""

from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.simulation.control.records import COLD, RUNNING, STANDBY, STARTING, ControllerState
from windh2_solvers.simulation.merit_order import ELECTROLYSER, FUEL_CELL, WIND, offer_battery, offer_hydrogen
from windh2_solvers.simulation.operator import PricedDay
from windh2_solvers.simulation.records import UNBOUNDED, Record
from windh2_solvers.simulation.rule import hold_position, matched_power_mw, take_offers
from windh2_solvers.simulation.storage_values import insert

# Beyond any market's price, and small enough that a sum of money still resolves a tie-break.
_MUST_RUN_PER_MWH = 1e6


@inlined
def _limit_fuel_cell(order: Record, left_mw: float) -> None:
    """Keep its cheapest offers, up to this power."""
    for offer in range(order.length):
        if order.device[offer] == FUEL_CELL:
            order.amount[offer] = min(order.amount[offer], left_mw)
            left_mw -= order.amount[offer]


@compiled_inner
def _clear(bench: ControllerState, day: PricedDay, step: int, may_run: bool, idle_mw: float) -> None:
    """Clear the merit order. An electrolyser that may not run draws all of `idle_mw`, or nothing."""
    plant, now, state, order = bench.outlook[0], bench.now[0], bench.before[0], bench.order[0]
    memory, out = bench.memory[0], bench.out[0]
    matched_mw = matched_power_mw(plant, now, state, memory.wind_mw, False) if may_run else UNBOUNDED
    most_mw = min(memory.electrolyser_limit_mw, matched_mw) if may_run else 0.0
    plant.minimum_load_mw = bench.plant[0].minimum_load_mw if may_run else idle_mw

    order.length = 0
    if bench.terms[0].by_priority:
        insert(order, _MUST_RUN_PER_MWH, most_mw, ELECTROLYSER)
        insert(order, -_MUST_RUN_PER_MWH, memory.fuel_cell_limit_mw, FUEL_CELL)
    else:
        offer_hydrogen(plant, day.bands, now, state, day.hydrogen[step + 1], most_mw, -UNBOUNDED, order)
        _limit_fuel_cell(order, memory.fuel_cell_limit_mw)
    insert(order, _MUST_RUN_PER_MWH, idle_mw, ELECTROLYSER)
    if plant.battery_mw > 0:
        offer_battery(plant, now, state, day.battery[step + 1], memory.wind_mw, order)
    insert(order, 0.0, memory.wind_mw, WIND)
    take_offers(plant, now, order, bench.meter[0], matched_mw, out)

    memory.standby_mw = 0.0
    if not may_run:
        memory.standby_mw, out.electrolyser_mw = out.electrolyser_mw, 0.0


@inlined
def _enter(memory: Record, phase: int) -> None:
    if memory.phase != phase:
        memory.phase, memory.phase_ticks = phase, 0


@inlined
def phase_is_over(bench: ControllerState) -> bool:
    """Whether a start has finished, or the time in standby has run out."""
    terms, memory = bench.terms[0], bench.memory[0]
    return bool(
        (memory.phase == STARTING and memory.phase_ticks >= terms.start_ticks)
        or (memory.phase == STANDBY and memory.phase_ticks >= terms.standby_ticks)
    )


@compiled_inner
def choose_set_points(
    bench: ControllerState, day: PricedDay, step: int, left_h: float, position_mw: float
) -> None:
    """Write to `bench.out` the powers that earn most if the wind holds for the `left_h` of this time step.

    `position_mw` is the export that would, from now on, meet the time step's position. A cold electrolyser
    that is wanted must first start, and one that is not wanted waits in standby. Without the power for
    either, it goes cold.
    """
    terms, memory, out = bench.terms[0], bench.memory[0], bench.out[0]
    bench.outlook[0].step_h = left_h
    hold_position(bench.outlook[0], bench.now[0], position_mw, bench.meter[0])
    if phase_is_over(bench):
        _enter(memory, STANDBY if memory.phase == STARTING else COLD)

    if memory.phase != STARTING:
        _clear(bench, day, step, True, 0.0)
        if out.electrolyser_mw > terms.running_mw:
            _enter(memory, STARTING if memory.phase == COLD and terms.start_ticks > 0 else RUNNING)
        elif memory.phase != COLD:
            _enter(memory, STANDBY if terms.standby_ticks > 0 else COLD)

    if memory.phase in (STARTING, STANDBY):
        idle_mw = terms.start_mw if memory.phase == STARTING else terms.standby_mw
        _clear(bench, day, step, False, idle_mw)
        if memory.standby_mw < idle_mw / 2:
            _enter(memory, COLD)
