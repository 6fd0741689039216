"""The charts of what to build."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.designs import TECHNOLOGY_NAMES, distinct_rows, recommended_row, sizes_in_words
from windh2_assets.report.drawing import Chart, as_money, as_percent, axes_of, labelled_bars, short_money
from windh2_assets.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, TECHNOLOGY_COLOURS
from windh2_assets.report.sections import BUILD
from windh2_assets.report.sizing_findings import input_in_words
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent, rounded

_ITEM_GROUPS = {
    "equipment": (
        GREY,
        ("investment", "replacement", "stack_renewal", "residual_value", "upkeep", "battery_wear"),
    ),
    "power": (ORANGE, ("energy_sales", "subsidy", "imbalance", "import_fees", "power_contract", "grid_fee")),
    "hydrogen": (
        SKY,
        (
            "hydrogen_sales",
            "hydrogen_storage",
            "hydrogen_purchases",
            "hydrogen_incentive",
            "hydrogen_premium",
            "tank_change",
            "offtake_sales",
            "offtake_cover",
        ),
    ),
    "heat": (RED, ("heat_purchases", "heat_sales")),
    "tax": (PURPLE, ("tax",)),
    "grant": (GREEN, ("grant",)),
    "other": (BLUE, ("other",)),
}
_INPUTS_SHOWN = 7


def npv_over_sizes(technology: str, version: Version, figure: Figure) -> str:
    """Draw one technology's NPV over its grid of sizes, and mark the chosen design."""
    grid = version["sizing_grid"].query("technology == @technology")
    chosen = version["sizing_recommendation"].set_index("technology").loc[technology]
    if technology == "hydrogen":
        size, device, unit = "electrolyser_mw", "Electrolyser", "MW"
    else:
        size, device, unit = "battery_mwh", "Battery", "MWh"
    axes = axes_of(figure, f"{device}, {unit}", version.in_money("NPV"))
    axes.axhline(0, color=GREY, linewidth=0.8)
    for fuel_cell_mw, rows in grid.groupby("fuel_cell_mw"):
        name = f"{rounded(fuel_cell_mw, 2)} MW fuel cell" if fuel_cell_mw else "no fuel cell"
        axes.plot(rows[size], rows["npv"], marker=".", label=name if technology == "hydrogen" else "battery")
    label = "the best" if chosen["optimised"] else "your design"
    axes.plot(chosen[size], chosen["npv"], "*", color="black", markersize=12, label=label)
    as_money(axes.yaxis)
    opening = "Each point is a replay of the history with that size."
    if technology == "hydrogen" and version.has_offtake:
        opening += " With no electrolyser the contract is declined. A small one needs replacement hydrogen."
    if chosen["npv"] <= 0:
        return f"{opening} {'None pays.' if grid['npv'].max() <= 0 else 'Other sizes pay more.'}"
    axes.set_ylim(max(axes.get_ylim()[0], -2 * chosen["npv"]), 1.25 * grid["npv"].max())
    near = grid[grid["npv"] >= 0.9 * grid["npv"].max()][size]
    if near.min() == near.max():
        return f"{opening} No other size that is shown comes within 10% of the best."
    return (
        f"{opening} Those from {rounded(near.min())} to {rounded(near.max())} {unit} are within 10% of the "
        "best."
    )


def cash_flows(version: Version, figure: Figure) -> str | None:
    """Draw the recommended design's yearly cash flows, stacked by group of items."""
    row = recommended_row(version["sizing_recommendation"])
    flows = version["sizing_cash_flows"]
    year = "calendar_year" if "Timeline" in version.manifest.findings else "year"
    flows = flows[flows["technology"] == row["technology"]].pivot(index=year, columns="item", values="amount")
    if not flows.any().any():
        return None
    axes = axes_of(figure, "Year", version.in_money("Against the farm alone"))
    above, below = np.zeros(len(flows)), np.zeros(len(flows))
    for name, (colour, items) in _ITEM_GROUPS.items():
        amounts = flows.filter(items).sum(axis=1).to_numpy()
        if np.abs(amounts).max() > 1e-3 * flows.abs().max().max():
            axes.bar(
                flows.index, amounts, bottom=np.where(amounts > 0, above, below), color=colour, label=name
            )
            above, below = above + amounts.clip(min=0), below + amounts.clip(max=0)
    axes.plot(flows.index, flows.sum(axis=1), "k.", label="net")
    axes.locator_params(axis="x", integer=True)
    axes.use_sticky_edges = False
    as_money(axes.yaxis)
    return (
        "The recommended plant, in today's money and not discounted. Equipment is its CAPEX, OPEX and "
        "renewals, and in the last year what is left of it."
    )


def projected(column: str, version: Version, figure: Figure) -> str | None:
    """Draw the price of power or the recommended design's gain, by year and by case of the outlook."""
    row = recommended_row(version["sizing_recommendation"])
    years = version["sizing_projection"].query("technology == @row.technology")
    if years[column].round(6).nunique() < 2:
        return None
    is_gain = column == "gain"
    axes = axes_of(
        figure, "Year", version.in_money("Gain") if is_gain else version.in_money("Mean price") + " per MWh"
    )
    for case in years.groupby("case")["spot_mean_per_mwh"].mean().sort_values(ascending=False).index:
        rows = years[years["case"] == case]
        axes.plot(
            rows["calendar_year"], rows[column], marker=".", label=f" {case}"
        )  # A leading _ would hide it.
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.locator_params(axis="x", integer=True)
    if not is_gain:
        axes.axhline(row["history_spot_per_mwh"], color=GREY, linestyle="--", label="the history")
        return "The mean price of power that each year was replayed at."
    as_money(axes.yaxis)
    return (
        "What the recommended plant adds to the farm's profit in each year's replay, before OPEX and ageing."
    )


def spread(version: Version, figure: Figure) -> str | None:
    """Draw the distribution function of each design's NPV over the uncertain prices and costs."""
    built = [technology for technology, row in distinct_rows(version).iterrows() if sizes_in_words(row)]
    if not built:
        return None
    axes = axes_of(figure, version.in_money("NPV"), "Chance of less than this")
    levels = np.linspace(0, 1, 201)
    for technology, draws in version["sizing_spread"].query("technology in @built").groupby("technology"):
        name, colour = TECHNOLOGY_NAMES[technology].lower(), TECHNOLOGY_COLOURS[technology]
        axes.plot(draws["npv"].quantile(levels), levels, color=colour, label=name)
    axes.axvline(0, color=GREY, linewidth=0.8)
    as_money(axes.xaxis)
    as_percent(axes.yaxis)
    return (
        "Each design, valued over the outlook's cases, if any, and the ranges of prices, wind and costs. "
        "Where a line crosses zero, read off the chance of a loss."
    )


def main_inputs(version: Version, figure: Figure) -> str:
    """Draw the largest total Sobol indices of the recommended design's NPV."""
    indices = version["design_sensitivity"].nlargest(_INPUTS_SHOWN, "total")
    names = [input_in_words(parameter, version) for parameter in indices["parameter"]]
    axes = axes_of(figure, "Share of the NPV's variance", "")
    labelled_bars(axes, pd.Series(indices["total"].to_numpy(), names), BLUE, percent)
    axes.set_xticks([])
    return (
        "How much of the doubt about the recommended plant's NPV would go if each input were known: its "
        "total Sobol index. An input with no range, such as a contract's price, is taken as certain."
    )


def other_views(version: Version, figure: Figure) -> str | None:
    """Draw the recommended design's NPV in sample, out of sample, by year and with perfect foresight."""
    row = recommended_row(version["sizing_recommendation"])
    if not sizes_in_words(row):
        return None
    npvs = {
        "The whole history": row["npv"],
        "Months sized on": row["npv_fitted_months"],
        "Months not seen": row["npv_other_months"],
    }
    if "sizing_years" in version:
        years = version["sizing_years"].query("technology == @row.technology")
        npvs |= {f"Every year like {year.calendar_year}": year.npv for year in years.itertuples()}
    values = pd.Series(npvs | {"With perfect foresight": row["npv_perfect"]}, dtype=float).dropna()
    axes = axes_of(figure, version.in_money("NPV"), "")
    labelled_bars(axes, values, [BLUE, *[SKY] * (len(values) - 1)], short_money)
    as_money(axes.xaxis)
    return (
        "A design that only fitted the past would lose much of its NPV on the months that it was not sized "
        "on. Tools that know wind and prices ahead promise the last bar."
    )


def hydrogen_cost(version: Version, figure: Figure) -> str:
    """Draw the levelised cost of hydrogen (LCOH), by item."""
    costs, best = version["sizing_hydrogen_cost"], recommended_row(version["sizing_recommendation"])
    technology = best["technology"] if best["technology"] in set(costs["technology"]) else "hydrogen"
    per_kg = costs[costs["technology"] == technology].set_index("item")["cost_per_kg"]
    shown = (
        per_kg[per_kg.abs() >= 0.005].sort_values(ascending=False).rename(lambda item: item.replace("_", " "))
    )
    shown["in all"] = per_kg.sum()
    axes = axes_of(figure, version.in_money("LCOH") + " per kg", "")
    labelled_bars(axes, shown, [*[GREEN] * (len(shown) - 1), GREY], "{:.2f}".format)
    return (
        "Every cost of making and storing a kg, before tax, with power at what it cost or could have been "
        "sold for. No income is set against it."
    )


_ROWS = "sizing_recommendation"
_YEARS = ("sizing_projection", _ROWS)
CHARTS = (
    Chart(BUILD, "The cash flows", ("sizing_cash_flows", _ROWS), cash_flows, height_in=3.5),
    Chart(BUILD, "The price of power by year", _YEARS, partial(projected, "spot_mean_per_mwh"), height_in=3),
    Chart(BUILD, "The gain by year", _YEARS, partial(projected, "gain"), height_in=3),
    Chart(BUILD, "The spread of NPV", ("sizing_spread", _ROWS), spread, height_in=3.5),
    Chart(BUILD, "The inputs that matter most", ("design_sensitivity",), main_inputs, height_in=2.6),
    Chart(BUILD, "The NPV, seen in other ways", (_ROWS,), other_views, height_in=2.6),
    Chart(
        BUILD,
        "Hydrogen: NPV over sizes",
        ("sizing_grid", _ROWS),
        partial(npv_over_sizes, "hydrogen"),
        height_in=3.5,
    ),
    Chart(
        BUILD,
        "Battery: NPV over sizes",
        ("sizing_grid", _ROWS),
        partial(npv_over_sizes, "battery"),
        height_in=3.5,
    ),
    Chart(BUILD, "What a kg of hydrogen costs", ("sizing_hydrogen_cost", _ROWS), hydrogen_cost),
)
