"""A diagram of the plant, with what flows through each part in a year."""

import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.palette import BLUE, GREEN
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import rounded
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG, HOURS_PER_YEAR, KG_PER_T

_POSITIONS = {
    "Wind farm": (0, 2),
    "Meter": (1, 2),
    "Grid": (2, 2),
    "Battery": (0, 1),
    "Electrolyser": (1, 1),
    "Fuel cell": (2, 1),
    "Customer": (0, 0),
    "Hydrogen": (1, 0),
}
_LINKS = (
    ("Wind farm", "Meter", BLUE),
    ("Meter", "Grid", BLUE),
    ("Meter", "Battery", BLUE),
    ("Meter", "Electrolyser", BLUE),
    ("Fuel cell", "Meter", BLUE),
    ("Electrolyser", "Hydrogen", GREEN),
    ("Hydrogen", "Fuel cell", GREEN),
    ("Hydrogen", "Customer", GREEN),
)
_MWH_PER_GWH = 1000


def yearly_flows(version: Version, figure: Figure) -> str | None:
    """Draw the plant's devices and links, with the backtest's flows scaled to a year."""
    steps, plant = version.policy_steps, version["dispatch_plant"].iloc[0]
    if steps["export_mw"].isna().any():  # Results of an earlier release lack this column.
        return None
    axes = figure.add_subplot(xlim=(-0.45, 2.45), ylim=(-0.45, 2.45))
    axes.set_axis_off()
    box = {"boxstyle": "round,pad=0.4", "facecolor": "#F1F7FB", "edgecolor": "#9DB7C8"}
    texts = {
        name: axes.text(
            *_POSITIONS[name], "\n".join([name.upper(), *lines]), ha="center", va="center", size=8.5, bbox=box
        )
        for name, lines in _box_texts(steps, plant, version.step_h).items()
    }
    for start, end, colour in _LINKS:
        if start in texts and end in texts:
            both_ways = end == "Battery" or (end == "Grid" and (steps["export_mw"] < 0).any())
            arrow: dict[str, object] = {
                "arrowstyle": "<|-|>" if both_ways else "-|>",
                "color": colour,
                "linewidth": 1.6,
            }
            arrow |= {"patchA": texts[start].get_bbox_patch(), "patchB": texts[end].get_bbox_patch()}
            axes.annotate("", _POSITIONS[end], _POSITIONS[start], arrowprops=arrow, zorder=4)
    return (
        f"Power is blue and hydrogen green. The flows are those of the {steps['day'].nunique()} replayed "
        "days, scaled to a year."
    )


def _box_texts(steps: pd.DataFrame, plant: pd.Series, step_h: float) -> dict[str, list[str]]:
    """Return the lines of text in the box of each component that the plant has."""
    yearly = HOURS_PER_YEAR * steps.mean(numeric_only=True)

    def energy(mwh: float) -> str:
        return f"{rounded(round(mwh / _MWH_PER_GWH, 3))} GWh"

    def mass(kg: float) -> str:
        return f"{rounded(round(kg / KG_PER_T, 2))} t"

    hydrogen = {
        flow: yearly[f"hydrogen_{flow}_mw"] / HIGHER_HEATING_VALUE_MWH_PER_KG
        for flow in ("made", "sold", "bought")
    }
    bought_mwh = HOURS_PER_YEAR * (-steps["export_mw"]).clip(lower=0).mean()
    taken_mwh = yearly["export_mw"] + bought_mwh + HOURS_PER_YEAR * steps["ppa_mw"].fillna(0).mean()
    boxes = {
        "Wind farm": [
            f"{rounded(plant['capacity_mw'])} MW",
            f"wind {energy(yearly['wind_mw'])}",
            f"spills {energy(yearly['curtailed_mw'])}",
        ],
        "Meter": [],
        "Grid": [f"takes {energy(taken_mwh)}", f"gives {energy(bought_mwh)}"],
    }
    if plant["battery_mw"] > 0:
        boxes["Battery"] = [
            f"{rounded(plant['battery_mw'])} MW, {rounded(plant['battery_mwh'])} MWh",
            f"takes {energy(yearly['battery_charge_mw'])}",
            f"gives {energy(yearly['battery_discharge_mw'])}",
        ]
    if plant["electrolyser_mw"] > 0:
        boxes["Electrolyser"] = [
            f"{rounded(plant['electrolyser_mw'])} MW",
            f"takes {energy(yearly['electrolyser_mw'])}",
            f"makes {mass(hydrogen['made'])}",
        ]
    if plant["fuel_cell_mw"] > 0:
        boxes["Fuel cell"] = [
            f"{rounded(plant['fuel_cell_mw'])} MW",
            f"gives {energy(yearly['fuel_cell_mw'])}",
        ]
    if plant["electrolyser_mw"] + plant["fuel_cell_mw"] > 0:
        boxes["Hydrogen"] = [
            f"tank of {mass(plant['hydrogen_tank_kg'])}" if plant["hydrogen_tank_kg"] else "no tank"
        ]
        for flow, words in (("sold", "spare" if plant["supplies_offtake"] else "sold"), ("bought", "bought")):
            if hydrogen[flow] >= 10:
                boxes["Hydrogen"].append(f"{mass(hydrogen[flow])} {words}")
    if plant["supplies_offtake"]:
        boxes["Customer"] = [
            f"gets {mass(yearly['offtake_delivered_kg'] / step_h)}, and",
            f"{mass(yearly['offtake_covered_kg'] / step_h)} from elsewhere",
        ]
    return boxes
