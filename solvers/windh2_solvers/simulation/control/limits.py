"""The power limits of the electrolyser and the fuel cell in one tick."""

from windh2_solvers.compiled import inlined
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.simulation.contract_terms import ppa_power_mw
from windh2_solvers.simulation.control.kernel_plant import KernelPlant
from windh2_solvers.simulation.control.records import ControllerState
from windh2_solvers.simulation.control.rule import Mode, mode_at, orders_for
from windh2_solvers.simulation.merit_order import stack_efficiency
from windh2_solvers.simulation.records import Record


@inlined
def ramp_limits_mw(state: ControllerState) -> tuple[float, float]:
    """Return the highest powers to which the electrolyser and the fuel cell can ramp up in this tick.

    Each is the last tick's power plus one tick's ramp, up to the rating. The electrolyser can always reach
    its minimum load.

    Parameters
    ----------
    state : ControllerState
        The ramp rates, the ratings and the last tick's powers.

    Returns
    -------
    electrolyser_mw, fuel_cell_mw : float
        The two limits, in MW.
    """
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

    The rule's schedule is the market position, there is no local load, and the hydrogen tank alone sets the
    priority.

    Parameters
    ----------
    state : ControllerState
        The controller's state. The rule's new mode is written to its memory.
    rule : KernelPlant
        The plant and the thresholds, as the rule reads them.
    wind_mw : float
        The available wind, in MW.
    position_mw : float
        The cleared position, in MW. A purchase counts as a schedule of 0.
    record : Record
        The `TRACE` record in which a trip of the electrolyser is counted.

    Returns
    -------
    electrolyser_mw : float
        The electrolyser's power, in MW. It is 0 where it would be below the minimum load.
    fuel_cell_mw : float
        The fuel cell's power, in MW, up to `fuelled_mw`.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 1-11 and 24-25.
    """
    plant, now, before, memory = state.plant[0], state.now[0], state.before[0], state.memory[0]
    # Without a tank, the electrolyser follows the offtake.
    mode = Mode(priority=1, fuel_cell_stopped=True, tanks_full=False)
    if plant.hydrogen_tank_mwh > 0:
        level_mol = rule.hydrogen_tank_mol * before.hydrogen_mwh / plant.hydrogen_tank_mwh
        last = Mode(priority=memory.priority, fuel_cell_stopped=memory.fuel_cell_stopped, tanks_full=False)
        mode = mode_at(rule, level_mol, level_mol, last)
    memory.priority, memory.fuel_cell_stopped = mode.priority, mode.fuel_cell_stopped
    free_mw = wind_mw - ppa_power_mw(plant, wind_mw)
    orders = orders_for(
        rule, mode, wind_w=W_PER_MW * free_mw, load_w=0.0, schedule_w=W_PER_MW * max(position_mw, 0.0)
    )
    record.tripped_ticks += orders.tripped
    electrolyser_mw = orders.electrolyser_w / W_PER_MW
    if mode.priority == 1:  # The set-point is the contract's, and can change from step to step.
        electrolyser_mw = min(electrolyser_mw, now.offtake_mw / stack_efficiency(plant, now, before))
    if electrolyser_mw < plant.minimum_load_mw:
        electrolyser_mw = 0.0
    return electrolyser_mw, min(orders.fuel_cell_w / W_PER_MW, fuelled_mw(state))
