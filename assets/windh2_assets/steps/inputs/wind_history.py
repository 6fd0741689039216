"""The step that reads the farm's output and its forecast."""

import datetime as dt
from collections.abc import Iterator
from typing import Annotated

import pandas as pd

from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.inputs import derived_forecast, wind_checks
from windh2_assets.steps.inputs.per_unit import wind_pu
from windh2_assets.steps.inputs.wind_flags import flags, is_reported
from windh2_data.errors import InputError, Note, counted
from windh2_data.history import SeriesReader, installed_by_date_mw, wind_files
from windh2_data.settings.base import Setting
from windh2_data.settings.farm import Farm
from windh2_data.settings.wind import WindSettings

_CHECKS = (
    wind_checks.coverage,
    wind_checks.readable,
    wind_checks.stuck,
    wind_checks.above_capacity,
    wind_checks.unit,
    wind_checks.forecast_scale,
    wind_checks.time_shift,
    wind_checks.outage,
    wind_checks.curtailment,
    wind_checks.capacity_step,
    wind_checks.weather_is_forecast,
)


@step(
    stage="wind",
    makes=["wind_history", "forecast_sources"],
    checks={"wind_history": _CHECKS},
    when=lambda site: site.wind,
    always=True,
)
def read_wind(
    reader: SeriesReader,
    wind: WindSettings,
    defaults: int,
    export_limit_mw: Annotated[float | None, Setting("plant.export_limit_mw")],
    cache: ArrayCache,
) -> Result:
    """Read the farm's output onto regular time steps, read or derive its forecast, and flag suspect data."""
    farm, clock = reader.farm, reader.clock
    history, notes, sources = wind_files(reader, wind)
    uses_persistence = defaults != 2019 and not wind.forecast_files
    if uses_persistence:
        history = derived_forecast.until_day_after_next(history, farm, clock)
    history = _with_capacity_and_exclusions(history, wind, farm)
    notes += _period_notes(history, wind, farm)
    if wind.weather:
        history["forecast_mw"] = derived_forecast.from_weather_mw(history, farm, clock, cache)
        notes.append(derived_forecast.WEATHER_NOTE)
    elif uses_persistence:
        history["forecast_mw"], sources = derived_forecast.from_persistence(history, farm, clock)
        notes.append(derived_forecast.PERSISTENCE_NOTE)
    history["flag"] = flags(history, farm, export_limit_mw, forecast_is_poor=uses_persistence)
    return Result({"wind_history": history, "forecast_sources": sources}, [*notes, _summary(history, farm)])


def _utc(moment: dt.datetime, farm: Farm) -> dt.datetime:
    return moment.replace(tzinfo=moment.tzinfo or farm.zone).astimezone(dt.UTC)


def _with_capacity_and_exclusions(history: pd.DataFrame, wind: WindSettings, farm: Farm) -> pd.DataFrame:
    """Add the capacity by date, and mark the periods that are left out."""
    starts, step = history["start_utc"], pd.Timedelta(seconds=farm.step_s)
    history = history.assign(
        capacity_mw=installed_by_date_mw(pd.DatetimeIndex(starts), wind, farm).to_numpy(),
        flag=pd.Series(None, history.index, dtype="str"),
        unreadable=history["unreadable"].eq(True),
    )
    for start, end in wind.leave_out:
        history.loc[(starts + step > _utc(start, farm)) & (starts < _utc(end, farm)), "flag"] = "left_out"
    if pd.isna(wind_pu(history, farm.capacity_mw)).all():
        raise InputError("wind.leave_out or wind.capacity_mw leaves no usable reading; correct it")
    return history


def _period_notes(history: pd.DataFrame, wind: WindSettings, farm: Farm) -> Iterator[Note]:
    first, last = history["start_utc"].iloc[[0, -1]]
    for start, end in wind.leave_out:
        if _utc(end, farm) <= first or _utc(start, farm) > last:
            yield Note(
                f"wind.leave_out: the period from {start:%Y-%m-%d} is outside the history", warning=True
            )
    if wind.capacity_mw:
        yield Note(
            f"the models scale the history from wind.capacity_mw to the site's {farm.capacity_mw:g} MW"
        )
        if history["capacity_mw"][history["actual_mw"].notna()].isna().any():
            text = (
                f"wind.capacity_mw begins on {min(wind.capacity_mw)}, so {farm.capacity_mw:g} MW was taken "
                "before"
            )
            yield Note(f"{text}; add the history's first day if that is wrong", warning=True)


def _summary(history: pd.DataFrame, farm: Farm) -> Note:
    hours = history["flag"].value_counts() * farm.step_h
    flagged = ", ".join(
        f"{count:,.10g} {flag.replace('_', ' ')}" for flag, count in hours.items() if flag != "missing"
    )
    read = counted(is_reported(history).sum() * farm.step_h, "hour")
    return Note(
        f"wind: {read}, of which {hours.get('missing', 0):,.10g} missing; flagged hours: {flagged or 'none'}"
    )
