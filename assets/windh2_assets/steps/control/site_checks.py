"""The physical checks of the site presets' rows. Each measure is per unit of the farm's capacity."""

import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.steps.plant.checks import SLACK
from windh2_data.settings.control import SITE_PRESETS
from windh2_solvers.constants import HYDROGEN_MWH_PER_MOL

_LIMITS = {
    "electrolyser_mw + standby_mw": "electrolyser_mw",
    "fuel_cell_mw": "fuel_cell_mw",
    "battery_charge_mw": "battery_mw",
    "battery_discharge_mw": "battery_mw",
    "battery_mwh": "battery_mwh",
    f"{HYDROGEN_MWH_PER_MOL} * hydrogen_mol": "hydrogen_tank_mwh",
    "export_mw + ppa_mw": "export_limit_mw",
    "-export_mw": "import_limit_mw",
}


@check(lowest=-SLACK, highest=SLACK)
def power_balance(steps: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """Under the site presets, the export equals the net power of the farm and its devices."""
    given_mw = steps.eval("wind_mw - curtailed_mw + fuel_cell_mw + battery_discharge_mw")
    taken_mw = steps.eval("electrolyser_mw + standby_mw + battery_charge_mw + export_mw + ppa_mw")
    return (given_mw - taken_mw) / capacity_mw


@check(highest=SLACK)
def within_limits(steps: pd.DataFrame, dispatch_plant: pd.DataFrame) -> pd.Series:
    """Under the site presets, the devices, the stores and the meter stay within the plant's sizes."""
    site_steps, plant = steps[steps["preset"].isin(SITE_PRESETS)], dispatch_plant.iloc[0]
    excesses = [site_steps.eval(used) - plant[size] for used, size in _LIMITS.items()]
    return pd.concat(excesses) / plant["capacity_mw"]
