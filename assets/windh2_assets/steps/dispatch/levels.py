"""The stores' initial levels for a day's plan, as known at gate closure."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from windh2_assets.steps.plant.sizes import hydrogen_basis, within_store
from windh2_data.errors import InputError, Note
from windh2_data.settings.base import Setting
from windh2_data.settings.farm import MarketClock
from windh2_data.settings.series import Series
from windh2_solvers.market.flows import PlantState
from windh2_solvers.plant.devices import Plant

_OLDEST_READING = dt.timedelta(hours=48)


class _Store(NamedTuple):
    """A store's configured level, its size and its default level."""

    name: str
    size_setting: str
    level: float | Series | None
    size_mwh: float
    default_mwh: float

    @property
    def level_setting(self) -> str:
        return f"plant.{self.name}_start_mwh"


@dataclass(frozen=True, kw_only=True)
class StartLevels:
    """The sources of the stores' initial levels.

    A level is a number, or the last reading of a series, or else the level that the plan issued for the day
    before leads to. With none of these, a tank is at its target and a battery is empty.
    """

    clock: MarketClock
    hydrogen: Annotated[float | Series | None, Setting("plant.hydrogen_start_mwh")]
    heat: Annotated[float | Series | None, Setting("plant.heat_start_mwh")]
    battery: Annotated[float | Series | None, Setting("plant.battery_start_mwh")]
    heating_value: Annotated[str, Setting("plant.heating_value")]
    tank_readings: pd.DataFrame | None
    carried_levels: pd.DataFrame | None

    def on(self, date: dt.date, plant: Plant) -> tuple[PlantState, list[Note]]:
        """Return the plant's state at the start of a day, and notes on where each level came from."""
        hydrogen = self.hydrogen
        if isinstance(hydrogen, float):
            hydrogen *= hydrogen_basis(self.heating_value)
        tank, heat_tank = plant.hydrogen_tank, plant.heat_tank
        stores = (
            _Store("hydrogen", "plant.hydrogen_tank_mwh", hydrogen, tank.capacity_mwh, tank.target_mwh),
            _Store("heat", "plant.heat_tank_mwh", self.heat, heat_tank.capacity_mwh, heat_tank.target_mwh),
            _Store("battery", "plant.battery_mwh", self.battery, plant.battery.capacity_mwh, 0.0),
        )
        levels_mwh, notes = [], []
        for store in stores:
            carried_mwh = self._carried_mwh(store)
            if carried_mwh is not None and not self._is_given(store, date):
                level_mwh = carried_mwh
                text = (
                    f"the {store.name} store starts at {level_mwh:.4g} MWh, which the plan issued for the "
                    "day before leads to"
                )
                notes.append(Note(f"plan for {date}: {text}", warning=isinstance(store.level, Series)))
            elif isinstance(store.level, Series):
                level_mwh, note = self._last_reading(store, date)
                notes.append(note)
            else:
                level_mwh = store.default_mwh if store.level is None else store.level
            levels_mwh.append(
                within_store(level_mwh, store.size_mwh, store.level_setting, store.size_setting)
            )
        hydrogen_mwh, heat_mwh, battery_mwh = levels_mwh
        return PlantState(hydrogen_mwh=hydrogen_mwh, heat_mwh=heat_mwh, battery_mwh=battery_mwh), notes

    def _carried_mwh(self, store: _Store) -> float | None:
        """Return the level that the plan issued for the day before leads to, or None."""
        level_mwh = np.nan if self.carried_levels is None else self.carried_levels[f"{store.name}_mwh"].max()
        return None if np.isnan(level_mwh) or not store.size_mwh else min(float(level_mwh), store.size_mwh)

    def _is_given(self, store: _Store, date: dt.date) -> bool:
        """Return whether the site gives a store's level, as a number or as a recent reading."""
        if not isinstance(store.level, Series):
            return store.level is not None
        oldest_utc = self.clock.gate_utc(date) - _OLDEST_READING
        return bool((self._readings(store, date)["read_utc"] >= oldest_utc).any())

    def _readings(self, store: _Store, date: dt.date) -> pd.DataFrame:
        """Return a store's readings up to a day's gate closure."""
        readings = self.tank_readings
        assert readings is not None
        before_gate = readings["read_utc"] <= self.clock.gate_utc(date)
        return readings[(readings["tank"] == store.name) & before_gate]

    def _last_reading(self, store: _Store, date: dt.date) -> tuple[float, Note]:
        """Return a store's last level before gate closure, or its default, with a note."""
        readings, gate, setting = self._readings(store, date), self.clock.gate_utc(date), store.level_setting
        if readings.empty:
            fallback = f"{store.default_mwh:g} MWh was assumed"
            text = f"{setting} has no reading before the gate of {date}, so {fallback}"
            return store.default_mwh, Note(text, warning=True)
        read_utc, level_mwh = readings["read_utc"].iloc[-1], readings["level_mwh"].iloc[-1]
        if not -0.02 * store.size_mwh <= level_mwh <= 1.02 * store.size_mwh:
            raise InputError(
                f"{setting}: {level_mwh:g} MWh at {read_utc:%Y-%m-%d %H:%M} UTC does not fit a store of "
                f"{store.size_mwh:g} MWh; check its unit, and {store.size_setting}"
            )
        note = Note(f"{setting}: {level_mwh:g} MWh, read at {read_utc:%Y-%m-%d %H:%M} UTC")
        if gate - read_utc > _OLDEST_READING:
            note = Note(f"{note.text}, which is over two days before the gate", warning=True)
        return float(np.clip(level_mwh, 0, store.size_mwh)), note
