"""The controller's time step in plain Python, for the physical preset."""

from math import exp, log

from windh2_solvers.constants import FARADAY_C_PER_MOL, GAS_CONSTANT_J_PER_MOL_K, W_PER_MW
from windh2_solvers.papers.yuan2017.controller import methanol_w
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.settings import (
    StackModel,
    hydrogen_mol_per_j,
    hydrogen_tank_mol,
    rated_feed_mol_per_s,
)

BURN = 400 * 25 / (2 * FARADAY_C_PER_MOL)
VALVE = 0.06781
HOLD = 1e5 * 0.005 / (GAS_CONSTANT_J_PER_MOL_K * 350)


def _voltages(hydrogen_atm: float, oxygen_atm: float) -> tuple[float, float]:
    """The Nernst voltage less the ohmic loss, and the double layer's target."""
    nernst = 1.229 - 8.5e-4 * (350 - 298.15) + 4.3085e-5 * 350 * (log(hydrogen_atm) + 0.5 * log(oxygen_atm))
    resistivity = 181.6 * (1.015 + 0.062 * (350 / 303) ** 2 * 0.5**2.5) / (11.866 * exp(4.18 * 47 / 350))
    activation = 0.9514 - 350 * (
        3.12e-3 + 7.4e-5 * log(oxygen_atm / 5.08e6 * exp(498 / 350)) - 1.87e-4 * log(25)
    )
    return nernst - 25 * resistivity * 5.1e-3 / 50, activation - 0.016 * log(1 - 0.5 / 1.2)


def plain_steps(
    plant: Plant, model: StackModel, inputs: list[tuple[float, float, float]], *, soc: float, dt: float
) -> list[tuple[float, ...]]:
    full, set_point = hydrogen_tank_mol(plant), plant.methanol.feed_mol_per_s * dt
    mol_per_j, set_point_w = hydrogen_mol_per_j(plant), methanol_w(plant)
    most_w, most_feed = W_PER_MW * plant.fuel_cell.power_mw, rated_feed_mol_per_s(plant)
    least_w, least_feed = model.least_power_share * most_w, model.least_feed_share * most_feed
    hydrogen = oxygen = soc * full
    hydrogen_atm, oxygen_atm, layer_v, steps = model.start_hydrogen_atm, model.start_oxygen_atm, 0.0, []
    for wind, load, schedule in inputs:
        mean = (hydrogen + oxygen) / (2 * full)
        priority = 1 if mean > 0.9 else 3 if mean < 0.2 else 2
        spare = wind - (load if priority < 3 else 0) - (schedule if priority == 1 else 0)
        electrolyser = (
            min(max(spare, 0), 2 ** (priority - 1) * set_point_w)
            if min(hydrogen, oxygen) < 0.98 * full
            else 0
        )
        made, request, power = electrolyser * mol_per_j * dt, 0.0, 0.0
        if priority == 1 and spare >= 0:
            over_hydrogen, over_oxygen = hydrogen - 0.9 * full, oxygen - 0.9 * full
            if over_hydrogen > 0 and over_hydrogen >= 2.3 * over_oxygen:
                request = made + over_hydrogen - set_point
            elif over_oxygen > 0:
                request = 1.2 * (made / 2 + over_oxygen - set_point)
            request = min(max(request / dt, least_feed), most_feed) if request > 0 else 0
        elif spare < 0 and mean >= 0.31:
            power = min(max(-spare, least_w), most_w)
            request = most_feed * power / most_w
        methanol = min(set_point, hydrogen + made, oxygen + made / 2)
        hydrogen, oxygen = hydrogen + made - methanol, oxygen + made / 2 - methanol
        feed, allowed, stack_v = request, min(hydrogen, 1.2 * oxygen) / dt, 0.0
        if request > allowed:
            feed = allowed if allowed >= least_feed else 0
            power *= feed / request
        if feed > 0:
            inlet, stacks = BURN + VALVE, feed / (BURN + VALVE)
            hydrogen_atm = (HOLD / dt * hydrogen_atm + inlet - BURN) / (HOLD / dt + VALVE)
            oxygen_atm = (2 * HOLD / dt * oxygen_atm + inlet / 1.2 - BURN / 2) / (2 * HOLD / dt + VALVE)
            open_v, target_v = _voltages(hydrogen_atm, oxygen_atm)
            layer_v = target_v + (layer_v - target_v) * exp(-dt * 25 / (3 * target_v))
            stack_v = 400 * max(open_v - layer_v, 0)
            if spare >= 0:
                power = min(max(0.9 * stacks * stack_v * 25, least_w), most_w)
            hydrogen += (0.9 * VALVE * hydrogen_atm * stacks - feed) * dt
            oxygen += (0.9 * VALVE * oxygen_atm * stacks - feed / 1.2) * dt
        else:
            layer_v = 0.0
        vented, hydrogen, oxygen = max(hydrogen - full, 0), min(hydrogen, full), min(oxygen, full)
        balance = wind - electrolyser + power - load - schedule
        steps.append(
            (
                methanol,
                vented,
                power,
                electrolyser,
                stack_v,
                priority,
                (balance > 1) - (balance < -1),
                hydrogen,
                oxygen,
            )
        )
    return steps
