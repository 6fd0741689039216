"""All of the site's plant but the sizes that a design gives, as columns of `dispatch_plant`."""

import json
from typing import Annotated, Any

from windh2_assets.steps.plant.sizes import hydrogen_basis
from windh2_data.errors import InputError
from windh2_data.settings.base import Setting
from windh2_data.settings.plant import DESIGNED_SIZES, START_LEVELS, PlantSettings
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG, KW_PER_MW
from windh2_solvers.plant.devices import HEAT_TARGET_SHARE

UnsizedPlant = Annotated[
    PlantSettings,
    Setting(
        "plant", without=(*DESIGNED_SIZES, *START_LEVELS, "hydrogen_target_mwh", "recommended", "technology")
    ),
]


def part_load_and_ageing_columns(plant: PlantSettings) -> dict[str, Any]:
    """Return the columns of `dispatch_plant` by which the devices fall short of ideal ones."""
    return {
        "electrolyser_minimum_load": plant.electrolyser_minimum_load,
        "electrolyser_part_load": json.dumps(sorted(plant.electrolyser_part_load.items())),
        "electrolyser_degradation_per_year": plant.electrolyser_degradation_per_year,
        "electrolyser_degradation_per_1000_h": plant.electrolyser_degradation_per_1000_h,
        "electrolyser_stack_life_h": plant.electrolyser_stack_life_h,
        "fuel_cell_degradation_per_year": plant.fuel_cell_degradation_per_year,
    }


def unsized_columns(plant: PlantSettings, capacity_mw: float) -> dict[str, Any]:
    """Return the columns of `dispatch_plant` for a farm of `capacity_mw`, with every designed size at 0."""
    basis, given = hydrogen_basis(plant.heating_value), plant.model_fields_set
    heat_mwh = plant.size("heat_tank_mwh", capacity_mw)
    columns = part_load_and_ageing_columns(plant) | {
        "capacity_mw": capacity_mw,
        "export_limit_mw": plant.export_limit_mw or capacity_mw,
        "import_limit_mw": plant.import_limit_mw,
        "electrolyser_efficiency": plant.electrolyser_efficiency,
        "fuel_cell_efficiency": plant.fuel_cell_efficiency,
        "exchanger_efficiency": plant.exchanger_efficiency,
        "temperature_rise_k": plant.temperature_rise_k,
        "heat_loss_per_k": plant.heat_loss_per_k,
        "heat_load_mw": plant.heat_load_mw,
        "heat_tank_mwh": heat_mwh,
        "heat_target_mwh": HEAT_TARGET_SHARE * heat_mwh,
        "hydrogen_supply": plant.hydrogen_supply,
        "battery_round_trip": plant.battery_round_trip,
        "battery_wear_per_mwh": plant.battery_wear_per_mwh,
    }
    # The default efficiencies are on the higher heating value already.
    if "electrolyser_efficiency" in given:
        columns["electrolyser_efficiency"] *= basis
    if "fuel_cell_efficiency" in given:
        columns["fuel_cell_efficiency"] /= basis
    if plant.electrolyser_kwh_per_kg is not None:
        columns["electrolyser_efficiency"] = (
            KW_PER_MW * HIGHER_HEATING_VALUE_MWH_PER_KG / plant.electrolyser_kwh_per_kg
        )
    if plant.heat_target_mwh is not None:
        columns["heat_target_mwh"] = plant.heat_target_mwh
    sizes = ("electrolyser_mw", "fuel_cell_mw", "hydrogen_tank_mwh", "battery_mw", "battery_mwh")
    return columns | dict.fromkeys((*sizes, "hydrogen_target_mwh"), 0.0)


def require_possible(site: str, efficiency: float, plant: PlantSettings) -> None:
    """Raise InputError if the electrolyser's efficiency, on the higher heating value, ever passes 1."""
    if efficiency > 1:
        setting = (
            "electrolyser_efficiency" if plant.electrolyser_kwh_per_kg is None else "electrolyser_kwh_per_kg"
        )
        raise InputError(
            f"{site}: plant.{setting} makes the electrolyser {efficiency:.0%} efficient, which is above 1 on "
            "the higher heating value; a kg of hydrogen holds "
            f"{KW_PER_MW * HIGHER_HEATING_VALUE_MWH_PER_KG:g} kWh"
        )
    if (best := efficiency * max(plant.electrolyser_part_load.values(), default=1)) > 1:
        raise InputError(
            f"{site}: plant.electrolyser_part_load makes the electrolyser {best:.0%} efficient; lower it"
        )
