"""The net present value (NPV) of a design, against the same farm with nothing built."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import KW_PER_MW
from windh2_solvers.finance.equipment import Amount, CapexItem, mean_state_of_health
from windh2_solvers.finance.financing import Financing
from windh2_solvers.market.settlement import Income
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import NEW, History, StateOfHealth, Year

CashFlows = dict[str, Floats]
"""The yearly series of each cash flow item, from year 0 to the horizon. Payments are negative."""

PURCHASES = ("investment", "replacement", "stack_renewal")
"""The cash flow items that are depreciated."""
_LEAST_DEGRADATION = 0.01
"""The smallest loss of state of health that is replayed. The effect of less would be mostly noise."""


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

    Attributes
    ----------
    horizon_years : int
        The period over which a design is valued.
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
        The tax and debt terms.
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

    @cached_property
    def discount_factors(self) -> Floats:
        """The discount factor of each year from 0 to the horizon."""
        return np.asarray((1 + self.discount_rate) ** -np.arange(self.horizon_years + 1.0))

    def trend(self, item: str) -> Floats:
        """Return an income item's yearly price index: 0 in year 0, 1 in year 1, and escalated after."""
        return np.append(0, (1 + self.trends.get(item, 0.0)) ** np.arange(float(self.horizon_years)))


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """A discounted cash flow model of any design on one history.

    With the real discount rate r, over the years t from 0 to the horizon::

        NPV = Σ (gain − OPEX − CAPEX − replacements + residual value − tax) / (1 + r)^t

    The gain is the design's yearly profit in a replay of the history, less that of `base`. It is linear in
    each device's state of health, with a slope that comes from a second replay with that device degraded.

    Attributes
    ----------
    history : History
        The days on which a design is replayed.
    parameters : CostParameters
        The unit CAPEX and the lives.
    terms : FinancialTerms
        The horizon, the discount rate, the OPEX and the financing.
    base : Design
        The farm with nothing built, and its bidding rule.

    References
    ----------
    .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
       Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
       109465, 2019, Eq. 1.
    """

    history: History
    parameters: CostParameters
    terms: FinancialTerms
    base: Design = field(default_factory=Design)

    def npv(self, design: Design) -> float:
        """Return the design's NPV, in the site's currency."""
        return float(self.present_value(self.cash_flows(design)))

    def quick_npv(self, design: Design, health: StateOfHealth) -> float:
        """Approximate the NPV from a single replay, at a state of health that holds in every year."""
        year = self.history.year(design, health)
        return self._npv(design, year, self._gains(year, self.history.year(self.base), {}))

    def npv_with_foresight(self, design: Design, time_limit_s: float) -> float:
        """Return the NPV if the farm, with the design and without it, had perfect foresight."""
        year = self.history.year_with_foresight(design, time_limit_s)
        base = self.history.year_with_foresight(self.base, time_limit_s)
        return self._npv(design, year, self._gains(year, base, self._ageing(design, self.parameters)))

    def cash_flows(self, design: Design) -> CashFlows:
        """Return the design's yearly cash flows by item, after tax."""
        return self.cash_flows_of(self.capex_items(design, self.history.year(design)), self.gains(design))

    def gains(self, design: Design, parameters: CostParameters | None = None) -> dict[str, Amount]:
        """Return what the design adds to each of `Year.totals`, year by year, as its devices degrade.

        Parameters
        ----------
        design : Design
            The design to replay.
        parameters : CostParameters, optional
            Lives that replace the valuation's.

        Returns
        -------
        dict[str, float or ndarray]
            Each total less that of the base, at the history's prices. It is a number if nothing degrades, and
            otherwise a yearly series.
        """
        ageing = self._ageing(design, parameters or self.parameters)
        return self._gains(self.history.year(design), self.history.year(self.base), ageing)

    def cash_flows_of(self, capex_items: Mapping[str, CapexItem], gains: Mapping[str, Amount]) -> CashFlows:
        """Return the yearly cash flows of these CAPEX items and gains, with price escalation and tax."""
        terms = self.terms
        costs = {name: item.costs(terms.horizon_years) for name, item in capex_items.items()}
        flows = {
            "investment": _total(cost.capex for cost in costs.values()),
            "replacement": _total(cost.replacement for name, cost in costs.items() if name != "stack"),
            "residual_value": _total(cost.residual_value for cost in costs.values()),
            "upkeep": _total(cost.opex for cost in costs.values()),
            "stack_renewal": costs["stack"].replacement,
        }
        flows |= {item: gains[item] * terms.trend(item) for item in Income._fields}
        earnings = _total(amounts for item, amounts in flows.items() if item not in PURCHASES)
        purchases = -_total(flows[item] for item in PURCHASES)
        return flows | {"tax": -terms.financing.tax(earnings, purchases)}

    def present_value(self, cash_flows: Mapping[str, Floats]) -> Floats:
        """Return the discounted sum of all cash flow items, with one value per draw."""
        return np.asarray(_total(cash_flows.values()) @ self.terms.discount_factors)

    def capex(self, design: Design) -> float:
        """Return the design's initial CAPEX, in the site's currency."""
        items = self.capex_items(design, self.history.year(self.base))
        return float(sum(item.cost for item in items.values()))

    def capex_items(
        self, design: Design, year: Year, parameters: CostParameters | None = None
    ) -> dict[str, CapexItem]:
        """Return the CAPEX, life and OPEX of each component of a design.

        The lives of the stack and of the battery depend on their use::

            stack life   = min(life in running hours / running hours per year, electrolyser life)
            battery life = min(cycle life × usable capacity / discharge per year, calendar life)

        Parameters
        ----------
        design : Design
            The sizes.
        year : Year
            The replay that gives the running hours and the discharge.
        parameters : CostParameters, optional
            Unit CAPEX and lives that replace the valuation's.

        Returns
        -------
        dict[str, CapexItem]
            Every component by name. One that is not built costs 0.
        """
        costs, terms = parameters or self.parameters, self.terms
        electrolyser_cost = KW_PER_MW * design.electrolyser_mw * costs.electrolyser_cost_per_kw
        heat_tank_mwh = self.history.unsized.heat_tank.capacity_mwh if design.has_hydrogen else 0.0
        usable_mwh = design.battery_mwh * self.history.depth_of_discharge
        cycles_per_year = year.totals["battery_discharge_mwh"] / usable_mwh if usable_mwh else 0.0
        stack_life_years = costs.stack_life_h / max(year.running_h, 1e-9)
        cycle_life_years = costs.battery_cycles / max(cycles_per_year, 1e-9)
        energy_cost = design.battery_mwh * costs.battery_cost_per_kwh
        return {
            "electrolyser": CapexItem(
                cost=(1 - terms.stack_share) * electrolyser_cost,
                life_years=costs.electrolyser_life_years,
                opex_share=terms.electrolyser_opex_share,
            ),
            "stack": CapexItem(
                cost=terms.stack_share * electrolyser_cost,
                life_years=np.minimum(stack_life_years, costs.electrolyser_life_years),
                opex_share=terms.electrolyser_opex_share,
            ),
            "hydrogen_tank": CapexItem(
                cost=design.hydrogen_tank_kg * costs.hydrogen_tank_cost_per_kg,
                life_years=costs.hydrogen_tank_life_years,
                opex_share=terms.hydrogen_tank_opex_share,
            ),
            "heat_tank": CapexItem(
                cost=KW_PER_MW * heat_tank_mwh * terms.heat_tank_cost_per_kwh,
                life_years=terms.heat_tank_life_years,
                opex_share=0.0,
            ),
            "fuel_cell": CapexItem(
                cost=KW_PER_MW * design.fuel_cell_mw * costs.fuel_cell_cost_per_kw,
                life_years=costs.fuel_cell_life_years,
                opex_share=terms.fuel_cell_opex_share,
            ),
            "battery": CapexItem(
                cost=KW_PER_MW * (energy_cost + design.battery_mw * costs.battery_cost_per_kw),
                life_years=np.minimum(costs.battery_life_years, cycle_life_years),
                opex_share=terms.battery_opex_share,
            ),
        }

    def typical_health(self, design: Design) -> StateOfHealth:
        """Return each device's relative state of health, averaged over the years by discount factor."""
        weights = self.terms.discount_factors[1:] / self.terms.discount_factors[1:].sum()
        health = self._relative_health(design, self.parameters)
        return StateOfHealth(**{name: float(yearly[1:] @ weights) for name, yearly in health.items()})

    def on(self, history: History) -> "Valuation":
        """Return the same valuation on another history."""
        return replace(self, history=history)

    def _relative_health(self, design: Design, parameters: CostParameters) -> dict[str, Floats]:
        """Return each device's yearly state of health, relative to its mean in the design's replay."""
        year, plant, terms = self.history.year(design), self.history.unsized, self.terms
        capex_items = self.capex_items(design, year, parameters)

        def yearly_health(item: str, loss: float, periods_a_year: float = 1.0) -> Floats:
            decay = -periods_a_year * np.log1p(-loss)
            return mean_state_of_health(decay, capex_items[item].life_years, terms.horizon_years)

        electrolyser = yearly_health("electrolyser", plant.electrolyser.degradation_per_year) * yearly_health(
            "stack", plant.electrolyser.degradation_per_1000_h, year.running_h / 1000
        )
        fuel_cell = yearly_health("fuel_cell", plant.fuel_cell.degradation_per_year)
        battery = yearly_health("battery", terms.battery_degradation_per_year)
        return {
            "electrolyser": electrolyser / year.health.electrolyser,
            "fuel_cell": fuel_cell / year.health.fuel_cell,
            "battery": battery / year.health.battery,
        }

    def _ageing(self, design: Design, parameters: CostParameters) -> dict[str, Amount]:
        """Return the change in each of the replay's totals that each year's state of health causes."""
        new, health = self.history.year(design), self._relative_health(design, parameters)
        changes: dict[str, Amount] = dict.fromkeys(new.totals, 0.0)
        for device, typical in self.typical_health(design).rounded()._asdict().items():
            if np.allclose(health[device], 1):
                continue
            replayed = min(typical, 1 - _LEAST_DEGRADATION)
            degraded = self.history.year(design, NEW._replace(**{device: replayed}))
            share = (1 - health[device]) / (1 - replayed)
            for name, total in new.totals.items():
                changes[name] = changes[name] + share * (degraded.totals[name] - total)
        return changes

    def _npv(self, design: Design, year: Year, gains: Mapping[str, Amount]) -> float:
        return float(self.present_value(self.cash_flows_of(self.capex_items(design, year), gains)))

    @staticmethod
    def _gains(year: Year, base: Year, ageing: Mapping[str, Amount]) -> dict[str, Amount]:
        return {name: total - base.totals[name] + ageing.get(name, 0) for name, total in year.totals.items()}


def _total(series: Iterable[Floats]) -> Floats:
    return np.asarray(sum(series))
