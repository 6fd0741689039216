"""The ceiling: one linear program over a whole period, which knows the wind and spot and has no imbalance."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.temporal_correlation import (
    EXEMPT_SPOT_PER_MWH,
    hours_since_first,
    months_since_first,
)
from windh2_solvers.optimisation.period_program import PeriodProgram, Terms
from windh2_solvers.plant.devices import Plant
from windh2_solvers.plant.efficiency import load_bands, share_left

_TIE_BREAK_PER_MWH = 1e-5
"""A cost on trading and on running a device, so that neither is done for nothing."""


class Ceiling(NamedTuple):
    flows: Flows
    start: PlantState
    """The state before the first time step, which is also the one after the last. Settle from it."""


def perfect(
    plant: Plant,
    prices: Prices,
    *,
    wind_mw: Floats,
    step_h: float,
    month: Integers,
    age_days: Floats | float = 0.0,
    time_limit_s: float = 600.0,
) -> Ceiling:
    """The flows that earn most under `settle`. Each store begins at the best level, and ends there too.

    All arrays cover the replayed time steps, one after the other. The program has the balances of `Flows`,
    the ratings, the grid's limits and the matching. It is kinder than the real-time rule: the electrolyser
    has no minimum load, follows `load_bands` and is not worn by running hours, a tank may trade at any level,
    and a store may give out the farm's own wind before what was bought.

    A linear program would burn power, make heat or earn subsidy by running opposed flows at once: charge and
    discharge, electrolyser and fuel cell, import and export. `PeriodProgram.oppose` forbids that. The
    directions in such time steps are rounded, so the profit can lie slightly under that of the best ones.
    """
    period = _Foresight(
        plant=plant,
        prices=prices,
        wind_mw=np.maximum(wind_mw, 0),
        step_h=step_h,
        month=month,
        age_days=np.full(len(wind_mw), age_days, dtype=float),
    )
    program = PeriodProgram(len(wind_mw))
    period.add_battery(program)
    period.add_hydrogen(program)
    period.add_heat(program)
    period.add_meter(program)
    period.add_matching(program)
    if period.tracks_own_power:
        period.add_own_power(program)
    flows = period.flows(program.solve(time_limit_s))
    return Ceiling(flows=flows, start=flows.state_after(-1))


@dataclass(frozen=True, kw_only=True)
class _Foresight:
    """The parts of the program. Powers are in MW, levels in MWh, and incomes per hour."""

    plant: Plant
    prices: Prices
    wind_mw: Floats
    step_h: float
    month: Integers
    age_days: Floats

    @cached_property
    def made(self) -> Terms:
        """The hydrogen from one MW in each of the electrolyser's load bands."""
        electrolyser = self.plant.electrolyser
        efficiency = electrolyser.efficiency * share_left(electrolyser.degradation_per_year, self.age_days)
        return {
            f"band_{band}": efficiency * factor for band, factor in enumerate(load_bands(electrolyser).factor)
        }

    @cached_property
    def used(self) -> Floats:
        """The hydrogen for one MW from the fuel cell."""
        fuel_cell = self.plant.fuel_cell
        return 1 / (fuel_cell.efficiency * share_left(fuel_cell.degradation_per_year, self.age_days))

    @cached_property
    def heat_made(self) -> Terms:
        """The heat from one MW of each load band and of the fuel cell (Si et al. 2021, Eq. 4-5)."""
        recovered, preheat = self.plant.heat_tank.exchanger_efficiency, self.plant.preheat_share
        bands = {band: recovered * (1 - made * (1 + preheat)) for band, made in self.made.items()}
        return bands | {"fuel_cell": recovered * (self.used - 1)}

    @property
    def buys_hydrogen(self) -> bool:
        return self.plant.hydrogen_tank.has_supply and self.prices.offtake is None

    @property
    def resells(self) -> bool:
        """Whether bought energy could reach the meter."""
        buys = self.plant.import_limit_mw > 0 or self.buys_hydrogen
        return buys and self.plant.battery.power_mw + self.plant.fuel_cell.power_mw > 0

    @property
    def tracks_own_power(self) -> bool:
        """Own power is followed through the stores only where a subsidy depends on it."""
        return self.resells and bool(self.prices.paid_subsidy_per_mwh.any())

    def add_battery(self, program: PeriodProgram) -> None:
        battery, efficiency = self.plant.battery, self.plant.battery.one_way_efficiency
        power_mw = battery.power_mw if battery.capacity_mwh > 0 else 0.0
        capacity_mwh = battery.capacity_mwh * share_left(battery.degradation_per_year, self.age_days)
        program.variable("charge", power_mw, -_TIE_BREAK_PER_MWH)
        program.variable("discharge", power_mw, -battery.wear_per_mwh)
        program.variable("battery", capacity_mwh)
        inflow = {"charge": self.step_h * efficiency, "discharge": -self.step_h / efficiency}
        program.store("battery", inflow)
        program.oppose(["charge"], ["discharge"])

    def add_hydrogen(self, program: PeriodProgram) -> None:
        plant, prices = self.plant, self.prices
        spare, missing = prices.spare_hydrogen_per_mwh, prices.missing_hydrogen_per_mwh
        widths_mw = plant.electrolyser.power_mw * np.diff(
            load_bands(plant.electrolyser).upper_load, prepend=0
        )
        for band, width_mw in zip(self.made, widths_mw, strict=True):
            program.variable(band, width_mw, prices.hydrogen_incentive_per_mwh - _TIE_BREAK_PER_MWH)
        program.variable("fuel_cell", plant.fuel_cell.power_mw, -_TIE_BREAK_PER_MWH)
        program.oppose(list(self.made), ["fuel_cell"])

        has_hydrogen = plant.electrolyser.power_mw > 0
        program.variable("hydrogen_sold", np.inf if has_hydrogen else 0.0, spare - _TIE_BREAK_PER_MWH)
        bought_mw = plant.fuel_cell.power_mw * self.used if self.buys_hydrogen else 0.0
        program.variable("hydrogen_bought", bought_mw, -missing - _TIE_BREAK_PER_MWH)
        program.variable("covered", prices.offtake_mw, -missing)
        # The settlement credits each rise of the level at that time step's price.
        program.variable(
            "hydrogen", plant.hydrogen_tank.capacity_mwh, (spare - np.roll(spare, -1)) / self.step_h
        )
        inflow = {
            **self.made,
            "fuel_cell": -self.used,
            "hydrogen_bought": 1.0,
            "covered": 1.0,
            "hydrogen_sold": -1.0,
        }
        program.store("hydrogen", self._per_step(inflow), self.step_h * prices.offtake_mw)

    def add_heat(self, program: PeriodProgram) -> None:
        """Where heat is neither needed nor sold it is left out, and `flows` dumps it."""
        plant, sale_per_mwh = self.plant, max(self.prices.heat_sale_per_mwh, 0.0)
        absorbed_mw = plant.electrolyser.power_mw * np.maximum(-self.heat_made["band_0"], 0)
        needed_mw = plant.heat_demand_mw + absorbed_mw
        if not needed_mw.any() and not sale_per_mwh:
            return
        program.variable("heat_bought", needed_mw, -self.prices.heat_per_mwh - _TIE_BREAK_PER_MWH)
        program.variable("heat_released", np.inf, sale_per_mwh)
        program.variable("heat", plant.heat_tank.capacity_mwh)
        inflow = self._per_step({**self.heat_made, "heat_bought": 1.0, "heat_released": -1.0})
        program.store("heat", inflow, self.step_h * plant.heat_demand_mw)

    def add_meter(self, program: PeriodProgram) -> None:
        plant, prices = self.plant, self.prices
        export_mw = np.minimum(
            plant.export_limit_mw, self.wind_mw + plant.battery.power_mw + plant.fuel_cell.power_mw
        )
        import_mw = min(plant.import_limit_mw, plant.battery.power_mw + plant.electrolyser.power_mw)
        spot = prices.electricity_per_mwh
        program.variable(
            "exported", export_mw, spot if self.tracks_own_power else prices.commitment_value_per_mwh
        )
        program.variable("imported", import_mw, -spot - prices.import_fee_per_mwh - _TIE_BREAK_PER_MWH)
        program.variable("curtailed", self.wind_mw)
        taken = dict.fromkeys(["exported", "curtailed", "charge", *self.made], 1.0)
        program.equal(taken | dict.fromkeys(["imported", "discharge", "fuel_cell"], -1.0), self.wind_mw)
        if (prices.paid_subsidy_per_mwh > prices.import_fee_per_mwh).any():
            program.oppose(["exported"], ["imported"])

    def add_matching(self, program: PeriodProgram) -> None:
        """In each hour or month, the electrolyser claims no more than the wind that is not curtailed."""
        matching = self.prices.offtake.matching if self.prices.offtake else "none"
        if matching == "none":
            return
        hour = hours_since_first(len(self.wind_mw), self.step_h)
        period = hour if matching == "hourly" else months_since_first(self.month)
        claims = (self.prices.electricity_per_mwh > EXEMPT_SPOT_PER_MWH).astype(float)
        program.total_at_most({**dict.fromkeys(self.made, claims), "curtailed": 1.0}, self.wind_mw, period)

    def add_own_power(self, program: PeriodProgram) -> None:
        """Follow the part of each flow and level that began as the farm's wind, and subsidise its export."""
        plant, efficiency = self.plant, self.plant.battery.one_way_efficiency
        has_battery, has_fuel_cell = plant.battery.power_mw > 0, plant.fuel_cell.power_mw > 0
        program.variable("own_exported", np.inf, self.prices.paid_subsidy_per_mwh)
        program.at_most({"own_exported": 1.0, "exported": -1.0}, 0.0)
        if has_battery:
            for whole in ("charge", "discharge", "battery"):
                program.variable(f"own_{whole}", np.inf)
                program.at_most({f"own_{whole}": 1.0, whole: -1.0}, 0.0)
            inflow = self._per_step({"own_charge": efficiency, "own_discharge": -1 / efficiency})
            program.store("own_battery", inflow, leaks=True)
        own_made = {f"own_{band}": made for band, made in self.made.items()}
        if has_fuel_cell:
            for whole in (*self.made, "fuel_cell", "hydrogen"):
                program.variable(f"own_{whole}", np.inf)
                program.at_most({f"own_{whole}": 1.0, whole: -1.0}, 0.0)
            inflow = self._per_step({**own_made, "own_fuel_cell": -self.used})
            program.store("own_hydrogen", inflow, leaks=True)
        taken = dict.fromkeys(["own_exported", "curtailed", "own_charge", *own_made], 1.0)
        program.at_most(taken | {"own_discharge": -1.0, "own_fuel_cell": -1.0}, self.wind_mw)

    def flows(self, values: dict[str, Floats]) -> Flows:
        zeros = np.zeros(len(self.wind_mw))

        def total(terms: Terms) -> Floats:
            return np.asarray(np.sum([share * values[name] for name, share in terms.items()], axis=0))

        def from_grid(level: str) -> Floats:
            return np.maximum(values[level] - values.get(f"own_{level}", values[level]), 0)

        export_mw, heat_made_mw = values["exported"] - values["imported"], total(self.heat_made)
        released_mw, sells_heat = values.get("heat_released", heat_made_mw), self.prices.heat_sale_per_mwh > 0
        own_mw = values.get("own_exported", self.wind_mw - values["curtailed"] if self.resells else export_mw)
        return Flows(
            commitment_mw=export_mw,
            export_mw=export_mw,
            own_export_mw=np.maximum(np.minimum(own_mw, export_mw), 0),
            shortfall_mw=zeros,
            surplus_mw=values["curtailed"],
            surplus_sold_mw=zeros,
            curtailed_mw=values["curtailed"],
            electrolyser_mw=total(dict.fromkeys(self.made, 1.0)),
            fuel_cell_mw=values["fuel_cell"],
            battery_charge_mw=values["charge"],
            battery_discharge_mw=values["discharge"],
            hydrogen_made_mw=total(self.made),
            hydrogen_used_mw=self.used * values["fuel_cell"],
            hydrogen_sold_mw=values["hydrogen_sold"],
            hydrogen_bought_mw=values["hydrogen_bought"],
            offtake_delivered_mw=self.prices.offtake_mw - values["covered"],
            offtake_covered_mw=values["covered"],
            heat_made_mw=heat_made_mw,
            heat_dumped_mw=zeros if sells_heat else released_mw,
            heat_bought_mw=values.get("heat_bought", zeros),
            heat_sold_mw=released_mw if sells_heat else zeros,
            hydrogen_mwh=values["hydrogen"],
            heat_mwh=values.get("heat", zeros),
            battery_mwh=values["battery"],
            hydrogen_from_grid_mwh=from_grid("hydrogen"),
            battery_from_grid_mwh=from_grid("battery"),
            stack_h=zeros,
            matching_credit_mwh=zeros,
            matching_month=self.month.astype(float),
        )

    def _per_step(self, powers: Terms) -> Terms:
        return {name: self.step_h * share for name, share in powers.items()}
