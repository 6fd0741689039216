"""The wind, the load and the schedule that drive the control paper's plant over a site's history."""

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
from windh2_solvers.papers.yuan2017.inputs import InputSeries, bridge_gaps

_LOAD_SHARE = 0.1
# The share of the forecast or of the mean wind that is committed where the backtest has no commitment. It is
# about what robust plans commit.
_COMMITTED_SHARE = 0.4


@dataclass(frozen=True, kw_only=True)
class ControlHistory:
    """The controller's input series, with their times and an account of their gaps."""

    series: InputSeries
    times: pd.DatetimeIndex
    bridged_hours: float
    left_out_hours: float
    notes: list[Note]


@dataclass(frozen=True, kw_only=True)
class PaperPlantInputs:
    """The tables and settings from which the paper's plant is run on a site's history."""

    wind_history: pd.DataFrame
    backtest_steps: Annotated[pd.DataFrame | None, When(lambda site: site.control.schedule == "commitments")]
    farm: Farm
    reader: SeriesReader
    control: ControlSettings

    @property
    def _farm_mw(self) -> float:
        return self.control.farm_mw or self.farm.capacity_mw

    def history(self) -> ControlHistory:
        """Return the input series, with short gaps interpolated and longer ones left out."""
        settings, step_h, notes = self.control, self.farm.step_h, list[Note]()
        history = self.wind_history.set_index("start_utc")
        history = history[history["actual_mw"].first_valid_index() : history["actual_mw"].last_valid_index()]
        wind_mw = self._farm_mw * wind_pu(history, self.farm.capacity_mw)
        load = _LOAD_SHARE * self._farm_mw if settings.load_mw is None else settings.load_mw
        load_mw = self._power_mw(load, "control.load_mw", history.index, notes)
        if (schedule := self._given_schedule()) is None:
            commitment_mw = self._commitment_mw(history, notes)
        else:
            commitment_mw = self._power_mw(schedule, "control.schedule", history.index, notes)

        raw = np.array([wind_mw, load_mw, commitment_mw])
        bridged = np.array([bridge_gaps(power, int(settings.longest_gap_h / step_h)) for power in raw])
        usable = np.isfinite(bridged).all(axis=0)
        if not usable.any():
            raise InputError(
                f"{self.farm.name}: control has no step with wind, load and schedule; check their files' "
                "dates"
            )
        bridged_hours = step_h * (usable & np.isnan(raw).any(axis=0)).sum()
        left_out_hours = step_h * (~usable).sum()
        if bridged_hours or left_out_hours:
            text = (
                f"control: {counted(bridged_hours, 'hour')} in gaps of up to {settings.longest_gap_h:g} h "
                f"were bridged by a straight line, and {left_out_hours:,.10g} in longer gaps were left out, "
                "with the tanks held"
            )
            notes.append(Note(text))
        wind_w, load_w, commitment_w = W_PER_MW * bridged[:, usable]
        series = InputSeries(
            wind_w=wind_w,
            load_w=load_w,
            commitment_w=commitment_w,
            input_s=self.farm.step_s,
            is_gross=schedule is None,
        )
        return ControlHistory(
            series=series,
            times=history.index[usable],
            bridged_hours=bridged_hours,
            left_out_hours=left_out_hours,
            notes=notes,
        )

    def _given_schedule(self) -> Series | float | None:
        """Return the schedule that the user gives, or None if it is to be derived."""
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

    def _commitment_mw(self, history: pd.DataFrame, notes: list[Note]) -> Floats:
        """Return the whole farm's commitment, before its load and the methanol set-point are subtracted."""
        capacity_mw, sources = self.farm.capacity_mw, {}
        if self.backtest_steps is not None:
            robust = self.backtest_steps.query("policy == 'robust'").set_index("start_utc")
            sources["the backtest's robust commitments"] = robust["commitment_mw"].reindex(history.index)
        if self.control.schedule != "flat":
            share_mw = _COMMITTED_SHARE * capacity_mw * forecast_pu(history, capacity_mw)
            sources[f"{_COMMITTED_SHARE:.0%} of the forecast"] = pd.Series(share_mw, history.index)
        flat_mw = _COMMITTED_SHARE * (capacity_mw * np.nanmean(wind_pu(history, capacity_mw)))
        sources[f"flat at {_COMMITTED_SHARE:.0%} of the mean wind"] = pd.Series(flat_mw, history.index)
        commitment_mw, used = pd.Series(np.nan, history.index), []
        for name, source_mw in sources.items():
            if hours := self.farm.step_h * (commitment_mw.isna() & source_mw.notna()).sum():
                commitment_mw = commitment_mw.fillna(source_mw)
                used.append(f"{name} for {counted(hours, 'hour')}")
        text = f"control: the schedule is {', and '.join(used)}, less the load and the methanol set-point"
        notes.append(Note(text))
        return np.array(commitment_mw * self._farm_mw / capacity_mw, dtype=float)
