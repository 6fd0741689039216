"""The papers' main figures, redrawn from our results.

The control paper's figures are drawn in `control`.
"""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windh2_assets.report.drawing import BLUE, GREEN, ORANGE, SKY, Chart, as_money, as_percent, axes_of
from windh2_assets.report.sections import PAPERS
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import in_words, percent

_MOST_POINTS = 1500
_DESIGN_COLOURS = {"electrolyser": BLUE, "fuel_cell": GREEN, "battery": ORANGE}
_FULL_LOAD_COLUMNS = {
    "electrolyser": "electrolyser_full_load_h",
    "fuel_cell": "fuel_cell_full_load_h",
    "battery": "battery_full_load_h",
}


def _availability_factors(version: Version, series: str) -> pd.DataFrame:
    """The compared availability factors whose quantity starts with these words."""
    rows = version["paper_comparison"]
    return rows[
        rows["quantity"].str.startswith(series) & rows["quantity"].str.endswith("availability factor")
    ]


def _draw_factors(rows: pd.DataFrame, figure: Figure, x_label: str, line: str) -> None:
    names = rows["quantity"].str.extract(r"(1/\d+|(?<=, )\w+)", expand=False).replace("no", "none")
    axes = axes_of(figure, x_label, "Share of the forecast committed")
    axes.plot(
        names, rows["published"], marker="s", linestyle=line, color=ORANGE, markersize=8, label="published"
    )
    axes.plot(names, rows["computed"], marker="o", linestyle=line, color=BLUE, label="computed")
    as_percent(axes.yaxis)


def four_cases(version: Version, figure: Figure) -> str | None:
    rows = _availability_factors(version, "case")
    if rows.empty:
        return None
    _draw_factors(rows, figure, "Balances held", line="none")
    return "After the paper's Table 2: each balance that must be held lowers the share committed."


def heat_loss(version: Version, figure: Figure) -> str | None:
    rows = _availability_factors(version, "heat loss")
    if rows.empty:
        return None
    _draw_factors(rows, figure, "Heat loss per K", line="-")
    return "After Table 3: with better insulation the heat balance stops binding."


def optimal_sizes(version: Version, figure: Figure) -> str:
    cases = version["sizing_designs"].query("technology == 'hydrogen'").head(_MOST_POINTS)
    axes = axes_of(figure, "Best size, kW per MW of farm", "NPV per MW")
    for device, size, marker in (
        ("electrolyser", "electrolyser_kw_per_mw", "."),
        ("fuel_cell", "fuel_cell_kw_per_mw", "x"),
    ):
        own = cases[cases[size] > 0]
        axes.plot(
            own[size],
            own["npv_per_mw"],
            marker,
            markersize=3,
            color=_DESIGN_COLOURS[device],
            label=device.replace("_", " "),
        )
    as_money(axes.yaxis)
    return (
        f"After the paper's Figure 4, for {len(cases):,} draws: high NPVs come from one large device, "
        "not from both."
    )


def battery_cost(version: Version, figure: Figure) -> str:
    cases = version["sizing_designs"].query("technology == 'battery'")
    axes = axes_of(figure, "Battery cost per kWh", "NPV per MW")
    shown = cases.head(_MOST_POINTS)
    axes.plot(shown["battery_cost_per_kwh"], shown["npv_per_mw"], ".", markersize=3, color=ORANGE)
    as_money(axes.yaxis)
    return (
        f"After Figure 8. A battery pays in {percent((cases['npv_per_mw'] > 0).mean())} of the draws "
        "here, and in 24% in the paper: not reproduced."
    )


def breakdown(version: Version, figure: Figure) -> str:
    items = [
        "electricity_sales",
        "imbalance_saved",
        "hydrogen_trade",
        "hydrogen_incentive",
        "hydrogen_storage",
        "equipment",
    ]
    means = version["sizing_breakdown"].query("design != 'nothing'").groupby("design")[items].mean()
    axes, places = axes_of(figure, "A year, per MW of farm", ""), np.arange(len(items))
    for number, (design, row) in enumerate(means.iterrows()):
        axes.barh(
            places + 0.27 * (number - 1),
            row,
            height=0.25,
            color=_DESIGN_COLOURS[design],
            label=design.replace("_", " "),
        )
    axes.set_yticks(places, [item.replace("_", " ") for item in items])
    axes.invert_yaxis()
    as_money(axes.xaxis)
    return (
        "After Figures 5 and 9: mean revenues and costs against the base case, by the device that "
        "leads the design."
    )


def _distributions(version: Version, figure: Figure, x_label: str, columns: dict[str, str]) -> Axes:
    """Draw a distribution function for each leading device, of the column that ``columns`` gives it."""
    axes, levels = axes_of(figure, x_label, "Share of cases below"), np.linspace(0.005, 0.995, 100)
    for design, own in version["sizing_breakdown"].query("design != 'nothing'").groupby("design"):
        axes.plot(
            own[columns[design]].quantile(levels),
            levels,
            color=_DESIGN_COLOURS[design],
            label=design.replace("_", " "),
        )
    as_percent(axes.yaxis)
    return axes


def _for_every_design(column: str) -> dict[str, str]:
    return dict.fromkeys(_DESIGN_COLOURS, column)


def full_load_hours(version: Version, figure: Figure) -> str:
    _distributions(version, figure, "Full-load hours a year", _FULL_LOAD_COLUMNS)
    return "After Figure 12: how much the leading device is used."


def lost_wind(version: Version, figure: Figure) -> str:
    axes = _distributions(
        version, figure, "Wind neither sold nor stored", _for_every_design("lost_wind_share")
    )
    as_percent(axes.xaxis)
    return "After Figure 13: the wind that is lost even with storage."


def reliability(version: Version, figure: Figure) -> str:
    _distributions(
        version, figure, "Reliability less that of the base case", _for_every_design("reliability_gain")
    )
    return "After Figure 11: how much more often the bid is met."


def greenhouse_gas(version: Version, figure: Figure) -> str:
    axes = _distributions(
        version, figure, "kg of CO₂-equivalent per MWh delivered", _for_every_design("greenhouse_kg_per_mwh")
    )
    axes.set_xscale("symlog", linthresh=1)
    axes.xaxis.set_major_formatter("{x:g}")
    return "After Figure 14: from making the equipment, and from hydrogen that is bought."


def sobol(technology: str, version: Version, figure: Figure) -> str | None:
    indices = (
        version["sobol_indices"]
        .query("technology == @technology")
        .dropna(subset="total")
        .sort_values("total")
    )
    if indices.empty:
        return None
    axes, places = axes_of(figure, "Share of the NPV's variance", ""), np.arange(len(indices))

    def bars(index: str, upper_bound: str, *, offset: float, colour: str, label: str) -> None:
        axes.barh(
            places + offset,
            indices[index],
            height=0.38,
            xerr=indices[upper_bound] - indices[index],
            color=colour,
            label=label,
            error_kw={"linewidth": 1},
        )

    bars("total", "total_high", offset=0.2, colour=SKY, label="with interactions")
    bars("first_order", "first_order_high", offset=-0.2, colour=BLUE, label="alone")
    axes.set_yticks(places, map(in_words, indices["parameter"]), fontsize=9)
    axes.margins(y=0.02)
    as_percent(axes.xaxis)
    return (
        f"Under the paper's method, the {in_words(indices['parameter'].iloc[-1])} matters most. The "
        "lines are 95% confidence intervals."
    )


CHARTS = (
    Chart(
        section=PAPERS,
        title="What drives hydrogen in the sizing paper",
        tables=("sobol_indices",),
        draw=partial(sobol, "hydrogen"),
        height_in=4,
    ),
    Chart(
        section=PAPERS,
        title="What drives a battery in the sizing paper",
        tables=("sobol_indices",),
        draw=partial(sobol, "battery"),
        height_in=4,
    ),
    Chart(section=PAPERS, title="The four cases", tables=("paper_comparison",), draw=four_cases),
    Chart(section=PAPERS, title="Heat loss", tables=("paper_comparison",), draw=heat_loss),
    Chart(
        section=PAPERS,
        title="Best hydrogen designs",
        tables=("sizing_breakdown", "sizing_designs"),
        draw=optimal_sizes,
    ),
    Chart(
        section=PAPERS,
        title="A battery's cost decides",
        tables=("sizing_breakdown", "sizing_designs"),
        draw=battery_cost,
    ),
    Chart(section=PAPERS, title="Revenues and costs", tables=("sizing_breakdown",), draw=breakdown),
    Chart(section=PAPERS, title="Full-load hours", tables=("sizing_breakdown",), draw=full_load_hours),
    Chart(section=PAPERS, title="Lost wind", tables=("sizing_breakdown",), draw=lost_wind),
    Chart(section=PAPERS, title="Reliability", tables=("sizing_breakdown",), draw=reliability),
    Chart(section=PAPERS, title="Greenhouse gas", tables=("sizing_breakdown",), draw=greenhouse_gas),
)
