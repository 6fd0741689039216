"""The farm's own files, and what the user knows of its history."""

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
    """At about the hub's height."""
    direction: DirectionSeries | None = None
    """Where the wind comes from, clockwise from north."""
    u: SpeedSeries | None = None
    """The eastward component, in place of speed and direction."""
    v: SpeedSeries | None = None
    """The northward component."""

    @model_validator(mode="before")
    @classmethod
    def _shared_keys(cls, value: Any) -> Any:
        """The keys of a series that stand beside the parts are for each of them."""
        value = {"files": value} if isinstance(value, str | list) else value
        if not isinstance(value, Mapping) or "files" not in value:
            return value
        shared = {key: own for key, own in value.items() if key not in _PARTS}
        given = {part: value[part] for part in _PARTS if value.get(part) is not None} or {"speed": {}}
        parts = {
            part: shared | (dict(own) if isinstance(own, Mapping) else {"column": own})
            for part, own in given.items()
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
        return {part: own for part, own in self if own}


def _moment(value: Any, *, is_end: bool) -> dt.datetime:
    """A last day ends at the midnight after it."""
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
    if len(items) == 2 and not any(isinstance(own, list | tuple | Mapping) for own in items):
        items = [items]
    periods = []
    for item in items:
        ends = [item.get("from"), item.get("to")] if isinstance(item, Mapping) else item
        if (
            not isinstance(ends, list | tuple)
            or len(ends) != 2
            or any(isinstance(own, list | dict) for own in ends)
        ):
            raise ValueError(_PERIOD_FORM)
        start, end = _moment(ends[0], is_end=False), _moment(ends[1], is_end=True)
        if start.replace(tzinfo=None) >= end.replace(tzinfo=None):
            raise ValueError(f"the period from {ends[0]} ends before it begins")
        periods.append((start, end))
    return periods


class WindSettings(Section):
    """The farm's own files."""

    actual: Series
    """What the farm produced."""
    forecast: Series | None = None
    """The day-ahead forecast. With neither it nor `weather`, `defaults: 2025` makes one from persistence."""
    weather: WeatherSettings | None = None
    """A forecast of the wind, from which that of power is learnt."""
    available: Series | None = None
    """What the farm could have produced, had it not been curtailed. Where it is higher, the models use it."""
    leave_out: Annotated[tuple[tuple[dt.datetime, dt.datetime], ...], BeforeValidator(_periods)] = ()
    """Periods that the models take as missing: a list of [first day, last day], by the site's `timezone`."""
    capacity_mw: dict[dt.date, Positive] = Field(default_factory=dict)
    """The capacity from each of these days on. The history is scaled from it to the site's `capacity_mw`."""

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
