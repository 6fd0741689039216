"""A `Plant` and its `Controller` as one flat tuple, since a kernel cannot read a dataclass."""

from typing import NamedTuple

from windh2_solvers.constants import W_PER_MW
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.settings import (
    Controller,
    hydrogen_mol_per_j,
    hydrogen_tank_mol,
    rated_feed_mol_per_s,
)


class KernelPlant(NamedTuple):
    """What the kernels read of the plant and of its controller, in W, s, mol and atm."""

    electrolyser_w: float
    hydrogen_mol_per_j: float
    methanol_mol_per_s: float
    hydrogen_tank_mol: float
    oxygen_tank_mol: float
    fuel_cell_min_w: float
    fuel_cell_max_w: float
    feed_min_mol_per_s: float
    feed_max_mol_per_s: float
    stack_feed_mol_per_s: float
    valve_mol_per_s_atm: float
    oxygen_factor: float
    upper_soc: float
    lower_soc: float
    fuel_cell_soc: float
    trip_soc: float
    hysteresis: float
    buys_oxygen: bool
    schedule_first: bool


def kernel_plant(plant: Plant, controller: Controller) -> KernelPlant:
    """Flatten a plant and its controller. All numbers become floats, so that Numba compiles once."""
    model, fuel_cell_w = controller.stack, W_PER_MW * plant.fuel_cell.power_mw
    return KernelPlant(
        electrolyser_w=W_PER_MW * plant.electrolyser.power_mw,
        hydrogen_mol_per_j=hydrogen_mol_per_j(plant),
        methanol_mol_per_s=float(plant.methanol.feed_mol_per_s),
        hydrogen_tank_mol=hydrogen_tank_mol(plant),
        oxygen_tank_mol=float(plant.oxygen_tank.capacity_mol),
        fuel_cell_min_w=model.least_power_share * fuel_cell_w,
        fuel_cell_max_w=fuel_cell_w,
        feed_min_mol_per_s=model.least_feed_share * rated_feed_mol_per_s(plant),
        feed_max_mol_per_s=rated_feed_mol_per_s(plant),
        stack_feed_mol_per_s=float(model.feed_mol_per_s),
        valve_mol_per_s_atm=float(model.valve_mol_per_s_atm),
        oxygen_factor=float(model.oxygen_factor),
        upper_soc=float(controller.upper_soc),
        lower_soc=float(controller.lower_soc),
        fuel_cell_soc=float(controller.fuel_cell_soc),
        trip_soc=float(controller.trip_soc),
        hysteresis=float(controller.hysteresis),
        buys_oxygen=plant.oxygen_tank.has_supply,
        schedule_first=controller.schedule_first,
    )
