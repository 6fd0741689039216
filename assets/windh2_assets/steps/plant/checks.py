"""The physics that the time steps of a plan and of the backtest must both obey.

Each measure is per unit of the farm's capacity.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.steps.plant.model import plant_of
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG

SLACK = 1e-5
"""The error that the checks allow, for the solver's tolerance."""
HYDROGEN_TANK, HEAT_TANK = ("hydrogen_mwh", "hydrogen_tank_mwh"), ("heat_mwh", "heat_tank_mwh")
_DEVICES_MW = "fuel_cell_mw - electrolyser_mw + battery_discharge_mw - battery_charge_mw"
_LIMITS = {
    "electrolyser_mw": "electrolyser_mw",
    "fuel_cell_mw": "fuel_cell_mw",
    "battery_charge_mw": "battery_mw",
    "battery_discharge_mw": "battery_mw",
    "commitment_mw": "export_limit_mw",
    "export_mw + ppa_mw": "export_limit_mw",
    "-commitment_mw": "import_limit_mw",
    "-export_mw": "import_limit_mw",
}


def _rise(steps: pd.DataFrame, column: str) -> pd.Series:
    """Return a column's change from each time step to the next, within each policy or scenario."""
    return steps.groupby("policy" if "policy" in steps else ["day", "scenario"])[column].diff()


def _step_h(steps: pd.DataFrame) -> float:
    """Return the length of a time step, in hours."""
    return float(_rise(steps, "start_utc").dt.total_seconds().min() / 3600)


@check(lowest=-SLACK, highest=SLACK)
def energy_balance(steps: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """The wind and the devices meet the commitment, but for the shortfall and the surplus."""
    return (
        steps.eval(f"wind_mw - ppa_mw + {_DEVICES_MW} + shortfall_mw - surplus_mw - commitment_mw")
        / capacity_mw
    )


@check(lowest=-SLACK, highest=SLACK)
def meter_balance(steps: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """The meter shows what the farm and the devices net to, and what was settled."""
    behind_mw = steps.eval(f"wind_mw - ppa_mw - curtailed_mw + {_DEVICES_MW} - export_mw")
    settled_mw = steps.eval("commitment_mw - shortfall_mw + surplus_sold_mw - export_mw")
    curtailed_beyond_wind_mw = steps.eval("curtailed_mw + ppa_mw - wind_mw").clip(lower=0)
    return pd.concat([behind_mw, settled_mw, curtailed_beyond_wind_mw]) / capacity_mw


@check(lowest=-SLACK, highest=SLACK)
def hydrogen_balance(steps: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """The hydrogen tank changes by what flows in and out."""
    inflow_mw = steps.eval("hydrogen_made_mw - hydrogen_used_mw + hydrogen_bought_mw - hydrogen_sold_mw")
    delivered_mwh = HIGHER_HEATING_VALUE_MWH_PER_KG * steps["offtake_delivered_kg"]
    return (_rise(steps, "hydrogen_mwh") - _step_h(steps) * inflow_mw + delivered_mwh) / capacity_mw


@check(lowest=-SLACK, highest=SLACK)
def hydrogen_mass(steps: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """The tank's kg hold its MWh, and neither device makes energy out of nothing."""
    unexplained_mwh = HIGHER_HEATING_VALUE_MWH_PER_KG * steps["hydrogen_kg"] - steps["hydrogen_mwh"]
    gained_mw = [
        steps.eval("hydrogen_made_mw - electrolyser_mw"),
        steps.eval("fuel_cell_mw - hydrogen_used_mw"),
    ]
    return pd.concat([unexplained_mwh, *(gain_mw.clip(lower=0) for gain_mw in gained_mw)]) / capacity_mw


@check(lowest=-SLACK, highest=SLACK)
def heat_balance(steps: pd.DataFrame, dispatch_plant: pd.DataFrame) -> pd.Series:
    """The heat tank changes by what flows in and out."""
    plant = plant_of(dispatch_plant)
    has_devices = steps.get("policy", "") != "no_plant"
    inflow_mw = steps.eval("heat_made_mw + heat_bought_mw - heat_dumped_mw - heat_sold_mw")
    inflow_mw -= np.where(has_devices, plant.heat_demand_mw, plant.heat_tank.load_mw)
    return (_rise(steps, "heat_mwh") - _step_h(steps) * inflow_mw) / plant.capacity_mw


@check(lowest=-SLACK, highest=SLACK)
def battery_balance(steps: pd.DataFrame, dispatch_plant: pd.DataFrame) -> pd.Series:
    """The battery changes by its charge and discharge, each with its loss, and stays within its capacity."""
    plant = dispatch_plant.iloc[0]
    one_way = np.sqrt(plant["battery_round_trip"])
    inflow_mw = one_way * steps["battery_charge_mw"] - steps["battery_discharge_mw"] / one_way
    unexplained_mwh = _rise(steps, "battery_mwh") - _step_h(steps) * inflow_mw
    overfull_mwh = (steps["battery_mwh"] - plant["battery_mwh"]).clip(lower=0)
    return pd.concat([unexplained_mwh, overfull_mwh]) / plant["capacity_mw"]


def outside_tanks(
    steps: pd.DataFrame, dispatch_plant: pd.DataFrame, tanks: Iterable[tuple[str, str]]
) -> Floats:
    """Return how far each level is below empty or above full, per unit of the farm's capacity.

    Parameters
    ----------
    steps, dispatch_plant : DataFrame
        The time steps, and the plant.
    tanks : iterable of (str, str)
        For each tank, the column of its level in `steps` and that of its size in `dispatch_plant`.
    """
    plant = dispatch_plant.iloc[0]
    outside_mwh = [np.maximum(-steps[level], steps[level] - plant[size]) for level, size in tanks]
    return np.asarray(np.array(outside_mwh) / plant["capacity_mw"])


@check(highest=SLACK)
def ratings(steps: pd.DataFrame, dispatch_plant: pd.DataFrame) -> pd.Series:
    """The devices, the commitment and the meter stay within their limits."""
    plant = dispatch_plant.iloc[0]
    return (
        pd.concat([steps.eval(power) - plant[limit] for power, limit in _LIMITS.items()])
        / plant["capacity_mw"]
    )


@check(highest=SLACK)
def one_device(steps: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """The electrolyser never runs with the fuel cell, and the battery never charges as it discharges."""
    opposed = (["electrolyser_mw", "fuel_cell_mw"], ["battery_charge_mw", "battery_discharge_mw"])
    return pd.concat([steps[pair].min(axis=1) for pair in opposed]) / capacity_mw


PLANT_CHECKS = (
    energy_balance,
    meter_balance,
    hydrogen_balance,
    hydrogen_mass,
    heat_balance,
    battery_balance,
    ratings,
    one_device,
)
