"""The base class, constrained number types and parsers that all sections of the site file share."""

import datetime as dt
import difflib
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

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


def _reject_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _from_per_cent(value: Any, info: ValidationInfo) -> Any:
    if not (isinstance(value, str) and (match := re.fullmatch(r"\s*([-+]?[0-9]*[.,]?[0-9]+)\s*%\s*", value))):
        return value
    if not is_share(info.field_name or ""):
        raise ValueError("it is no share, so it cannot be given in per cent")
    return float(f"{match[1].replace(',', '.')}e-2")


Number = Annotated[
    float, BeforeValidator(_reject_bool), BeforeValidator(_from_per_cent), Field(ge=-1e12, le=1e12)
]
Count = Annotated[int, BeforeValidator(_reject_bool)]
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


def is_off(value: Any) -> bool:
    """Return whether a value says that a section is absent: none, no, off or false."""
    return value is False or (isinstance(value, str) and value.lower() in ("none", "no", "off", "false"))


_Section = TypeVar("_Section", bound=Section)
OrNone = Annotated[_Section | None, BeforeValidator(lambda value: None if is_off(value) else value)]
"""A section that may be left out, or switched off."""


@dataclass(frozen=True)
class Setting:
    """Annotates a step's parameter with the setting or the section that it takes.

    Attributes
    ----------
    name : str
        The dotted name, such as ``dispatch.gate``.
    without : tuple[str, ...]
        Settings of the section that the step does not depend on.
    """

    name: str
    without: tuple[str, ...] = ()

    def value_in(self, site: Section) -> Any:
        """Return the setting's value in a site, or None if its section is absent.

        The settings in ``without`` are deleted from a copy of the section, so reading one raises
        `AttributeError`.
        """
        value: Any = site
        for name in self.name.split("."):
            value = getattr(value, name, None)
        if self.without and value is not None:
            value = value.model_copy()
            for name in self.without:
                del vars(value)[name]
        return value

    def covers(self, dotted_name: str) -> bool:
        """Return whether a dotted name lies within this setting, and outside its exclusions."""

        def is_within(section: str) -> bool:
            return f"{dotted_name}.".startswith(f"{section}.")

        return is_within(self.name) and not any(is_within(f"{self.name}.{part}") for part in self.without)


def time_zone(name: str) -> dt.tzinfo:
    """Parse a time zone.

    Parameters
    ----------
    name : str
        An IANA name, or a fixed offset such as ``+01:00`` or ``UTC-5``.

    Returns
    -------
    datetime.tzinfo
        The zone.

    Raises
    ------
    ValueError
        If there is no such zone. The message suggests the nearest name.
    """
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
        hint = "use a name like Europe/Berlin, or an offset like +01:00"
        remedy = f"did you mean {nearest[0]}?" if nearest else hint
        raise ValueError(f"{quoted(name)} is not a time zone; {remedy}") from None


def _known_zone(name: str) -> str:
    time_zone(name)
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


def duration_s(text: str) -> int:
    """Return the seconds in a duration such as ``30s``, ``10min`` or ``1h``, which must divide a day."""
    parts = re.fullmatch(r"(\d+) ?(s|min|h)", text.strip())
    seconds = int(parts[1]) * {"s": 1, "min": 60, "h": 3600}[parts[2]] if parts else 0
    if not seconds or 86400 % seconds:
        raise ValueError(f"{quoted(text)} is not a duration that divides a day, such as 30s, 10min or 1h")
    return seconds


def duration_text(seconds: int) -> str:
    """Return a duration in the largest unit that divides it, such as ``15min`` for 900 seconds."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds % size == 0:
            return f"{seconds // size}{unit}"
    return f"{seconds}s"


Duration = Annotated[str, AfterValidator(lambda text: duration_text(duration_s(text)))]


def as_list(value: Any) -> Any:
    """Wrap a single value in a list, so that a list setting accepts one."""
    return value if isinstance(value, list | tuple) else [value]


def nested_value(settings: Mapping[str, Any], name: str) -> Any:
    """Return the value under a dotted name in nested mappings, or None."""
    value: Any = settings
    for part in name.split("."):
        value = value.get(part) if isinstance(value, Mapping) else None
    return value
