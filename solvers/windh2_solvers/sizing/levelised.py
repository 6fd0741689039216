"""Levelised costs of hydrogen (LCOH) and of storage (LCOS), before tax, income and any grant."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.finance.terms import CashFlows, total
from windh2_solvers.sizing.design import HYDROGEN_SIZES, Design
from windh2_solvers.sizing.valuation import Valuation

_POWER_ITEMS = ("energy_sales", "subsidy", "imbalance", "battery_wear", "power_contract")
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
    producing hydrogen, and is left out. Both sums are weighted means over the outlook's cases.

    Parameters
    ----------
    valuation : Valuation
        The project's years and the costs.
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
    made_kg = _present_value(
        valuation, terms.dated(added["hydrogen_made_kg"] * terms.trend("hydrogen_made_kg"))
    )
    if made_kg <= 0:
        return {}
    capex_items = valuation.capex_items(producer, valuation.projection.totals(producer))
    costs = {name: terms.equipment_flows({name: capex_items[name]}) for name in _HYDROGEN_CAPEX_ITEMS}
    upkeep = total(cost.pop("upkeep") for cost in costs.values())
    flows = {name: total(cost.values()) for name, cost in costs.items()} | {"upkeep": upkeep}
    income = valuation.escalated(added)
    for name, items in _VARIABLE_OPEX.items():
        flows[name] = terms.dated(total(income[item] for item in items))
    flows |= _fixed_costs(valuation)
    return {name: 0.0 - _present_value(valuation, series) / made_kg for name, series in flows.items()}


def lcos_per_mwh(valuation: Valuation, design: Design) -> float:
    """Return the battery's levelised cost of storage (LCOS), without the cost of charging.

    Over the years of the horizon::

        LCOS = Σ discounted (CAPEX + replacements − residual value + OPEX) / Σ discounted MWh discharged

    Parameters
    ----------
    valuation : Valuation
        The project's years and the costs.
    design : Design
        The design to value.

    Returns
    -------
    float
        The cost per MWh. NaN if the battery never discharges.
    """
    terms, totals = valuation.terms, valuation.projection.totals(design)
    costs = terms.equipment_flows({"battery": valuation.capex_items(design, totals)["battery"]})
    discharge_mwh = valuation.gains(design)["battery_discharge_mwh"] * terms.trend("battery_discharge_mwh")
    cost = -_present_value(valuation, total((costs | _fixed_costs(valuation)).values()))
    output_mwh = _present_value(valuation, terms.dated(discharge_mwh))
    return cost / output_mwh if output_mwh > 0 else np.nan


def power_cost(valuation: Valuation, design: Design) -> Floats:
    """Return the yearly cost of the electrolyser's electricity, with forgone income and import fees.

    It is what the electrolyser takes off the energy sales, subsidy, power contract, imbalance, battery wear
    and import fees. The design without its fuel cell is compared with the design without any hydrogen device.

    Parameters
    ----------
    valuation : Valuation
        The years in which both are replayed.
    design : Design
        The design to value.

    Returns
    -------
    ndarray
        A yearly series for each case, undiscounted and in the site's currency. 0 without an electrolyser.
    """
    producer, baseline = map(valuation.projection.totals, _with_and_without_hydrogen(valuation, design))
    return total(baseline[item] - producer[item] for item in (*_POWER_ITEMS, "import_fees"))


def power_cost_per_mwh(valuation: Valuation, design: Design) -> float:
    """Return the mean cost of the electrolyser's electricity: `power_cost` over the energy that it draws.

    Parameters
    ----------
    valuation : Valuation
        The years in which the design is replayed.
    design : Design
        The design to value.

    Returns
    -------
    float
        The cost per MWh. NaN if the electrolyser never runs.
    """
    producer, _ = _with_and_without_hydrogen(valuation, design)
    taken_mwh = valuation.yearly_mean(valuation.projection.totals(producer)["electrolyser_mwh"])
    return valuation.yearly_mean(power_cost(valuation, design)) / taken_mwh if taken_mwh > 0 else np.nan


def _with_and_without_hydrogen(valuation: Valuation, design: Design) -> tuple[Design, Design]:
    """Return the design without its fuel cell, and the design without any hydrogen device."""
    baseline = design.without(HYDROGEN_SIZES)._replace(reliability=valuation.base.reliability)
    return (design.without(("fuel_cell_mw",)) if design.electrolyser_mw else baseline), baseline


def _fixed_costs(valuation: Valuation) -> CashFlows:
    """Return the grid fee and the project's other cost, of those that there are."""
    terms = valuation.terms
    costs = {
        "grid_fee": valuation.projection.grid_fees,
        "other": terms.other_cost_per_year * terms.trend("other"),
    }
    return {name: -terms.dated(series) for name, series in costs.items() if series.any()}


def _present_value(valuation: Valuation, cash_flow: Floats) -> float:
    return valuation.mean(valuation.terms.present_value([cash_flow]))
