"""The charts of the backtest."""

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windh2_assets.report.designs import sizes_in_words
from windh2_assets.report.drawing import (
    Chart,
    as_dates,
    as_money,
    as_percent,
    labelled_bars,
    short_money,
    stacked,
)
from windh2_assets.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from windh2_assets.report.plan_findings import SOURCES
from windh2_assets.report.plant_diagram import yearly_flows
from windh2_assets.report.sections import RECORD
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent

_WEEK_DAYS = 7
_LEVELS = (
    ("hydrogen_mwh", "hydrogen_tank_mwh", "hydrogen tank", GREEN),
    ("battery_mwh", "battery_mwh", "battery", PURPLE),
)
"""Each store's level in `backtest_steps`, its size in `dispatch_plant`, its label and its colour."""


def gain_by_source(version: Version, figure: Figure) -> str | None:
    """Draw the plant's gain over the farm alone, split by source."""
    summary = version.policy_summary
    gains = summary[list(SOURCES)].astype(float).rename(SOURCES)
    gains = gains[gains.abs() > 1e-6 * abs(summary["profit"])]
    if gains.empty or not sizes_in_words(version["dispatch_plant"].iloc[0]):
        return None
    axes = figure.add_subplot(xlabel=version.in_money("Against the farm with no plant"))
    colours = [*np.where(gains > 0, BLUE, ORANGE), GREY]
    gains["in all"] = summary["gain"]
    labelled_bars(axes, gains, colours, short_money)
    as_money(axes.xaxis)
    return (
        f"What the plant added over the {summary['days']} replayed days, before its CAPEX and OPEX. "
        "Power that a device takes is not sold, and so counts against it."
    )


def policies(version: Version, figure: Figure) -> str:
    """Draw each policy's profit beside its risk."""
    summary = version["backtest_summary"]
    summary = summary.set_index(summary["policy"].str.replace("_", " "))
    limit = summary["miss_limit"].iloc[0]
    profit, risk = figure.subplots(1, 2, sharey=True)
    colours = np.select(
        [summary["policy"].isin(["perfect", "no_plant"]), summary["best"], summary["missed_share"] > limit],
        [GREY, BLUE, ORANGE],
        SKY,
    )
    labelled_bars(profit, summary["profit"], colours, short_money)
    profit.set_xlabel(version.in_money("Profit"))
    as_money(profit.xaxis)
    if summary["worst_days_profit"].notna().all() and pd.isna(limit):
        labelled_bars(risk, summary["worst_days_profit"], colours, short_money)
        risk.set_xlabel("A day of the worst 5%")
        as_money(risk.xaxis)
    else:
        labelled_bars(risk, summary["missed_share"], colours, percent)
        risk.set_xlabel("Days missed")
        as_percent(risk.xaxis)
    for axes in (profit, risk):
        axes.locator_params(axis="x", nbins=2)
    best = summary.index[summary["best"]]
    if pd.isna(limit):
        verdict = f"The policy {best[0]} earned most." if len(best) else ""
    else:
        verdict = f"Orange ones missed more than the limit of {percent(limit)} of days. "
        verdict += f"Of the rest, {best[0]} earned most." if len(best) else "No policy kept within it."
    return (
        f"A policy is a way to bid. Each of {summary['days'].iloc[0]} past days was planned from what was "
        f"known the day before. {verdict} No plant is the floor; perfect knows the wind and the prices, and "
        "is the ceiling."
    )


def week(which: Literal["typical", "worst"], version: Version, figure: Figure) -> str | None:
    """Draw the median or the worst seven consecutive days, by the plant's gain or else the farm's profit."""
    days = version["backtest_days"].pivot(index="day", columns="policy", values="profit")
    if "no_plant" not in days:
        return None
    plant = version["dispatch_plant"].iloc[0]
    has_plant = plant["electrolyser_mw"] + plant["fuel_cell_mw"] + plant["battery_mw"] > 0
    earned = days[version.policy] - days["no_plant"] if has_plant else days[version.policy]
    weeks = earned.set_axis(pd.to_datetime(days.index)).asfreq("D").rolling(_WEEK_DAYS).sum().dropna()
    if weeks.empty:
        return None
    last = weeks.idxmin() if which == "worst" else (weeks - weeks.median()).abs().idxmin()
    first = last - pd.Timedelta(days=_WEEK_DAYS - 1)
    steps = version.policy_steps
    steps = steps[pd.to_datetime(steps["day"]).between(first, last)]
    _draw_week(steps.set_index(version.local(steps["start_utc"])), plant, version, figure)
    verb = "lost" if weeks[last] < 0 else "added" if has_plant else "earned"
    return (
        f"In the week from {first:%Y-%m-%d}, the {'plant' if has_plant else 'farm'} {verb} "
        f"{version.money(abs(weeks[last]))}. That is the {'worst' if which == 'worst' else 'median'} result "
        "of any seven days in a row. Below zero, the site buys, or a device gives power back."
    )


def _draw_week(steps: pd.DataFrame, plant: pd.Series, version: Version, figure: Figure) -> None:
    spot = version["price_history"].set_index("start_utc")["spot"] if "price_history" in version else None
    powers = {
        "electrolyser": (steps["electrolyser_mw"], BLUE),
        "fuel cell": (-steps["fuel_cell_mw"], ORANGE),
        "battery": (steps["battery_charge_mw"] - steps["battery_discharge_mw"], PURPLE),
    }
    powers = {label: (power_mw, colour) for label, (power_mw, colour) in powers.items() if power_mw.any()}
    levels = [(level, size, label, colour) for level, size, label, colour in _LEVELS if plant[size] > 0]
    wanted = {
        "Spot": spot is not None and spot.notna().any(),
        "Farm, MW": True,
        "Plant, MW": powers,
        "Stored": levels,
    }
    labels = [label for label, is_wanted in wanted.items() if is_wanted]
    panels: dict[str, Axes] = dict(zip(labels, stacked(figure, "", *labels), strict=True))
    if spot is not None and "Spot" in panels:
        panels["Spot"].plot(
            steps.index, spot.reindex(steps["start_utc"], method="ffill"), color=GREY, linewidth=1
        )
        panels["Spot"].set_ylabel(version.in_money("Spot").replace(", ", ",\n") + "/MWh")
    farm = panels["Farm, MW"]
    farm.fill_between(steps.index, steps["wind_mw"], color=SKY, alpha=0.45, linewidth=0, label="wind")
    farm.plot(steps["commitment_mw"], color=RED, linewidth=1, label="sold ahead")
    for label, (power_mw, colour) in powers.items():
        panels["Plant, MW"].plot(power_mw, color=colour, linewidth=1, drawstyle="steps-post", label=label)
    for level, size, label, colour in levels:
        panels["Stored"].plot(steps[level] / plant[size], color=colour, linewidth=1, label=label)
        panels["Stored"].set_ylim(-0.05, 1.05)
        as_percent(panels["Stored"].yaxis)
    as_dates(panels[labels[-1]].xaxis)


_WEEK_TABLES = ("backtest_steps", "backtest_days", "dispatch_plant")
CHARTS = (
    Chart(
        RECORD,
        "The plant and its yearly flows",
        ("backtest_steps", "dispatch_plant"),
        yearly_flows,
        height_in=3.4,
    ),
    Chart(RECORD, "The gain by source", ("backtest_summary", "dispatch_plant"), gain_by_source),
    Chart(RECORD, "A typical week", _WEEK_TABLES, partial(week, "typical"), height_in=5),
    Chart(RECORD, "The worst week", _WEEK_TABLES, partial(week, "worst"), height_in=5),
    Chart(RECORD, "Profit and risk, by policy", ("backtest_summary",), policies, height_in=3.8),
)
