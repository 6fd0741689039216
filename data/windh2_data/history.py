"""Read a site's wind, meter and price series into tables on its regular time steps."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from windh2_data.errors import InputError, Note, counted
from windh2_data.price_notes import price_notes
from windh2_data.readers.clocks import Seconds
from windh2_data.readers.series import Readings, read_series
from windh2_data.readers.timeline import NOT_ISSUED
from windh2_data.settings.base import Setting
from windh2_data.settings.farm import Farm, MarketClock
from windh2_data.settings.prices import PriceSettings
from windh2_data.settings.series import Series
from windh2_data.settings.trading import MeterSettings
from windh2_data.settings.wind import WindSettings

_WIND_COLUMNS = [
    "start_utc",
    "actual_mw",
    "forecast_mw",
    "available_mw",
    "forecast_speed_m_per_s",
    "forecast_direction_deg",
    "unreadable",
]
_MAX_SPEED_M_PER_S = 120
_MAX_PLAUSIBLE_PU = 3.0
_MIN_FORECAST_PU = -0.25
_MIN_PEAK_PU, _MIN_WEEK_PEAK_PU = 0.0013, 0.02
"""A lower peak suggests a wrong unit: in a history of under a week, and in a longer one."""


@dataclass(frozen=True, kw_only=True)
class SeriesReader:
    """Reads a site's series. Of a forecast with issue times, it keeps what was known at gate closure.

    Attributes
    ----------
    farm : Farm
        Gives the default time zone of timestamps.
    clock : MarketClock
        Gives each market day's gate closure.
    oldest_forecast_h : Annotated[float, Setting(dispatch.oldest_forecast_h)]
        The greatest age of a usable forecast at gate closure, in hours.
    """

    farm: Farm
    clock: MarketClock
    oldest_forecast_h: Annotated[float, Setting("dispatch.oldest_forecast_h")]

    def read(self, series: Series, setting: str, full_scale: float = 1.0) -> Readings:
        """Read one series of the site. The parameters are those of `read_series`."""
        return read_series(series, setting, self.farm.zone, full_scale, self._issue_window)

    def _issue_window(self, times_s: Seconds) -> tuple[Seconds, Seconds]:
        """Return the earliest and the latest usable issue time of a forecast for each time."""
        local = pd.to_datetime(times_s, unit="s", utc=True).tz_convert(self.clock.zone).tz_localize(None)
        codes, days = pd.factorize(local.normalize())
        gates_s = np.array([int(self.clock.gate_utc(day.date()).timestamp()) for day in days])[codes]
        return gates_s - int(3600 * self.oldest_forecast_h), gates_s


class WindFiles(NamedTuple):
    """What a site's wind files hold.

    Attributes
    ----------
    history : pandas.DataFrame
        The columns of `wind_history` that come straight from files.
    notes : list[Note]
        What was read and assumed.
    forecast_sources : pandas.DataFrame
        The rows of `forecast_sources`. Empty if no file holds a forecast.
    """

    history: pd.DataFrame
    notes: list[Note]
    forecast_sources: pd.DataFrame


def wind_files(reader: SeriesReader, wind: WindSettings) -> WindFiles:
    """Read the farm's actual, forecast and available power, and its weather forecast.

    Parameters
    ----------
    reader : SeriesReader
        The site's reader.
    wind : WindSettings
        The series to read.

    Returns
    -------
    WindFiles
        The series on one regular grid of time steps. Gaps are NaN.

    Raises
    ------
    InputError
        If a file cannot be read, or its values are implausible for the farm's capacity.
    """
    farm, columns, read = reader.farm, {}, dict[str, Readings]()
    for name, series in (("actual", wind.actual), ("forecast", wind.forecast), ("available", wind.available)):
        if series:
            setting = f"wind.{name}"
            readings = reader.read(series, setting, farm.capacity_mw)
            power_mw = readings.on_grid(farm.step_s)
            _require_plausible_power(power_mw, readings, farm, wind, setting)
            if name == "forecast":
                readings = _without_impossible(readings, max([farm.capacity_mw, *wind.capacity_mw.values()]))
                power_mw = readings.on_grid(farm.step_s)
            read[setting], columns[f"{name}_mw"] = readings, power_mw
    columns["unreadable"] = _unreadable_steps(read["wind.actual"], columns["actual_mw"], farm.step_s)
    if wind.weather:
        parts = {}
        for part, series in wind.weather.parts.items():
            read[f"wind.weather.{part}"] = parts[part] = reader.read(series, f"wind.weather.{part}")
        columns |= _speed_and_direction(parts, farm.step_s)
    history = _joined(columns, farm, " and ".join(read)).reindex(columns=_WIND_COLUMNS)
    history["unreadable"] = history["unreadable"].eq(True)
    sources = pd.DataFrame()
    if wind.forecast_files:
        sources = _forecast_sources(read[wind.forecast_files[0]], reader.clock)
    return WindFiles(history, [note for readings in read.values() for note in readings.notes], sources)


def _without_impossible(forecast: Readings, capacity_mw: float) -> Readings:
    """Blank the forecasts that are far below zero, which would otherwise be bid as calm."""
    impossible = forecast.values < _MIN_FORECAST_PU * capacity_mw
    if not impossible.any():
        return forecast
    first = pd.Timestamp(forecast.starts_s[impossible][0], unit="s")
    text = (
        f"wind.forecast is {forecast.values[impossible][0]:,.4g} MW at {first:%Y-%m-%d %H:%M} UTC, which no "
        f"farm draws, so that leaves {counted(impossible.sum(), 'value')} missing; correct the file, or list "
        "its code under wind.forecast.missing"
    )
    values = np.where(impossible, np.nan, forecast.values)
    return replace(forecast, values=values, notes=[*forecast.notes, Note(text, warning=True)])


def _unreadable_steps(readings: Readings, power_mw: pd.Series, step_s: int) -> pd.Series:
    """Mark the steps that lack a value because a cell in them is unreadable."""
    unreadable = np.zeros(len(power_mw), dtype=bool)
    starts_s = readings.starts_s[readings.unreadable] - int(power_mw.index[0].timestamp())
    ends_s = starts_s + readings.durations_s[readings.unreadable]
    for first, end in set(zip(starts_s // step_s, -(-ends_s // step_s), strict=True)):
        unreadable[first:end] = True
    return power_mw.isna() & unreadable


def installed_by_date_mw(times: pd.DatetimeIndex, wind: WindSettings, farm: Farm) -> pd.Series:
    """Return the capacity that ``wind.capacity_mw`` gives for each time, and NaN before its first day."""
    capacity_mw = pd.Series(np.nan, times)
    for day, day_mw in sorted(wind.capacity_mw.items()):
        capacity_mw[times >= dt.datetime.combine(day, dt.time(), farm.zone).astimezone(dt.UTC)] = day_mw
    return capacity_mw


def _speed_and_direction(parts: dict[str, Readings], step_s: int) -> dict[str, pd.Series]:
    """Resample a weather forecast. Directions are averaged as vectors, since 359° and 1° make north."""
    columns = {}
    if "speed" in parts:
        speed = parts["speed"].on_grid(step_s)
    else:
        eastward, northward = parts["u"].on_grid(step_s).align(parts["v"].on_grid(step_s))
        speed = np.hypot(eastward, northward)
        columns["forecast_direction_deg"] = np.degrees(np.arctan2(-eastward, -northward)) % 360
    if direction := parts.get("direction"):
        sine, cosine = (
            replace(direction, values=part(np.radians(direction.values))).on_grid(step_s)
            for part in (np.sin, np.cos)
        )
        columns["forecast_direction_deg"] = np.degrees(np.arctan2(sine, cosine)) % 360
    if speed.isna().all() or speed.min() < 0 or speed.max() > _MAX_SPEED_M_PER_S:
        raise InputError(
            f"wind.weather gives speeds from {speed.min():.4g} to {speed.max():.4g} m/s; check its columns "
            "and its unit, give components as u and v, and list a code such as -999 under missing"
        )
    return columns | {"forecast_speed_m_per_s": speed}


def _forecast_sources(readings: Readings, clock: MarketClock) -> pd.DataFrame:
    """Return the newest source file and the oldest issue time of each market day's forecast."""
    issued_s = np.full(len(readings.values), NOT_ISSUED) if readings.issued_s is None else readings.issued_s
    rows = pd.DataFrame(
        {"source": readings.source, "issued_s": np.where(issued_s == NOT_ISSUED, np.nan, issued_s)}
    )
    local = pd.to_datetime(readings.starts_s, unit="s", utc=True).tz_convert(clock.zone).tz_localize(None)
    known = rows.assign(day=local.normalize())[np.isfinite(readings.values)]
    days = known.groupby("day").agg({"source": "max", "issued_s": "min"}).reset_index()
    days["issued_utc"] = pd.to_datetime(days["issued_s"], unit="s", utc=True)
    return days.join(readings.sources, on="source")


def meter_history(reader: SeriesReader, meters: MeterSettings) -> tuple[pd.DataFrame, list[Note]]:
    """Read the plant's meters.

    Parameters
    ----------
    reader : SeriesReader
        The site's reader.
    meters : MeterSettings
        The series to read.

    Returns
    -------
    history : pandas.DataFrame
        ``start_utc``, and the mean power in MW of each meter that is given.
    notes : list[Note]
        What was read and assumed.
    """
    farm, columns, notes = reader.farm, {}, []
    for name, series in meters:
        if series:
            readings = reader.read(series, f"meters.{name}", farm.capacity_mw)
            columns[f"{name}_mw"] = power_mw = readings.on_grid(farm.step_s)
            if (high_mw := power_mw.abs().quantile(0.9)) > _MAX_PLAUSIBLE_PU * farm.capacity_mw:
                raise InputError(
                    f"meters.{name}, read in {readings.unit}, often reaches {high_mw:,.4g} MW, far above "
                    f"the capacity; set meters.{name}.unit"
                )
            notes += readings.notes
    return _joined(columns, farm, "the meters"), notes


def price_history(reader: SeriesReader, prices: PriceSettings) -> tuple[pd.DataFrame, list[Note]]:
    """Read the prices that the site gives as series.

    Parameters
    ----------
    reader : SeriesReader
        The site's reader.
    prices : PriceSettings
        Settings in which at least one price is a series.

    Returns
    -------
    history : pandas.DataFrame
        ``start_utc``, and a column for each such price, per MWh or per kg.
    notes : list[Note]
        What was read and assumed.
    """
    columns, notes = {}, []
    for name, series in prices.series.items():
        readings = reader.read(series, f"prices.{name}")
        columns[name] = readings.on_grid(reader.farm.step_s)
        notes += price_notes(readings, f"prices.{name}", prices.currency, reader.clock)
    return _joined(columns, reader.farm, "the price series"), notes


def _joined(columns: dict[str, pd.Series], farm: Farm, subject: str) -> pd.DataFrame:
    """Align series on one regular time index that spans them all."""
    firsts = [series.index[0] for series in columns.values()]
    lasts = [series.index[-1] for series in columns.values()]
    if max(firsts) > min(lasts) + dt.timedelta(days=366):
        periods = "; ".join(
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}" for first, last in zip(firsts, lasts, strict=True)
        )
        raise InputError(f"{subject} are more than a year apart ({periods}); check the files and their dates")
    index = pd.date_range(min(firsts), max(lasts), freq=f"{farm.step_s}s", name="start_utc", unit="us")
    return pd.DataFrame({name: series.reindex(index) for name, series in columns.items()}).reset_index()


def _require_plausible_power(
    power_mw: pd.Series, readings: Readings, farm: Farm, wind: WindSettings, setting: str
) -> None:
    """Raise `InputError` if a power series is empty, or suggests a wrong unit or sign."""
    known_mw = power_mw.dropna()
    if known_mw.empty:
        raise InputError(
            f"{setting} has no usable data: no step of {farm.step} has all its readings, at a resolution of "
            f"{readings.resolution}; if each reading lasts longer than that, set {setting}.resolution"
        )
    installed_mw = installed_by_date_mw(known_mw.index, wind, farm).fillna(farm.capacity_mw)
    problem = _scale_problem(known_mw, installed_mw, readings.unit, farm.step_h)
    # A forecast may be for the site's capacity, whatever the history's was.
    if problem and setting == "wind.forecast":
        site_mw = pd.Series(farm.capacity_mw, known_mw.index)
        problem = _scale_problem(known_mw, site_mw, readings.unit, farm.step_h) and problem
    if problem:
        capacity = "wind.capacity_mw and its first day" if wind.capacity_mw else "capacity_mw"
        raise InputError(
            f"{setting}, read in {readings.unit}, {problem}; set {setting}.unit to the right unit, or "
            f"correct {capacity}"
        )
    if (known_mw / installed_mw).mean() < -0.02 and known_mw.median() < 0:
        raise InputError(
            f"{setting} is mostly negative, as a meter that counts export as negative shows it; flip its sign"
        )


def _scale_problem(power_mw: pd.Series, capacity_mw: pd.Series, unit: str, step_h: float) -> str | None:
    """Describe how power is far too high or too low for the capacity at its time, if it is."""
    power_pu = power_mw / capacity_mw
    if (high_pu := power_pu.quantile(0.9)) > _MAX_PLAUSIBLE_PU:
        then_mw = capacity_mw[power_pu >= high_pu].iloc[0]
        hint = "; kW may have been read as MW" if unit == "MW" else ""
        return (
            f"often reaches {high_pu * then_mw:,.4g} MW, which is {high_pu:,.0f} times the capacity of "
            f"{then_mw:g} MW{hint}"
        )
    min_peak_pu = _MIN_WEEK_PEAK_PU if len(power_mw) * step_h >= 7 * 24 else _MIN_PEAK_PU
    if 0 < power_pu.max() < min_peak_pu:
        then_mw = capacity_mw[power_mw.idxmax()]
        return (
            f"never exceeds {power_mw.max():.3g} MW, against a capacity of {then_mw:g} MW; MW may have been "
            "read as kW, or per unit (pu) as MW"
        )
    return None
