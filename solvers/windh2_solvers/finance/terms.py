"""The investor's terms, and the cash flows that they make of a plant's costs and gains."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.finance.equipment import Amount, CapexItem
from windh2_solvers.finance.financing import Financing

CashFlows = dict[str, Floats]
"""The series of each cash flow item, from the first payment to the horizon. Payments are negative."""

PURCHASES = ("investment", "grant", "replacement", "stack_renewal")
"""The cash flow items whose sum is depreciated."""


class CostParameters(NamedTuple):
    """The uncertain unit CAPEX and lives of the devices, named as their settings are."""

    electrolyser_cost_per_kw: Amount
    electrolyser_life_years: Amount
    stack_life_h: Amount
    hydrogen_tank_cost_per_kg: Amount
    hydrogen_tank_life_years: Amount
    fuel_cell_cost_per_kw: Amount
    fuel_cell_life_years: Amount
    battery_cost_per_kwh: Amount
    battery_cost_per_kw: Amount
    battery_life_years: Amount
    battery_cycles: Amount


@dataclass(frozen=True, kw_only=True)
class FinancialTerms:
    """The investor's terms, and the costs that are taken as certain.

    A yearly series counts years of operation, from 0. Cash flows count from the first payment instead. With n
    years of construction, CAPEX is paid in n equal parts at the times 0 to n − 1, and the first year's cash
    comes at time n + 1.

    Attributes
    ----------
    horizon_years : int
        The years of operation over which a design is valued.
    discount_rate : float
        The real discount rate, per year.
    electrolyser_opex_share, hydrogen_tank_opex_share, fuel_cell_opex_share, battery_opex_share : float
        Each device's fixed OPEX per year, as a share of its CAPEX.
    stack_share : float
        The stack's share of the electrolyser's CAPEX.
    heat_tank_cost_per_kwh : float
        The heat tank's CAPEX.
    heat_tank_life_years : float
        The heat tank's life.
    battery_degradation_per_year : float
        The share of its capacity that the battery loses in a year.
    trends : Mapping[str, float]
        The real yearly escalation of each item of `Income` after the first year.
    financing : Financing
        The tax and debt terms, and the years of construction.
    grant_share : float
        The share of the initial CAPEX that a grant pays, along with each payment.
    has_residual_value : bool
        Whether the unused life of the equipment is credited at the horizon.
    other_cost_per_year, other_income_per_year : float
        A fixed cost and a fixed income of any plant that is built.
    """

    horizon_years: int = 20
    discount_rate: float = 0.05
    electrolyser_opex_share: float = 0.0
    hydrogen_tank_opex_share: float = 0.0
    fuel_cell_opex_share: float = 0.0
    battery_opex_share: float = 0.0
    stack_share: float = 0.0
    heat_tank_cost_per_kwh: float = 0.0
    heat_tank_life_years: float = 40.0
    battery_degradation_per_year: float = 0.0
    trends: Mapping[str, float] = field(default_factory=dict)
    financing: Financing = field(default_factory=Financing)
    grant_share: float = 0.0
    has_residual_value: bool = True
    other_cost_per_year: float = 0.0
    other_income_per_year: float = 0.0

    @cached_property
    def discount_factors(self) -> Floats:
        """The discount factor of each year of cash flows."""
        years = self.financing.construction_years + self.horizon_years
        return np.asarray((1 + self.discount_rate) ** -np.arange(years + 1.0))

    @property
    def operating_discount_factors(self) -> Floats:
        """The discount factor of each year of operation, from the first."""
        return self.discount_factors[-self.horizon_years :]

    def trend(self, item: str) -> Floats:
        """Return an income item's yearly price index: 0 in year 0, 1 in year 1, and escalated after."""
        return np.append(0, (1 + self.trends.get(item, 0.0)) ** np.arange(float(self.horizon_years)))

    def dated(self, series: Floats) -> Floats:
        """Return a yearly series as a cash flow. What it has in year 0 is spread over the construction."""
        years = self.financing.construction_years
        if not years:
            return series
        before = series[..., :1] * np.append(np.full(years, 1 / years), 0)
        return np.concatenate([before, series[..., 1:]], axis=-1)

    def equipment_flows(self, capex_items: Mapping[str, CapexItem]) -> CashFlows:
        """Return the cash flows of buying, keeping and replacing equipment, before any grant and tax."""
        costs = {name: item.costs(self.horizon_years) for name, item in capex_items.items()}
        none = np.zeros(self.horizon_years + 1)
        flows = {
            "investment": total(cost.capex for cost in costs.values()),
            "replacement": none + total(cost.replacement for name, cost in costs.items() if name != "stack"),
            "residual_value": self.has_residual_value * total(cost.residual_value for cost in costs.values()),
            "upkeep": total(cost.opex for cost in costs.values()),
            "stack_renewal": costs["stack"].replacement if "stack" in costs else none,
        }
        return {item: self.dated(series) for item, series in flows.items()}

    def cash_flows(self, capex_items: Mapping[str, CapexItem], income: Mapping[str, Floats]) -> CashFlows:
        """Return the cash flows of equipment and of yearly series of income, with the grant and the tax."""
        flows = self.equipment_flows(capex_items)
        flows["grant"] = -self.grant_share * flows["investment"]
        flows |= {item: self.dated(series) for item, series in income.items()}
        earnings = total(amounts for item, amounts in flows.items() if item not in PURCHASES)
        purchases = -total(flows[item] for item in PURCHASES)
        return flows | {"tax": -self.financing.tax(earnings, purchases)}

    def present_value(self, cash_flows: Iterable[Floats]) -> Floats:
        """Return the discounted sum of cash flows, with one value for each of their rows."""
        return np.asarray(total(cash_flows) @ self.discount_factors)


def total(series: Iterable[Floats]) -> Floats:
    """Return the sum of series, some of which may have a row for each case or draw."""
    return np.asarray(sum(series))
