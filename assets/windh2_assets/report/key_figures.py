"""The few numbers by which two versions, or the cases of a what-if, are compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from windh2_assets.report.designs import recommended_row
from windh2_assets.steps.wording import percent, rounded

Value = float | str | None


@dataclass(frozen=True)
class KeyFigure:
    """A figure's name, its label for a reader, and how its value is formatted."""

    name: str
    label: str
    kind: Literal["text", "number", "money", "share"] = "number"
    column: str = ""
    """The figure's column in its group's table, where that differs from its name."""

    def in_words(self, value: Any, currency: str | None) -> str:
        """Format a value of this figure."""
        if pd.isna(value):
            return "n/a"
        if self.kind == "money":
            # Money is written in full, since neighbouring cases often agree in their first digits.
            return f"{round(value):,} {currency or ''}".strip()
        if self.kind == "share":
            return percent(value)
        return str(value) if self.kind == "text" else rounded(value, 4)


@dataclass(frozen=True)
class Group:
    """Figures that come from one table."""

    title: str
    tables: tuple[str, ...]
    """The figures are read from the first of these that has rows. A what-if makes only the last."""
    figures: tuple[KeyFigure, ...]


GROUPS = (
    Group(
        "What to build",
        ("sizing_recommendation", "sizing_optima"),
        (
            KeyFigure("build", "Technology", "text", "technology"),
            KeyFigure("electrolyser_mw", "Electrolyser, MW"),
            KeyFigure("hydrogen_tank_kg", "Hydrogen tank, kg"),
            KeyFigure("fuel_cell_mw", "Fuel cell, MW"),
            KeyFigure("battery_mw", "Battery, MW"),
            KeyFigure("battery_mwh", "Battery, MWh"),
            KeyFigure("investment", "CAPEX", "money"),
            KeyFigure("yearly_gain", "Yearly gain", "money"),
            KeyFigure("npv", "Net present value (NPV)", "money"),
            KeyFigure("npv_p10", "NPV, low (P10)", "money"),
            KeyFigure("npv_p90", "NPV, high (P90)", "money"),
            KeyFigure("loss_chance", "Chance of a loss", "share"),
            KeyFigure("irr", "Internal rate of return", "share"),
            KeyFigure("payback_years", "Payback, years"),
        ),
    ),
    Group(
        "The plant that is operated",
        ("dispatch_plant",),
        (
            KeyFigure("plant_electrolyser_mw", "Electrolyser, MW", column="electrolyser_mw"),
            KeyFigure("plant_fuel_cell_mw", "Fuel cell, MW", column="fuel_cell_mw"),
            KeyFigure("plant_battery_mwh", "Battery, MWh", column="battery_mwh"),
        ),
    ),
    Group(
        "Its backtest",
        ("backtest_days", "track_record"),
        (
            KeyFigure("backtest_days", "Days replayed", column="days"),
            KeyFigure("backtest_profit", "Profit", "money", "profit"),
            KeyFigure("backtest_gain", "Gain over no plant", "money", "gain"),
        ),
    ),
    Group(
        "Its day plan",
        ("dispatch_summary",),
        (
            KeyFigure("planned_day", "Day", "text", "day"),
            KeyFigure("commitment_mwh", "Commitment, MWh"),
            KeyFigure("expected_profit", "Expected profit", "money"),
        ),
    ),
)
KEY_FIGURES = {figure.name: figure for group in GROUPS for figure in group.figures}
_SIZES = ["electrolyser_mw", "hydrogen_tank_kg", "fuel_cell_mw", "battery_mwh"]


def key_figures(tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]) -> dict[str, Value]:
    """Extract the key figures from a site's results.

    Parameters
    ----------
    tables : Mapping[str, pandas.DataFrame]
        The results, by table name.
    settings : Mapping[str, Any]
        The site's settings, as a manifest holds them.

    Returns
    -------
    dict[str, Value]
        Each of `KEY_FIGURES` by name, and the ``currency``. A figure that the tables lack is None.
    """
    values: dict[str, Value] = {}
    for group in GROUPS:
        table = next((table for table in group.tables if table in tables), None)
        row = _row(table, tables[table], settings["dispatch"]["policy"]) if table else {}
        for figure in group.figures:
            value: Any = row.get(figure.column or figure.name)
            convert = str if figure.kind == "text" else float
            values[figure.name] = None if pd.isna(value) else convert(value)
    if values["build"] and not any(values[size] for size in _SIZES):
        values["build"] = "nothing"
    return values | {"currency": settings["prices"].get("currency") or None}


def _row(table: str, rows: pd.DataFrame, policy: str) -> dict[str, Any]:
    """Return the recommended design, the totals of the policy that plans, or the last planned day."""
    if table.startswith("sizing"):
        return dict(recommended_row(rows))
    if table in ("backtest_days", "track_record"):
        profit = rows.groupby("policy")["profit"].sum().reindex([policy, "no_plant"]).to_numpy()
        return {"days": rows["day"].nunique(), "profit": profit[0], "gain": profit[0] - profit[1]}
    if table == "dispatch_summary":
        rows = rows[rows["day"] == rows["day"].max()].astype({"day": str})
    return dict(rows.iloc[0])
