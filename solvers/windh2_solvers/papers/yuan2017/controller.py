"""The coordinated controller (Yuan et al. 2017), with interlocks that keep its tanks within bounds."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.errors import ImpossibleError
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control import stack
from windh2_solvers.simulation.control.kernel_plant import KernelPlant, kernel_plant
from windh2_solvers.simulation.control.rule import Mode, Orders, mode_at, orders_for
from windh2_solvers.simulation.control.settings import (
    Controller,
    hydrogen_mol_per_j,
    hydrogen_tank_mol,
    rated_feed_mol_per_s,
)

_BALANCE_TOLERANCE_W = 1.0
_SUMS = (
    "steps",
    "electrolyser_w",
    "fuel_cell_w",
    "stack_v",
    "asked_w",
    "offered_w",
    "methanol_feed_mol",
    "fuel_cell_hydrogen_mol",  # The gas that is fed, less the gas that is recycled.
    "fuel_cell_oxygen_mol",
    "bought_oxygen_mol",
    "vented_hydrogen_mol",
    "vented_oxygen_mol",
    "methanol_turn_downs",
    "demand_misses",
    "electrolyser_trips",
    "fuel_cell_cuts",
    "ventings",
    "electrolyser_starts",
    "fuel_cell_starts",
)
FIELDS = (*_SUMS, "priority", "flag1", "flag2", "hydrogen_mol", "oxygen_mol")
"""The fields of a record of `simulate`: sums over its time steps, and then the state after its last."""
Record = Any
"""A row of a structured array of `FIELDS`. In a kernel its fields are attributes."""


class Manifolds(NamedTuple):
    """The stack's state, with the voltages that follow from its pressures."""

    hydrogen_atm: float
    oxygen_atm: float
    open_v: float
    """A cell's Nernst voltage less its ohmic loss."""
    target_v: float
    """The activation and concentration losses, which the double layer's voltage approaches."""
    lag: float
    """The share of the gap to that target that is left after one time step."""


class State(NamedTuple):
    """The plant's state between two time steps."""

    hydrogen_mol: float
    oxygen_mol: float
    manifolds: Manifolds
    double_layer_v: float
    fed: bool
    balance_w: float
    """What is left of the wind and the fuel cell after the electrolyser, the load and the schedule."""


class _Powers(NamedTuple):
    """The series that the controller follows."""

    wind_w: Floats
    load_w: Floats
    schedule_w: Floats


def methanol_w(plant: Plant) -> float:
    """Return the electrolyser power that produces the methanol plant's hydrogen feed."""
    return plant.methanol.feed_mol_per_s / hydrogen_mol_per_j(plant)


def step_bound_s(plant: Plant, controller: Controller) -> float:
    """Return the shortest time in which a tank can pass from one threshold to the other.

    It is the lesser of the two tanks' values of::

        (upper threshold - lower threshold) × capacity / fastest net flow, in or out

    Parameters
    ----------
    plant : Plant
        The devices' ratings.
    controller : Controller
        The thresholds.

    Returns
    -------
    float
        The bound, in s. The controller's time step must be shorter.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 29-31.
    """
    made = W_PER_MW * plant.electrolyser.power_mw * hydrogen_mol_per_j(plant)
    methanol, feed = plant.methanol.feed_mol_per_s, rated_feed_mol_per_s(plant)
    hydrogen_flow = max(made - methanol, methanol + feed)
    oxygen_flow = max(made / 2 - methanol, methanol + feed / stack.HYDROGEN_PER_OXYGEN)
    fastest_s = min(hydrogen_tank_mol(plant) / hydrogen_flow, plant.oxygen_tank.capacity_mol / oxygen_flow)
    return (controller.upper_soc - controller.lower_soc) * fastest_s


def simulate(
    plant: Plant,
    controller: Controller,
    *,
    wind_w: Floats,
    load_w: Floats,
    schedule_w: Floats,
    start_pa: tuple[float, float],
    step_s: float,
    steps_per_input: int = 1,
    steps_per_record: int = 1,
) -> dict[str, Floats]:
    """Simulate the paper's plant under its coordinated controller.

    Memory grows with the inputs and the records, but not with the time steps between them.

    Parameters
    ----------
    plant : Plant
        The plant, as from `preset_plant`.
    controller : Controller
        The rule's settings.
    wind_w, load_w, schedule_w : ndarray
        The wind power, the local load and the power due to the grid, as series of equal length.
    start_pa : tuple[float, float]
        The initial pressures of the hydrogen tank and the oxygen tank.
    step_s : float
        The controller's time step.
    steps_per_input : int, default 1
        The number of time steps for which each input value holds.
    steps_per_record : int, default 1
        The number of time steps in one record.

    Returns
    -------
    dict[str, ndarray]
        Each of `FIELDS`, with one value per record.

    Raises
    ------
    ImpossibleError
        If the time step is not below `step_bound_s`.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 1-31.
    """
    bound_s = step_bound_s(plant, controller)
    if step_s >= bound_s:
        raise ImpossibleError(
            f"a step of {step_s:g} s is at or above this plant's bound of {bound_s:.4g} s, "
            "in which a tank can cross both thresholds; use a shorter step or larger tanks"
        )
    flat, (hydrogen_pa, oxygen_pa) = kernel_plant(plant, controller), start_pa
    start = State(
        hydrogen_mol=flat.hydrogen_tank_mol * hydrogen_pa / controller.tank_rating_pa,
        oxygen_mol=flat.oxygen_tank_mol * oxygen_pa / controller.tank_rating_pa,
        manifolds=Manifolds(
            hydrogen_atm=float(controller.stack.start_hydrogen_atm),
            oxygen_atm=float(controller.stack.start_oxygen_atm),
            open_v=0.0,
            target_v=0.0,
            lag=0.0,
        ),
        double_layer_v=0.0,
        fed=False,
        balance_w=0.0,
    )
    # One array refuses series of unequal length, which the kernel would read past.
    powers = _Powers(*np.array([wind_w, load_w, schedule_w], dtype=float))
    record_count = math.ceil(len(wind_w) * steps_per_input / steps_per_record)
    records = np.zeros(record_count, [(name, float) for name in FIELDS])
    _run(
        flat,
        powers,
        start,
        step_s=float(step_s),
        steps_per_input=steps_per_input,
        steps_per_record=steps_per_record,
        records=records,
    )
    return {name: records[name] for name in FIELDS}


@inlined
def _relief_feed(
    plant: KernelPlant, hydrogen_mol: float, oxygen_mol: float, made_mol: float, step_s: float
) -> float:
    """Return the fuel cell's feed, in mol/s, that brings an over-full tank back to the upper threshold.

    In one time step it burns the tank's excess, plus what is produced, less what the methanol plant takes. It
    follows the hydrogen tank if that one's excess is at least 2.3 times the oxygen's, and otherwise the
    oxygen tank (Eq. 14-17, Table 3).
    """
    hydrogen_excess = hydrogen_mol - plant.upper_soc * plant.hydrogen_tank_mol
    oxygen_excess = oxygen_mol - plant.upper_soc * plant.oxygen_tank_mol
    request_mol = 0.0
    if hydrogen_excess > 0 and hydrogen_excess >= 2.3 * oxygen_excess:
        request_mol = made_mol + hydrogen_excess - plant.methanol_mol_per_s * step_s
    elif oxygen_excess > 0:
        request_mol = stack.HYDROGEN_PER_OXYGEN * (
            made_mol / 2 + oxygen_excess - plant.methanol_mol_per_s * step_s
        )
    if request_mol <= 0:
        return 0.0
    return min(max(request_mol / step_s, plant.feed_min_mol_per_s), plant.feed_max_mol_per_s)


@inlined
def _advance_stack(plant: KernelPlant, before: Manifolds, inlet_mol_per_s: float, step_s: float) -> Manifolds:
    """Return the manifolds' pressures one time step later, and the voltages at them (Eq. 18).

    Each pressure p, in atm, follows V / (R T) × dp/dt = inflow - burn - valve × p, with the flows in mol/s.
    The manifolds settle far faster than a time step, so this is integrated by backward Euler.
    """
    valve = plant.valve_mol_per_s_atm
    hydrogen_inflow = inlet_mol_per_s - stack.BURN_MOL_PER_S - valve * before.hydrogen_atm
    oxygen_inflow = (
        inlet_mol_per_s / stack.HYDROGEN_PER_OXYGEN - stack.BURN_MOL_PER_S / 2 - valve * before.oxygen_atm
    )
    if abs(hydrogen_inflow) + abs(oxygen_inflow) < 1e-14 and before.target_v > 0:
        return before  # The pressures are steady, as under any fixed feed: skip the logarithms.
    hydrogen_atm = max(
        before.hydrogen_atm + hydrogen_inflow / (stack.ANODE_MOL_PER_ATM / step_s + valve), 0.0
    )
    oxygen_atm = max(before.oxygen_atm + oxygen_inflow / (stack.CATHODE_MOL_PER_ATM / step_s + valve), 0.0)
    cell = stack.cell(stack.CURRENT_A, hydrogen_atm, oxygen_atm, plant.oxygen_factor)
    target_v = cell.activation_v + cell.concentration_v
    lag = np.exp(-step_s * stack.CURRENT_A / (stack.DOUBLE_LAYER_F * target_v))
    return Manifolds(
        hydrogen_atm=hydrogen_atm,
        oxygen_atm=oxygen_atm,
        open_v=cell.nernst_v - cell.ohmic_v,
        target_v=target_v,
        lag=lag,
    )


@inlined
def _run_stack(
    plant: KernelPlant,
    state: State,
    orders: Orders,
    feed: float,
    request: float,
    step_s: float,
    record: Record,
) -> State:
    """Run the fed fuel cell for one time step, and take its gas from the tanks.

    A stack's voltage is cells × (Nernst - ohmic - double layer), in V, where the double layer lags the
    activation and concentration losses (Eq. 18-23). The tanks lose the feed, and get back the recycled share
    of what was not burnt (Eq. 27-28). ``feed`` and ``request`` are in mol/s of hydrogen.
    """
    stacks, inlet = 1.0, feed / stack.CELLS
    if plant.stack_feed_mol_per_s > 0:
        stacks, inlet = feed / plant.stack_feed_mol_per_s, plant.stack_feed_mol_per_s
    manifolds = _advance_stack(plant, state.manifolds, inlet, step_s)
    double_layer_v = manifolds.target_v + (state.double_layer_v - manifolds.target_v) * manifolds.lag
    stack_v = stack.CELLS * max(manifolds.open_v - double_layer_v, 0.0)
    if orders.relieves:
        power_w = stack.EFFICIENCY * stacks * stack_v * stack.CURRENT_A
        power_w = min(max(power_w, plant.fuel_cell_min_w), plant.fuel_cell_max_w)
    else:
        power_w = orders.fuel_cell_w * (feed / request)
    recycled_per_atm = stack.RECYCLED_SHARE * plant.valve_mol_per_s_atm * stacks * step_s
    hydrogen_used_mol = feed * step_s - recycled_per_atm * manifolds.hydrogen_atm
    oxygen_used_mol = feed * (step_s / stack.HYDROGEN_PER_OXYGEN) - recycled_per_atm * manifolds.oxygen_atm
    record.fuel_cell_w += power_w
    record.stack_v += stack_v
    record.fuel_cell_hydrogen_mol += hydrogen_used_mol
    record.fuel_cell_oxygen_mol += oxygen_used_mol
    record.fuel_cell_starts += not state.fed
    return State(
        hydrogen_mol=max(state.hydrogen_mol - hydrogen_used_mol, 0.0),
        oxygen_mol=max(state.oxygen_mol - oxygen_used_mol, 0.0),
        manifolds=manifolds,
        double_layer_v=double_layer_v,
        fed=True,
        balance_w=orders.balance_w + power_w,
    )


@inlined
def _advance(plant: KernelPlant, before: State, orders: Orders, step_s: float, record: Record) -> State:
    """Carry the orders out for one time step, and add to the record what happens."""
    hydrogen_mol, oxygen_mol = before.hydrogen_mol, before.oxygen_mol
    set_point_mol = plant.methanol_mol_per_s * step_s
    made_mol = orders.electrolyser_w * (plant.hydrogen_mol_per_j * step_s)
    request = orders.feed_mol_per_s
    if orders.relieves:
        request = _relief_feed(
            plant, hydrogen_mol=hydrogen_mol, oxygen_mol=oxygen_mol, made_mol=made_mol, step_s=step_s
        )
    if plant.buys_oxygen and hydrogen_mol > oxygen_mol:
        bought_mol = min(set_point_mol, hydrogen_mol - oxygen_mol, plant.oxygen_tank_mol - oxygen_mol)
        record.bought_oxygen_mol += bought_mol
        oxygen_mol += bought_mol

    # Methanol is served first (Eq. 12), and the fuel cell from what is left.
    hydrogen_mol, oxygen_mol = hydrogen_mol + made_mol, oxygen_mol + made_mol / 2
    methanol_mol = min(set_point_mol, hydrogen_mol, oxygen_mol)
    hydrogen_mol, oxygen_mol = hydrogen_mol - methanol_mol, oxygen_mol - methanol_mol
    record.methanol_feed_mol += methanol_mol
    if methanol_mol < set_point_mol * (1 - 1e-9):
        record.methanol_turn_downs += 1
    feed, left_mol = request, min(hydrogen_mol, stack.HYDROGEN_PER_OXYGEN * oxygen_mol)
    if request * step_s > left_mol:
        feed = left_mol / step_s if left_mol / step_s >= plant.feed_min_mol_per_s else 0.0
        record.fuel_cell_cuts += feed < request
    after = State(
        hydrogen_mol=hydrogen_mol,
        oxygen_mol=oxygen_mol,
        manifolds=before.manifolds,
        double_layer_v=before.double_layer_v if feed > 0 else 0.0,
        fed=before.fed and feed > 0,
        balance_w=orders.balance_w,
    )
    if feed > 0:
        after = _run_stack(plant, after, orders, feed=feed, request=request, step_s=step_s, record=record)

    if after.balance_w >= 0:
        record.offered_w += after.balance_w
    else:
        record.asked_w -= after.balance_w
        record.demand_misses += after.balance_w < -_BALANCE_TOLERANCE_W
    return _vent(plant, after, record)


@inlined
def _vent(plant: KernelPlant, state: State, record: Record) -> State:
    """Vent and record the gas that a full tank cannot hold."""
    if state.hydrogen_mol <= plant.hydrogen_tank_mol and state.oxygen_mol <= plant.oxygen_tank_mol:
        return state
    hydrogen_mol = min(state.hydrogen_mol, plant.hydrogen_tank_mol)
    oxygen_mol = min(state.oxygen_mol, plant.oxygen_tank_mol)
    record.vented_hydrogen_mol += state.hydrogen_mol - hydrogen_mol
    record.vented_oxygen_mol += state.oxygen_mol - oxygen_mol
    record.ventings += 1
    return State(
        hydrogen_mol=hydrogen_mol,
        oxygen_mol=oxygen_mol,
        manifolds=state.manifolds,
        double_layer_v=state.double_layer_v,
        fed=state.fed,
        balance_w=state.balance_w,
    )


@compiled_inner
def _run(
    plant: KernelPlant,
    powers: _Powers,
    state: State,
    step_s: float,
    steps_per_input: int,
    steps_per_record: int,
    records: NDArray[np.void],
) -> None:
    """Take every time step, and fill ``records``."""
    normal = Mode(priority=2, fuel_cell_stopped=False, tanks_full=False)
    mode = mode_at(plant, state.hydrogen_mol, state.oxygen_mol, normal)
    done, row, was_electrolysing = 0, 0, False
    for index in range(len(records)):
        record: Record = records[index]
        record_end = min(done + steps_per_record, len(powers.wind_w) * steps_per_input)
        while done < record_end:
            if done == (row + 1) * steps_per_input:
                row += 1
            # Every time step is taken, but the orders are worked out again only when they can change.
            orders = orders_for(
                plant,
                mode,
                wind_w=powers.wind_w[row],
                load_w=powers.load_w[row],
                schedule_w=powers.schedule_w[row],
            )
            held, steps, most = mode, 0, min(record_end, (row + 1) * steps_per_input) - done
            while steps < most and mode == held:
                state = _advance(plant, state, orders, step_s=step_s, record=record)
                steps += 1
                mode = mode_at(plant, state.hydrogen_mol, state.oxygen_mol, held)
            record.steps += steps
            record.electrolyser_w += steps * orders.electrolyser_w
            record.electrolyser_trips += steps * orders.tripped
            record.electrolyser_starts += orders.electrolyser_w > 0 and not was_electrolysing
            record.priority = held.priority
            done, was_electrolysing = done + steps, orders.electrolyser_w > 0
        record.flag1 = state.fed
        record.flag2 = np.sign(state.balance_w) if abs(state.balance_w) > _BALANCE_TOLERANCE_W else 0.0
        record.hydrogen_mol, record.oxygen_mol = state.hydrogen_mol, state.oxygen_mol
