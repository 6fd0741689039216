"""Parse timestamps into dates, times of day and zones. The order of day and month is inferred later."""

import contextlib
import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from windh2_data.errors import quoted
from windh2_data.readers.numbers import CellError, parse_numbers
from windh2_data.readers.shapes import Rows, ShapeGroup, as_text, row_indexer, shapes
from windh2_data.readers.stamp_forms import month_number, stamp_form

Int32s = NDArray[np.int32]
DAY_S = 86400
NO_OFFSET = np.iinfo(np.int32).min
_EXCEL_EPOCH_DAYS = 25569
_YEAR_2200_S = 7_258_118_400
_START, _END = "", "end_"
"""The prefixes of `stamp_form`'s groups for the start and the end of an interval."""
COUNTED = "days"
"""Stands in place of a date order where the parts are already days since 1970."""


@dataclass(frozen=True)
class DateGroup:
    """The rows whose dates are written alike, as the three numbers in the order written."""

    rows: Rows
    """The indices of the group's rows, in rising order."""
    parts: tuple[Int32s, Int32s, Int32s]
    orders: tuple[str, ...]
    """The orders that the form allows."""
    style: str = ""
    """The separator after the first number."""


@dataclass
class Stamps:
    """A column's parsed timestamps. A row has one if it is in a group, or if ``wall_s`` is given."""

    groups: list[DateGroup]
    seconds: Int32s
    """The time of day, in seconds since midnight by the wall clock."""
    duration_s: Int32s
    """The length of each row's interval. 0 where the timestamp is not an interval."""
    offset_s: Int32s
    zone_rows: dict[str, list[Rows]] = field(default_factory=dict)
    """The rows that name each zone, such as CET."""
    counted: bool = False
    """Whether the time is a number from 1 within the day, which may count through a clock change."""
    period: Int32s | None = None
    """The period's number from 0, if only the whole day shows the periods' length."""
    lead_s: Int32s | None = None
    """The lead time of each row, for a forecast whose timestamps are issue times."""
    wall_s: NDArray[np.int64] | None = None
    """Seconds since 1970 by the wall clock, in place of groups and seconds, for typed stamps."""

    @classmethod
    def blank(cls, rows: int) -> "Stamps":
        """Return this many rows with no timestamp."""
        return cls(
            groups=[],
            seconds=np.zeros(rows, np.int32),
            duration_s=np.zeros(rows, np.int32),
            offset_s=np.full(rows, NO_OFFSET, np.int32),
        )

    @property
    def present(self) -> NDArray[np.bool_]:
        """The mask of the rows that have a timestamp."""
        present = np.full(len(self.seconds), self.wall_s is not None)
        for group in self.groups:
            present[row_indexer(group.rows, len(present))] = True
        return present


def parse_stamps(column: pa.Array) -> Stamps:
    """Parse a column of timestamps.

    Parameters
    ----------
    column : pyarrow.Array
        Text in any mix of formats, including Excel's serial days and Unix time, or a column of `stamp_type`.

    Returns
    -------
    Stamps
        The timestamps. A row that holds none is in no group.

    Raises
    ------
    CellError
        If a time of day or a UTC offset is impossible.
    """
    stamps = Stamps.blank(len(column))
    if _read_plain_iso(stamps, column):
        return stamps
    column, others = as_text(column), []
    for shape in shapes(column):
        match = stamp_form(shape.text)
        if match and _dash_is_offset(shape, match):
            match = stamp_form(shape.text, dash_is_offset=True)
        if match and not _is_epoch(shape, match):
            _read_shape(stamps, shape, match, column)
        elif re.fullmatch(r"\s*(00000([.,]0+)?(e0)?|0{10}(000)?(\.0+)?)\s*", shape.text):
            others.append(shape.rows)
    if others:
        _read_counts(stamps, np.sort(np.concatenate(others)), column)
    return stamps


def stamp_type(first_cell: str) -> pa.DataType:
    """Return the Arrow type to read timestamps as: timestamp for ISO 8601, which is faster, or text."""
    if not re.fullmatch(r"20\d\d-\d\d-\d\d[ T][\d:]+Z?", first_cell):
        return pa.string()
    return pa.timestamp("s", "UTC" if first_cell.endswith("Z") else None)


def _read_plain_iso(stamps: Stamps, column: pa.Array) -> bool:
    """Fill in the stamps and return True, if Arrow can read the whole column as timestamps."""
    typed = pa.types.is_timestamp(column.type)
    if pa.types.is_string(column.type) and len(column):
        with contextlib.suppress(pa.ArrowInvalid):
            column = column.cast(stamp_type(column[0].as_py() or ""))
    if not pa.types.is_timestamp(column.type) or column.null_count == len(column):
        return False
    wall_s = (column.drop_null() if column.null_count else column).cast(pa.int64()).to_numpy()
    if typed and not column.null_count and 0 <= wall_s.min() <= wall_s.max() < _YEAR_2200_S:
        stamps.wall_s = wall_s
    else:
        _set_from_seconds(stamps, np.flatnonzero(column.is_valid()), wall_s)
    if column.type.tz:
        stamps.offset_s[:] = 0
    return True


def _set_from_seconds(stamps: Stamps, rows: Rows, since_1970_s: NDArray[np.int64]) -> None:
    days = (since_1970_s // DAY_S).astype(np.int32)
    stamps.groups.append(DateGroup(rows, (days, days, days), (COUNTED,)))
    stamps.seconds[row_indexer(rows, len(stamps.seconds))] = since_1970_s - days * np.int64(DAY_S)


def _dash_is_offset(shape: ShapeGroup, match: re.Match[str]) -> bool:
    """Return whether the dash in 00:00-05:00 starts a UTC offset. An interval's end follows its start."""
    if not match.groupdict().get("end_hour") or shape.text[match.start("end_hour") - 1] != "-":
        return False
    length_h = (_number(shape, match, "end_hour") - _number(shape, match, "hour")) % 24
    return bool((length_h > 1).mean() > 0.5)


def _is_epoch(shape: ShapeGroup, match: re.Match[str]) -> bool:
    """Return whether 10 or 13 digits are Unix time, which they are unless they start like a year."""
    return (
        shape.text.strip() in ("0" * 10, "0" * 13)
        and shape.number(match.start("compact"), match.start("compact") + 2)[0] < 19
    )


def _number(shape: ShapeGroup, match: re.Match[str], group: str) -> Int32s:
    """Return each row's number in a group of the match, or 0 if the format lacks that group."""
    if match.groupdict().get(group):
        return shape.number(*match.span(group))
    return np.zeros(len(shape.rows), np.int32)


def _read_shape(stamps: Stamps, shape: ShapeGroup, match: re.Match[str], column: pa.Array) -> None:
    stamps.groups.append(_date_group(shape, match))
    groups = match.groupdict()
    seconds = _seconds(shape, match, _START, column)
    stamps.seconds[shape.rows] = seconds
    if groups.get("end_hour"):
        # The duration is by the wall clock, and is corrected later where it spans a clock change.
        stamps.duration_s[shape.rows] = (_seconds(shape, match, _END, column) - seconds - 1) % DAY_S + 1
    side = _START if groups.get("zone") else _END
    if sign := groups.get(f"{side}sign"):
        hours, minutes = (_number(shape, match, side + group) for group in ("offset_h", "offset_min"))
        offset_s = 3600 * hours + 60 * minutes
        if offset_s.max() > 14 * 3600:
            row = shape.rows[offset_s.argmax()]
            raise CellError(row, f"{quoted(column[row])} has an offset that no time zone has; correct it")
        stamps.offset_s[shape.rows] = offset_s if sign == "+" else -offset_s
    elif zone := groups.get(f"{side}zone"):
        stamps.zone_rows.setdefault(zone.upper(), []).append(shape.rows)


def _date_group(shape: ShapeGroup, match: re.Match[str]) -> DateGroup:
    def part(group: str) -> Int32s:
        if month := month_number(match[group]):
            return np.full(len(shape.rows), month, np.int32)
        return _number(shape, match, group)

    if match["compact"]:
        start = match.start("compact")
        year, month, day = (shape.number(start + at, start + to) for at, to in ((0, 4), (4, 6), (6, 8)))
        return DateGroup(shape.rows, (year, month, day), ("ymd",))
    if match["month_name"]:
        return DateGroup(shape.rows, (part("month_name"), part("day"), part("year")), ("mdy",))
    if match["sas_month"]:
        return DateGroup(shape.rows, (part("sas_day"), part("sas_month"), part("sas_year")), ("dmy",))
    parts = (part("first"), part("middle"), part("last"))
    return DateGroup(shape.rows, parts, _allowed_orders(match), style=match["separator"])


def _allowed_orders(match: re.Match[str]) -> tuple[str, ...]:
    """Return the orders in which a date of three separated parts could be meant."""
    if len(match["first"]) == 4:
        return ("ymd",)
    if not match["middle"].startswith("0"):  # A month's name.
        return ("dmy",)
    if len(match["first"]) == 2 and len(match["last"]) < 4:
        return ("dmy", "mdy", "ymd")
    return ("dmy", "mdy")


def _seconds(shape: ShapeGroup, match: re.Match[str], side: str, column: pa.Array) -> Int32s:
    """Return each row's seconds since midnight, at the start or the end of its interval."""
    hour, minute, second = (_number(shape, match, side + group) for group in ("hour", "minute", "second"))
    groups = match.groupdict()
    hour_of_day = hour
    if half := groups.get(f"{side}half"):
        hour_of_day = hour % 12 + (12 if half.lower() == "p" else 0)
    seconds = 3600 * hour_of_day + 60 * minute + second
    wrong = (hour > (12 if half else 24)) | (minute > 59) | (second > 60) | (seconds > DAY_S)
    if wrong.any():
        row = shape.rows[wrong.argmax()]
        raise CellError(row, f"{quoted(column[row])} is not a time of day; correct it")
    if groups.get(f"{side}fraction"):  # Spreadsheets write midnight as 23:59:59.999.
        start = match.start(f"{side}fraction")
        seconds += shape.number(start, start + 1) >= 5
    return np.asarray(seconds, dtype=np.int32)


def _read_counts(stamps: Stamps, rows: Rows, column: pa.Array) -> None:
    """Parse numeric timestamps: Excel's days since 1900, or seconds or milliseconds since 1970."""
    counts = parse_numbers(column.take(rows)).values
    from_excel = counts < 1e6
    since_1970_s = np.where(
        from_excel, (counts - _EXCEL_EPOCH_DAYS) * DAY_S, np.where(counts > 1e11, counts / 1e3, counts)
    )
    # Five decimals of a day are good to a second only, so a stamp that near a whole minute is on it.
    minutes_s = 60 * np.round(since_1970_s / 60)
    since_1970_s = np.where(from_excel & (np.abs(since_1970_s - minutes_s) < 5), minutes_s, since_1970_s)
    _set_from_seconds(stamps, rows, np.round(since_1970_s).astype(np.int64))
    stamps.offset_s[rows[~from_excel]] = 0
