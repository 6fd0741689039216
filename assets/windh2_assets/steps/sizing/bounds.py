"""The bounds of the search for a design, from the settings."""

from windh2_data.settings.sizing import SizingSettings
from windh2_solvers.sizing.design import BATTERY_SIZES, HYDROGEN_SIZES
from windh2_solvers.sizing.recommendation import SizingProblem
from windh2_solvers.sizing.search import SearchSpace
from windh2_solvers.sizing.valuation import Valuation

BOUND_OF = {
    "electrolyser_mw": "largest_electrolyser_pu",
    "hydrogen_tank_kg": "largest_hydrogen_tank_kg_per_mw",
    "fuel_cell_mw": "largest_fuel_cell_pu",
    "battery_mw": "largest_battery_pu",
    "battery_mwh": "largest_battery_h",
}
"""The setting that bounds each size, per MW of farm."""
_ANY_RELIABILITY = (0.01, 0.999)


def is_fixed(sizing: SizingSettings, technology: str) -> bool:
    """Return whether the user has fixed a size of this technology, or for the combined plant one of each."""
    if technology == "combined":
        return is_fixed(sizing, "hydrogen") and is_fixed(sizing, "battery")
    sizes = HYDROGEN_SIZES if technology == "hydrogen" else BATTERY_SIZES
    return any(getattr(sizing.design, size) is not None for size in sizes)


def problem_of(sizing: SizingSettings, valuation: Valuation) -> SizingProblem:
    """Return the constraints of sizing: the bounds, and the sizes that `sizing.design` fixes."""
    history, is_bounded = valuation.history, "reliability" in sizing.model_fields_set
    reliabilities = sizing.reliability if is_bounded else _ANY_RELIABILITY
    capacity_mw = history.unsized.capacity_mw
    bounds = {size: (0.0, capacity_mw * getattr(sizing, setting)) for size, setting in BOUND_OF.items()}
    bounds |= {"reliability": reliabilities, "offset_share": (0.0, 1.0)}
    fixed = sizing.design.model_dump(exclude_none=True)
    if fixed.keys() & {"electrolyser_mw", "fuel_cell_mw"}:
        fixed = {"electrolyser_mw": 0.0, "fuel_cell_mw": 0.0} | fixed
    if 0 in (fixed.get("battery_mw"), fixed.get("battery_mwh")):
        fixed |= dict.fromkeys(BATTERY_SIZES, 0.0)
    power_per_mwh = sizing.battery_power_per_mwh or history.depth_of_discharge
    c_rate = None if isinstance(power_per_mwh, str) or "battery_mw" in fixed else power_per_mwh
    bounds |= {name: (value, value) for name, value in fixed.items()}
    space = SearchSpace(bounds=bounds, battery_power_per_mwh=c_rate)
    return SizingProblem(space=space, base_reliabilities=reliabilities, base_is_bounded=is_bounded)
