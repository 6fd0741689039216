"""What all sections of the site file share."""

import datetime as dt
import difflib
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from windh2_data.errors import quoted
from windh2_data.units import is_share


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _from_per_cent(value: Any, info: ValidationInfo) -> Any:
    if not (isinstance(value, str) and (found := re.fullmatch(r"\s*([-+]?[0-9]*[.,]?[0-9]+)\s*%\s*", value))):
        return value
    if not is_share(info.field_name or ""):
        raise ValueError("it is no share, so it cannot be given in per cent")
    return float(f"{found[1].replace(',', '.')}e-2")


Number = Annotated[
    float, BeforeValidator(_not_a_switch), BeforeValidator(_from_per_cent), Field(ge=-1e12, le=1e12)
]
Count = Annotated[int, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(ge=0.01, le=1)]


class Section(BaseModel):
    """A frozen group of settings, in which an unknown key is an error. Docstrings describe the settings."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_section(cls, value: Any) -> Any:
        return {} if value is None else value


@dataclass(frozen=True)
class Setting:
    """Names a setting by its dotted name, or a section of them ``without`` some of its own."""

    name: str
    without: tuple[str, ...] = ()

    def value_in(self, site: Section) -> Any:
        """None if its section is not there. To read a setting that it is without is an AttributeError."""
        value: Any = site
        for name in self.name.split("."):
            value = getattr(value, name, None)
        if self.without and value is not None:
            value = value.model_copy()
            for name in self.without:
                del vars(value)[name]
        return value

    def covers(self, dotted_name: str) -> bool:
        def is_within(section: str) -> bool:
            return f"{dotted_name}.".startswith(f"{section}.")

        return is_within(self.name) and not any(is_within(f"{self.name}.{own}") for own in self.without)


def time_zone(name: str) -> dt.tzinfo:
    """A zone by its IANA name, or a fixed offset such as ``+01:00`` or ``UTC-5``."""
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?", name.strip(), re.IGNORECASE):
        sign, hours, minutes = offset.groups()
        if int(hours) <= 14:
            return dt.timezone(int(f"{sign}1") * dt.timedelta(hours=int(hours), minutes=int(minutes or 0)))
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = sorted(zoneinfo.available_timezones())
        by_city = [zone for zone in known if name.lower() in (zone.lower(), zone.lower().rpartition("/")[2])]
        nearest = by_city or difflib.get_close_matches(name, known, n=1)
        remedy = (
            f"did you mean {nearest[0]}?"
            if nearest
            else "use a name like Europe/Berlin, or an offset like +01:00"
        )
        raise ValueError(f"{quoted(name)} is not a time zone; {remedy}") from None


def _known_zone(name: str) -> str:
    time_zone(name)
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


def duration_s(text: str) -> int:
    """Seconds in ``10min``, ``1h`` or ``30s``."""
    parts = re.fullmatch(r"(\d+) ?(s|min|h)", text.strip())
    seconds = int(parts[1]) * {"s": 1, "min": 60, "h": 3600}[parts[2]] if parts else 0
    if not seconds or 86400 % seconds:
        raise ValueError(f"{quoted(text)} is not a duration that divides a day, such as 30s, 10min or 1h")
    return seconds


def duration_text(seconds: int) -> str:
    unit, size = next(
        (unit, size) for unit, size in (("h", 3600), ("min", 60), ("s", 1)) if seconds % size == 0
    )
    return f"{seconds // size}{unit}"


Duration = Annotated[str, AfterValidator(lambda text: duration_text(duration_s(text)))]


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def nested_value(settings: Mapping[str, Any], name: str) -> Any:
    """The value under a dotted name, or None."""
    value: Any = settings
    for part in name.split("."):
        value = value.get(part) if isinstance(value, Mapping) else None
    return value
