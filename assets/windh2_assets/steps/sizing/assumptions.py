"""The costs, lives and terms on which a design is valued, from the settings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from windh2_assets.steps.inputs.prices import SitePrices
from windh2_assets.steps.plant.devices import UnsizedPlant, unsized_columns
from windh2_assets.steps.sizing.ranges import price_parameters, ranges_of
from windh2_data.settings.base import Setting
from windh2_data.settings.finance import FinanceSettings
from windh2_data.settings.sizing import SizingSettings
from windh2_solvers.constants import HIGHER_PER_LOWER_HEATING_VALUE
from windh2_solvers.finance.financing import Financing
from windh2_solvers.papers.zhang2019.cash_flows import battery_cycles
from windh2_solvers.sizing.valuation import Parameters, Terms

NEVER_H = 1e12
"""The life of a stack that is never renewed."""
_NOT_UNCERTAIN = ("error_mean", "error_sd", "depth_of_discharge")
_ITEMS_OF_TREND = {
    "electricity_trend": ("energy_sales", "imbalance"),
    "hydrogen_trend": (
        "hydrogen_sales",
        "hydrogen_purchases",
        "tank_change",
        "offtake_sales",
        "offtake_cover",
    ),
    "subsidy_trend": ("subsidy", "hydrogen_incentive"),
    "heat_trend": ("heat_purchases", "heat_sales"),
}


@dataclass(frozen=True, kw_only=True)
class SizingAssumptions:
    """What `plant` says of a device holds for sizing too, unless `sizing` says otherwise."""

    sizing: Annotated[SizingSettings, Setting("sizing", without=("hydrogen_samples", "battery_samples"))]
    finance: FinanceSettings
    plant: UnsizedPlant
    prices: SitePrices

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Of the uncertain parameters. Efficiencies are on the lower heating value."""
        sizing, plant, typed = self.sizing, self.plant, self.sizing.model_fields_set
        ranges = ranges_of(sizing, self.prices, own_incentive=True)
        ranges = {name: own for name, own in ranges.items() if name not in _NOT_UNCERTAIN}
        if self.prices.market:  # There the imbalance prices move with spot.
            shortfall_per_mwh = price_parameters(self.prices)["imbalance_price_per_mwh"]
            ranges["imbalance_price_per_mwh"] = (shortfall_per_mwh, shortfall_per_mwh)
        columns = unsized_columns(plant, self.prices.farm.capacity_mw)
        known = {}
        if plant.model_fields_set & {"electrolyser_efficiency", "electrolyser_kwh_per_kg"}:
            known["electrolyser_efficiency"] = (
                columns["electrolyser_efficiency"] / HIGHER_PER_LOWER_HEATING_VALUE
            )
        if "fuel_cell_efficiency" in plant.model_fields_set:
            known["fuel_cell_efficiency"] = columns["fuel_cell_efficiency"] * HIGHER_PER_LOWER_HEATING_VALUE
        ranges |= {name: (value, value) for name, value in known.items() if name not in typed}
        fallbacks = {
            "stack_life_h": plant.electrolyser_stack_life_h or NEVER_H,
            "battery_cycles": battery_cycles(self.depth_of_discharge) / self.battery_round_trip,
        }
        for name in Parameters._fields:
            ranges[name] = getattr(sizing, name) or (fallbacks[name], fallbacks[name])
        return ranges

    @cached_property
    def middles(self) -> dict[str, float]:
        """A price that `sizing` does not give is the site's own, to the last digit."""
        middles = {name: float(np.mean(ends)) for name, ends in self.ranges.items()}
        own = price_parameters(self.prices)
        return middles | {name: price for name, price in own.items() if getattr(self.sizing, name) is None}

    @property
    def depth_of_discharge(self) -> float:
        return float(np.mean(self.sizing.depth_of_discharge))

    @property
    def battery_round_trip(self) -> float:
        typed = "battery_efficiency" in self.sizing.model_fields_set
        return self.sizing.battery_efficiency if typed else self.plant.battery_round_trip

    @property
    def efficiencies(self) -> dict[str, float]:
        """As columns of `dispatch_plant`, on the higher heating value."""
        return {
            "electrolyser_efficiency": min(
                self.middles["electrolyser_efficiency"] * HIGHER_PER_LOWER_HEATING_VALUE, 1.0
            ),
            "fuel_cell_efficiency": self.middles["fuel_cell_efficiency"] / HIGHER_PER_LOWER_HEATING_VALUE,
            "battery_round_trip": self.battery_round_trip,
        }

    @property
    def unsized_columns(self) -> dict[str, Any]:
        return unsized_columns(self.plant, self.prices.farm.capacity_mw) | self.efficiencies

    @property
    def parameters(self) -> Parameters:
        return Parameters(**{name: self.middles[name] for name in Parameters._fields})

    @property
    def terms(self) -> Terms:
        sizing, finance = self.sizing, self.finance
        return Terms(
            horizon_years=sizing.horizon_years,
            discount_rate=sizing.discount_rate,
            electrolyser_upkeep=sizing.hydrogen_upkeep,
            hydrogen_tank_upkeep=sizing.hydrogen_tank_upkeep,
            fuel_cell_upkeep=sizing.hydrogen_upkeep
            if sizing.fuel_cell_upkeep is None
            else sizing.fuel_cell_upkeep,
            battery_upkeep=sizing.battery_upkeep,
            stack_share=sizing.stack_share,
            heat_tank_cost_per_kwh=sizing.heat_tank_cost_per_kwh,
            heat_tank_life_years=sizing.heat_tank_life_years,
            battery_degradation_per_year=sizing.battery_degradation_per_year,
            trends={
                item: getattr(finance, name) for name, items in _ITEMS_OF_TREND.items() for item in items
            },
            financing=Financing(**finance.model_dump(exclude=set(_ITEMS_OF_TREND))),
        )
