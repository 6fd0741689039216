"""The charts of the control paper's plant."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    Chart,
    as_percent,
    axes_of,
    stacked,
)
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
    """Indexed by time, in the unit that ``x_label`` names."""
    x_label: str
    subject: str


def _of_the_paper(rows: pd.DataFrame, experiment: str) -> pd.DataFrame:
    return rows[(rows["experiment"] == experiment) & ~rows["preset"].isin(SITE_PRESETS)]


def _excerpt(version: Version, experiment: str) -> _Excerpt | None:
    """A paper's experiment whole, or the history's last days, under the last rule that was run."""
    steps = _of_the_paper(version["control_steps"], experiment)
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
    summary = _of_the_paper(version["control_summary"], "history")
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
    designs = version["control_sweep"]
    axes = axes_of(figure, "Methanol made, t", "Time at the set-point")
    for scale, own in designs[designs["methanol_availability"] > 0.5].groupby("tank_scale"):
        axes.plot(own["methanol_t"], own["methanol_availability"], label=f"tanks × {scale:g}")
    axes.axhline(0.95, color=GREY, linestyle=":")
    axes.locator_params(axis="x", nbins=5)
    as_percent(axes.yaxis)
    return (
        "The control paper's plant, scaled to the farm. Each line raises the set-point for one size of "
        "tanks. Larger tanks carry more methanol through calm spells; the dotted line is 95%."
    )


def polarisation(version: Version, figure: Figure) -> str:
    axes = axes_of(figure, "Current, A", "Cell voltage, V")
    for (hydrogen_atm, oxygen_atm), own in version["polarisation_curve"].groupby(
        ["hydrogen_atm", "oxygen_atm"]
    ):
        axes.plot(
            own["current_a"], own["cell_v"], label=f"hydrogen {hydrogen_atm:g}, oxygen {oxygen_atm:g} atm"
        )
    return (
        "One fuel cell's steady voltage falls as its current rises. The lines are for different gas "
        "pressures. Full load is 25 A."
    )


CHARTS = (
    Chart(
        section=PAPERS,
        title="The paper's plant: power",
        tables=("control_steps",),
        draw=partial(powers, "history"),
        height_in=3.7,
    ),
    Chart(
        section=PAPERS,
        title="The paper's plant: tanks and grid",
        tables=("control_steps",),
        draw=partial(levels, "history"),
        height_in=3.7,
    ),
    Chart(
        section=PAPERS,
        title="Nearly full tanks: power",
        tables=("control_steps",),
        draw=partial(powers, "upper"),
        height_in=3.7,
    ),
    Chart(
        section=PAPERS,
        title="Nearly full tanks: levels and grid",
        tables=("control_steps",),
        draw=partial(levels, "upper"),
        height_in=3.7,
    ),
    Chart(
        section=PAPERS,
        title="Nearly empty tanks: power",
        tables=("control_steps",),
        draw=partial(powers, "lower"),
        height_in=3.7,
    ),
    Chart(
        section=PAPERS,
        title="Nearly empty tanks: levels and grid",
        tables=("control_steps",),
        draw=partial(levels, "lower"),
        height_in=3.7,
    ),
    Chart(section=PAPERS, title="The paper's plant: rules compared", tables=("control_summary",), draw=rules),
    Chart(section=PAPERS, title="The paper's plant: tank sizes", tables=("control_sweep",), draw=sweep),
    Chart(section=PAPERS, title="A fuel cell's voltage", tables=("polarisation_curve",), draw=polarisation),
)
