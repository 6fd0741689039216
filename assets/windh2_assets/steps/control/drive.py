"""The wind, the load and the schedule that drive the controller over a site's history."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import When
from windh2_assets.steps.inputs.per_unit import forecast_pu, wind_pu
from windh2_data.errors import InputError, Note, counted
from windh2_data.history import SeriesReader
from windh2_data.settings.control import ControlSettings
from windh2_data.settings.farm import Farm
from windh2_data.settings.series import Series
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.papers.yuan2017.summary import bridge_gaps
from windh2_solvers.papers.yuan2017.sweep import Drive

_LOAD_SHARE = 0.1
# Of the forecast or the mean wind, where the backtest has no commitment: about what robust plans commit.
_PROMISED_SHARE = 0.4


@dataclass(frozen=True, kw_only=True)
class DrivenHistory:
    drive: Drive
    times: pd.DatetimeIndex
    bridged_hours: float
    left_out_hours: float
    notes: list[Note]


@dataclass(frozen=True, kw_only=True)
class DriveInputs:
    """The tables and settings that say what the controller faces."""

    wind_history: pd.DataFrame
    backtest_steps: Annotated[pd.DataFrame | None, When(lambda site: site.control.schedule == "commitments")]
    farm: Farm
    reader: SeriesReader
    control: ControlSettings

    @property
    def _farm_mw(self) -> float:
        return self.control.farm_mw or self.farm.capacity_mw

    def history(self) -> DrivenHistory:
        """Short gaps are bridged, and longer ones left out."""
        settings, step_h, notes = self.control, self.farm.step_h, list[Note]()
        history = self.wind_history.set_index("start_utc")
        history = history[history["actual_mw"].first_valid_index() : history["actual_mw"].last_valid_index()]
        wind_mw = self._farm_mw * wind_pu(history, self.farm.capacity_mw)
        load = _LOAD_SHARE * self._farm_mw if settings.load_mw is None else settings.load_mw
        load_mw = self._power_mw(load, "control.load_mw", history.index, notes)
        if (schedule := self._own_schedule()) is None:
            promised_mw = self._promised_mw(history, notes)
        else:
            promised_mw = self._power_mw(schedule, "control.schedule", history.index, notes)

        raw = np.array([wind_mw, load_mw, promised_mw])
        bridged = np.array([bridge_gaps(series, int(settings.longest_gap_h / step_h)) for series in raw])
        kept = np.isfinite(bridged).all(axis=0)
        if not kept.any():
            raise InputError(
                f"{self.farm.name}: control has no step with wind, load and schedule; check their files' "
                "dates"
            )
        bridged_hours, left_out_hours = (
            step_h * (kept & np.isnan(raw).any(axis=0)).sum(),
            step_h * (~kept).sum(),
        )
        if bridged_hours or left_out_hours:
            text = (
                f"control: {counted(bridged_hours, 'hour')} in gaps of up to {settings.longest_gap_h:g} h "
                f"were bridged by a straight line, and {left_out_hours:,.10g} in longer gaps were left out, "
                "with the tanks held"
            )
            notes.append(Note(text))
        wind_w, load_w, promised_w = W_PER_MW * bridged[:, kept]
        drive = Drive(
            wind_w=wind_w,
            load_w=load_w,
            promised_w=promised_w,
            input_s=self.farm.step_s,
            promised_includes_own_needs=schedule is None,
        )
        return DrivenHistory(
            drive=drive,
            times=history.index[kept],
            bridged_hours=bridged_hours,
            left_out_hours=left_out_hours,
            notes=notes,
        )

    def _own_schedule(self) -> Series | float | None:
        """The schedule, if the user gives it outright."""
        if isinstance(self.control.schedule, Series):
            return self.control.schedule
        if self.control.schedule == "flat" or self.wind_history["forecast_mw"].isna().all():
            return self.control.flat_schedule_mw
        return None

    def _power_mw(
        self, power: Series | float, setting: str, times: pd.DatetimeIndex, notes: list[Note]
    ) -> Floats:
        if not isinstance(power, Series):
            return np.full(len(times), power)
        readings = self.reader.read(power, setting, self._farm_mw)
        notes += readings.notes
        power_mw = readings.on_grid(self.farm.step_s).reindex(times)
        if power_mw.isna().all():
            raise InputError(f"{setting} has no step in common with the wind; correct its files")
        if (power_mw < 0).any():
            raise InputError(
                f"{setting} is negative at {power_mw.idxmin():%Y-%m-%d %H:%M} UTC; correct its files"
            )
        return np.array(power_mw, dtype=float)

    def _promised_mw(self, history: pd.DataFrame, notes: list[Note]) -> Floats:
        """What the whole farm would promise, before its own load and methanol are taken off."""
        capacity_mw, sources = self.farm.capacity_mw, {}
        if self.backtest_steps is not None:
            robust = self.backtest_steps.query("policy == 'robust'").set_index("start_utc")
            sources["the backtest's robust commitments"] = robust["commitment_mw"].reindex(history.index)
        if self.control.schedule != "flat":
            sources[f"{_PROMISED_SHARE:.0%} of the forecast"] = pd.Series(
                _PROMISED_SHARE * capacity_mw * forecast_pu(history, capacity_mw), history.index
            )
        mean_mw = capacity_mw * np.nanmean(wind_pu(history, capacity_mw))
        sources[f"flat at {_PROMISED_SHARE:.0%} of the mean wind"] = pd.Series(
            _PROMISED_SHARE * mean_mw, history.index
        )
        promised_mw, used = pd.Series(np.nan, history.index), []
        for name, source_mw in sources.items():
            if hours := self.farm.step_h * (promised_mw.isna() & source_mw.notna()).sum():
                promised_mw = promised_mw.fillna(source_mw)
                used.append(f"{name} for {counted(hours, 'hour')}")
        notes.append(
            Note(f"control: the schedule is {', and '.join(used)}, less the load and the methanol set-point")
        )
        return np.array(promised_mw * self._farm_mw / capacity_mw, dtype=float)
