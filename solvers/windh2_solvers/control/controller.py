"""The coordinated controller (Yuan et al. 2017), with interlocks that keep its tanks within bounds."""

from typing import Any, NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.control import stack
from windh2_solvers.control.plant import RECYCLED_SHARE, ControlPlant
from windh2_solvers.control.rule import Mode, Orders, mode_at, orders_for, relief_feed
from windh2_solvers.errors import ImpossibleError

_BALANCE_TOLERANCE_W = 1.0
_SUMS = (
    "steps",
    "electrolyser_w",
    "fuel_cell_w",
    "stack_v",
    "asked_w",
    "offered_w",
    "methanol_feed_mol",
    "fuel_cell_hydrogen_mol",  # Fed less recycled.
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
"""What `simulate` keeps of each interval: sums over its steps, and then the state after its last."""
Record = Any
"""A row of a structured array of `FIELDS`. In a kernel its fields are attributes."""


class Manifolds(NamedTuple):
    """The stack's state, with the voltages that follow from its pressures."""

    hydrogen_atm: float
    oxygen_atm: float
    open_v: float
    target_v: float
    lag: float


class State(NamedTuple):
    """What one step hands to the next."""

    hydrogen_mol: float
    oxygen_mol: float
    manifolds: Manifolds
    double_layer_v: float
    fed: bool
    balance_w: float
    """What is left of the wind and the fuel cell after the electrolyser, the load and the schedule."""


def simulate(
    plant: ControlPlant,
    wind_w: Floats,
    load_w: Floats,
    schedule_w: Floats,
    start_pa: tuple[float, float],
    step_s: float,
    steps_per_input: int = 1,
    steps_per_record: int = 1,
) -> dict[str, Floats]:
    """Run the controller, holding each input for ``steps_per_input`` steps.

    Returns the `FIELDS`, a value per ``steps_per_record`` steps. Memory grows with the inputs and
    the records, never with the steps between them.
    """
    if step_s >= plant.step_bound_s:
        raise ImpossibleError(
            f"a step of {step_s:g} s is at or above this plant's bound of {plant.step_bound_s:.4g} s, "
            "in which a tank can cross both thresholds; use a shorter step or larger tanks"
        )
    records = np.zeros(
        -(-len(wind_w) * steps_per_input // steps_per_record), [(name, float) for name in FIELDS]
    )
    start = State(
        plant.hydrogen_tank_mol * start_pa[0] / plant.tank_rating_pa,
        plant.oxygen_tank_mol * start_pa[1] / plant.tank_rating_pa,
        Manifolds(plant.start_hydrogen_atm, plant.start_oxygen_atm, 0.0, 0.0, 0.0),
        0.0,
        False,
        0.0,
    )
    inputs_w = np.column_stack([wind_w, load_w, schedule_w]).astype(float, order="C", copy=False)
    _run(plant, inputs_w, start, float(step_s), steps_per_input, steps_per_record, records)
    return {name: records[name] for name in FIELDS}


@inlined
def _advance_stack(
    plant: ControlPlant, before: Manifolds, inlet_mol_per_s: float, step_s: float
) -> Manifolds:
    """Eq. 18 by backward Euler, and the voltages at the new pressures."""
    valve = plant.valve_mol_per_s_atm
    hydrogen_inflow = inlet_mol_per_s - stack.BURN_MOL_PER_S - valve * before.hydrogen_atm
    oxygen_inflow = (
        inlet_mol_per_s / stack.HYDROGEN_PER_OXYGEN - stack.BURN_MOL_PER_S / 2 - valve * before.oxygen_atm
    )
    if abs(hydrogen_inflow) + abs(oxygen_inflow) < 1e-14 and before.target_v > 0:
        return before  # Steady, as a stack with its own feed always is: skip the logarithms.
    hydrogen_atm = max(
        before.hydrogen_atm + hydrogen_inflow / (stack.ANODE_MOL_PER_ATM / step_s + valve), 0.0
    )
    oxygen_atm = max(before.oxygen_atm + oxygen_inflow / (stack.CATHODE_MOL_PER_ATM / step_s + valve), 0.0)
    cell = stack.cell(stack.CURRENT_A, hydrogen_atm, oxygen_atm, plant.oxygen_factor)
    target_v = cell.activation_v + cell.concentration_v
    lag = np.exp(-step_s * stack.CURRENT_A / (stack.DOUBLE_LAYER_F * target_v))
    return Manifolds(hydrogen_atm, oxygen_atm, cell.nernst_v - cell.ohmic_v, target_v, lag)


@inlined
def _run_stack(
    plant: ControlPlant,
    state: State,
    orders: Orders,
    feed: float,
    request: float,
    step_s: float,
    record: Record,
) -> State:
    """The fed stack (Eq. 18-23), and what it takes from the tanks (Eq. 27-28)."""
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
    recycled_per_atm = RECYCLED_SHARE * plant.valve_mol_per_s_atm * stacks * step_s
    hydrogen_used_mol = feed * step_s - recycled_per_atm * manifolds.hydrogen_atm
    oxygen_used_mol = feed * (step_s / stack.HYDROGEN_PER_OXYGEN) - recycled_per_atm * manifolds.oxygen_atm
    record.fuel_cell_w += power_w
    record.stack_v += stack_v
    record.fuel_cell_hydrogen_mol += hydrogen_used_mol
    record.fuel_cell_oxygen_mol += oxygen_used_mol
    record.fuel_cell_starts += not state.fed
    hydrogen_mol = max(state.hydrogen_mol - hydrogen_used_mol, 0.0)
    oxygen_mol = max(state.oxygen_mol - oxygen_used_mol, 0.0)
    return State(hydrogen_mol, oxygen_mol, manifolds, double_layer_v, True, orders.balance_w + power_w)


@inlined
def _step(plant: ControlPlant, before: State, orders: Orders, step_s: float, record: Record) -> State:
    """Carry the orders out for one step, and add to the record what happens."""
    hydrogen_mol, oxygen_mol = before.hydrogen_mol, before.oxygen_mol
    set_point_mol = plant.methanol_mol_per_s * step_s
    made_mol = orders.electrolyser_w * (plant.hydrogen_mol_per_j * step_s)
    request = orders.feed_mol_per_s
    if orders.relieves:
        request = relief_feed(plant, hydrogen_mol, oxygen_mol, made_mol, step_s)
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
    if feed > 0:
        drawn = State(hydrogen_mol, oxygen_mol, before.manifolds, before.double_layer_v, before.fed, 0.0)
        after = _run_stack(plant, drawn, orders, feed, request, step_s, record)
    else:
        after = State(hydrogen_mol, oxygen_mol, before.manifolds, 0.0, False, orders.balance_w)

    if after.balance_w >= 0:
        record.offered_w += after.balance_w
    else:
        record.asked_w -= after.balance_w
        record.demand_misses += after.balance_w < -_BALANCE_TOLERANCE_W
    return _vent(plant, after, record)


@inlined
def _vent(plant: ControlPlant, state: State, record: Record) -> State:
    if state.hydrogen_mol <= plant.hydrogen_tank_mol and state.oxygen_mol <= plant.oxygen_tank_mol:
        return state
    hydrogen_mol = min(state.hydrogen_mol, plant.hydrogen_tank_mol)
    oxygen_mol = min(state.oxygen_mol, plant.oxygen_tank_mol)
    record.vented_hydrogen_mol += state.hydrogen_mol - hydrogen_mol
    record.vented_oxygen_mol += state.oxygen_mol - oxygen_mol
    record.ventings += 1
    return State(hydrogen_mol, oxygen_mol, state.manifolds, state.double_layer_v, state.fed, state.balance_w)


@compiled_inner
def _run(
    plant: ControlPlant,
    inputs_w: Floats,
    state: State,
    step_s: float,
    steps_per_input: int,
    steps_per_record: int,
    records: Floats,
) -> None:
    mode = mode_at(plant, state.hydrogen_mol, state.oxygen_mol, Mode(2, False, False))
    done, row, was_electrolysing = 0, 0, False
    for index in range(len(records)):
        record: Record = records[index]
        record_end = min(done + steps_per_record, len(inputs_w) * steps_per_input)
        while done < record_end:
            if done == (row + 1) * steps_per_input:
                row += 1
            # Every step is taken, but the orders are worked out again only when they can change.
            orders = orders_for(plant, mode, inputs_w[row, 0], inputs_w[row, 1], inputs_w[row, 2])
            held, steps, most = mode, 0, min(record_end, (row + 1) * steps_per_input) - done
            while steps < most and mode == held:
                state, steps = _step(plant, state, orders, step_s, record), steps + 1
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
