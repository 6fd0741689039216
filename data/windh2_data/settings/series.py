"""Where a series comes from, and how to read it."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from windh2_data.settings.base import Count, Duration, NotNegative, Number, Section, ZoneName, as_list
from windh2_data.settings.typed import Typed
from windh2_data.units import Quantity, canonical_unit


def _texts(value: Any) -> list[str]:
    if any(isinstance(item, list | tuple | dict) for item in as_list(value)):
        raise ValueError("must be a text or a list of texts, with no list or section inside it")
    return [str(item) for item in as_list(value)]


def _name_or_position(value: Any) -> Any:
    """Take only a plain whole number as a position, so that 1.10 stays a column's name."""
    return str(value) if isinstance(value, Typed) or (isinstance(value, float) and value % 1) else value


ColumnName = Annotated[Count | str, BeforeValidator(_name_or_position)]
Columns = Annotated[tuple[ColumnName, ...], BeforeValidator(as_list)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_texts)]


def beside_site(path: str, info: ValidationInfo) -> str:
    """Return a path from the site file as an absolute path, taking it as relative to that file."""
    return str(Path((info.context or {}).get("folder", Path.cwd()), Path(path).expanduser()))


class Series(Section):
    """A column of power or energy in one or more files."""

    quantity: ClassVar[Quantity] = "power"

    files: Texts = Field(min_length=1)
    """A path or glob, or a list of them, relative to the site file."""
    column: Columns = ()
    """The column's name or position from 1, or a list to sum. Not needed if only one has numbers."""
    unit: str | None = None
    """The unit of the values. Default: from the column's name, else MW (or per MWh) with a note."""
    time: Columns = ()
    """The timestamp's column or columns, which may be an issue time and lead hours. Default: detected."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date. Default: inferred from the whole column."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a timestamp marks. Default: the start, unless the file shows otherwise."""
    timezone: ZoneName | None = None
    """The zone of timestamps without an offset. Default: the one that the file names, else the site's."""
    resolution: Duration | None = None
    """How long each reading lasts, such as 10min.

    Default: detected, and free to change within the history.
    """
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: detected."""
    missing: Texts = ()
    """More texts or numbers that mean "no reading", such as -9999."""
    sheet: ColumnName | None = None
    """A workbook's sheet, by name or by position from 1. For an HTML file, the table's position."""
    where: dict[ColumnName, Texts] = Field(default_factory=dict)
    """Keep the rows in which each of these columns has this value, or one of a list."""
    combine: Literal["sum"] | None = None
    """With sum, the rows that share a timestamp are added up."""
    running_total: bool | None = None
    """Whether the readings are a cumulative energy meter's. Default: detected, with a warning."""
    issued: ColumnName | None = None
    """For a forecast: the column of each row's issue time. Default: one named issued."""

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, value: Any) -> Any:
        return {"files": value} if isinstance(value, str | list) else value

    @field_validator("files")
    @classmethod
    def _absolute(cls, files: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        return tuple(beside_site(path, info) for path in files)

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        return None if unit is None else canonical_unit(unit, cls.quantity)


class PriceSeries(Series):
    quantity: ClassVar[Quantity] = "price"


class HydrogenPriceSeries(Series):
    quantity: ClassVar[Quantity] = "hydrogen price"


class HydrogenFlowSeries(Series):
    quantity: ClassVar[Quantity] = "hydrogen flow"


class SpeedSeries(Series):
    quantity: ClassVar[Quantity] = "speed"


class DirectionSeries(Series):
    quantity: ClassVar[Quantity] = "direction"


class LevelSeries(Series):
    quantity: ClassVar[Quantity] = "level"


# Tags are in brackets, which is how the error messages know to leave them out of a setting's name.
BY_FORM = Discriminator(lambda value: "[section]" if isinstance(value, dict | Section) else "[plain]")
PLAIN, SECTION = Tag("[plain]"), Tag("[section]")
Price = Annotated[Annotated[Number, PLAIN] | Annotated[PriceSeries, SECTION], BY_FORM]
Cost = Annotated[Annotated[NotNegative, PLAIN] | Annotated[PriceSeries, SECTION], BY_FORM]
HydrogenPrice = Annotated[Annotated[NotNegative, PLAIN] | Annotated[HydrogenPriceSeries, SECTION], BY_FORM]
HydrogenFlow = Annotated[Annotated[NotNegative, PLAIN] | Annotated[HydrogenFlowSeries, SECTION], BY_FORM]
Level = Annotated[Annotated[NotNegative, PLAIN] | Annotated[LevelSeries, SECTION], BY_FORM]
Power = Annotated[Annotated[NotNegative, PLAIN] | Annotated[Series, SECTION], BY_FORM]
