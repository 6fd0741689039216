"""How much power the electrolyser and the fuel cell can take or give in a tick."""

from windh2_solvers.compiled import inlined
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.simulation.control.kernel_plant import KernelPlant
from windh2_solvers.simulation.control.records import ControllerState
from windh2_solvers.simulation.control.rule import Mode, mode_at, orders_for
from windh2_solvers.simulation.merit_order import stack_efficiency
from windh2_solvers.simulation.records import Record


@inlined
def ramp_limits_mw(bench: ControllerState) -> tuple[float, float]:
    """The most for each: its last power + its ramp. The electrolyser can always step to its minimum load."""
    terms, plant, before = bench.terms[0], bench.plant[0], bench.before[0]
    electrolyser_mw = max(before.electrolyser_mw + terms.electrolyser_ramp_mw, plant.minimum_load_mw)
    fuel_cell_mw = before.fuel_cell_mw + terms.fuel_cell_ramp_mw
    return min(electrolyser_mw, plant.electrolyser_mw), min(fuel_cell_mw, plant.fuel_cell_mw)


@inlined
def fuelled_mw(bench: ControllerState) -> float:
    """The most that the fuel cell can give for one tick from the hydrogen that there is."""
    plant = bench.plant[0]
    if plant.buys_hydrogen:
        return float(plant.fuel_cell_mw)
    return float(bench.before[0].hydrogen_mwh * bench.now[0].fuel_cell_efficiency / plant.step_h)


@inlined
def priority_orders_mw(
    bench: ControllerState, rule: KernelPlant, wind_mw: float, position_mw: float, record: Record
) -> tuple[float, float]:
    """What the paper's priority rule asks of each (Yuan et al. 2017, Eq. 1-11 and 24-25).

    The position is its schedule, there is no local load, and the hydrogen tank alone sets the priority.
    """
    plant, now, before, memory = bench.plant[0], bench.now[0], bench.before[0], bench.memory[0]
    mode = Mode(
        priority=1, fuel_cell_stopped=True, tanks_full=False
    )  # With no tank, it follows the customer.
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
    return electrolyser_mw, min(orders.fuel_cell_w / W_PER_MW, fuelled_mw(bench))
