"""The charts of the control paper's plant."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.drawing import Chart, as_percent, axes_of, stacked
from windh2_assets.report.palette import BLUE, GREEN, GREY, ORANGE, RED, SKY
from windh2_assets.report.sections import PAPERS
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent, rounded
from windh2_data.settings.control import SITE_PRESETS
from windh2_solvers.constants import SECONDS_PER_HOUR

_SHOWN_DAYS = 7
_MOST_POINTS = 400
_DAY_S = 24 * SECONDS_PER_HOUR


@dataclass(frozen=True)
class _Excerpt:
    """The part of a controller's run that a chart shows."""

    steps: pd.DataFrame
    """The run's rows, indexed by time in the unit that ``x_label`` names."""
    x_label: str
    subject: str


def _paper_preset_rows(rows: pd.DataFrame, experiment: str) -> pd.DataFrame:
    return rows[(rows["experiment"] == experiment) & ~rows["preset"].isin(SITE_PRESETS)]


def _excerpt(version: Version, experiment: str) -> _Excerpt | None:
    """Return a paper's whole experiment, or the history's last days, under the last preset that was run."""
    steps = _paper_preset_rows(version["control_steps"], experiment)
    if steps.empty:
        return None
    steps = steps[steps["preset"] == steps["preset"].iloc[-1]]
    if experiment != "history":
        return _Excerpt(
            steps=steps.set_index("time_s"), x_label="Time, s", subject=f"The paper's {experiment} experiment"
        )
    steps = steps[steps["time_s"] > steps["time_s"].max() - _SHOWN_DAYS * _DAY_S]
    days = (steps["time_s"] - steps["time_s"].min()) / _DAY_S
    stride = math.ceil(len(steps) / _MOST_POINTS)
    return _Excerpt(
        steps=steps.set_index(days).iloc[::stride],
        x_label=f"Days from {steps['start_utc'].iloc[0]:%Y-%m-%d}",
        subject=f"The control paper's plant, scaled to the farm, under the {steps['preset'].iloc[0]} rule",
    )


def powers(experiment: str, version: Version, figure: Figure) -> str | None:
    """Draw the wind, the demand and the devices' power in one experiment."""
    if (excerpt := _excerpt(version, experiment)) is None:
        return None
    steps = excerpt.steps
    large, small = stacked(figure, excerpt.x_label, "Power, MW", "Fuel cell, MW")
    large.fill_between(steps.index, steps["wind_mw"], color=SKY, alpha=0.45, linewidth=0, label="wind")
    large.plot(steps["electrolyser_mw"], color=BLUE, linewidth=1, label="electrolyser")
    large.plot(steps["load_mw"] + steps["schedule_mw"], color=RED, linewidth=1, label="demand")
    small.plot(steps["fuel_cell_mw"], color=GREEN, drawstyle="steps-post")
    small.set_ylim(bottom=-0.03 * small.get_ylim()[1])
    return (
        f"{excerpt.subject}: the electrolyser takes the spare wind, and the fuel cell helps while there is "
        "gas to spare. Demand is the local load and what is promised to the grid."
    )


def levels(experiment: str, version: Version, figure: Figure) -> str | None:
    """Draw the tanks' states of charge and the grid flags in one experiment."""
    if (excerpt := _excerpt(version, experiment)) is None:
        return None
    steps = excerpt.steps
    charge, grid = stacked(figure, excerpt.x_label, "Tank level", "")
    charge.plot(steps["hydrogen_soc_end"], color=BLUE, label="hydrogen")
    charge.plot(steps["oxygen_soc_end"], color=ORANGE, linestyle="--", label="oxygen")
    as_percent(charge.yaxis)
    fed = steps["flag1"]
    grid.fill_between(
        steps.index, -fed, fed, step="post", color=GREEN, alpha=0.35, linewidth=0, label="fuel cell on"
    )
    grid.plot(steps["flag2"], color=GREY, linewidth=1, drawstyle="steps-post")
    grid.set_yticks([-1, 0, 1], ["short of\npower", "balanced", "power to\nspare"])
    return (
        f"{excerpt.subject}. Above, how full the two tanks are. Below, whether the plant must ask the grid "
        "for power or has some to offer, and when the fuel cell runs."
    )


def rules(version: Version, figure: Figure) -> str | None:
    """Draw each preset's methanol availability, demand met and vented hydrogen over the history."""
    summary = _paper_preset_rows(version["control_summary"], "history")
    if summary.empty:
        return None
    measures = {
        "methanol_availability": "Methanol steady",
        "demand_met_share": "Demand met",
        "hydrogen_vented_share": "Hydrogen vented",
    }
    axes = axes_of(figure, "Share of the time, or of the hydrogen", "")
    places, height = np.arange(len(measures)), 0.8 / len(summary)
    for number, (_, row) in enumerate(summary.iterrows()):
        bars = axes.barh(
            places + number * height,
            row[list(measures)],
            height=height * 0.95,
            label=f"{row['preset']} rule",
            color=(ORANGE, BLUE, GREEN)[number],
        )
        axes.bar_label(bars, list(map(percent, row[list(measures)])), padding=3, fontsize=8)
    axes.set_yticks(places + 0.4 - height / 2, measures.values())
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.grid(visible=False)
    as_percent(axes.xaxis)
    made = "; ".join(
        f"{row.preset} makes {rounded(row.methanol_t)} t and buys {rounded(row.oxygen_bought_t)} t of oxygen"
        for row in summary.itertuples()
    )
    return (
        "The control paper's plant, scaled to the farm. Set-points can differ, so compare tonnes of methanol "
        f"too: {made}."
    )


def sweep(version: Version, figure: Figure) -> str:
    """Draw methanol availability against production, for each tank size."""
    designs = version["control_sweep"]
    axes = axes_of(figure, "Methanol made, t", "Time at the set-point")
    for scale, rows in designs[designs["methanol_availability"] > 0.5].groupby("tank_scale"):
        axes.plot(rows["methanol_t"], rows["methanol_availability"], label=f"tanks × {scale:g}")
    axes.axhline(0.95, color=GREY, linestyle=":")
    axes.locator_params(axis="x", nbins=5)
    as_percent(axes.yaxis)
    return (
        "The control paper's plant, scaled to the farm. Each line raises the set-point for one size of "
        "tanks. Larger tanks carry more methanol through calm spells; the dotted line is 95%."
    )


def polarisation(version: Version, figure: Figure) -> str:
    """Draw a fuel cell's polarisation curve at each pair of gas pressures."""
    axes = axes_of(figure, "Current, A", "Cell voltage, V")
    curves = version["polarisation_curve"].groupby(["hydrogen_atm", "oxygen_atm"])
    for (hydrogen_atm, oxygen_atm), curve in curves:
        label = f"hydrogen {hydrogen_atm:g}, oxygen {oxygen_atm:g} atm"
        axes.plot(curve["current_a"], curve["cell_v"], label=label)
    return (
        "One fuel cell's steady voltage falls as its current rises. The lines are for different gas "
        "pressures. Full load is 25 A."
    )


_TRACE_CHARTS = {
    "The paper's plant: power": partial(powers, "history"),
    "The paper's plant: tanks and grid": partial(levels, "history"),
    "Nearly full tanks: power": partial(powers, "upper"),
    "Nearly full tanks: levels and grid": partial(levels, "upper"),
    "Nearly empty tanks: power": partial(powers, "lower"),
    "Nearly empty tanks: levels and grid": partial(levels, "lower"),
}
CHARTS = (
    *(Chart(PAPERS, title, ("control_steps",), draw, height_in=3.7) for title, draw in _TRACE_CHARTS.items()),
    Chart(PAPERS, "The paper's plant: rules compared", ("control_summary",), rules),
    Chart(PAPERS, "The paper's plant: tank sizes", ("control_sweep",), sweep),
    Chart(PAPERS, "A fuel cell's voltage", ("polarisation_curve",), polarisation),
)
