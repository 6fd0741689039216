"""The charts of the site's plant under the fine-step controller."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.drawing import Chart, as_dates, as_percent, labelled_bars, stacked
from windh2_assets.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from windh2_assets.report.sections import CONTROL
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import rounded
from windh2_data.settings.control import SITE_PRESETS
from windh2_solvers.constants import HYDROGEN_KG_PER_MOL, KG_PER_T

_SHOWN = pd.Timedelta(days=3)
_MOST_POINTS = 900
_PA_PER_BAR = 1e5
_RULES = {"site": ("controller", BLUE), "site_priority": ("priority rule", ORANGE)}


def _trace(version: Version) -> pd.DataFrame:
    """Return the trace of `site`, or else of `site_priority`, in market time. Empty if neither was run."""
    steps = version["control_steps"]
    for preset in SITE_PRESETS:
        if len(rows := steps[steps["preset"] == preset]):
            return rows.set_index(version.local(rows["start_utc"]))
    return steps[:0]


def last_days(version: Version, figure: Figure) -> str | None:
    """Draw the wind, the position, the export and each device's power over the run's last days."""
    if (steps := _trace(version)).empty:
        return None
    steps = steps[steps["start_utc"] > steps["start_utc"].max() - _SHOWN]
    steps = steps.iloc[:: math.ceil(len(steps) / _MOST_POINTS)]
    farm, devices = stacked(figure, "", "Farm, MW", "Plant, MW")
    farm.fill_between(steps.index, steps["wind_mw"], color=SKY, alpha=0.45, linewidth=0, label="wind")
    farm.plot(steps["export_mw"], color=GREY, linewidth=0.8, label="delivered")
    farm.plot(steps["schedule_mw"], color=RED, linewidth=1, drawstyle="steps-post", label="sold ahead")
    for label, power_mw, colour in (
        ("electrolyser", steps["electrolyser_mw"] + steps["standby_mw"], BLUE),
        ("battery", steps["battery_charge_mw"] - steps["battery_discharge_mw"], PURPLE),
        ("fuel cell", -steps["fuel_cell_mw"], GREEN),
    ):
        if power_mw.any():
            devices.plot(power_mw, color=colour, linewidth=1, drawstyle="steps-post", label=label)
    as_dates(devices.xaxis)
    return (
        "Above, the wind that came, what was sold the day before, and what the "
        "meter delivered; below zero the site buys. Below, the power that each device takes, or gives if it "
        "is below zero."
    )


def tank_and_customer(version: Version, figure: Figure) -> str | None:
    """Draw each day's range of tank pressure, and the share of the offtake that the plant supplied."""
    if (steps := _trace(version)).empty:
        return None
    days = steps.resample("D")
    fed_kg = HYDROGEN_KG_PER_MOL * days["methanol_feed_mol"].sum()
    due_kg = fed_kg + days["offtake_covered_kg"].sum()
    if not due_kg.any():
        return None
    tank, customer = stacked(figure, "", "Tank, bar", "Supplied")
    lowest_bar, highest_bar = (days["hydrogen_pa"].agg(edge) / _PA_PER_BAR for edge in ("min", "max"))
    tank.fill_between(lowest_bar.index, lowest_bar, highest_bar, color=BLUE, linewidth=0.6, step="mid")
    tank.set_ylim(bottom=0)
    customer.plot(fed_kg / due_kg.where(due_kg > 0), color=GREEN, linewidth=1, drawstyle="steps-mid")
    customer.set_ylim(0, 1.05)
    as_percent(customer.yaxis)
    as_dates(customer.xaxis)
    full_bar = version.setting("control.tank_rating_pa") / _PA_PER_BAR
    return (
        f"Above, each day's range of pressure in the hydrogen tank, which is full at {rounded(full_bar)} "
        "bar. Below, the share of the day's contract that the plant supplied. The rest is "
        "replacement hydrogen."
    )


def beside_backtest(version: Version, figure: Figure) -> str | None:
    """Draw the controller's profit, imbalance cost, replacement hydrogen and starts beside the backtest's."""
    summary = version["control_summary"].set_index("preset")
    if not (presets := [preset for preset in _RULES if preset in summary.index]):
        return None
    measures = {
        "profit": ("Profit, before the plant's own costs", version.money),
        "imbalance_cost": ("Cost of imbalance", version.money),
        "offtake_covered_kg": ("Replacement hydrogen", lambda kg: f"{rounded(kg / KG_PER_T)} t"),
        "electrolyser_starts": ("Starts of the electrolyser", "{:,.0f}".format),
    }
    names, colours = zip(("backtest", GREY), *(_RULES[preset] for preset in presets), strict=True)
    for axes, (column, (title, in_words)) in zip(
        figure.subplots(len(measures)), measures.items(), strict=True
    ):
        values = np.array([summary.loc[presets[0], f"backtest_{column}"], *summary.loc[presets, column]])
        labelled_bars(axes, pd.Series(values, names), colours, in_words)
        axes.set_xticks([])
        axes.set_title(title, loc="left", size=10)
        axes.spines["bottom"].set_visible(False)
    return (
        "The same plant, days and bids. The backtest has ideal devices and each time step's mean wind. The "
        "controller adds gusts, ramps, starts and a customer's stops. The priority rule is the control "
        "paper's, which follows the tank and looks at no price."
    )


CHARTS = (
    Chart(CONTROL, "What the backtest hides", ("control_summary",), beside_backtest, height_in=4.2),
    Chart(CONTROL, "The tank and the customer", ("control_steps",), tank_and_customer, height_in=3.7),
    Chart(CONTROL, "The plant's last days", ("control_steps",), last_days, height_in=3.9),
)
