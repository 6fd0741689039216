"""The recommended design, held still so that the plant does not change with every day of data."""

from typing import Annotated

import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.sizing.assumptions import SizingAssumptions
from windh2_data.errors import InputError, Note
from windh2_data.settings.base import Setting
from windh2_data.settings.plant import START_LEVELS, PlantSettings
from windh2_solvers.sizing.design import SIZES

# A design stored by an earlier release has a hash of these settings, in this order, by which it is
# recognised. Do not add to them: the hash of a new design is derived from all that the sizing reads.
_SIZED_WITH = (
    "name",
    "capacity_mw",
    "timezone",
    "step",
    "sizing",
    "prices",
    "plant.export_limit_mw",
    "plant.fuel_cell_degradation_per_year",
    "plant.electrolyser_minimum_load",
    "plant.electrolyser_part_load",
    "plant.electrolyser_degradation_per_year",
)
_ALSO_SIZED_WITH = (
    "offtake",
    "finance",
    "market_timezone",
    "plant.technology",
    "plant.import_limit_mw",
    "plant.electrolyser_efficiency",
    "plant.electrolyser_kwh_per_kg",
    "plant.electrolyser_degradation_per_1000_h",
    "plant.electrolyser_stack_life_h",
    "plant.fuel_cell_efficiency",
    "plant.battery_round_trip",
    "plant.battery_wear_per_mwh",
    "project",
    "outlook",
    "power_contract",
)


@step(
    stage="sizing",
    makes=["plant_design"],
    when=lambda site: site.plant.recommended,
    held=True,
    held_until=_SIZED_WITH,
    held_until_given=_ALSO_SIZED_WITH,
)
def adopt_design(
    sizing_optima: pd.DataFrame,
    wind_history: pd.DataFrame,
    assumptions: SizingAssumptions,
    plant: Annotated[PlantSettings, Setting("plant", without=START_LEVELS)],
) -> Result:
    """Take a row of the recommendation as the site's plant."""
    if sizing_optima.empty:
        cause = "has no design, since the history is too short to size on"
        if "recommended" in plant.model_fields_set:
            raise InputError(f"{assumptions.prices.farm.name}: plant: recommended {cause}")
        return Result(notes=[Note(f"the farm is planned with no plant: sizing {cause}", warning=True)])
    rows = sizing_optima[sizing_optima["outcome"] == "best"].set_index("technology")
    chosen = rows.loc[rows["recommended"].idxmax() if plant.technology == "best" else plant.technology]
    row = (
        chosen[[*SIZES, "offset_share", "reliability", "base_reliability"]].to_dict()
        | assumptions.efficiencies
    )
    row["battery_mwh"] *= assumptions.depth_of_discharge
    row["sized_until_utc"] = wind_history["start_utc"][wind_history["actual_mw"].last_valid_index()]
    return Result({"plant_design": pd.DataFrame([row])})
