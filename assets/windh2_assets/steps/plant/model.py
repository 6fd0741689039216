"""The site's plant as the solvers take it."""

import json
import math

import pandas as pd

from windh2_solvers.plant.devices import Battery, Electrolyser, FuelCell, HeatTank, HydrogenTank, Plant


def plant_of(dispatch_plant: pd.DataFrame) -> Plant:
    """Return the plant that the one row of `dispatch_plant` describes, with its part load and ageing."""
    (row,) = dispatch_plant.to_dict("records")
    stack_life_h = row["electrolyser_stack_life_h"]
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
        electrolyser=Electrolyser(
            power_mw=row["electrolyser_mw"],
            efficiency=row["electrolyser_efficiency"],
            minimum_load=row["electrolyser_minimum_load"],
            part_load_curve=tuple(map(tuple, json.loads(row["electrolyser_part_load"]))),
            degradation_per_year=row["electrolyser_degradation_per_year"],
            degradation_per_1000_h=row["electrolyser_degradation_per_1000_h"],
            stack_life_h=math.inf if pd.isna(stack_life_h) else stack_life_h,
        ),
        fuel_cell=FuelCell(
            power_mw=row["fuel_cell_mw"],
            efficiency=row["fuel_cell_efficiency"],
            degradation_per_year=row["fuel_cell_degradation_per_year"],
        ),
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
    """Return a bid reliability from `dispatch_plant`, or None where each time step's prices decide it."""
    value = dispatch_plant[column].iloc[0]
    return None if pd.isna(value) else float(value)
