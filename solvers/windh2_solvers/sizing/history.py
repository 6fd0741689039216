"""A site's history, on which any design is run by the backtest's `priced` policy and its settlement."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG, HOURS_PER_YEAR
from windh2_solvers.forecast.expectations import Expectations
from windh2_solvers.market.clock import steps_of_days
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.settlement import settle
from windh2_solvers.optimisation.perfect_foresight import perfect
from windh2_solvers.plant.devices import HYDROGEN_TARGET_SHARE, Plant
from windh2_solvers.plant.efficiency import share_left
from windh2_solvers.simulation.conditions import newsvendor_level
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.sizing.design import Design

_RUNNING_PU = 1e-6


class StateOfHealth(NamedTuple):
    """What is left of the electrolyser's and the fuel cell's efficiency, and of the battery's capacity."""

    electrolyser: float = 1.0
    fuel_cell: float = 1.0
    battery: float = 1.0

    def rounded(self) -> "StateOfHealth":
        """So that like designs are replayed in the same condition, and differ by less noise."""
        return StateOfHealth(*(round(share, 2) for share in self))


NEW = StateOfHealth()


class Year(NamedTuple):
    """A replay, scaled to one year."""

    totals: dict[str, float]
    """Each item of `Income`, and `hydrogen_made_kg`, `hydrogen_used_kg`, `electrolyser_mwh` and
    `battery_discharge_mwh`."""
    profit: float
    running_h: float
    """The electrolyser's."""
    spilled_share: float
    """Of the wind: what was neither delivered nor stored."""
    condition: StateOfHealth
    """The mean over the replay, in which the devices age as they do in the backtest."""
    day_profits: Floats
    """Of each replayed day, and not scaled."""


@dataclass(frozen=True, kw_only=True)
class History:
    """The days to replay, and the plant whose sizes a design gives."""

    unsized: Plant
    """It has the grid's limits, every efficiency, and the heat tank that comes with any hydrogen device."""
    depth_of_discharge: float = 1.0
    expectations: Expectations
    settled: Prices
    days: Integers
    """Indices into the calendar, in rising order."""

    @cached_property
    def steps(self) -> Integers:
        return steps_of_days(self.expectations.calendar, self.days)

    @property
    def step_h(self) -> float:
        return self.expectations.calendar.step_h

    @property
    def years(self) -> float:
        return len(self.steps) * self.step_h / HOURS_PER_YEAR

    @property
    def months(self) -> Integers:
        """Each replayed day's month, counted from January of the year 0."""
        return self.expectations.clock.month[self.expectations.calendar.starts[self.days]]

    def during(self, chosen_days: Booleans) -> "History":
        return replace(self, days=self.days[chosen_days])

    def repriced(self, change: Callable[[Prices], Prices]) -> "History":
        """The history with the same change to the prices that were expected and to those that were paid."""
        expected = self.expectations
        expected = replace(expected, at_gate=change(expected.at_gate), on_the_day=change(expected.on_the_day))
        return replace(self, expectations=expected, settled=change(self.settled))

    def plant(self, design: Design, condition: StateOfHealth = NEW) -> Plant:
        unsized = self.unsized
        electrolyser, fuel_cell = unsized.electrolyser, unsized.fuel_cell
        tank_mwh = design.hydrogen_tank_kg * HIGHER_HEATING_VALUE_MWH_PER_KG
        return replace(
            unsized if design.has_hydrogen else unsized.without_devices(),
            electrolyser=replace(
                electrolyser,
                power_mw=design.electrolyser_mw,
                efficiency=electrolyser.efficiency * condition.electrolyser,
            ),
            hydrogen_tank=replace(
                unsized.hydrogen_tank, capacity_mwh=tank_mwh, target_mwh=HYDROGEN_TARGET_SHARE * tank_mwh
            ),
            fuel_cell=replace(
                fuel_cell, power_mw=design.fuel_cell_mw, efficiency=fuel_cell.efficiency * condition.fuel_cell
            ),
            battery=replace(
                unsized.battery,
                power_mw=design.battery_mw,
                capacity_mwh=design.battery_mwh * self.depth_of_discharge * condition.battery,
            ),
        )

    def year(self, design: Design, condition: StateOfHealth = NEW) -> Year:
        """Replay a design whose devices begin in this condition. Each replay is remembered."""
        condition = StateOfHealth(
            electrolyser=condition.electrolyser if design.electrolyser_mw else 1.0,
            fuel_cell=condition.fuel_cell if design.fuel_cell_mw else 1.0,
            battery=condition.battery if design.has_battery else 1.0,
        )
        if (design, condition) not in self._replayed:
            plant, terms = self.plant(design, condition), self._terms_of(design)
            operator = PlantOperator(
                plant,
                terms.expectations,
                new_on_day=int(self.days[0]),
                reliability=design.reliability,
                offset_share=design.offset_share,
            )
            start = PlantState.at_start(plant, terms.settled)
            flows = operator.replay(self.days, start)
            self._replayed[design, condition] = terms._year_of(plant, flows, start)
        return self._replayed[design, condition]

    def year_with_foresight(self, design: Design, time_limit_s: float) -> Year:
        plant, terms = self.plant(design), self._terms_of(design)
        flows, start = perfect(
            plant,
            terms._prices,
            wind_mw=self._wind_mw,
            step_h=self.step_h,
            month=self.expectations.clock.month[self.steps],
            age_days=self._age_days,
            time_limit_s=time_limit_s,
        )
        return terms._year_of(plant, flows, start)

    def mean_reliability(self, design: Design) -> float:
        """The design's own, or else the mean of those that the prices give each time step."""
        if design.reliability is not None:
            return design.reliability
        levels = newsvendor_level(self.plant(design), self._terms_of(design).expectations)
        return float(1 - levels[self.steps].mean())

    def _terms_of(self, design: Design) -> "History":
        """With no electrolyser, the contract is declined."""
        return self if design.electrolyser_mw or self.settled.offtake is None else self._declined

    def _year_of(self, plant: Plant, flows: Flows, start: PlantState) -> Year:
        income, hours = settle(flows, self._prices, plant, start, self.step_h), self.step_h / self.years
        totals = {item: float(amounts.sum()) / self.years for item, amounts in income._asdict().items()}
        electrolyser, running = plant.electrolyser, flows.electrolyser_mw > _RUNNING_PU * plant.capacity_mw
        left = (1 - electrolyser.degradation_per_1000_h) ** (flows.stack_h / 1000) * share_left(
            electrolyser.degradation_per_year, self._age_days
        )
        return Year(
            profit=sum(totals.values()),
            totals=totals
            | {
                "hydrogen_made_kg": hours * flows.hydrogen_made_mw.sum() / HIGHER_HEATING_VALUE_MWH_PER_KG,
                "hydrogen_used_kg": hours * flows.hydrogen_used_mw.sum() / HIGHER_HEATING_VALUE_MWH_PER_KG,
                "electrolyser_mwh": hours * flows.electrolyser_mw.sum(),
                "battery_discharge_mwh": hours * flows.battery_discharge_mw.sum(),
            },
            running_h=hours * int(running.sum()),
            spilled_share=min(float(flows.curtailed_mw.sum() / max(self._wind_mw.sum(), 1e-12)), 1.0),
            condition=StateOfHealth(
                electrolyser=float(left[running].mean()) if running.any() else 1.0,
                fuel_cell=float(share_left(plant.fuel_cell.degradation_per_year, self._age_days).mean()),
                battery=float(share_left(plant.battery.degradation_per_year, self._age_days).mean()),
            ),
            day_profits=np.add.reduceat(income.profit, np.cumsum(self._day_lengths) - self._day_lengths),
        )

    @cached_property
    def _replayed(self) -> dict[tuple[Design, StateOfHealth], Year]:
        return {}

    @cached_property
    def _declined(self) -> "History":
        return self.repriced(lambda prices: replace(prices, offtake=None))

    @cached_property
    def _prices(self) -> Prices:
        return self.settled[self.steps]

    @cached_property
    def _wind_mw(self) -> Floats:
        return np.maximum(self.expectations.wind_mw[self.steps], 0)

    @cached_property
    def _day_lengths(self) -> Integers:
        return np.diff(self.expectations.calendar.starts)[self.days]

    @cached_property
    def _age_days(self) -> Floats:
        return np.repeat(self.days - self.days[0], self._day_lengths).astype(float)
