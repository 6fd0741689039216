"""The power limits of the electrolyser and the fuel cell in one tick."""

from windh2_solvers.compiled import inlined
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.simulation.control.kernel_plant import KernelPlant
from windh2_solvers.simulation.control.records import ControllerState
from windh2_solvers.simulation.control.rule import Mode, mode_at, orders_for
from windh2_solvers.simulation.merit_order import stack_efficiency
from windh2_solvers.simulation.records import Record


@inlined
def ramp_limits_mw(state: ControllerState) -> tuple[float, float]:
    """Return the ramp limits of the electrolyser, at least its minimum load, and of the fuel cell."""
    config, plant, before = state.config[0], state.plant[0], state.before[0]
    electrolyser_mw = max(before.electrolyser_mw + config.electrolyser_ramp_mw, plant.minimum_load_mw)
    fuel_cell_mw = before.fuel_cell_mw + config.fuel_cell_ramp_mw
    return min(electrolyser_mw, plant.electrolyser_mw), min(fuel_cell_mw, plant.fuel_cell_mw)


@inlined
def fuelled_mw(state: ControllerState) -> float:
    """Return the highest fuel cell power that the available hydrogen sustains for one tick."""
    plant = state.plant[0]
    if plant.buys_hydrogen:
        return float(plant.fuel_cell_mw)
    return float(state.before[0].hydrogen_mwh * state.now[0].fuel_cell_efficiency / plant.step_h)


@inlined
def priority_orders_mw(
    state: ControllerState, rule: KernelPlant, wind_mw: float, position_mw: float, record: Record
) -> tuple[float, float]:
    """Return the powers that the priority rule asks of the electrolyser and of the fuel cell.

    The rule is that of Yuan et al. 2017, Eq. 1-11 and 24-25. Its schedule is the market position, there is no
    local load, and the hydrogen tank alone sets the priority.
    """
    plant, now, before, memory = state.plant[0], state.now[0], state.before[0], state.memory[0]
    # Without a tank, the electrolyser follows the offtake.
    mode = Mode(priority=1, fuel_cell_stopped=True, tanks_full=False)
    if plant.hydrogen_tank_mwh > 0:
        level_mol = rule.hydrogen_tank_mol * before.hydrogen_mwh / plant.hydrogen_tank_mwh
        last = Mode(priority=memory.priority, fuel_cell_stopped=memory.fuel_cell_stopped, tanks_full=False)
        mode = mode_at(rule, level_mol, level_mol, last)
    memory.priority, memory.fuel_cell_stopped = mode.priority, mode.fuel_cell_stopped
    orders = orders_for(
        rule, mode, wind_w=W_PER_MW * wind_mw, load_w=0.0, schedule_w=W_PER_MW * max(position_mw, 0.0)
    )
    record.tripped_ticks += orders.tripped
    electrolyser_mw = orders.electrolyser_w / W_PER_MW
    if mode.priority == 1:  # The set-point is the contract's, and can change from step to step.
        electrolyser_mw = min(electrolyser_mw, now.offtake_mw / stack_efficiency(plant, now, before))
    if electrolyser_mw < plant.minimum_load_mw:
        electrolyser_mw = 0.0
    return electrolyser_mw, min(orders.fuel_cell_w / W_PER_MW, fuelled_mw(state))
