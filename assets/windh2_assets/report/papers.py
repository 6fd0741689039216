"""The papers' main figures, redrawn from our results.

The control paper's figures are drawn in `control`.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windh2_assets.report.drawing import Chart, as_money, as_percent, axes_of
from windh2_assets.report.palette import BLUE, GREEN, ORANGE, SKY
from windh2_assets.report.sections import PAPERS
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import in_words, percent

_MOST_POINTS = 1500
_DESIGN_COLOURS = {"electrolyser": BLUE, "fuel_cell": GREEN, "battery": ORANGE}


def _design_style(design: str) -> dict[str, Any]:
    return {"color": _DESIGN_COLOURS[design], "label": design.replace("_", " ")}


def _availability_factors(version: Version, series: str) -> pd.DataFrame:
    """Return the rows of `paper_comparison` that hold one series of availability factors."""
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
    """Redraw the dispatch paper's Table 2: the share committed under each set of balances."""
    rows = _availability_factors(version, "case")
    if rows.empty:
        return None
    _draw_factors(rows, figure, "Balances held", line="none")
    return "After the paper's Table 2: each balance that must be held lowers the share committed."


def heat_loss(version: Version, figure: Figure) -> str | None:
    """Redraw the dispatch paper's Table 3: the share committed against the heat loss."""
    rows = _availability_factors(version, "heat loss")
    if rows.empty:
        return None
    _draw_factors(rows, figure, "Heat loss per K", line="-")
    return "After Table 3: with better insulation the heat balance stops binding."


def optimal_sizes(version: Version, figure: Figure) -> str:
    """Redraw the sizing paper's Figure 4: NPV against the optimal size of each hydrogen device."""
    cases = version["sizing_designs"].query("technology == 'hydrogen'").head(_MOST_POINTS)
    axes = axes_of(figure, "Best size, kW per MW of farm", "NPV per MW")
    for device, marker in (("electrolyser", "."), ("fuel_cell", "x")):
        size = f"{device}_kw_per_mw"
        built = cases[cases[size] > 0]
        axes.plot(built[size], built["npv_per_mw"], marker, markersize=3, **_design_style(device))
    as_money(axes.yaxis)
    return (
        f"After the paper's Figure 4, for {len(cases):,} draws: high NPVs come from one large device, "
        "not from both."
    )


def battery_cost(version: Version, figure: Figure) -> str:
    """Redraw the sizing paper's Figure 8: NPV against the battery's CAPEX."""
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
    """Redraw the sizing paper's Figures 5 and 9: mean revenues and costs by leading device."""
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
        axes.barh(places + 0.27 * (number - 1), row, height=0.25, **_design_style(design))
    axes.set_yticks(places, [item.replace("_", " ") for item in items])
    axes.invert_yaxis()
    as_money(axes.xaxis)
    return (
        "After Figures 5 and 9: mean revenues and costs against the base case, by the device that "
        "leads the design."
    )


def _distributions(version: Version, figure: Figure, x_label: str, column: str) -> Axes:
    """Draw a column's distribution function for each leading device, which fills in ``{design}``."""
    axes, levels = axes_of(figure, x_label, "Share of cases below"), np.linspace(0.005, 0.995, 100)
    for design, cases in version["sizing_breakdown"].query("design != 'nothing'").groupby("design"):
        axes.plot(cases[column.format(design=design)].quantile(levels), levels, **_design_style(design))
    as_percent(axes.yaxis)
    return axes


def full_load_hours(version: Version, figure: Figure) -> str:
    """Redraw the sizing paper's Figure 12: the leading device's full-load hours."""
    _distributions(version, figure, "Full-load hours a year", "{design}_full_load_h")
    return "After Figure 12: how much the leading device is used."


def lost_wind(version: Version, figure: Figure) -> str:
    """Redraw the sizing paper's Figure 13: the share of the wind that is curtailed."""
    axes = _distributions(version, figure, "Wind neither sold nor stored", "lost_wind_share")
    as_percent(axes.xaxis)
    return "After Figure 13: the wind that is lost even with storage."


def reliability(version: Version, figure: Figure) -> str:
    """Redraw the sizing paper's Figure 11: the gain in reliability over the base case."""
    _distributions(version, figure, "Reliability less that of the base case", "reliability_gain")
    return "After Figure 11: how much more often the bid is met."


def greenhouse_gas(version: Version, figure: Figure) -> str:
    """Redraw the sizing paper's Figure 14: greenhouse gas emissions per MWh delivered."""
    axes = _distributions(version, figure, "kg of CO₂-equivalent per MWh delivered", "greenhouse_kg_per_mwh")
    axes.set_xscale("symlog", linthresh=1)
    axes.xaxis.set_major_formatter("{x:g}")
    return "After Figure 14: from making the equipment, and from hydrogen that is bought."


def sobol(technology: str, version: Version, figure: Figure) -> str | None:
    """Draw one technology's first-order and total Sobol indices, with their confidence intervals."""
    indices = version["sobol_indices"].query("technology == @technology")
    indices = indices.dropna(subset="total").sort_values("total")
    if indices.empty:
        return None
    axes, places = axes_of(figure, "Share of the NPV's variance", ""), np.arange(len(indices))

    for index, offset, colour, label in (
        ("total", 0.2, SKY, "with interactions"),
        ("first_order", -0.2, BLUE, "alone"),
    ):
        error_bars = {"xerr": indices[f"{index}_high"] - indices[index], "error_kw": {"linewidth": 1}}
        axes.barh(places + offset, indices[index], height=0.38, color=colour, label=label, **error_bars)
    axes.set_yticks(places, map(in_words, indices["parameter"]), fontsize=9)
    axes.margins(y=0.02)
    as_percent(axes.xaxis)
    return (
        f"Under the paper's method, the {in_words(indices['parameter'].iloc[-1])} matters most. The "
        "lines are 95% confidence intervals."
    )


CHARTS = (
    Chart(
        PAPERS,
        "What drives hydrogen in the sizing paper",
        ("sobol_indices",),
        partial(sobol, "hydrogen"),
        height_in=4,
    ),
    Chart(
        PAPERS,
        "What drives a battery in the sizing paper",
        ("sobol_indices",),
        partial(sobol, "battery"),
        height_in=4,
    ),
    Chart(PAPERS, "The four cases", ("paper_comparison",), four_cases),
    Chart(PAPERS, "Heat loss", ("paper_comparison",), heat_loss),
    Chart(PAPERS, "Best hydrogen designs", ("sizing_breakdown", "sizing_designs"), optimal_sizes),
    Chart(PAPERS, "A battery's cost decides", ("sizing_breakdown", "sizing_designs"), battery_cost),
    Chart(PAPERS, "Revenues and costs", ("sizing_breakdown",), breakdown),
    Chart(PAPERS, "Full-load hours", ("sizing_breakdown",), full_load_hours),
    Chart(PAPERS, "Lost wind", ("sizing_breakdown",), lost_wind),
    Chart(PAPERS, "Reliability", ("sizing_breakdown",), reliability),
    Chart(PAPERS, "Greenhouse gas", ("sizing_breakdown",), greenhouse_gas),
)
