"""Levelised costs: discounted costs over discounted output, before tax and with no income netted off."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.finance.equipment import Amount
from windh2_solvers.sizing.design import HYDROGEN_SIZES, Design
from windh2_solvers.sizing.valuation import Valuation

_POWER_ITEMS = ("energy_sales", "subsidy", "imbalance", "battery_wear")
_RUNNING_COSTS = {
    "power": _POWER_ITEMS,
    "import_fees": ("import_fees",),
    "heat": ("heat_purchases",),
    "storage_charge": ("hydrogen_storage",),
}
_HYDROGEN_PARTS = ("electrolyser", "stack", "hydrogen_tank", "heat_tank")


def hydrogen_cost_per_kg(valuation: Valuation, design: Design) -> dict[str, float]:
    """By item, for each kg that is made. It is empty if none is.

    A part's cost is its purchases less what is left of them at the horizon. Power counts at what it cost, or
    at the income that it forwent. The fuel cell is no part of making hydrogen, and is left out.
    """
    terms, making = valuation.terms, design.without(("fuel_cell_mw",))
    added = _added_by_hydrogen(valuation, design)
    made_kg = _present(valuation, added["hydrogen_made_kg"] * terms.trend("hydrogen_made_kg"))
    if made_kg <= 0:
        return {}
    parts = valuation.parts(making, valuation.history.year(making))
    costs = {name: parts[name].costs(terms.horizon_years) for name in _HYDROGEN_PARTS}
    flows = {name: own.investment + own.replacement + own.residual_value for name, own in costs.items()}
    flows["upkeep"] = np.sum([own.upkeep for own in costs.values()], axis=0)
    for name, items in _RUNNING_COSTS.items():
        flows[name] = np.sum([added[item] * terms.trend(item) for item in items], axis=0)
    return {name: 0.0 - _present(valuation, series) / made_kg for name, series in flows.items()}


def battery_cost_per_mwh(valuation: Valuation, design: Design) -> float:
    """The battery's purchases and upkeep for each MWh that it discharges, or NaN if it is never used."""
    terms, part = valuation.terms, valuation.parts(design, valuation.history.year(design))["battery"]
    discharge = valuation.gains(design)["battery_discharge_mwh"] * terms.trend("battery_discharge_mwh")
    cost, output_mwh = (
        -_present(valuation, np.sum(part.costs(terms.horizon_years), axis=0)),
        _present(valuation, discharge),
    )
    return cost / output_mwh if output_mwh > 0 else np.nan


def power_cost(valuation: Valuation, design: Design) -> float:
    """What a year of the electrolyser's power cost or forwent in the replay, with the import fees."""
    making, rest = (valuation.history.year(own).totals for own in _with_and_without(valuation, design))
    return sum(rest[item] - making[item] for item in (*_POWER_ITEMS, "import_fees"))


def power_cost_per_mwh(valuation: Valuation, design: Design) -> float:
    making, _ = _with_and_without(valuation, design)
    taken_mwh = valuation.history.year(making).totals["electrolyser_mwh"]
    return power_cost(valuation, design) / taken_mwh if taken_mwh > 0 else np.nan


def _with_and_without(valuation: Valuation, design: Design) -> tuple[Design, Design]:
    """The design without its fuel cell, and without any hydrogen device."""
    rest = design.without(HYDROGEN_SIZES)._replace(reliability=valuation.base.reliability)
    return (design.without(("fuel_cell_mw",)) if design.electrolyser_mw else rest), rest


def _added_by_hydrogen(valuation: Valuation, design: Design) -> dict[str, Amount]:
    making, rest = map(valuation.gains, _with_and_without(valuation, design))
    return {name: making[name] - rest[name] for name in making}


def _present(valuation: Valuation, series: Floats) -> float:
    return float(series @ valuation.terms.discount_factors)
