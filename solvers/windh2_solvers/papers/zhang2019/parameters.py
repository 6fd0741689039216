"""The uncertain parameters of the sizing paper (Zhang et al. 2019, Table 1)."""

from typing import Any, NamedTuple


class HydrogenCase(NamedTuple):
    """One draw of the parameters, with relative errors, and efficiencies on the lower heating value."""

    electricity_price_per_mwh: float
    subsidy_per_mwh: float
    imbalance_price_per_mwh: float
    error_mean: float
    error_sd: float
    hydrogen_price_per_kg: float
    hydrogen_storage_per_kg: float
    hydrogen_incentive_per_mwh: float
    electrolyser_efficiency: float
    fuel_cell_efficiency: float
    electrolyser_cost_per_kw: float
    fuel_cell_cost_per_kw: float
    electrolyser_life_years: float
    fuel_cell_life_years: float


class BatteryCase(NamedTuple):
    """One draw of the battery parameters. Errors are relative."""

    electricity_price_per_mwh: float
    subsidy_per_mwh: float
    imbalance_price_per_mwh: float
    error_mean: float
    error_sd: float
    battery_cost_per_kwh: float
    depth_of_discharge: float


PARAMETERS: dict[str, tuple[str, ...]] = {"hydrogen": HydrogenCase._fields, "battery": BatteryCase._fields}
"""The order of the columns in an array of cases."""

CaseRecord = Any
"""A row of a structured array of one technology's `PARAMETERS`. In a kernel its fields are attributes."""
