"""The site's plant as the solvers take it."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import pandas as pd

from windh2_data.settings.base import Setting
from windh2_solvers.plant.devices import Battery, Electrolyser, FuelCell, HeatTank, HydrogenTank, Plant


def plant_of(dispatch_plant: pd.DataFrame) -> Plant:
    """The plant of that table, with ideal devices."""
    (row,) = dispatch_plant.to_dict("records")
    return Plant(
        capacity_mw=row["capacity_mw"],
        export_limit_mw=row["export_limit_mw"],
        import_limit_mw=row["import_limit_mw"],
        battery=Battery(
            power_mw=row["battery_mw"],
            capacity_mwh=row["battery_mwh"],
            round_trip=row["battery_round_trip"],
            wear_per_mwh=row["battery_wear_per_mwh"],
        ),
        electrolyser=Electrolyser(power_mw=row["electrolyser_mw"], efficiency=row["electrolyser_efficiency"]),
        fuel_cell=FuelCell(power_mw=row["fuel_cell_mw"], efficiency=row["fuel_cell_efficiency"]),
        hydrogen_tank=HydrogenTank(
            capacity_mwh=row["hydrogen_tank_mwh"],
            target_mwh=row["hydrogen_target_mwh"],
            has_supply=row["hydrogen_supply"],
        ),
        heat_tank=HeatTank(
            capacity_mwh=row["heat_tank_mwh"],
            target_mwh=row["heat_target_mwh"],
            exchanger_efficiency=row["exchanger_efficiency"],
            temperature_rise_k=row["temperature_rise_k"],
            loss_per_k=row["heat_loss_per_k"],
            load_mw=row["heat_load_mw"],
        ),
    )


def reliability_of(dispatch_plant: pd.DataFrame, column: str = "reliability") -> float | None:
    """A reliability of that table. With None, each time step's prices decide."""
    value = dispatch_plant[column].iloc[0]
    return None if pd.isna(value) else float(value)


@dataclass(frozen=True, kw_only=True)
class RealDevices:
    """The settings by which the devices fall short of ideal ones."""

    minimum_load: Annotated[float, Setting("plant.electrolyser_minimum_load")]
    part_load: Annotated[dict[float, float], Setting("plant.electrolyser_part_load")]
    electrolyser_degradation: Annotated[float, Setting("plant.electrolyser_degradation_per_year")]
    stack_degradation: Annotated[float, Setting("plant.electrolyser_degradation_per_1000_h")]
    stack_life_h: Annotated[float | None, Setting("plant.electrolyser_stack_life_h")]
    fuel_cell_degradation: Annotated[float, Setting("plant.fuel_cell_degradation_per_year")]

    def fitted_to(self, plant: Plant) -> Plant:
        electrolyser = replace(
            plant.electrolyser,
            minimum_load=self.minimum_load,
            part_load_curve=tuple(sorted(self.part_load.items())),
            degradation_per_year=self.electrolyser_degradation,
            degradation_per_1000_h=self.stack_degradation,
            stack_life_h=self.stack_life_h or math.inf,
        )
        fuel_cell = replace(plant.fuel_cell, degradation_per_year=self.fuel_cell_degradation)
        return replace(plant, electrolyser=electrolyser, fuel_cell=fuel_cell)
