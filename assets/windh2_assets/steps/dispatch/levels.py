"""The stores' levels as a day's gate knows them."""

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
    name: str
    level_setting: str
    size_setting: str
    level: float | Series | None
    size_mwh: float
    default_mwh: float


@dataclass(frozen=True, kw_only=True)
class StartLevels:
    """A level is a number, or the last of a series, or else what the plan issued for the day before leads to.

    With none of these, a tank is at its target and a battery is empty.
    """

    clock: MarketClock
    hydrogen: Annotated[float | Series | None, Setting("plant.hydrogen_start_mwh")]
    heat: Annotated[float | Series | None, Setting("plant.heat_start_mwh")]
    battery: Annotated[float | Series | None, Setting("plant.battery_start_mwh")]
    heating_value: Annotated[str, Setting("plant.heating_value")]
    tank_readings: pd.DataFrame | None
    carried_levels: pd.DataFrame | None

    def on(self, date: dt.date, plant: Plant) -> tuple[PlantState, list[Note]]:
        hydrogen = self.hydrogen
        if isinstance(hydrogen, float):
            hydrogen *= hydrogen_basis(self.heating_value)
        stores = (
            _Store(
                "hydrogen",
                "plant.hydrogen_start_mwh",
                "plant.hydrogen_tank_mwh",
                level=hydrogen,
                size_mwh=plant.hydrogen_tank.capacity_mwh,
                default_mwh=plant.hydrogen_tank.target_mwh,
            ),
            _Store(
                "heat",
                "plant.heat_start_mwh",
                "plant.heat_tank_mwh",
                level=self.heat,
                size_mwh=plant.heat_tank.capacity_mwh,
                default_mwh=plant.heat_tank.target_mwh,
            ),
            _Store(
                "battery",
                "plant.battery_start_mwh",
                "plant.battery_mwh",
                level=self.battery,
                size_mwh=plant.battery.capacity_mwh,
                default_mwh=0.0,
            ),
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
        level_mwh = np.nan if self.carried_levels is None else self.carried_levels[f"{store.name}_mwh"].max()
        return None if np.isnan(level_mwh) or not store.size_mwh else min(float(level_mwh), store.size_mwh)

    def _is_given(self, store: _Store, date: dt.date) -> bool:
        if not isinstance(store.level, Series):
            return store.level is not None
        return bool(
            (self._known(store, date)["read_utc"] >= self.clock.gate_utc(date) - _OLDEST_READING).any()
        )

    def _known(self, store: _Store, date: dt.date) -> pd.DataFrame:
        readings = self.tank_readings
        assert readings is not None
        return readings[
            (readings["tank"] == store.name) & (readings["read_utc"] <= self.clock.gate_utc(date))
        ]

    def _last_reading(self, store: _Store, date: dt.date) -> tuple[float, Note]:
        known, gate, setting = self._known(store, date), self.clock.gate_utc(date), store.level_setting
        if known.empty:
            assumed = f"{store.default_mwh:g} MWh was assumed"
            text = f"{setting} has no reading before the gate of {date}, so {assumed}"
            return store.default_mwh, Note(text, warning=True)
        read_utc, level_mwh = known["read_utc"].iloc[-1], known["level_mwh"].iloc[-1]
        if not -0.02 * store.size_mwh <= level_mwh <= 1.02 * store.size_mwh:
            raise InputError(
                f"{setting}: {level_mwh:g} MWh at {read_utc:%Y-%m-%d %H:%M} UTC does not fit a store of "
                f"{store.size_mwh:g} MWh; check its unit, and {store.size_setting}"
            )
        note = Note(f"{setting}: {level_mwh:g} MWh, read at {read_utc:%Y-%m-%d %H:%M} UTC")
        if gate - read_utc > _OLDEST_READING:
            note = Note(f"{note.text}, which is over two days before the gate", warning=True)
        return float(np.clip(level_mwh, 0, store.size_mwh)), note
