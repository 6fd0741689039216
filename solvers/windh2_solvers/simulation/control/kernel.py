"""Run a day of the site's plant tick by tick."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.simulation.balances import close_balances, factor_at
from windh2_solvers.simulation.control.kernel_plant import KernelPlant
from windh2_solvers.simulation.control.limits import fuelled_mw, priority_orders_mw, ramp_limits_mw
from windh2_solvers.simulation.control.records import COLD, ControllerState
from windh2_solvers.simulation.control.set_points import choose_set_points, phase_is_over
from windh2_solvers.simulation.operator import PricedDay
from windh2_solvers.simulation.records import Record, RecordArray

_ROUNDING = 1e-9


@inlined
def _look(bench: ControllerState, conditions: Record) -> None:
    """Set this tick's conditions from those of its time step."""
    bench.now[0] = conditions
    now = bench.now[0]
    if bench.memory[0].methanol_wait_ticks > 0:
        now.offtake_mw = 0.0
    if bench.terms[0].avoids_venting and now.spare_hydrogen_per_mwh <= 0:
        now.spare_hydrogen_per_mwh = -now.missing_hydrogen_per_mwh


@inlined
def _binds_anew(power_mw: float, old_limit_mw: float, limit_mw: float) -> bool:
    """Whether a power is above its new limit, or was held back by the old one."""
    return power_mw > limit_mw + _ROUNDING or old_limit_mw - _ROUNDING <= power_mw < limit_mw - _ROUNDING


@inlined
def _is_stale(bench: ControllerState, wind_mw: float, electrolyser_mw: float, fuel_cell_mw: float) -> bool:
    """Whether the set-points no longer fit this wind and these limits.

    Choosing anew in every tick would switch the electrolyser on and off around its minimum load.
    """
    memory, out = bench.memory[0], bench.out[0]
    return bool(
        wind_mw != memory.wind_mw
        or bench.now[0].offtake_mw != memory.offtake_mw
        or _binds_anew(out.electrolyser_mw, memory.electrolyser_limit_mw, electrolyser_mw)
        or _binds_anew(out.fuel_cell_mw, memory.fuel_cell_limit_mw, fuel_cell_mw)
        or out.fuel_cell_mw > fuelled_mw(bench)
        or phase_is_over(bench)
    )


@inlined
def _move_gas(bench: ControllerState, day: PricedDay, due_mw: float, record: Record) -> None:
    """Close the tick's balances. A customer who would get less than its minimum load stops instead."""
    terms, memory, now, out = bench.terms[0], bench.memory[0], bench.now[0], bench.out[0]
    if out.fuel_cell_mw > terms.running_mw:
        factor = factor_at(bench.polarisation, out.fuel_cell_mw) if terms.follows_polarisation else 1.0
        now.fuel_cell_efficiency = min(factor * now.fuel_cell_efficiency, 1.0)
        record.stack_factor += factor

    close_balances(bench.plant[0], day.points, now, bench.before[0], memory.wind_mw, out)
    if out.offtake_delivered_mw < (terms.methanol_minimum_load - _ROUNDING) * now.offtake_mw:
        now.offtake_mw = 0.0
        close_balances(bench.plant[0], day.points, now, bench.before[0], memory.wind_mw, out)
    out.offtake_covered_mw = due_mw - out.offtake_delivered_mw

    running = out.offtake_delivered_mw > _ROUNDING * due_mw
    if memory.methanol_running and not running and due_mw > 0:
        memory.methanol_wait_ticks = terms.methanol_restart_ticks
        record.methanol_stops += 1
    memory.methanol_running, memory.methanol_wait_ticks = running, max(memory.methanol_wait_ticks - 1, 0)
    record.due_ticks += due_mw > 0
    record.supplied_ticks += running and out.offtake_covered_mw <= _ROUNDING * due_mw


@inlined
def _add_tick(bench: ControllerState, record: Record) -> None:
    memory, before, out, running_mw = (
        bench.memory[0],
        bench.before[0],
        bench.out[0],
        bench.terms[0].running_mw,
    )
    record.ticks += 1
    record.wind_mw += memory.wind_mw
    record.standby_mw += memory.standby_mw
    record.commitment_mw += out.commitment_mw
    record.export_mw += out.export_mw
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
    if bench.now[0].spare_hydrogen_per_mwh > 0:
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
    bench: ControllerState,
    day: PricedDay,
    rule: KernelPlant,
    wind_mw: Floats,
    position_mw: Floats,
    sums: Floats,
    ends: RecordArray,
    trace: RecordArray,
) -> None:
    """Take every tick of a day, whose wind has a value for each reading.

    Each time step gets a row in `sums`, its ticks' `FLOWS` added up, and one in `ends`, those of its last
    tick. `trace` is of the whole run. A tick sees its own wind and no later one.
    """
    terms, memory, out = bench.terms[0], bench.memory[0], bench.out[0]
    for step in range(len(position_mw)):
        owed_mwh = position_mw[step] * terms.ticks_per_step * terms.tick_h
        out.commitment_mw, due_mw = position_mw[step], day.steps[step].offtake_mw
        for tick in range(terms.ticks_per_step):
            record = trace[memory.ticks // terms.ticks_per_record]
            tick_wind_mw = wind_mw[(step * terms.ticks_per_step + tick) // terms.ticks_per_reading]
            _look(bench, day.steps[step])
            electrolyser_mw, fuel_cell_mw = ramp_limits_mw(bench)
            if terms.by_priority:
                to_take_mw, to_give_mw = priority_orders_mw(
                    bench, rule, tick_wind_mw, position_mw[step], record
                )
                electrolyser_mw, fuel_cell_mw = (
                    min(electrolyser_mw, to_take_mw),
                    min(fuel_cell_mw, to_give_mw),
                )
            if tick == 0 or _is_stale(bench, tick_wind_mw, electrolyser_mw, fuel_cell_mw):
                memory.wind_mw, memory.offtake_mw = tick_wind_mw, bench.now[0].offtake_mw
                memory.electrolyser_limit_mw, memory.fuel_cell_limit_mw = electrolyser_mw, fuel_cell_mw
                left_h, was_cold = (terms.ticks_per_step - tick) * terms.tick_h, memory.phase == COLD
                choose_set_points(bench, day, step, left_h, owed_mwh / left_h)
                record.electrolyser_cold_starts += was_cold and memory.phase != COLD

            _move_gas(bench, day, due_mw, record)
            _add_tick(bench, record)
            for field in range(len(bench.out_values)):
                sums[step, field] += bench.out_values[field]
            bench.before[0] = out
            owed_mwh -= out.export_mw * terms.tick_h
            memory.ticks += 1
            memory.phase_ticks += 1
        ends[step] = out
