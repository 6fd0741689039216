"""The kernel that simulates one day of the site's plant, tick by tick."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.simulation.balances import close_balances, factor_at
from windh2_solvers.simulation.control.kernel_plant import KernelPlant
from windh2_solvers.simulation.control.limits import fuelled_mw, priority_orders_mw, ramp_limits_mw
from windh2_solvers.simulation.control.records import COLD, ControllerState
from windh2_solvers.simulation.control.set_points import choose_set_points, phase_is_over
from windh2_solvers.simulation.operator import MeritOrderInputs
from windh2_solvers.simulation.records import Record, RecordArray

_ROUNDING = 1e-9


@inlined
def _set_conditions(state: ControllerState, conditions: Record) -> None:
    """Set this tick's conditions from those of its time step."""
    state.now[0] = conditions
    now = state.now[0]
    if state.memory[0].methanol_wait_ticks > 0:
        now.offtake_mw = 0.0
    if state.config[0].avoids_venting and now.spare_hydrogen_per_mwh <= 0:
        now.spare_hydrogen_per_mwh = -now.missing_hydrogen_per_mwh


@inlined
def _limit_changes(power_mw: float, old_limit_mw: float, limit_mw: float) -> bool:
    """Return whether a power is above its new limit, or was held back by an old limit that has risen."""
    return power_mw > limit_mw + _ROUNDING or old_limit_mw - _ROUNDING <= power_mw < limit_mw - _ROUNDING


@inlined
def _is_stale(state: ControllerState, wind_mw: float, electrolyser_mw: float, fuel_cell_mw: float) -> bool:
    """Return whether the set-points no longer fit this wind and these limits.

    Choosing them in every tick would switch the electrolyser on and off around its minimum load.
    """
    memory, out = state.memory[0], state.out[0]
    return bool(
        wind_mw != memory.wind_mw
        or state.now[0].offtake_mw != memory.offtake_mw
        or _limit_changes(out.electrolyser_mw, memory.electrolyser_limit_mw, electrolyser_mw)
        or _limit_changes(out.fuel_cell_mw, memory.fuel_cell_limit_mw, fuel_cell_mw)
        or out.fuel_cell_mw > fuelled_mw(state)
        or phase_is_over(state)
    )


@inlined
def _balance_hydrogen(state: ControllerState, day: MeritOrderInputs, due_mw: float, record: Record) -> None:
    """Close the tick's balances. A methanol plant that would get less than its minimum load stops."""
    config, memory, now, out = state.config[0], state.memory[0], state.now[0], state.out[0]
    if out.fuel_cell_mw > config.running_mw:
        factor = factor_at(state.polarisation, out.fuel_cell_mw) if config.follows_polarisation else 1.0
        now.fuel_cell_efficiency = min(factor * now.fuel_cell_efficiency, 1.0)
        record.stack_factor += factor

    close_balances(state.plant[0], day.points, now, state.before[0], memory.wind_mw, out)
    if out.offtake_delivered_mw < (config.methanol_minimum_load - _ROUNDING) * now.offtake_mw:
        now.offtake_mw = 0.0
        close_balances(state.plant[0], day.points, now, state.before[0], memory.wind_mw, out)
    out.offtake_covered_mw = due_mw - out.offtake_delivered_mw

    running = out.offtake_delivered_mw > _ROUNDING * due_mw
    if memory.methanol_running and not running and due_mw > 0:
        memory.methanol_wait_ticks = config.methanol_restart_ticks
        record.methanol_stops += 1
    memory.methanol_running, memory.methanol_wait_ticks = running, max(memory.methanol_wait_ticks - 1, 0)
    record.due_ticks += due_mw > 0
    record.supplied_ticks += running and out.offtake_covered_mw <= _ROUNDING * due_mw


@inlined
def _add_tick(state: ControllerState, record: Record) -> None:
    """Add the tick's flows and events to its record of the trace."""
    memory, before, out = state.memory[0], state.before[0], state.out[0]
    running_mw = state.config[0].running_mw
    record.ticks += 1
    record.wind_mw += memory.wind_mw
    record.standby_mw += memory.standby_mw
    record.commitment_mw += out.commitment_mw
    record.export_mw += out.export_mw
    record.ppa_mw += out.ppa_mw
    record.curtailed_mw += out.curtailed_mw
    record.electrolyser_mw += out.electrolyser_mw
    record.fuel_cell_mw += out.fuel_cell_mw
    record.battery_charge_mw += out.battery_charge_mw
    record.battery_discharge_mw += out.battery_discharge_mw
    record.hydrogen_made_mw += out.hydrogen_made_mw
    record.hydrogen_used_mw += out.hydrogen_used_mw
    record.hydrogen_bought_mw += out.hydrogen_bought_mw
    record.offtake_delivered_mw += out.offtake_delivered_mw
    record.offtake_covered_mw += out.offtake_covered_mw
    if state.now[0].spare_hydrogen_per_mwh > 0:
        record.hydrogen_sold_mw += out.hydrogen_sold_mw
    else:  # Nobody pays for what the full tank cannot hold.
        record.hydrogen_vented_mw += out.hydrogen_sold_mw
        record.venting_ticks += out.hydrogen_sold_mw > running_mw
    record.electrolyser_starts += before.electrolyser_mw <= running_mw < out.electrolyser_mw
    record.fuel_cell_starts += before.fuel_cell_mw <= running_mw < out.fuel_cell_mw
    record.hydrogen_mwh, record.battery_mwh = out.hydrogen_mwh, out.battery_mwh
    record.priority, record.flag1 = memory.priority, out.fuel_cell_mw > running_mw
    deviation_mw = out.export_mw - out.commitment_mw
    record.flag2 = np.sign(deviation_mw) if abs(deviation_mw) > running_mw else 0.0


@compiled_inner
def run_day(
    state: ControllerState,
    day: MeritOrderInputs,
    rule: KernelPlant,
    wind_mw: Floats,
    position_mw: Floats,
    sums: Floats,
    ends: RecordArray,
    trace: RecordArray,
) -> None:
    """Simulate every tick of one day. A tick sees its own wind reading, and no later one.

    Parameters
    ----------
    state : ControllerState
        The controller's state, which is advanced in place.
    day : PricedDay
        The day's prices and storage values.
    rule : KernelPlant
        The plant as the priority rule reads it.
    wind_mw : ndarray
        The wind of each reading.
    position_mw : ndarray
        The market position of each time step.
    sums : ndarray
        Filled with one row per time step: the sum of its ticks' `FLOWS`.
    ends : structured ndarray
        Filled with the `FLOWS` of each time step's last tick.
    trace : structured ndarray
        The `TRACE` of the whole run, to which each tick is added.
    """
    config, memory, out = state.config[0], state.memory[0], state.out[0]
    for step in range(len(position_mw)):
        owed_mwh = position_mw[step] * config.ticks_per_step * config.tick_h
        out.commitment_mw, due_mw = position_mw[step], day.steps[step].offtake_mw
        for tick in range(config.ticks_per_step):
            record = trace[memory.ticks // config.ticks_per_record]
            tick_wind_mw = wind_mw[(step * config.ticks_per_step + tick) // config.ticks_per_reading]
            _set_conditions(state, day.steps[step])
            electrolyser_mw, fuel_cell_mw = ramp_limits_mw(state)
            if config.by_priority:
                orders_mw = priority_orders_mw(state, rule, tick_wind_mw, position_mw[step], record)
                electrolyser_mw = min(electrolyser_mw, orders_mw[0])
                fuel_cell_mw = min(fuel_cell_mw, orders_mw[1])
            if tick == 0 or _is_stale(state, tick_wind_mw, electrolyser_mw, fuel_cell_mw):
                memory.wind_mw, memory.offtake_mw = tick_wind_mw, state.now[0].offtake_mw
                memory.electrolyser_limit_mw, memory.fuel_cell_limit_mw = electrolyser_mw, fuel_cell_mw
                left_h, was_cold = (config.ticks_per_step - tick) * config.tick_h, memory.phase == COLD
                choose_set_points(state, day, step, left_h, owed_mwh / left_h)
                record.electrolyser_cold_starts += was_cold and memory.phase != COLD

            _balance_hydrogen(state, day, due_mw, record)
            _add_tick(state, record)
            for field in range(len(state.flow_values)):
                sums[step, field] += state.flow_values[field]
            state.before[0] = out
            owed_mwh -= out.export_mw * config.tick_h
            memory.ticks += 1
            memory.phase_ticks += 1
        ends[step] = out
