"""The net present value (NPV) of a design, against the same farm with nothing built."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.constants import KW_PER_MW
from windh2_solvers.finance.equipment import CapexItem, mean_state_of_health
from windh2_solvers.finance.terms import CashFlows, CostParameters, FinancialTerms
from windh2_solvers.market.settlement import Income
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import NEW, History, StateOfHealth
from windh2_solvers.sizing.projection import Projection, Totals, mean_per_year

_LEAST_DEGRADATION = 0.01
"""The smallest loss of state of health that is replayed. The effect of less would be mostly noise."""
_EXTRA_REPRESENTATIVE_YEARS = 2
"""The search has one representative year for each period of settings, and this many more."""
_EVERY_CASE = slice(None)


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """A discounted cash flow model of any design over a project's years.

    With the real discount rate r, over the years t from the first payment to the horizon::

        NPV = Σ (gain − OPEX − CAPEX + grant − replacements + residual value − tax) / (1 + r)^t

    It is worked out in each case of the price outlook, and averaged by their weights. A year's gain is the
    design's profit in that year's replay, less that of `base`. It is linear in each device's state of health,
    with a slope that comes from a second replay with that device degraded.

    Attributes
    ----------
    history : History
        The history under the site's settings as they stand.
    projection : Projection
        The years on which a design is replayed.
    parameters : CostParameters
        The unit CAPEX and the lives.
    terms : FinancialTerms
        The horizon, the discount rate, the OPEX and the financing.
    base : Design
        The farm with nothing built, and its bidding rule.
    correction_per_capex : float
        What `npv` adds for each unit of CAPEX. See `matching`.

    References
    ----------
    .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
       Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
       109465, 2019, Eq. 1.
    """

    history: History
    projection: Projection
    parameters: CostParameters
    terms: FinancialTerms
    base: Design = field(default_factory=Design)
    correction_per_capex: float = 0.0

    def npv(self, design: Design) -> float:
        """Return the design's NPV, in the site's currency."""
        correction = self.correction_per_capex and self.correction_per_capex * self.capex(design)
        return self.mean(self.case_npvs(design)) + correction

    def case_npvs(self, design: Design) -> Floats:
        """Return the design's NPV in each case."""
        return self.terms.present_value(self.cash_flows(design).values())

    def quick_npv(self, design: Design, health: StateOfHealth) -> float:
        """Approximate the NPV from one replay of each year, at a state of health that holds in all of them.

        The cash that any plant has, whatever its size, is left out. It would hide what a small one adds.
        """
        totals = self.projection.totals(design, health)
        income = self.escalated(_less(totals, self.projection.totals(self.base)))
        flows = self.terms.cash_flows(self.capex_items(design, totals), income)
        return self.mean(self.terms.present_value(flows.values()))

    def npv_with_foresight(self, design: Design, time_limit_s: float) -> float:
        """Return the NPV if the farm, with the design and without it, had perfect foresight.

        What foresight adds is solved on one representative year for each period of settings.
        """
        coarse = self.on_years(len(self.projection.periods))
        totals = coarse.projection.totals_with_foresight(design, time_limit_s)
        gains = _less(totals, coarse.projection.totals_with_foresight(self.base, time_limit_s))
        flows = coarse.cash_flows_of(design, self.capex_items(design, totals), coarse._aged(design, gains))
        return self.mean(self.terms.present_value(flows.values())) + self.npv(design) - coarse.npv(design)

    def cash_flows(self, design: Design) -> CashFlows:
        """Return the design's cash flows by item, after tax. An item has one row, or one for each case."""
        capex_items = self.capex_items(design, self.projection.totals(design))
        return self.cash_flows_of(design, capex_items, self.gains(design))

    def gains(
        self, design: Design, parameters: CostParameters | None = None, cases: Integers | slice = _EVERY_CASE
    ) -> Totals:
        """Return what the design adds to each total of the base, year by year, as its devices degrade.

        Parameters
        ----------
        design : Design
            The design to replay.
        parameters : CostParameters, optional
            Lives that replace the valuation's.
        cases : ndarray of int, optional
            The case of each row of `parameters`. By default there is a row for each case.

        Returns
        -------
        Totals
            Each total less that of the base, before price escalation.
        """
        return self._aged(design, in_cases(self.new_gains(design), cases), parameters, cases)

    def new_gains(self, design: Design) -> Totals:
        """Return what the design adds to each total of the base, with devices that are new in every year."""
        return _less(self.projection.totals(design), self.projection.totals(self.base))

    def cash_flows_of(self, design: Design, capex_items: Mapping[str, CapexItem], gains: Totals) -> CashFlows:
        """Return the cash flows of these CAPEX items and gains, with price escalation, fixed cash and tax."""
        terms = self.terms
        other = (terms.other_income_per_year - terms.other_cost_per_year) * terms.trend("other")
        fixed = {"grid_fee": design.builds * -self.projection.grid_fees[0], "other": design.builds * other}
        return terms.cash_flows(capex_items, self.escalated(gains) | fixed)

    @property
    def has_fixed_costs(self) -> bool:
        """Whether any plant that is built has a cost that does not depend on its size."""
        return bool(self.terms.other_cost_per_year or self.projection.grid_fees.any())

    def mean(self, by_case: Floats | float) -> float:
        """Return the weighted mean of a figure that has one value, or one for each case."""
        return float((self.projection.case_weights * np.ravel(by_case)).sum())

    def yearly_mean(self, series: Floats) -> float:
        """Return a yearly series' mean over the years of operation, and over the cases by weight."""
        return self.mean(mean_per_year(series))

    def mean_series(self, series: Floats) -> Floats:
        """Return the weighted mean of a series that has one row, or one for each case."""
        return np.asarray((self.projection.case_weights[:, None] * series).sum(axis=0))

    def capex(self, design: Design) -> float:
        """Return the design's initial CAPEX, in the site's currency."""
        items = self.capex_items(design, self.projection.totals(self.base))
        return float(sum(item.cost for item in items.values()))

    def capex_items(
        self, design: Design, totals: Totals, parameters: CostParameters | None = None
    ) -> dict[str, CapexItem]:
        """Return the CAPEX, life and OPEX of each component of a design.

        The lives of the stack and of the battery depend on their use::

            stack life   = min(life in running hours / running hours per year, electrolyser life)
            battery life = min(cycle life × usable capacity / discharge per year, calendar life)

        Parameters
        ----------
        design : Design
            The sizes.
        totals : Totals
            The replays that give the running hours and the discharge, as means over the years.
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
        cycles_per_year = mean_per_year(totals["battery_discharge_mwh"]) / usable_mwh if usable_mwh else 0.0
        stack_life_years = costs.stack_life_h / np.maximum(mean_per_year(totals["running_h"]), 1e-9)
        cycle_life_years = costs.battery_cycles / np.maximum(cycles_per_year, 1e-9)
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
        weights = self.terms.operating_discount_factors / self.terms.operating_discount_factors.sum()
        health = self._relative_health(design, self.projection.totals(design), self.parameters)
        return StateOfHealth(**{name: self.mean(series[:, 1:] @ weights) for name, series in health.items()})

    def changed(self, change: Callable[[History], History]) -> "Valuation":
        """Return the valuation with the same change made to every year's history."""
        return replace(self, projection=self.projection.changed(change))

    def on_years(self, count: int) -> "Valuation":
        """Return the valuation on `count` representative years."""
        projection = self.projection.represented(count, self.terms.operating_discount_factors)
        return self if projection is self.projection else replace(self, projection=projection)

    @property
    def representative(self) -> "Valuation":
        """The valuation on a few representative years, which is quick enough to search on."""
        return self._on_fewer_years or self

    def matching(self, design: Design) -> "Valuation":
        """Return the `representative` valuation, corrected so that this design has its NPV on every year."""
        if self.representative is self or not self.capex(design):
            return self.representative
        error = self.representative.npv(design) - self.npv(design)
        return replace(self.representative, correction_per_capex=-error / self.capex(design))

    @cached_property
    def _on_fewer_years(self) -> "Valuation | None":
        """None if the years are few already. A reference to itself would keep its histories in memory."""
        fewer = self.on_years(len(self.projection.periods) + _EXTRA_REPRESENTATIVE_YEARS)
        return None if fewer is self else fewer

    def _relative_health(self, design: Design, totals: Totals, parameters: CostParameters) -> Totals:
        """Return each device's yearly state of health, relative to its mean in the design's replays."""
        plant, terms = self.history.unsized, self.terms
        capex_items = self.capex_items(design, totals, parameters)

        def yearly_health(item: str, loss: float, periods_a_year: Floats | float = 1.0) -> Floats:
            decay = -periods_a_year * np.log1p(-loss)
            return mean_state_of_health(decay, capex_items[item].life_years, terms.horizon_years)

        running_h = mean_per_year(totals["running_h"])
        health = {
            "electrolyser": yearly_health("electrolyser", plant.electrolyser.degradation_per_year)
            * yearly_health("stack", plant.electrolyser.degradation_per_1000_h, running_h / 1000),
            "fuel_cell": yearly_health("fuel_cell", plant.fuel_cell.degradation_per_year),
            "battery": yearly_health("battery", terms.battery_degradation_per_year),
        }
        return {name: series / mean_per_year(totals[f"{name}_health"]) for name, series in health.items()}

    def _aged(
        self,
        design: Design,
        gains: Totals,
        parameters: CostParameters | None = None,
        cases: Integers | slice = _EVERY_CASE,
    ) -> Totals:
        """Return the gains with the change that each year's state of health causes."""
        totals = in_cases(self.projection.totals(design), cases)
        health = self._relative_health(design, totals, parameters or self.parameters)
        new = self.representative.projection.totals(design)
        for device, typical in self.typical_health(design).rounded()._asdict().items():
            replayed = NEW._replace(**{device: min(typical, 1 - _LEAST_DEGRADATION)})
            if np.allclose(health[device], 1) or replayed.of(design) == NEW:
                continue
            share = (1 - health[device]) / (1 - getattr(replayed, device))
            change = in_cases(_less(self.representative.projection.totals(design, replayed), new), cases)
            gains = {name: series + share * change[name] for name, series in gains.items()}
        return gains

    def escalated(self, gains: Totals) -> Totals:
        """Return each item of `Income` with its price's trend. A hedge's floating leg follows power's."""
        income = {item: gains[item] * self.terms.trend(item) for item in Income._fields}
        rise = self.terms.trend("energy_sales") - self.terms.trend("power_contract")
        return income | {"power_contract": income["power_contract"] + rise * gains["floating_leg"]}


def in_cases(totals: Totals, cases: Integers | slice) -> Totals:
    """Return the rows of these cases."""
    return {name: series[cases] for name, series in totals.items()}


def _less(totals: Totals, others: Totals) -> Totals:
    return {name: series - others[name] for name, series in totals.items()}
