"""A site's history, on which sizing replays each design with the `priced` policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.backtest.foresight import with_foresight
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG, HOURS_PER_YEAR
from windh2_solvers.market.flows import PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import HYDROGEN_TARGET_SHARE, Plant
from windh2_solvers.plant.efficiency import state_of_health
from windh2_solvers.simulation.conditions import newsvendor_level
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.simulation.replay import Replay, ReplayPeriod, ReplayResult
from windh2_solvers.sizing.design import Design

_RUNNING_PU = 1e-6
_WIND_EXPONENTS = (0.05, 20.0)


class StateOfHealth(NamedTuple):
    """The remaining share of the electrolyser's and fuel cell's efficiency, and of the battery's capacity."""

    electrolyser: float = 1.0
    fuel_cell: float = 1.0
    battery: float = 1.0

    def rounded(self) -> "StateOfHealth":
        """Return the shares to two decimals, so that similar designs differ by less noise."""
        return StateOfHealth(*(round(share, 2) for share in self))

    def of(self, design: Design) -> "StateOfHealth":
        """Return the shares with 1 for each device that a design lacks, so that equal replays match."""
        return StateOfHealth(
            electrolyser=self.electrolyser if design.electrolyser_mw else 1.0,
            fuel_cell=self.fuel_cell if design.fuel_cell_mw else 1.0,
            battery=self.battery if design.has_battery else 1.0,
        )


NEW = StateOfHealth()


class Year(NamedTuple):
    """The result of one replay of the history, scaled to one year."""

    totals: dict[str, float]
    """Each item of `Income`, and `hydrogen_made_kg`, `hydrogen_used_kg`, `electrolyser_mwh`,
    `battery_discharge_mwh` and `floating_leg`: the part of `power_contract` that is in proportion to spot."""
    profit: float
    """The sum of the items of `Income`."""
    running_h: float
    """The electrolyser's running hours."""
    spilled_share: float
    """The share of the wind's energy that was curtailed."""
    health: StateOfHealth
    """The devices' mean state of health over the replay, relative to that on its first day."""
    day_profits: Floats
    """The profit of each replayed day, which is not scaled."""

    @property
    def figures(self) -> dict[str, float]:
        """Every number above by name, with a device's state of health as `<device>_health`."""
        health = {f"{device}_health": share for device, share in self.health._asdict().items()}
        use = {"profit": self.profit, "running_h": self.running_h, "spilled_share": self.spilled_share}
        return self.totals | use | health


@dataclass(frozen=True, kw_only=True)
class History(ReplayPeriod):
    """The days that sizing replays, and the plant that each design gives its sizes to."""

    unsized: Plant
    """The plant without sizes: the grid's limits, the efficiencies, and the heat tank of a hydrogen plant."""
    depth_of_discharge: float = 1.0
    """The share of a battery's nominal capacity that can be used."""

    @property
    def years(self) -> float:
        """The length of the replayed days, in years."""
        return len(self.steps) * self.step_h / HOURS_PER_YEAR

    @property
    def months(self) -> Integers:
        """The month of each replayed day, counted from January of the year 0."""
        return self.expectations.clock.month[self.expectations.calendar.starts[self.days]]

    def during(self, chosen_days: Booleans) -> "History":
        """Return the history with only the chosen days. The mask has a value for each of `days`."""
        return replace(self, days=self.days[chosen_days])

    def repriced(self, change: Callable[[Prices], Prices]) -> "History":
        """Return the history with the same change made to its expected and to its realised prices."""
        expected = self.expectations
        expected = replace(expected, at_gate=change(expected.at_gate), on_the_day=change(expected.on_the_day))
        return replace(self, expectations=expected, settled=change(self.settled))

    def with_wind(self, factor: float) -> "History":
        """Return the history with `factor` times its wind energy, in the forecast as well.

        Each power, per unit of capacity, is raised to one exponent. So a calm stays a calm, and the farm
        never passes its capacity.
        """
        expected, capacity_mw = self.expectations, self.unsized.capacity_mw

        def scaled(power_mw: Floats, exponent: float) -> Floats:
            within_mw = power_mw.clip(0, capacity_mw)
            return np.asarray(power_mw - within_mw + capacity_mw * (within_mw / capacity_mw) ** exponent)

        def excess_mw(exponent: float) -> float:
            return float(scaled(self.wind_mw, exponent).mean() - factor * self.wind_mw.mean())

        lowest, highest = _WIND_EXPONENTS
        if excess_mw(lowest) * excess_mw(highest) < 0:
            exponent = brentq(excess_mw, lowest, highest, xtol=1e-6)
        else:
            exponent = lowest if factor > 1 else highest
        expected = replace(
            expected,
            wind_mw=scaled(expected.wind_mw, exponent),
            wind_quantiles_mw=scaled(expected.wind_quantiles_mw, exponent),
        )
        return replace(self, expectations=expected)

    def plant(self, design: Design, health: StateOfHealth = NEW) -> Plant:
        """Return the plant that has a design's sizes, with its devices in this state of health."""
        unsized = self.unsized
        electrolyser, fuel_cell = unsized.electrolyser, unsized.fuel_cell
        tank_mwh = design.hydrogen_tank_kg * HIGHER_HEATING_VALUE_MWH_PER_KG
        return replace(
            unsized if design.has_hydrogen else unsized.without_devices(),
            electrolyser=replace(
                electrolyser,
                power_mw=design.electrolyser_mw,
                efficiency=electrolyser.efficiency * health.electrolyser,
            ),
            hydrogen_tank=replace(
                unsized.hydrogen_tank, capacity_mwh=tank_mwh, target_mwh=HYDROGEN_TARGET_SHARE * tank_mwh
            ),
            fuel_cell=replace(
                fuel_cell, power_mw=design.fuel_cell_mw, efficiency=fuel_cell.efficiency * health.fuel_cell
            ),
            battery=replace(
                unsized.battery,
                power_mw=design.battery_mw,
                capacity_mwh=design.battery_mwh * self.depth_of_discharge * health.battery,
            ),
        )

    def year(self, design: Design, health: StateOfHealth = NEW) -> Year:
        """Replay a design with the `priced` policy. Each result is cached for the life of the history.

        Parameters
        ----------
        design : Design
            The sizes of the devices, and the reliability and offset of the bids.
        health : StateOfHealth, optional
            The devices' state of health on the first day. They are new by default.

        Returns
        -------
        Year
            The income and the use of the devices, scaled to one year.
        """
        health = health.of(design)
        if (design, health) not in self._years:
            plant, history = self.plant(design, health), self._history_for(design)
            operator = PlantOperator(
                plant,
                history.expectations,
                new_on_day=int(self.days[0]),
                reliability=design.reliability,
                offset_share=design.offset_share,
            )
            start = PlantState.at_start(plant, history.settled)
            result = Replay(operator, history, start, priced=True).settle()
            self._years[design, health] = self._year_of(plant, result)
        return self._years[design, health]

    def year_with_foresight(self, design: Design, time_limit_s: float) -> Year:
        """Return a new design's year under perfect foresight, solved within `time_limit_s` seconds."""
        plant = self.plant(design)
        return self._year_of(plant, with_foresight(plant, self._history_for(design), time_limit_s))

    def mean_reliability(self, design: Design) -> float:
        """Return the design's bid reliability, or else the mean of those that the prices give."""
        if design.reliability is not None:
            return design.reliability
        levels = newsvendor_level(self.plant(design), self._history_for(design).expectations)
        return float(1 - levels[self.steps].mean())

    def _history_for(self, design: Design) -> "History":
        """Return the history on which to replay a design. With no electrolyser it has no contract."""
        return self if design.electrolyser_mw or self.settled.offtake is None else self._without_offtake

    def _year_of(self, plant: Plant, result: ReplayResult) -> Year:
        """Sum up a replay of this history, and scale it to one year."""
        flows, income, hours = result.flows, result.income, self.step_h / self.years
        totals = {item: float(amounts.sum()) / self.years for item, amounts in income._asdict().items()}
        electrolyser, running = plant.electrolyser, flows.electrolyser_mw > _RUNNING_PU * plant.capacity_mw
        efficiency_share = (1 - electrolyser.degradation_per_1000_h) ** (
            flows.stack_h / 1000
        ) * state_of_health(electrolyser.degradation_per_year, self.age_days)
        floating_per_h = replace(self.prices.contract_terms, price_per_mwh=0.0).income_per_h(
            self.prices.electricity_per_mwh, flows.own_export_mw, flows.ppa_mw
        )
        return Year(
            profit=sum(totals.values()),
            totals=totals
            | {
                "hydrogen_made_kg": hours * flows.hydrogen_made_mw.sum() / HIGHER_HEATING_VALUE_MWH_PER_KG,
                "hydrogen_used_kg": hours * flows.hydrogen_used_mw.sum() / HIGHER_HEATING_VALUE_MWH_PER_KG,
                "electrolyser_mwh": hours * flows.electrolyser_mw.sum(),
                "battery_discharge_mwh": hours * flows.battery_discharge_mw.sum(),
                "floating_leg": hours * floating_per_h.sum(),
            },
            running_h=hours * int(running.sum()),
            spilled_share=min(float(flows.curtailed_mw.sum() / max(self.wind_mw.clip(0).sum(), 1e-12)), 1.0),
            health=StateOfHealth(
                electrolyser=float(efficiency_share[running].mean()) if running.any() else 1.0,
                fuel_cell=float(state_of_health(plant.fuel_cell.degradation_per_year, self.age_days).mean()),
                battery=float(state_of_health(plant.battery.degradation_per_year, self.age_days).mean()),
            ),
            day_profits=self.by_day(income.profit),
        )

    @cached_property
    def _years(self) -> dict[tuple[Design, StateOfHealth], Year]:
        """The results of `year` so far."""
        return {}

    @cached_property
    def _without_offtake(self) -> "History":
        """The same history with the offtake contract declined."""
        return self.repriced(lambda prices: replace(prices, offtake=None))
