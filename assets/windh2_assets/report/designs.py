"""Which design is recommended and which plant is operated, and their sizes in words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from windh2_assets.report.version import Version
from windh2_assets.steps.wording import listed, rounded
from windh2_solvers.constants import KG_PER_T

TECHNOLOGY_NAMES = {"hydrogen": "Hydrogen alone", "battery": "A battery alone", "combined": "Both"}


def recommended_row(rows: pd.DataFrame) -> pd.Series:
    """Return the recommended row of `sizing_recommendation`, or the best NPV if no row is marked."""
    marked = rows[rows["recommended"].eq(True)] if "recommended" in rows else rows[:0]
    return (marked if len(marked) else rows.nlargest(1, "npv")).iloc[0]


def distinct_rows(version: Version) -> pd.DataFrame:
    """Return the designs by technology, without a combined one that merely repeats another."""
    rows = version["sizing_recommendation"].set_index("technology", drop=False)
    rows = rows.loc[[technology for technology in TECHNOLOGY_NAMES if technology in rows.index]]
    has_both = (rows["battery_mwh"] > 0) & (rows["electrolyser_mw"] + rows["fuel_cell_mw"] > 0)
    return rows[(rows["technology"] != "combined") | has_both | rows["recommended"].eq(True)]


def sizes_in_words(row: pd.Series) -> str:
    """Describe the sizes in a design's row or in `dispatch_plant`. Empty if nothing is built."""
    sizes = {
        "MW of electrolyser": row["electrolyser_mw"],
        "t of hydrogen tank": np.float64(row["hydrogen_tank_kg"]) / KG_PER_T,
        "MW of fuel cell": row["fuel_cell_mw"],
        "MWh of heat tank": row.get("heat_tank_mwh", 0),
    }
    parts = [f"{rounded(size)} {name}" for name, size in sizes.items() if size > 0]
    if row["battery_mwh"] > 0:
        parts.append(f"a battery of {rounded(row['battery_mw'])} MW and {rounded(row['battery_mwh'])} MWh")
    return listed(parts)


def operated_row(version: Mapping[str, pd.DataFrame]) -> pd.Series | None:
    """Return the recommendation's row that `dispatch_plant` was taken from, if its sizes still match."""
    if not {"plant_design", "sizing_recommendation", "dispatch_plant"} <= version.keys():
        return None
    rows, plant = version["sizing_recommendation"], version["dispatch_plant"].iloc[0]
    powers = ["electrolyser_mw", "fuel_cell_mw", "battery_mw"]
    same = rows[np.isclose(rows[powers], plant[powers].astype(float)).all(axis=1)]
    return recommended_row(same) if len(same) else None


def operated_plant(version: Version) -> str:
    """Describe the plant that is planned, replayed and controlled, and say if it is the recommended one."""
    sizes = sizes_in_words(version["dispatch_plant"].iloc[0]) or "the wind farm alone"
    row = operated_row(version)
    if row is not None:
        is_best = row["technology"] == recommended_row(version["sizing_recommendation"])["technology"]
        other = f"the sizing's {row['technology']} design, which is not the recommended one"
        return f"{'the recommended plant' if is_best else other}: {sizes}"
    if "plant_design" in version:
        sized_until = version["plant_design"]["sized_until_utc"].iloc[0]
        return f"the plant that was sized on the history up to {sized_until:%Y-%m-%d}: {sizes}"
    if "sizing_recommendation" in version:
        return f"the site file's plant, and not the recommended one: {sizes}"
    return f"the site file's plant: {sizes}"
