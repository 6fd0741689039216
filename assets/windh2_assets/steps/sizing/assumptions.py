"""The sizing assumptions: the prices, CAPEX, OPEX, lives and financial terms that the settings give."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from windh2_assets.steps.inputs.prices import SitePrices
from windh2_assets.steps.plant.devices import UnsizedPlant, unsized_columns
from windh2_assets.steps.sizing.ranges import price_parameters, ranges_of
from windh2_data.settings.base import Setting
from windh2_data.settings.finance import FinanceSettings
from windh2_data.settings.project import ProjectSettings
from windh2_data.settings.sizing import SizingSettings
from windh2_solvers.constants import HIGHER_PER_LOWER_HEATING_VALUE
from windh2_solvers.finance.equipment import battery_cycles
from windh2_solvers.finance.financing import Financing
from windh2_solvers.finance.terms import CostParameters, FinancialTerms
from windh2_solvers.sizing.repricing import POWER_ITEMS

NEVER_H = 1e12
"""The life of a stack that is never renewed."""
_NOT_UNCERTAIN = ("error_mean", "error_sd", "depth_of_discharge")
_ITEMS_OF_TREND = {
    "electricity_trend": POWER_ITEMS,
    "hydrogen_trend": (
        "hydrogen_sales",
        "hydrogen_purchases",
        "tank_change",
        "offtake_sales",
        "offtake_cover",
    ),
    "subsidy_trend": ("subsidy", "hydrogen_incentive", "hydrogen_premium"),
    "heat_trend": ("heat_purchases", "heat_sales"),
}


@dataclass(frozen=True, kw_only=True)
class SizingAssumptions:
    """The settings on which a design is valued.

    A device's property under `plant` holds for sizing too, unless `sizing` gives another value.
    """

    sizing: Annotated[SizingSettings, Setting("sizing", without=("hydrogen_samples", "battery_samples"))]
    finance: FinanceSettings
    project: ProjectSettings
    plant: UnsizedPlant
    prices: SitePrices

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The range of each uncertain parameter. Efficiencies are on the lower heating value."""
        sizing, plant, given = self.sizing, self.plant, self.sizing.model_fields_set
        ranges = ranges_of(sizing, self.prices, use_site_incentive=True)
        ranges = {name: ends for name, ends in ranges.items() if name not in _NOT_UNCERTAIN}
        if self.prices.market:  # On a market the imbalance prices move with spot.
            shortfall_per_mwh = price_parameters(self.prices)["imbalance_price_per_mwh"]
            ranges["imbalance_price_per_mwh"] = (shortfall_per_mwh, shortfall_per_mwh)
        columns = unsized_columns(plant, self.prices.farm.capacity_mw)
        from_plant = {}
        if plant.model_fields_set & {"electrolyser_efficiency", "electrolyser_kwh_per_kg"}:
            efficiency = columns["electrolyser_efficiency"]
            from_plant["electrolyser_efficiency"] = efficiency / HIGHER_PER_LOWER_HEATING_VALUE
        if "fuel_cell_efficiency" in plant.model_fields_set:
            efficiency = columns["fuel_cell_efficiency"]
            from_plant["fuel_cell_efficiency"] = efficiency * HIGHER_PER_LOWER_HEATING_VALUE
        ranges |= {name: (value, value) for name, value in from_plant.items() if name not in given}
        fallbacks = {
            "stack_life_h": plant.electrolyser_stack_life_h or NEVER_H,
            "battery_cycles": battery_cycles(self.depth_of_discharge) / self.battery_round_trip,
        }
        for name in CostParameters._fields:
            ranges[name] = getattr(sizing, name) or (fallbacks[name], fallbacks[name])
        if sizing.battery_all_in_per_kwh:
            ranges |= {
                "battery_cost_per_kwh": sizing.battery_all_in_per_kwh,
                "battery_cost_per_kw": (0.0, 0.0),
            }
        return ranges | {"long_term_wind": sizing.long_term_wind}

    def setting_of(self, parameter: str) -> str:
        """Return a parameter's name in the results: a quote stands in for the battery's cost per kWh."""
        is_quoted = parameter == "battery_cost_per_kwh" and self.sizing.battery_all_in_per_kwh
        return "battery_all_in_per_kwh" if is_quoted else parameter

    @cached_property
    def midpoints(self) -> dict[str, float]:
        """The midpoint of each range. A price that `sizing` does not give is exactly the site's mean."""
        midpoints = {name: float(np.mean(ends)) for name, ends in self.ranges.items()}
        prices = price_parameters(self.prices)
        return midpoints | {name: mean for name, mean in prices.items() if getattr(self.sizing, name) is None}

    @property
    def depth_of_discharge(self) -> float:
        """The usable share of the battery's nameplate capacity."""
        return float(np.mean(self.sizing.depth_of_discharge))

    @property
    def battery_round_trip(self) -> float:
        """The battery's round-trip efficiency."""
        is_given = "battery_efficiency" in self.sizing.model_fields_set
        return self.sizing.battery_efficiency if is_given else self.plant.battery_round_trip

    @property
    def efficiencies(self) -> dict[str, float]:
        """The efficiency columns of `dispatch_plant`, on the higher heating value."""
        electrolyser = self.midpoints["electrolyser_efficiency"] * HIGHER_PER_LOWER_HEATING_VALUE
        return {
            "electrolyser_efficiency": min(electrolyser, 1.0),
            "fuel_cell_efficiency": self.midpoints["fuel_cell_efficiency"] / HIGHER_PER_LOWER_HEATING_VALUE,
            "battery_round_trip": self.battery_round_trip,
        }

    @property
    def unsized_columns(self) -> dict[str, Any]:
        """The columns of `dispatch_plant` that do not depend on a design's sizes."""
        return unsized_columns(self.plant, self.prices.farm.capacity_mw) | self.efficiencies

    @property
    def parameters(self) -> CostParameters:
        """The unit CAPEX and the lives, at the midpoints of their ranges."""
        return CostParameters(**{name: self.midpoints[name] for name in CostParameters._fields})

    @property
    def terms(self) -> FinancialTerms:
        """The horizon, the discount rate, the OPEX, the price escalation, the grant and the financing."""
        sizing, finance, project = self.sizing, self.finance, self.project
        fuel_cell = sizing.hydrogen_upkeep if sizing.fuel_cell_upkeep is None else sizing.fuel_cell_upkeep
        trends = {item: getattr(finance, name) for name, items in _ITEMS_OF_TREND.items() for item in items}
        return FinancialTerms(
            horizon_years=sizing.horizon_years,
            discount_rate=sizing.discount_rate,
            electrolyser_opex_share=sizing.hydrogen_upkeep,
            hydrogen_tank_opex_share=sizing.hydrogen_tank_upkeep,
            fuel_cell_opex_share=fuel_cell,
            battery_opex_share=sizing.battery_upkeep,
            stack_share=sizing.stack_share,
            heat_tank_cost_per_kwh=sizing.heat_tank_cost_per_kwh,
            heat_tank_life_years=sizing.heat_tank_life_years,
            battery_degradation_per_year=sizing.battery_degradation_per_year,
            trends=trends,
            financing=Financing(
                **finance.model_dump(exclude=set(_ITEMS_OF_TREND)),
                construction_years=project.construction_years,
            ),
            grant_share=project.grant_share,
            has_residual_value=project.residual_value,
            other_cost_per_year=project.other_cost_per_year,
            other_income_per_year=project.other_income_per_year,
        )
