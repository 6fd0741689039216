"""The charts of the day plan."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.drawing import Chart, as_percent, axes_of, day_axis, hours_into_day, stacked
from windh2_assets.report.palette import BLUE, GREY, RED, SKY
from windh2_assets.report.sections import PLAN
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import rounded

_STORES = {
    "Hydrogen": ("hydrogen_mwh", "hydrogen_tank_mwh", "hydrogen_target_mwh"),
    "Heat": ("heat_mwh", "heat_tank_mwh", "heat_target_mwh"),
    "Battery": ("battery_mwh", "battery_mwh", None),
}
"""Each store's level in `dispatch_steps`, and its size and target in `dispatch_plant`."""
_CURVES_SHOWN = 4


def by_hour(version: Version, table: str, at_end: bool = False) -> pd.DataFrame:
    """Return the last planned day's rows of a table, with each time step's ``hour`` of the day.

    The hour is the step's end if ``at_end``. Otherwise it is its start, and the last step is repeated so that
    a staircase reaches midnight.
    """
    frame = version.latest_day(table)
    frame = frame.assign(hour=hours_into_day(frame["start_utc"]))
    hours = frame["hour"].unique()
    shifted = frame.assign(hour=frame["hour"] + (hours[1] if len(hours) > 1 else 1))
    return shifted if at_end else pd.concat([frame, shifted[frame["hour"] == hours[-1]]])


def commitment(version: Version, figure: Figure) -> str:
    """Draw the day's forecast, its 90% band and the commitment."""
    plan, summary = by_hour(version, "dispatch_plan"), version.latest_day("dispatch_summary").iloc[0]
    axes = axes_of(figure, "", "Power, MW")
    band = plan["hour"], plan["wind_p05_mw"], plan["wind_p95_mw"]
    axes.fill_between(*band, step="post", color=SKY, alpha=0.35, linewidth=0, label="90% band")
    axes.step(plan["hour"], plan["forecast_mw"], where="post", color=BLUE, linestyle="--", label="forecast")
    axes.step(plan["hour"], plan["commitment_mw"], where="post", color=RED, linewidth=2, label="commitment")
    day_axis(axes)
    binding = summary["binding_limits"] if pd.notna(summary["binding_limits"]) else "none"
    return (
        f"The plan commits {rounded(summary['commitment_mwh'])} MWh of a forecast "
        f"{rounded(summary['forecast_mwh'])} MWh. Limits that bind: {binding}."
    )


def bid_curves(version: Version, figure: Figure) -> str | None:
    """Draw the bid curves of four time steps, under market settlement."""
    if version.setting("prices.settlement") != "market":
        return None
    bids, plan = version.latest_day("dispatch_bids"), version.latest_day("dispatch_plan")
    plan = plan.iloc[len(plan) // 8 :: len(plan) // _CURVES_SHOWN]
    plan = plan.assign(time=version.local(plan["start_utc"]))
    bids = bids[bids["start_utc"].isin(plan["start_utc"])]
    steps_at = bids["price_per_mwh"][bids.duplicated("start_utc")]
    prices = pd.concat([steps_at, plan["expected_price_per_mwh"], pd.Series([0.0])])
    margin = 0.1 * (prices.max() - prices.min()) + 5
    low, high = prices.min() - margin, prices.max() + margin
    axes = axes_of(figure, version.in_money("Spot price") + " per MWh", "Sold, MW")
    for step in plan.itertuples():
        curve = bids[bids["start_utc"] == step.start_utc]
        at, sold_mw = [*curve["price_per_mwh"], high], [*curve["quantity_mw"], curve["quantity_mw"].iloc[-1]]
        (line,) = axes.step([at[0], *at], [0, *sold_mw], where="post", label=f"{step.time:%H:%M}")
        axes.plot(step.expected_price_per_mwh, step.commitment_mw, "o", color=line.get_color())
    axes.set_xlim(low, high)
    return (
        "What the bid sells at each price that the auction may reach, at four times of the day. Below zero "
        "it buys. Each dot is at the expected price. All the curves are in dispatch_bids."
    )


def stores(version: Version, figure: Figure) -> str | None:
    """Draw the median and the 90% band of each store's state of charge over the scenarios."""
    steps, plant = by_hour(version, "dispatch_steps", at_end=True), version["dispatch_plant"].iloc[0]
    built = {name: columns for name, columns in _STORES.items() if plant[columns[1]] > 0}
    if not built:
        return None
    panels = stacked(figure, "", *built)
    for axes, (level, size, target) in zip(panels, built.values(), strict=True):
        levels = steps.groupby("hour")[level].quantile(np.array([0.05, 0.5, 0.95])).unstack() / plant[size]
        axes.fill_between(
            levels.index, levels[0.05], levels[0.95], color=SKY, alpha=0.35, linewidth=0, label="90% band"
        )
        axes.plot(levels[0.5], color=BLUE, label="median")
        axes.update_datalim([(0, 0), (0, 1)])
        as_percent(axes.yaxis)
        if target and version.setting("dispatch." + target.replace("target_mwh", "balance")):
            axes.axhline(plant[target] / plant[size], color=GREY, linestyle=":", label="target")
    day_axis(panels[-1])
    return "How full each store is, over the day's scenarios of wind."


CHARTS = (
    Chart(
        PLAN,
        "Forecast, band and commitment",
        ("dispatch_plan", "dispatch_summary"),
        commitment,
        height_in=3.6,
    ),
    Chart(PLAN, "The bid curves", ("dispatch_bids", "dispatch_plan"), bid_curves, height_in=3.6),
    Chart(PLAN, "The stores", ("dispatch_steps", "dispatch_plant"), stores, height_in=3.6),
)
