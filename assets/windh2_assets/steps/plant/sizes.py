"""The site file's amounts of hydrogen, on the higher heating value that the models use."""

from windh2_data.errors import InputError
from windh2_data.settings.plant import PlantSettings
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG, HIGHER_PER_LOWER_HEATING_VALUE


def hydrogen_basis(heating_value: str) -> float:
    """Return the MWh on the higher heating value that one MWh of hydrogen in the site file stands for."""
    return HIGHER_PER_LOWER_HEATING_VALUE if heating_value == "lower" else 1.0


def hydrogen_tank_mwh(plant: PlantSettings, capacity_mw: float) -> float:
    """Return the size of the hydrogen tank that the settings give, in MWh on the higher heating value."""
    if plant.hydrogen_tank_kg is not None:
        return plant.hydrogen_tank_kg * HIGHER_HEATING_VALUE_MWH_PER_KG
    if plant.hydrogen_tank_mwh is None:
        return plant.size("hydrogen_tank_mwh", capacity_mw)
    return hydrogen_basis(plant.heating_value) * plant.hydrogen_tank_mwh


def within_store(level_mwh: float, size_mwh: float, level_setting: str, size_setting: str) -> float:
    """Return a store's level, or raise InputError with both settings' names if it is above the size.

    The site file's validation cannot do this: it knows neither the heating value nor a size from sizing.
    """
    if level_mwh > size_mwh * (1 + 1e-9):
        raise InputError(f"{level_setting} is more than the tank holds; see {size_setting}")
    return min(level_mwh, size_mwh)
