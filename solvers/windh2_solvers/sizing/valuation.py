"""What a design is worth over the horizon, against the same farm with nothing built."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import KW_PER_MW
from windh2_solvers.finance.equipment import Amount, CapexItem, Costs, mean_condition
from windh2_solvers.finance.financing import Financing
from windh2_solvers.market.settlement import Income
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import NEW, History, StateOfHealth, Year

CashFlows = dict[str, Floats]
"""By item, a series over the years from 0 to the horizon. What is paid is negative."""

PURCHASES = ("investment", "replacement", "stack_renewal")
_LEAST_WEAR = 0.01
"""The smallest loss of condition whose effect is replayed. That of a smaller one would be mostly noise."""


class Parameters(NamedTuple):
    """The uncertain costs and lives, by the names of their settings."""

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
class Terms:
    """The investor's terms, and the costs that are taken as certain. Upkeep is a share of the investment."""

    horizon_years: int = 20
    discount_rate: float = 0.05
    electrolyser_upkeep: float = 0.0
    hydrogen_tank_upkeep: float = 0.0
    fuel_cell_upkeep: float = 0.0
    battery_upkeep: float = 0.0
    stack_share: float = 0.0
    """Of the electrolyser's cost."""
    heat_tank_cost_per_kwh: float = 0.0
    heat_tank_life_years: float = 40.0
    battery_degradation_per_year: float = 0.0
    trends: Mapping[str, float] = field(default_factory=dict)
    """By item of `Income`, the yearly real change of its price after the first year."""
    financing: Financing = field(default_factory=Financing)

    @cached_property
    def discount_factors(self) -> Floats:
        return np.asarray((1 + self.discount_rate) ** -np.arange(self.horizon_years + 1.0))

    def trend(self, item: str) -> Floats:
        """The series of an item's price, as a multiple of the history's. Year 0 has no income."""
        return np.append(0, (1 + self.trends.get(item, 0.0)) ** np.arange(float(self.horizon_years)))


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """NPV = Σ discounted (gain − upkeep − purchases + residual value − tax), after Zhang et al. 2019, Eq. 1.

    The gain is the replay's profit less that of `base`. It follows each device's condition from year to year
    in a straight line, whose slope comes from a second replay with that device worn.
    """

    history: History
    parameters: Parameters
    terms: Terms
    base: Design = field(default_factory=Design)
    """Nothing built, and how that is bid."""

    def npv(self, design: Design) -> float:
        return float(self.present_value(self.cash_flows(design)))

    def quick_npv(self, design: Design, condition: StateOfHealth) -> float:
        """From one replay in a condition that holds in every year. It is the NPV where nothing degrades."""
        year = self.history.year(design, condition)
        gains = self._gains(year, self.history.year(self.base))
        return float(self.present_value(self.cash_flows_of(self.parts(design, year), gains)))

    def npv_with_foresight(self, design: Design, time_limit_s: float) -> float:
        """With the gain that the design adds to a farm which knows all wind and spot ahead."""
        year, base = (self.history.year_with_foresight(own, time_limit_s) for own in (design, self.base))
        ageing = self._ageing(design, self.parameters)
        gains = {name: gain + ageing[name] for name, gain in self._gains(year, base).items()}
        return float(self.present_value(self.cash_flows_of(self.parts(design, year), gains)))

    def cash_flows(self, design: Design) -> CashFlows:
        return self.cash_flows_of(self.parts(design, self.history.year(design)), self.gains(design))

    def gains(self, design: Design, parameters: Parameters | None = None) -> dict[str, Amount]:
        """Each of `Year.totals` beyond the base's, in each year's condition and at the history's prices."""
        gains = self._gains(self.history.year(design), self.history.year(self.base))
        ageing = self._ageing(design, parameters or self.parameters)
        return {name: gain + ageing[name] for name, gain in gains.items()}

    def cash_flows_of(self, parts: Mapping[str, CapexItem], gains: Mapping[str, Amount]) -> CashFlows:
        terms = self.terms
        costs = {name: part.costs(terms.horizon_years) for name, part in parts.items()}
        flows = {item: _total(getattr(own, item) for own in costs.values()) for item in Costs._fields}
        flows["stack_renewal"] = costs["stack"].replacement
        flows["replacement"] = _total(own.replacement for name, own in costs.items() if name != "stack")
        flows |= {item: gains[item] * terms.trend(item) for item in Income._fields}
        earnings = _total(amounts for item, amounts in flows.items() if item not in PURCHASES)
        purchases = -_total(flows[item] for item in PURCHASES)
        return flows | {"tax": -terms.financing.tax(earnings, purchases)}

    def present_value(self, cash_flows: Mapping[str, Floats]) -> Floats:
        return np.asarray(_total(cash_flows.values()) @ self.terms.discount_factors)

    def investment(self, design: Design) -> float:
        return float(sum(part.cost for part in self.parts(design, self.history.year(self.base)).values()))

    def parts(self, design: Design, year: Year, parameters: Parameters | None = None) -> dict[str, CapexItem]:
        """What a design buys. A stack lasts its running hours, and a battery its years or else its cycles.

        stack's life = running hours of a stack / running hours a year
        battery's life = cycles × usable capacity / discharge a year
        """
        own, terms = parameters or self.parameters, self.terms
        electrolyser_cost = KW_PER_MW * design.electrolyser_mw * own.electrolyser_cost_per_kw
        heat_tank_mwh = self.history.unsized.heat_tank.capacity_mwh if design.has_hydrogen else 0.0
        usable_mwh = design.battery_mwh * self.history.depth_of_discharge
        cycles_per_year = year.totals["battery_discharge_mwh"] / usable_mwh if usable_mwh else 0.0
        return {
            "electrolyser": CapexItem(
                cost=(1 - terms.stack_share) * electrolyser_cost,
                life_years=own.electrolyser_life_years,
                upkeep=terms.electrolyser_upkeep,
            ),
            "stack": CapexItem(
                cost=terms.stack_share * electrolyser_cost,
                life_years=np.minimum(
                    own.stack_life_h / max(year.running_h, 1e-9), own.electrolyser_life_years
                ),
                upkeep=terms.electrolyser_upkeep,
            ),
            "hydrogen_tank": CapexItem(
                cost=design.hydrogen_tank_kg * own.hydrogen_tank_cost_per_kg,
                life_years=own.hydrogen_tank_life_years,
                upkeep=terms.hydrogen_tank_upkeep,
            ),
            "heat_tank": CapexItem(
                cost=KW_PER_MW * heat_tank_mwh * terms.heat_tank_cost_per_kwh,
                life_years=terms.heat_tank_life_years,
                upkeep=0.0,
            ),
            "fuel_cell": CapexItem(
                cost=KW_PER_MW * design.fuel_cell_mw * own.fuel_cell_cost_per_kw,
                life_years=own.fuel_cell_life_years,
                upkeep=terms.fuel_cell_upkeep,
            ),
            "battery": CapexItem(
                cost=KW_PER_MW
                * (
                    design.battery_mwh * own.battery_cost_per_kwh
                    + design.battery_mw * own.battery_cost_per_kw
                ),
                life_years=np.minimum(
                    own.battery_life_years, own.battery_cycles / max(cycles_per_year, 1e-9)
                ),
                upkeep=terms.battery_upkeep,
            ),
        }

    def typical_condition(self, design: Design) -> StateOfHealth:
        """Each device's condition, as a mean over the years by their discount factors."""
        weights = self.terms.discount_factors[1:] / self.terms.discount_factors[1:].sum()
        conditions = self._conditions(design, self.parameters)
        return StateOfHealth(**{name: float(own[1:] @ weights) for name, own in conditions.items()})

    def on(self, history: History) -> "Valuation":
        return replace(self, history=history)

    def _conditions(self, design: Design, parameters: Parameters) -> dict[str, Floats]:
        """Each device's series of conditions, relative to the mean one in the design's own replay."""
        year, plant, terms = self.history.year(design), self.history.unsized, self.terms
        parts = self.parts(design, year, parameters)

        def left(part: str, loss: float, periods_a_year: float = 1.0) -> Floats:
            decay = -periods_a_year * np.log1p(-loss)
            return mean_condition(decay, parts[part].life_years, terms.horizon_years)

        electrolyser = left("electrolyser", plant.electrolyser.degradation_per_year) * left(
            "stack", plant.electrolyser.degradation_per_1000_h, year.running_h / 1000
        )
        return {
            "electrolyser": electrolyser / year.condition.electrolyser,
            "fuel_cell": left("fuel_cell", plant.fuel_cell.degradation_per_year) / year.condition.fuel_cell,
            "battery": left("battery", terms.battery_degradation_per_year) / year.condition.battery,
        }

    def _ageing(self, design: Design, parameters: Parameters) -> dict[str, Amount]:
        """What each year's condition adds to each of the replay's totals."""
        new, conditions = self.history.year(design), self._conditions(design, parameters)
        changes: dict[str, Amount] = dict.fromkeys(new.totals, 0.0)
        for device, typical in self.typical_condition(design).rounded()._asdict().items():
            if np.allclose(conditions[device], 1):
                continue
            replayed = min(typical, 1 - _LEAST_WEAR)
            worn = self.history.year(design, NEW._replace(**{device: replayed}))
            share = (1 - conditions[device]) / (1 - replayed)
            for name, total in new.totals.items():
                changes[name] = changes[name] + share * (worn.totals[name] - total)
        return changes

    @staticmethod
    def _gains(year: Year, base: Year) -> dict[str, Amount]:
        return {name: total - base.totals[name] for name, total in year.totals.items()}


def _total(series: Iterable[Floats]) -> Floats:
    return np.asarray(sum(series))
