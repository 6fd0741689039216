"""The site's files of tank levels as a table."""

import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.plant.sizes import hydrogen_basis, hydrogen_tank_mwh
from windh2_data.errors import InputError
from windh2_data.history import SeriesReader
from windh2_data.settings.plant import PlantSettings
from windh2_data.settings.series import Series
from windh2_data.settings.site import Site
from windh2_data.units import ENERGY_MWH, SHARES
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG


def _has_readings(site: Site) -> bool:
    levels = site.plant.hydrogen_start_mwh, site.plant.heat_start_mwh, site.plant.battery_start_mwh
    return any(isinstance(level, Series) for level in levels)


@step(stage="wind", makes=["tank_readings"], when=_has_readings)
def read_tanks(reader: SeriesReader, plant: PlantSettings) -> Result:
    """Read the levels of the hydrogen tank, the heat tank and the battery, in MWh."""
    capacity_mw, frames, notes = reader.farm.capacity_mw, [], []
    for tank, full_mwh, basis in (
        ("hydrogen", hydrogen_tank_mwh(plant, capacity_mw), hydrogen_basis(plant.heating_value)),
        ("heat", plant.size("heat_tank_mwh", capacity_mw), 1.0),
        ("battery", plant.battery_mwh, 1.0),
    ):
        setting, series = f"plant.{tank}_start_mwh", getattr(plant, f"{tank}_start_mwh")
        if isinstance(series, Series):
            # A level is read at an instant, so its stamp is never moved to an interval's start.
            readings = reader.read(series.model_copy(update={"stamp": "start"}), setting, full_mwh)
            if readings.unit in SHARES and not full_mwh:
                raise InputError(
                    f"{setting} is in {readings.unit}, but the site file gives no size of that store; give "
                    "its size, or the level in MWh or kg"
                )
            factors = dict.fromkeys(ENERGY_MWH, basis) | {"kg": HIGHER_HEATING_VALUE_MWH_PER_KG}
            read_utc = pd.to_datetime(readings.starts_s, unit="s", utc=True)
            level_mwh = factors.get(readings.unit, 1.0) * readings.values
            frames.append(pd.DataFrame({"tank": tank, "read_utc": read_utc, "level_mwh": level_mwh}))
            notes += readings.notes
    return Result({"tank_readings": pd.concat(frames).dropna()}, notes)
