"""The perfect-foresight benchmark: one linear program over a whole period, with wind and prices known."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.temporal_correlation import exempt_steps, matching_periods
from windh2_solvers.optimisation.period_program import PeriodProgram, Terms
from windh2_solvers.plant.devices import Plant
from windh2_solvers.plant.efficiency import load_bands, state_of_health

_TIE_BREAK_PER_MWH = 1e-5
"""A cost on trading and on running a device, so that neither is done for nothing."""


class Ceiling(NamedTuple):
    """The operation that earns most under perfect foresight, which is the ceiling for every policy."""

    flows: Flows
    """The plant's flows in each time step."""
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
    """Return the flows that earn most under `settle` when wind and prices are known, with no imbalance.

    The program has the balances of `Flows`, the ratings, the export and import limits and the RFNBO temporal
    correlation. Storage is cyclic: each store begins at the best level, and ends there too.

    Parameters
    ----------
    plant : Plant
        The farm and its devices when new.
    prices : Prices
        The settled prices of the time steps, which are taken to follow each other.
    wind_mw : numpy.ndarray
        The available wind power in each time step. [MW]
    step_h : float
        The length of a time step. [h]
    month : numpy.ndarray
        The number of each time step's month, for monthly temporal correlation.
    age_days : numpy.ndarray or float, default 0
        The devices' age in each time step. [d]
    time_limit_s : float, default 600
        The time allowed for each solve. [s]

    Returns
    -------
    Ceiling
        The flows, and the state from which to settle them.

    Notes
    -----
    The program relaxes the simulation: the electrolyser has no minimum load, follows `load_bands` and is not
    worn by running hours, a tank may trade at any level, and a store may give out the farm's wind before
    what was bought.

    A linear program would burn power, make heat or earn subsidy by running opposed flows at once: charge and
    discharge, electrolyser and fuel cell, import and export. `PeriodProgram.exclusive` forbids that. The
    directions in such time steps are rounded, so the profit can lie slightly under that of the best ones.
    """
    ppa_mw = prices.contract_terms.ppa_mw(wind_mw, plant.export_limit_mw)
    period = _PerfectForesight(
        plant=plant,
        prices=prices,
        wind_mw=np.maximum(wind_mw, 0) - ppa_mw,
        ppa_mw=ppa_mw,
        step_h=step_h,
        month=month,
        age_days=np.full(len(wind_mw), age_days, dtype=float),
    )
    program = PeriodProgram(len(wind_mw))
    period.add_battery(program)
    period.add_hydrogen(program)
    period.add_heat(program)
    period.add_meter(program)
    period.add_temporal_correlation(program)
    if period.tracks_origin:
        period.add_origin_tracking(program)
    flows = period.flows(program.solve(time_limit_s))
    return Ceiling(flows=flows, start=flows.state_after(-1))


@dataclass(frozen=True, kw_only=True)
class _PerfectForesight:
    """The families of constraints of the program. Powers are in MW, levels in MWh, and incomes per hour."""

    plant: Plant
    prices: Prices
    wind_mw: Floats
    """The wind that a pay-as-produced PPA leaves."""
    ppa_mw: Floats
    step_h: float
    month: Integers
    age_days: Floats

    @cached_property
    def band_yields(self) -> Terms:
        """The hydrogen made from one MW in each of the electrolyser's load bands."""
        electrolyser = self.plant.electrolyser
        efficiency = electrolyser.efficiency * state_of_health(
            electrolyser.degradation_per_year, self.age_days
        )
        factors = load_bands(electrolyser).factor
        return {f"band_{band}": efficiency * factor for band, factor in enumerate(factors)}

    @cached_property
    def fuel_use(self) -> Floats:
        """The hydrogen used for one MW from the fuel cell."""
        fuel_cell = self.plant.fuel_cell
        return 1 / (fuel_cell.efficiency * state_of_health(fuel_cell.degradation_per_year, self.age_days))

    @cached_property
    def heat_yields(self) -> Terms:
        """The heat from one MW of each load band and of the fuel cell (Si et al. 2021, Eq. 4-5)."""
        recovered, preheat = self.plant.heat_tank.exchanger_efficiency, self.plant.preheat_share
        bands = {band: recovered * (1 - made * (1 + preheat)) for band, made in self.band_yields.items()}
        return bands | {"fuel_cell": recovered * (self.fuel_use - 1)}

    @property
    def buys_hydrogen(self) -> bool:
        return self.plant.hydrogen_tank.has_supply and self.prices.offtake is None

    @property
    def resells(self) -> bool:
        """Whether bought energy could reach the meter."""
        buys = self.plant.import_limit_mw > 0 or self.buys_hydrogen
        return buys and self.plant.battery.power_mw + self.plant.fuel_cell.power_mw > 0

    @property
    def tracks_origin(self) -> bool:
        """Whether the farm's energy is followed through the stores, because support depends on it."""
        return self.resells and bool(self.prices.support_per_mwh.any())

    @property
    def pays_back(self) -> bool:
        """Whether a CfD ever charges for the farm's energy, which it would pay to pass off as bought."""
        return self.tracks_origin and bool((self.prices.top_up_per_mwh < 0).any())

    def add_battery(self, program: PeriodProgram) -> None:
        """Add the battery's balance, ratings and wear."""
        battery, efficiency = self.plant.battery, self.plant.battery.one_way_efficiency
        power_mw = battery.power_mw if battery.capacity_mwh > 0 else 0.0
        capacity_mwh = battery.capacity_mwh * state_of_health(battery.degradation_per_year, self.age_days)
        program.variable("charge", power_mw, -_TIE_BREAK_PER_MWH)
        program.variable("discharge", power_mw, -battery.wear_per_mwh)
        program.variable("battery", capacity_mwh)
        inflow = {"charge": self.step_h * efficiency, "discharge": -self.step_h / efficiency}
        program.store("battery", inflow)
        program.exclusive(["charge"], ["discharge"])

    def add_hydrogen(self, program: PeriodProgram) -> None:
        """Add the electrolyser, the fuel cell, hydrogen trade and the tank's balance with the offtake."""
        plant, prices = self.plant, self.prices
        spare, missing = prices.spare_hydrogen_per_mwh, prices.missing_hydrogen_per_mwh
        upper_loads = load_bands(plant.electrolyser).upper_load
        widths_mw = plant.electrolyser.power_mw * np.diff(upper_loads, prepend=0)
        for band, width_mw in zip(self.band_yields, widths_mw, strict=True):
            premium_per_mwh = self.band_yields[band] * prices.hydrogen_premium_per_mwh
            program.variable(
                band, width_mw, prices.hydrogen_incentive_per_mwh + premium_per_mwh - _TIE_BREAK_PER_MWH
            )
        program.variable("fuel_cell", plant.fuel_cell.power_mw, -_TIE_BREAK_PER_MWH)
        program.exclusive(list(self.band_yields), ["fuel_cell"])

        has_hydrogen = plant.electrolyser.power_mw > 0
        program.variable("hydrogen_sold", np.inf if has_hydrogen else 0.0, spare - _TIE_BREAK_PER_MWH)
        bought_mw = plant.fuel_cell.power_mw * self.fuel_use if self.buys_hydrogen else 0.0
        program.variable("hydrogen_bought", bought_mw, -missing - _TIE_BREAK_PER_MWH)
        program.variable("replacement", prices.offtake_mw, -missing)
        # The settlement credits each rise of the level at that time step's price.
        holding_income = (spare - np.roll(spare, -1)) / self.step_h
        program.variable("hydrogen", plant.hydrogen_tank.capacity_mwh, holding_income)
        trades = {"hydrogen_bought": 1.0, "replacement": 1.0, "hydrogen_sold": -1.0}
        inflow = {**self.band_yields, "fuel_cell": -self.fuel_use, **trades}
        program.store("hydrogen", self._per_step(inflow), self.step_h * prices.offtake_mw)

    def add_heat(self, program: PeriodProgram) -> None:
        """Add the heat tank's balance, unless heat is neither needed nor sold. `flows` then dumps it."""
        plant, sale_per_mwh = self.plant, max(self.prices.heat_sale_per_mwh, 0.0)
        absorbed_mw = plant.electrolyser.power_mw * np.maximum(-self.heat_yields["band_0"], 0)
        needed_mw = plant.heat_demand_mw + absorbed_mw
        if not needed_mw.any() and not sale_per_mwh:
            return
        program.variable("heat_bought", needed_mw, -self.prices.heat_per_mwh - _TIE_BREAK_PER_MWH)
        program.variable("heat_released", np.inf, sale_per_mwh)
        program.variable("heat", plant.heat_tank.capacity_mwh)
        inflow = self._per_step({**self.heat_yields, "heat_bought": 1.0, "heat_released": -1.0})
        program.store("heat", inflow, self.step_h * plant.heat_demand_mw)

    def add_meter(self, program: PeriodProgram) -> None:
        """Add export, import, curtailment and the power balance."""
        plant, prices = self.plant, self.prices
        most_mw = self.wind_mw + plant.battery.power_mw + plant.fuel_cell.power_mw
        export_mw = np.minimum(plant.export_limit_mw - self.ppa_mw, most_mw)
        import_mw = min(plant.import_limit_mw, plant.battery.power_mw + plant.electrolyser.power_mw)
        spot = prices.electricity_per_mwh
        program.variable(
            "exported", export_mw, spot if self.tracks_origin else prices.commitment_value_per_mwh
        )
        program.variable("imported", import_mw, -spot - prices.import_fee_per_mwh - _TIE_BREAK_PER_MWH)
        program.variable("curtailed", self.wind_mw)
        taken = dict.fromkeys(["exported", "curtailed", "charge", *self.band_yields], 1.0)
        program.equal(taken | dict.fromkeys(["imported", "discharge", "fuel_cell"], -1.0), self.wind_mw)
        if self.pays_back or (prices.support_per_mwh > prices.import_fee_per_mwh).any():
            program.exclusive(["exported"], ["imported"])

    def add_temporal_correlation(self, program: PeriodProgram) -> None:
        """Hold the electrolyser, in each hour or month, to the wind that is not curtailed."""
        if self.prices.matching == "none" or not self.plant.electrolyser.power_mw:
            return
        period = matching_periods(self.prices, self.month, self.step_h)
        claims = np.where(exempt_steps(self.prices, self.step_h), 0.0, 1.0)
        terms: Terms = {**dict.fromkeys(self.band_yields, claims), "curtailed": 1.0}
        program.total_at_most(terms, self.wind_mw, period)

    def add_origin_tracking(self, program: PeriodProgram) -> None:
        """Follow the part of each flow and level that began as the farm's wind, and support its export.

        Where support only pays, the program keeps all the farm's energy that it can, and inequalities will
        do. Under `pays_back` the balances are exact: that energy leaves only as an export or as hydrogen.
        """
        plant, efficiency = self.plant, self.plant.battery.one_way_efficiency
        has_battery, has_fuel_cell = plant.battery.power_mw > 0, plant.fuel_cell.power_mw > 0
        program.variable("farm_exported", np.inf, self.prices.support_per_mwh)
        program.at_most({"farm_exported": 1.0, "exported": -1.0}, 0.0)
        if has_battery:
            for whole in ("charge", "discharge", "battery"):
                program.variable(f"farm_{whole}", np.inf)
                program.at_most({f"farm_{whole}": 1.0, whole: -1.0}, 0.0)
            inflow = self._per_step({"farm_charge": efficiency, "farm_discharge": -1 / efficiency})
            program.store("farm_battery", inflow, leaks=not self.pays_back)
        farm_yields = {f"farm_{band}": made for band, made in self.band_yields.items()}
        followed = [*self.band_yields] if has_fuel_cell or self.pays_back else []
        for whole in (*followed, *(("fuel_cell", "hydrogen") if has_fuel_cell else ())):
            program.variable(f"farm_{whole}", np.inf)
            program.at_most({f"farm_{whole}": 1.0, whole: -1.0}, 0.0)
        if has_fuel_cell:
            if self.pays_back:
                program.variable("farm_released", np.inf)
                released = {"farm_released": 1.0, "hydrogen_sold": -1.0, "replacement": 1.0}
                program.at_most(released, self.prices.offtake_mw)
            inflow = self._per_step({**farm_yields, "farm_fuel_cell": -self.fuel_use, "farm_released": -1.0})
            program.store("farm_hydrogen", inflow, leaks=not self.pays_back)
        taken = dict.fromkeys(["farm_exported", "curtailed", "farm_charge", *farm_yields], 1.0)
        balance = program.equal if self.pays_back else program.at_most
        balance(taken | {"farm_discharge": -1.0, "farm_fuel_cell": -1.0}, self.wind_mw)

    def flows(self, values: dict[str, Floats]) -> Flows:
        """Return the solved variables as the plant's flows."""
        zeros = np.zeros(len(self.wind_mw))

        def total(terms: Terms) -> Floats:
            return np.asarray(np.sum([share * values[name] for name, share in terms.items()], axis=0))

        def from_grid(level: str) -> Floats:
            return np.maximum(values[level] - values.get(f"farm_{level}", values[level]), 0)

        export_mw, heat_made_mw = values["exported"] - values["imported"], total(self.heat_yields)
        released_mw, sells_heat = values.get("heat_released", heat_made_mw), self.prices.heat_sale_per_mwh > 0
        produced_mw = self.wind_mw - values["curtailed"]
        farm_mw = values.get("farm_exported", produced_mw if self.resells else export_mw)
        return Flows(
            commitment_mw=export_mw,
            export_mw=export_mw,
            ppa_mw=self.ppa_mw,
            own_export_mw=np.maximum(np.minimum(farm_mw, export_mw), 0),
            shortfall_mw=zeros,
            surplus_mw=values["curtailed"],
            surplus_sold_mw=zeros,
            curtailed_mw=values["curtailed"],
            electrolyser_mw=total(dict.fromkeys(self.band_yields, 1.0)),
            fuel_cell_mw=values["fuel_cell"],
            battery_charge_mw=values["charge"],
            battery_discharge_mw=values["discharge"],
            hydrogen_made_mw=total(self.band_yields),
            hydrogen_used_mw=self.fuel_use * values["fuel_cell"],
            hydrogen_sold_mw=values["hydrogen_sold"],
            hydrogen_bought_mw=values["hydrogen_bought"],
            offtake_delivered_mw=self.prices.offtake_mw - values["replacement"],
            offtake_covered_mw=values["replacement"],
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
