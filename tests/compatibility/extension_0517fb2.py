"""An extension written against commit 0517fb2: every option of a step, checks, policies and an asset.

Every later release must load and run it as it stands.
"""

import datetime as dt
import math
from operator import attrgetter
from pathlib import Path
from typing import Annotated

import dagster as dg
import numpy as np
import pandas as pd

import windh2
from windh2 import Column, Table

FEES = Path(__file__).with_suffix(".csv")
DAY = Column("day", "The day.", kind="day")
ENERGY = Column(name="energy_mwh", description="The energy.", lowest=0, highest=1e6)
DAILY_ENERGY = Table(
    name="daily_energy",
    description="What the farm made on each day, in UTC.",
    key=("day",),
    columns=(
        DAY,
        ENERGY,
        Column("fees", "What the grid took for it.", 0),
        Column("hours", "The hours with a reading.", 0, 24, "integer"),
        Column("weather", "A word for it.", kind="text", choices=("calm", "windy")),
        Column("whole", "Whether every hour was read.", kind="switch"),
        Column("mean_spot", "The mean price, if there are prices.", nullable=True),
    ),
)
START = Column("start_utc", "The start of the hour.", kind="time")
BEST_HOURS = Table("best_hours", "The three best hours, the latest first.", ("start_utc",), (START,))
LAST_READING = Table("last_reading", "The last hour that was read.", (), (START,))
SEEN = Column("seen_utc", "The last hour that had been read.", kind="time")
FIRST_SEEN = Table("first_seen", "How far the readings went when this was first made.", (), (SEEN,))
PLANNED_ENERGY = Table("planned_energy", "The forecast energy of each planned day.", ("day",), (DAY, ENERGY))
FITTED_ENERGY = Table("fitted_energy", "The energy of a mean day.", (), (ENERGY,))
OFFSHORE = Table("offshore", "Only a large farm has it.", (), (ENERGY,))


@windh2.check(lowest=0, highest=25)
def full_load_hours(rows: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """No day has much over 24 hours at full load."""
    return rows["energy_mwh"] / capacity_mw


@windh2.check(highest=0, warning="{count} days had wind, the windiest {worst:.0f} MWh")
def always_calm(rows: pd.DataFrame) -> pd.Series:
    """The wind never blows."""
    return rows["energy_mwh"]


@windh2.step(
    makes=[DAILY_ENERGY, BEST_HOURS],
    stage="energy",
    checks={"daily_energy": [full_load_hours, always_calm]},
    when=lambda site: site.wind is not None and site.plant.recommended,
    alongside=True,
    bundled=[FEES],
)
def add_up_days(
    wind_history: pd.DataFrame,
    price_history: pd.DataFrame | None,
    length: Annotated[str, windh2.Setting("step")],
    dispatch: Annotated[object, windh2.Setting("dispatch", without=("day",))],
    prices,
) -> windh2.Result:
    """Add the output up by day."""
    read = wind_history.dropna(subset="actual_mw")
    by_day = read["actual_mw"].groupby(read["start_utc"].dt.date)
    energy_mwh = by_day.sum() * (pd.Timedelta(length) / pd.Timedelta("1h"))
    days = pd.DataFrame(
        {
            "energy_mwh": energy_mwh,
            "fees": energy_mwh * pd.read_csv(FEES)["fee_per_mwh"].item(),
            "hours": by_day.count(),
            "weather": np.where(energy_mwh > 100, "windy", "calm"),
            "whole": by_day.count() == 24,
        }
    )
    if price_history is not None:
        days["mean_spot"] = price_history["spot"].groupby(price_history["start_utc"].dt.date).mean()
    tables = {
        "daily_energy": days.rename_axis("day").reset_index(),
        "best_hours": read.nlargest(3, "actual_mw").sort_values("start_utc", ascending=False),
    }
    note = windh2.Note(f"the fees are in {prices.currency}, whatever {dispatch.policy} bids", warning=False)
    return windh2.Result(tables=tables, notes=[note])


@windh2.step(makes=[LAST_READING], always=True)
def find_last_reading(wind_history: pd.DataFrame) -> pd.DataFrame:
    """Part of every run."""
    return wind_history.dropna(subset="actual_mw").tail(1)


@windh2.step(makes=[FIRST_SEEN], stage="memory", held_until=["capacity_mw"], held_until_given=["offtake"])
def remember_last_reading(last_reading: pd.DataFrame) -> pd.DataFrame:
    """Held through new data."""
    return last_reading.rename(columns={"start_utc": "seen_utc"})


@windh2.step(makes=[PLANNED_ENERGY], stage="dispatch", daily=True)
def add_up_plan(dispatch_plan: pd.DataFrame) -> pd.DataFrame:
    """Made for every day that is planned."""
    return dispatch_plan.groupby("day", as_index=False).agg(energy_mwh=("forecast_mw", "sum"))


@windh2.step(makes=[FITTED_ENERGY], goes_with="wind_fit")
def scale_fit(wind_fit: pd.DataFrame, capacity_mw: float) -> pd.DataFrame:
    """Made whenever the fit is."""
    return pd.DataFrame({"energy_mwh": 24 * capacity_mw * wind_fit["capacity_factor"]})


@windh2.step(makes=[OFFSHORE, "polarisation_curve"], when=lambda site: site.capacity_mw > 500)
def never_run() -> windh2.Result:
    """No site here meets its condition. It also makes a table that windh2 declares."""
    raise AssertionError("the condition was ignored")


PLANT_NUMBERS = {
    "": "capacity_mw export_limit_mw import_limit_mw preheat_share electrolyser_heat_share "
    "fuel_cell_heat_share heat_demand_mw",
    "electrolyser.": "power_mw efficiency minimum_load degradation_per_year degradation_per_1000_h "
    "stack_life_h",
    "fuel_cell.": "power_mw efficiency degradation_per_year",
    "hydrogen_tank.": "capacity_mwh target_mwh has_supply",
    "heat_tank.": "capacity_mwh target_mwh exchanger_efficiency temperature_rise_k loss_per_k load_mw",
    "battery.": "power_mw capacity_mwh round_trip degradation_per_year wear_per_mwh one_way_efficiency",
    "oxygen_tank.": "capacity_mol has_supply",
    "methanol.": "feed_mol_per_s methanol_per_feed",
    "targets.": "hydrogen_mwh heat_mwh",
}


@windh2.policy
def lower_quartile(gate: windh2.Gate):
    """Commit the wind that comes three times in four, less what the customer's hydrogen takes."""
    plant = gate.plant
    for part, names in PLANT_NUMBERS.items():
        assert not any(math.isnan(attrgetter(part + name)(plant)) for name in names.split())
    assert all(0 <= load <= 1 and factor > 0 for load, factor in plant.electrolyser.part_load_curve)
    assert plant.aged(1).electrolyser.efficiency <= plant.electrolyser.aged(0).efficiency
    assert plant.fuel_cell.aged(1).power_mw >= 0 and plant.battery.aged(1).capacity_mwh >= 0
    assert plant.without_devices().electrolyser.power_mw == 0
    assert isinstance(gate.day, dt.date) and min(gate.hydrogen_kg, gate.battery_mwh, gate.heat_mwh) > -1e-6
    assert gate.steps[["start_utc", "forecast_mw", "spot", "up", "down"]].notna().all(axis=None)
    needed_mw = 0.0394 * gate.steps["offtake_kg_per_h"] / plant.electrolyser.efficiency
    return np.quantile(gate.scenarios_mw, 0.25, axis=0) - needed_mw.clip(upper=plant.electrolyser.power_mw)


@windh2.policy
def above_zero(gate: windh2.Gate):
    """Bid curves that sell the forecast at any price above zero."""
    points = [gate.steps.assign(price_per_mwh=-500.0, quantity_mw=0.0)]
    points.append(gate.steps.assign(price_per_mwh=0.0, quantity_mw=gate.steps["forecast_mw"]))
    return pd.concat(points, ignore_index=True)[["start_utc", "price_per_mwh", "quantity_mw"]]


@dg.asset(ins={"plan": dg.AssetIn(windh2.asset_key("farm", "dispatch_plan"))})
def planned_hours(plan: pd.DataFrame) -> dg.MaterializeResult:
    """Takes the plan of the site called farm."""
    return dg.MaterializeResult(metadata={"hours": int(plan["commitment_mw"].count())})
