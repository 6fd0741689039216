"""The site's plant as a table, with every default filled in."""

from typing import Annotated, Any

import pandas as pd

from windh2_assets.decorators.step import step
from windh2_assets.steps.plant.devices import require_possible, unsized_columns
from windh2_assets.steps.plant.sizes import hydrogen_basis, hydrogen_tank_mwh, within_store
from windh2_data.settings.base import Setting
from windh2_data.settings.offtake import OfftakeSettings
from windh2_data.settings.plant import PlantSettings
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.plant.devices import HYDROGEN_TARGET_SHARE


@step(stage="dispatch", makes=["dispatch_plant"], when=lambda site: site.has_forecast or site.scenarios.file)
def describe_plant(
    name: str,
    capacity_mw: float,
    plant: Annotated[PlantSettings, Setting("plant", without=("heat_start_mwh", "battery_start_mwh"))],
    offtake: OfftakeSettings | None,
    plant_design: pd.DataFrame | None,
) -> pd.DataFrame:
    """Fill in the plant that is planned and replayed, from the settings or from the held design."""
    has_offtake = offtake is not None and offtake.is_contract
    row: dict[str, Any] = unsized_columns(plant, capacity_mw) | {
        "electrolyser_mw": plant.size("electrolyser_mw", capacity_mw),
        "fuel_cell_mw": plant.size("fuel_cell_mw", capacity_mw),
        "hydrogen_tank_mwh": hydrogen_tank_mwh(plant, capacity_mw),
        "battery_mw": plant.battery_mw,
        "battery_mwh": plant.battery_mwh,
        "offset_share": 0.0,
        "supplies_offtake": has_offtake,
    }
    if plant_design is not None:
        row |= _designed(plant_design, plant, row["hydrogen_tank_mwh"])
        row["supplies_offtake"] = has_offtake and row["electrolyser_mw"] > 0
    tank_mwh = row["hydrogen_tank_mwh"]
    row["hydrogen_tank_kg"] = tank_mwh / HIGHER_HEATING_VALUE_MWH_PER_KG
    row["hydrogen_target_mwh"] = HYDROGEN_TARGET_SHARE * tank_mwh
    if plant.hydrogen_target_mwh is not None:
        row["hydrogen_target_mwh"] = within_store(
            hydrogen_basis(plant.heating_value) * plant.hydrogen_target_mwh,
            tank_mwh,
            "plant.hydrogen_target_mwh",
            "plant.hydrogen_tank_mwh",
        )
    row["heat_target_mwh"] = within_store(
        row["heat_target_mwh"], row["heat_tank_mwh"], "plant.heat_target_mwh", "plant.heat_tank_mwh"
    )
    require_possible(name, row["electrolyser_efficiency"], plant)
    return pd.DataFrame([row])


def _designed(plant_design: pd.DataFrame, plant: PlantSettings, default_tank_mwh: float) -> dict[str, Any]:
    """Return the columns that a held design sets. It shrinks no tank whose size or level is given."""
    columns: dict[str, Any] = {} if plant_design.empty else plant_design.iloc[0].dropna().to_dict()
    columns.pop("sized_until_utc", None)
    tank_kg = columns.pop("hydrogen_tank_kg", None)
    if tank_kg is None or plant.model_fields_set & {"hydrogen_tank_mwh", "hydrogen_tank_kg"}:
        return columns
    has_level = (plant.hydrogen_start_mwh, plant.hydrogen_target_mwh) != (None, None)
    tank_mwh = max(tank_kg * HIGHER_HEATING_VALUE_MWH_PER_KG, default_tank_mwh if has_level else 0.0)
    return columns | {"hydrogen_tank_mwh": tank_mwh}
