"""The workbook's sheets for an investor: the designs, the assumptions, and the cash flows by year."""

from collections.abc import Mapping

import pandas as pd

_FIGURES = {
    "electrolyser_mw": "Electrolyser, MW",
    "hydrogen_tank_kg": "Hydrogen tank, kg",
    "fuel_cell_mw": "Fuel cell, MW",
    "battery_mw": "Battery, MW",
    "battery_mwh": "Battery, MWh",
    "investment": "Investment",
    "yearly_gain": "Gain a year, before upkeep",
    "npv": "Net present value (NPV)",
    "npv_p10": "NPV, low (P10)",
    "npv_p50": "NPV, middle (P50)",
    "npv_p90": "NPV, high (P90)",
    "loss_chance": "Chance of a loss",
    "npv_other_months": "NPV on months that the search did not see",
    "npv_perfect": "NPV with perfect foresight",
    "irr": "The project's real rate of return",
    "equity_irr": "The owners' real rate of return",
    "lowest_dscr": "Lowest debt service cover",
    "lowest_dscr_after_reserve": "Lowest debt service cover, before tax and after a reserve",
    "break_even_spot_per_mwh": "Break-even mean price of power, per MWh",
    "payback_years": "Payback, years",
    "levelised_cost": "Cost of a kg made, or of a MWh discharged",
}
_FINANCING = {
    "project_cash": ("= the project's cash", 1),
    "loan": ("loan", 1),
    "interest": ("interest", -1),
    "repayment": ("repayment", -1),
    "tax_saved": ("tax saved on interest", 1),
    "equity_cash": ("= the owners' cash", 1),
    "depreciation": ("for reference: depreciation", 1),
    "dscr": ("for reference: debt service cover", 1),
    "reserve": ("for reference: reserve for replacements", 1),
    "dscr_after_reserve": ("for reference: debt service cover, before tax and after the reserve", 1),
}
"""The row label of each column of `sizing_financing`, and its sign as a cash flow."""
INVESTOR_TABLES = ("sizing_recommendation", "sizing_assumptions", "sizing_cash_flows", "sizing_financing")


def investor_sheets(
    tables: Mapping[str, pd.DataFrame], currencies: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    """Build the investor's sheets from the sizing tables.

    Parameters
    ----------
    tables : Mapping[str, pandas.DataFrame]
        Exported tables by name, each with a ``site`` column.
    currencies : Mapping[str, str]
        Each site's currency.

    Returns
    -------
    dict[str, pandas.DataFrame]
        The sheets by title. Empty unless each of `INVESTOR_TABLES` has rows.
    """
    if not all(len(tables.get(name, ())) for name in INVESTOR_TABLES):
        return {}
    designs, assumptions, flows, financing = (tables[name] for name in INVESTOR_TABLES)
    designs = designs[designs["site"].isin(financing["site"])]
    designs = designs.sort_values(["site", "recommended"], ascending=[True, False])
    summary = designs[["site", "technology", "recommended", *_FIGURES]].rename(columns=_FIGURES)
    summary.insert(3, "currency", summary["site"].map(currencies))
    assumptions = assumptions.sort_values(["site", "place"])
    by_design = [
        _by_item_and_year(flows.merge(key), financing.merge(key)).merge(key, how="cross")
        for key in (designs.loc[[row], ["site", "technology"]] for row in designs.index)
    ]
    cash = pd.concat(by_design).set_index(["site", "technology"]).reset_index()
    return {
        "Investment summary": summary,
        "Assumptions": assumptions[
            ["site", "meaning", "value", "lowest", "highest", "unit", "source", "setting"]
        ],
        "Cash flows": cash,
    }


def _by_item_and_year(flows: pd.DataFrame, financing: pd.DataFrame) -> pd.DataFrame:
    """Pivot one design's non-zero cash flows by year, largest cost first, above their sum and financing."""
    items = flows.pivot(index="item", columns="year", values="amount")
    items = items.loc[items[items.any(axis=1)].sum(axis=1).sort_values().index]
    years = financing.set_index("year")
    totals = pd.DataFrame({label: sign * years[name] + 0.0 for name, (label, sign) in _FINANCING.items()}).T
    rows = pd.concat([items.rename(lambda item: item.replace("_", " ")), totals])
    return rows.rename(columns="year {}".format).reset_index(names="item")
