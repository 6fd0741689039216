"""Levelised costs of hydrogen (LCOH) and of storage (LCOS), before tax and with no income netted off."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.sizing.design import HYDROGEN_SIZES, Design
from windh2_solvers.sizing.valuation import Valuation

_POWER_ITEMS = ("energy_sales", "subsidy", "imbalance", "battery_wear")
_VARIABLE_OPEX = {
    "power": _POWER_ITEMS,
    "import_fees": ("import_fees",),
    "heat": ("heat_purchases",),
    "storage_charge": ("hydrogen_storage",),
}
_HYDROGEN_CAPEX_ITEMS = ("electrolyser", "stack", "hydrogen_tank", "heat_tank")


def lcoh_per_kg(valuation: Valuation, design: Design) -> dict[str, float]:
    """Return the levelised cost of hydrogen (LCOH), split by cost item.

    Over the years of the horizon::

        LCOH = Σ discounted (CAPEX + replacements − residual value + OPEX) / Σ discounted kg produced

    Electricity counts at what it cost, or at the income that it forwent. The fuel cell plays no part in
    producing hydrogen, and is left out.

    Parameters
    ----------
    valuation : Valuation
        The history and the costs.
    design : Design
        The design to value.

    Returns
    -------
    dict[str, float]
        The cost per kg of each item. The items add up to the LCOH. Empty if no hydrogen is produced.
    """
    terms, producer = valuation.terms, design.without(("fuel_cell_mw",))
    gains, baseline = map(valuation.gains, _with_and_without_hydrogen(valuation, design))
    added = {name: gains[name] - baseline[name] for name in gains}
    made_kg = _present_value(valuation, added["hydrogen_made_kg"] * terms.trend("hydrogen_made_kg"))
    if made_kg <= 0:
        return {}
    capex_items = valuation.capex_items(producer, valuation.history.year(producer))
    costs = {name: capex_items[name].costs(terms.horizon_years) for name in _HYDROGEN_CAPEX_ITEMS}
    flows = {name: cost.capex + cost.replacement + cost.residual_value for name, cost in costs.items()}
    flows["upkeep"] = np.sum([cost.opex for cost in costs.values()], axis=0)
    for name, items in _VARIABLE_OPEX.items():
        flows[name] = np.sum([added[item] * terms.trend(item) for item in items], axis=0)
    return {name: 0.0 - _present_value(valuation, series) / made_kg for name, series in flows.items()}


def lcos_per_mwh(valuation: Valuation, design: Design) -> float:
    """Return the battery's levelised cost of storage (LCOS), without the cost of charging.

    Over the years of the horizon::

        LCOS = Σ discounted (CAPEX + replacements − residual value + OPEX) / Σ discounted MWh discharged

    Parameters
    ----------
    valuation : Valuation
        The history and the costs.
    design : Design
        The design to value.

    Returns
    -------
    float
        The cost per MWh. NaN if the battery never discharges.
    """
    terms, year = valuation.terms, valuation.history.year(design)
    costs = valuation.capex_items(design, year)["battery"].costs(terms.horizon_years)
    discharge_mwh = valuation.gains(design)["battery_discharge_mwh"] * terms.trend("battery_discharge_mwh")
    cost = -_present_value(valuation, np.sum(costs, axis=0))
    output_mwh = _present_value(valuation, discharge_mwh)
    return cost / output_mwh if output_mwh > 0 else np.nan


def power_cost(valuation: Valuation, design: Design) -> float:
    """Return the yearly cost of the electrolyser's electricity, with forgone income and import fees.

    It is what the electrolyser takes off the energy sales, subsidy, imbalance, battery wear and import fees.
    The design without its fuel cell is compared with the design without any hydrogen device.

    Parameters
    ----------
    valuation : Valuation
        The history on which both are replayed.
    design : Design
        The design to value.

    Returns
    -------
    float
        The cost per year, undiscounted and in the site's currency. It is 0 without an electrolyser.
    """
    producer, baseline = map(valuation.history.year, _with_and_without_hydrogen(valuation, design))
    return sum(baseline.totals[item] - producer.totals[item] for item in (*_POWER_ITEMS, "import_fees"))


def power_cost_per_mwh(valuation: Valuation, design: Design) -> float:
    """Return the mean cost of the electrolyser's electricity: `power_cost` over the energy that it draws.

    Parameters
    ----------
    valuation : Valuation
        The history on which the design is replayed.
    design : Design
        The design to value.

    Returns
    -------
    float
        The cost per MWh. NaN if the electrolyser never runs.
    """
    producer, _ = _with_and_without_hydrogen(valuation, design)
    taken_mwh = valuation.history.year(producer).totals["electrolyser_mwh"]
    return power_cost(valuation, design) / taken_mwh if taken_mwh > 0 else np.nan


def _with_and_without_hydrogen(valuation: Valuation, design: Design) -> tuple[Design, Design]:
    """Return the design without its fuel cell, and the design without any hydrogen device."""
    baseline = design.without(HYDROGEN_SIZES)._replace(reliability=valuation.base.reliability)
    return (design.without(("fuel_cell_mw",)) if design.electrolyser_mw else baseline), baseline


def _present_value(valuation: Valuation, series: Floats) -> float:
    return float(series @ valuation.terms.discount_factors)
