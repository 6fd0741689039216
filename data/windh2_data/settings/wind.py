"""The farm's production and forecast series, and what the user knows of its history."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from windh2_data.errors import quoted
from windh2_data.settings.base import Positive, Section, as_list
from windh2_data.settings.series import DirectionSeries, Series, SpeedSeries

HOW_TO_GET_A_FORECAST = "set wind.forecast or wind.weather, or defaults: 2025 for one from persistence"
_PARTS = ("speed", "direction", "u", "v")
_PERIOD_FORM = "a period is [first day, last day], such as [2025-02-01, 2025-02-21], or two times"


class WeatherSettings(Section):
    """A forecast of the wind. Each part is a series, or the name of a column of `files` given beside them."""

    speed: SpeedSeries | None = None
    """The wind speed at about hub height."""
    direction: DirectionSeries | None = None
    """Where the wind comes from, clockwise from north."""
    u: SpeedSeries | None = None
    """The wind's eastward component, in place of speed and direction."""
    v: SpeedSeries | None = None
    """The wind's northward component, in place of speed and direction."""

    @model_validator(mode="before")
    @classmethod
    def _shared_keys(cls, value: Any) -> Any:
        """Copy the series keys that stand beside the parts, such as ``files``, into each part."""
        value = {"files": value} if isinstance(value, str | list) else value
        if not isinstance(value, Mapping) or "files" not in value:
            return value
        shared = {key: setting for key, setting in value.items() if key not in _PARTS}
        given = {part: value[part] for part in _PARTS if value.get(part) is not None} or {"speed": {}}
        parts = {
            part: shared | (dict(series) if isinstance(series, Mapping) else {"column": series})
            for part, series in given.items()
        }
        if "direction" in parts and "unit" in shared and parts["direction"]["unit"] == shared["unit"]:
            del parts["direction"]["unit"]
        return parts

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if tuple(self.parts) not in (("speed",), ("speed", "direction"), ("u", "v")):
            raise ValueError("give speed, with or without direction, or both u and v")
        return self

    @property
    def parts(self) -> dict[str, Series]:
        """The series that are given, by part."""
        return {part: series for part, series in self if series}


def _moment(value: Any, *, is_end: bool) -> dt.datetime:
    """Parse one end of a period. A last day ends at the midnight after it."""
    text = value.isoformat() if isinstance(value, dt.date) else str(value).strip()
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a date; {_PERIOD_FORM}") from None
    if not 1900 <= moment.year <= 2200:
        raise ValueError(f"{quoted(text)} is not between 1900 and 2200")
    return moment + dt.timedelta(days=is_end and len(text) <= 10)


def _periods(value: Any) -> list[tuple[dt.datetime, dt.datetime]]:
    items = [] if value is None else as_list(value)
    if len(items) == 2 and not any(isinstance(item, list | tuple | Mapping) for item in items):
        items = [items]
    periods = []
    for item in items:
        ends = [item.get("from"), item.get("to")] if isinstance(item, Mapping) else item
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        if not is_pair or any(isinstance(end, list | dict) for end in ends):
            raise ValueError(_PERIOD_FORM)
        start, end = _moment(ends[0], is_end=False), _moment(ends[1], is_end=True)
        if start.replace(tzinfo=None) >= end.replace(tzinfo=None):
            raise ValueError(f"the period from {ends[0]} ends before it begins")
        periods.append((start, end))
    return periods


def _by_day(value: Any) -> Any:
    return {dt.date(1900, 1, 1): value} if isinstance(value, int | float | str) else value


class WindSettings(Section):
    """The farm's production and forecast series."""

    actual: Series
    """The farm's measured production."""
    forecast: Series | None = None
    """The day-ahead forecast. With neither it nor `weather`, `defaults: 2025` makes one from persistence."""
    weather: WeatherSettings | None = None
    """A weather forecast of the wind, to which a forecast of power is fitted."""
    available: Series | None = None
    """The available power before curtailment. The models use it where it is above the production."""
    leave_out: Annotated[tuple[tuple[dt.datetime, dt.datetime], ...], BeforeValidator(_periods)] = ()
    """Periods that the models take as missing: a list of [first day, last day], by the site's `timezone`."""
    capacity_mw: Annotated[dict[dt.date, Positive], BeforeValidator(_by_day)] = Field(default_factory=dict)
    """The capacity from each of these days on, or one for the whole history.

    The history is scaled from it to the site's `capacity_mw`.
    """

    @model_validator(mode="after")
    def _one_forecast(self) -> Self:
        if self.forecast and self.weather:
            raise ValueError("give forecast or weather, but not both")
        return self

    @property
    def forecast_files(self) -> tuple[str, Series] | None:
        """The setting and the series whose files bring each morning's forecast."""
        if self.weather:
            part, series = next(iter(self.weather.parts.items()))
            return f"wind.weather.{part}", series
        return ("wind.forecast", self.forecast) if self.forecast else None
