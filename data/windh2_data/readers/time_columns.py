"""Detect the columns that hold a table's timestamps, and parse them together."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from windh2_data.errors import InputError, quoted
from windh2_data.readers.layout import FileTable, cell_kind, names_a_coordinate, plain_name
from windh2_data.readers.numbers import CellError, parse_numbers
from windh2_data.readers.periods import add_time_of_day, count_in, counts_quarters, keep_stamps, read_counts
from windh2_data.readers.shapes import as_text, shape_of
from windh2_data.readers.stamp_forms import ZONE_NAMES, stamp_form
from windh2_data.readers.stamps import DAY_S, DateGroup, Stamps, parse_stamps

_PART_NAMES = {
    "year": "year|yr|yyyy|jahr|année|annee|año|anno|år|jaar",
    "month": "month|mo|mon|monat|mois|mes|mese|måned|maand",
    "day": "day|dd|dy|tag|jour|día|dia|giorno|dag",
    "hour": (
        r"(.*[ _])?(hour|hr|he|stunde|heure|hora|ora|uur|godzina|saat)([ _]?(ending|beginning|of day))?|hh?"
        r"|time|(거래)?시간|時間?|小?时"
    ),
    "minute": "minutes?|min",
    "period": r"(.*[ _]|settlement|trading)?(period|periode|período|periodo|interval|quarter|sp|isp)"
    r"([ _]?(id|number))?|時刻コード",
}
_DATE_PARTS = ("year", "month", "day")
_TIME_NAME = re.compile(r"time|date|datum|zeit|stamp|mtu|fecha|utc|epoch|unix|issue|index|^ts$|^t$")
_END_NAME = re.compile(r"(?<![a-z])(end(ing|e)?|to|bis|until|fin|he)(?![a-z])|(?<=[a-z]{4})end(ing)?$|^end")
# Australia's market operator names the end of each interval so.
_END_BY_CONVENTION = ("settlementdate", "interval_datetime")
_ISSUED_NAME = re.compile(
    r"issue|publish|creat|update|export|run|reference|made|erstellt|(?<![a-z])init|origin"
)
_LEAD_NAME = re.compile(
    r"((forecast|fc|time)[ _]?)?(lead|horizon|hors|vorlauf|échéance|step)([ _]?(time|zeit))?"
    r"([ _(\[]*(h|hrs?|hours?|min|minutes)[)\]]?)?|(hours?|h)[ _]?ahead|forecast[ _]?hour|fh|fxx"
)
_LONGEST_LEAD_S = 60 * DAY_S
_ZONE_CELL = "|".join(
    ["UTC", r"(UTC)?[+-]\d\d:\d\d", *(name for names in ZONE_NAMES.values() for name in names)]
)


def _part(name: str) -> str | None:
    """Return the part of a timestamp, such as "year" or "period", that a column of this name holds."""
    bare = re.sub(r" ?[(\[].*", "", plain_name(name))
    return next((part for part, pattern in _PART_NAMES.items() if re.fullmatch(pattern, bare)), None)


def is_part_of_a_stamp(name: str) -> bool:
    """Return whether a column is named for a part of a timestamp, such as the month."""
    return _part(name) is not None


def names_an_end(name: str) -> bool:
    """Return whether a column's name suggests the end of an interval."""
    return bool(_END_NAME.search(plain_name(name)))


def ends_by_convention(name: str) -> bool:
    """Return whether a column has a name that a market operator uses for interval ends."""
    return plain_name(name) in _END_BY_CONVENTION


def names_an_issue(name: str) -> bool:
    """Return whether a column's name suggests when the data was issued or exported."""
    return bool(_ISSUED_NAME.search(plain_name(name)))


def issued_column(table: FileTable) -> int | None:
    """Return the first date column with "issue" in its name, or None."""
    named = (index for index, name in enumerate(table.names) if "issue" in plain_name(name))
    return next((index for index in named if date_columns(table, [index])), None)


class _Rank(NamedTuple):
    """The evidence against a column as the timestamp's. Earlier fields count first; lowest is best."""

    names_an_issue: bool
    stands_still: bool
    names_an_end: bool
    lacks_zone: bool


def _rank(table: FileTable, index: int) -> _Rank:
    name = plain_name(table.names[index])
    forms = (stamp_form(shape_of(cell)) for cell in table.sample(index)[:3])
    zoned = "utc" in name or any(form.groupdict().get("sign") for form in forms if form)
    return _Rank(
        names_an_issue=names_an_issue(name),
        stands_still=len(set(table.sample(index))) == 1,
        names_an_end=names_an_end(name),
        lacks_zone=not zoned,
    )


def _best_first(table: FileTable, free: list[int], kind: str) -> list[int]:
    return sorted(
        (index for index in free if table.kinds[index] == kind), key=lambda index: _rank(table, index)
    )


def date_columns(table: FileTable, free: list[int]) -> list[int]:
    """Return the ``free`` columns that may hold the date, likeliest first."""
    return _best_first(table, free, "date") or [index for index in free if _counts_time(table, index)]


def day_columns(table: FileTable, free: list[int]) -> list[int]:
    """Return the likeliest column of dates, or else those of the year, the month and the day, if any."""
    if dates := date_columns(table, free):
        return dates[:1]
    parts = _named_parts(table, free)
    return [parts[part] for part in _DATE_PARTS] if set(_DATE_PARTS) <= parts.keys() else []


def _named_parts(table: FileTable, free: list[int]) -> dict[str, int]:
    if not any(table.names) and _starts_with_date_parts(table):
        return {part: index for index, part in enumerate([*_DATE_PARTS, "period"]) if index in free}
    parts = {}
    for index in reversed(free):
        part, cells = _part(table.names[index]), table.sample(index)[:20]
        if table.kinds[index] == "text" and counts_quarters(cells):
            parts["period"] = index
        elif part and _holds_counts(table, index):
            parts[part] = index
    return parts


def _starts_with_date_parts(table: FileTable) -> bool:
    """Return whether the first columns hold a year, a month, a day and a period that counts up."""
    rows = list(zip(*(table.sample(index)[:3] for index in range(4)), strict=False))
    form = r"(19|20)\d\d (0?[1-9]|1[0-2]) [0-3]?\d \d\d?"
    if len(table.names) < 5 or len(rows) < 3 or not all(re.fullmatch(form, " ".join(row)) for row in rows):
        return False
    return len({row[3] for row in rows}) == 3


def _holds_counts(table: FileTable, index: int) -> bool:
    if table.kinds[index] != "text":
        return table.kinds[index] == "number"
    return all(count_in(cell) is not None for cell in table.sample(index)[:3])


def detect_time_columns(table: FileTable, taken: Sequence[int] = ()) -> list[int]:
    """Detect the columns that together give each row's timestamp.

    Parameters
    ----------
    table : FileTable
        The table.
    taken : Sequence[int], optional
        Columns that have another role.

    Returns
    -------
    list[int]
        The columns' indices, in the order date, time of day (or lead time), zone.

    Raises
    ------
    InputError
        If no column holds dates.
    """
    free = [index for index in range(len(table.names)) if index not in taken]
    dates, within_day = date_columns(table, free), time_of_day_columns(table, free)
    timed = [index for index in dates if has_time(table.sample(index))]
    with_time = [index for index in timed if not names_an_issue(table.names[index])]
    if len(dates) == 1 and (lead := lead_column(table, free, dates[0])):
        return [dates[0], *lead]
    if with_time:
        chosen = with_time[:1]
    elif dates:
        chosen = [dates[0], *(within_day or _unnamed_hours(table, dates[0] + 1, free))]
    elif parts := day_columns(table, free):
        return [*parts, *within_day]
    else:
        raise InputError(
            f"{table.place}: no column of dates was found; set time to the column or columns of the stamp"
        )
    if _holds_counts(table, chosen[-1]):
        return chosen
    halves = [index for index in free if _holds_only(table, index, "[AaPp][Mm]")]
    return chosen + halves[:1] + [index for index in free if _holds_only(table, index, _ZONE_CELL)][:1]


def time_of_day_columns(table: FileTable, free: list[int]) -> list[int]:
    """Return a column of clock times, or else the hour's column and its minute's or period's."""
    clocks = _best_first(table, free, "clock") + [index for index in free if _is_dotted_clock(table, index)]
    if clocks:
        return clocks[:1]
    parts = _named_parts(table, free)
    finer = "minute" if "minute" in parts else "period"
    return [parts[part] for part in ("hour", finer) if part in parts]


def lead_column(table: FileTable, free: list[int], date: int) -> list[int]:
    """Return the column of lead times from the ``date`` column, as a list of one or none."""
    return [index for index in free if _is_lead(table, index, date)][:1]


def _is_lead(table: FileTable, index: int, date: int) -> bool:
    if index == date or not _holds_counts(table, index):
        return False
    name, issues, cells = plain_name(table.names[index]), table.sample(date), table.sample(index)
    counts_on = len(set(issues[:2])) == 1 and len(set(cells)) > 1
    if not (counts_on or names_an_issue(table.names[date])):
        return False  # The column only tells how far ahead the stamps were forecast.
    is_after_issue = _part(name) == "hour" and names_an_issue(table.names[date]) and has_time(issues)
    return bool(_LEAD_NAME.fullmatch(name)) or is_after_issue


def _counts_time(table: FileTable, index: int) -> bool:
    """Return whether a numeric column holds dates: Excel's serial days, Unix time, or 20240131."""
    cells = [cell for cell in table.sample(index)[:20] if cell_kind(cell) == "number"]
    name = table.names[index]
    named = _TIME_NAME.search(plain_name(name)) or (index == 0 and not names_a_coordinate(name))
    pattern = r"[2-6]\d{4}([.,]\d+)?(e0)?|[12]\d{9}(\d{3})?(\.0+)?|(19|20)\d{6}(\d{4}|\d{6})?"
    return bool(named and cells) and sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells) / 2


def has_time(cells: list[str]) -> bool:
    """Return whether any of these timestamps has a time of day other than midnight, or is an interval."""
    try:
        stamps = parse_stamps(pa.array(cells, pa.string()))
    except CellError:
        return True
    return bool(stamps.seconds.any() or stamps.duration_s.any())


def has_times_of_day(cells: list[str]) -> bool:
    """Return whether these timestamps are finer than days, which in Unix time need not begin at midnight."""
    counts = [int(cell) for cell in cells if len(cell) == 10 and cell.isascii() and cell.isdecimal()]
    are_days = len(counts) > 1 and np.abs(np.diff(counts)).min() >= DAY_S - 3600
    return has_time(cells) and not are_days


def _is_dotted_clock(table: FileTable, index: int) -> bool:
    """Return whether an hour column holds clock times that look like numbers, such as 13.30 or 1330."""
    if _part(table.names[index]) != "hour":
        return False
    cells = table.sample(index)
    if len(cells) > 3:
        cells = cells[:-3]  # The last rows may be totals.
    return bool(cells) and all(re.fullmatch(r"\d\d?\.[0-5]\d|\d{4}|", cell) for cell in cells)


def _unnamed_hours(table: FileTable, index: int, free: list[int]) -> list[int]:
    """Return this column in a list if it starts by counting, as in 1, 2, 3, whatever its name."""
    if index not in free or len(table.names) <= 2:
        return []
    cells = table.sample(index)[:3]
    counts = len(cells) == 3 and all(map(str.isdigit, cells)) and np.ptp(list(map(int, cells))) == 2
    return [index] if counts else []


def _holds_only(table: FileTable, index: int, pattern: str) -> bool:
    cells = [cell for cell in table.sample(index)[:20] if cell]
    return (
        table.kinds[index] != "number" and bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)
    )


def read_stamps(table: FileTable, indices: Sequence[int], columns: Sequence[pa.Array]) -> Stamps:
    """Parse one or more columns as a single timestamp for each row.

    Parameters
    ----------
    table : FileTable
        The table, whose names and first rows show what each column holds.
    indices : Sequence[int]
        The timestamp's columns.
    columns : Sequence[pyarrow.Array]
        The cells of those columns.

    Returns
    -------
    Stamps
        The timestamps.
    """
    if len(indices) == 1:
        return parse_stamps(columns[0])
    texts = {index: as_text(column) for index, column in zip(indices, columns, strict=True)}
    numeric = [index for index in indices if _holds_counts(table, index) and not _counts_time(table, index)]
    numeric = [index for index in numeric if not _is_dotted_clock(table, index)]
    if written := [index for index in indices if index not in numeric]:
        stamps = _from_written(table, written, texts)
    else:
        date_parts = _date_parts(table, numeric)
        stamps = _from_parts([texts[index] for index in date_parts])
        numeric = [index for index in numeric if index not in date_parts]
    parts = [_part(table.names[index]) for index in numeric]
    follows_time = parts == [None] and stamps.seconds.any()
    if written and len(numeric) == 1 and (_is_lead(table, numeric[0], written[0]) or follows_time):
        _add_lead(stamps, table.names[numeric[0]], texts[numeric[0]])
    elif numeric:
        add_time_of_day(stamps, parts, [texts[index] for index in numeric])
    return stamps


def _from_written(table: FileTable, written: list[int], texts: dict[int, pa.Array]) -> Stamps:
    """Join columns of dates, clock times and zones into one text for each row, and read that."""
    written = sorted(written, key=lambda index: table.kinds[index] in ("clock", "text"))
    if len(written) == 1:
        return parse_stamps(texts[written[0]])
    if [table.kinds[index] for index in written] == ["date", "date"]:
        start, end = (texts[index] for index in written)
        intervals = parse_stamps(pc.binary_join_element_wise(start, end, " - "))
        return intervals if intervals.groups else parse_stamps(start)
    date, time, *rest = (pc.utf8_trim_whitespace(texts[index]) for index in written)
    if not has_time(table.sample(written[0])):  # A spreadsheet gives a date a time of midnight.
        date = pc.replace_substring_regex(date, r"[ T]0?0:00(:00(\.0+)?)?$", "")
    if rest and table.kinds[written[2]] == "clock":
        end, *rest = rest
        time = pc.binary_join_element_wise(time, end, " - ")
    return parse_stamps(
        pc.if_else(pc.equal(time, ""), "", pc.binary_join_element_wise(date, time, *rest, " "))
    )


def _date_parts(table: FileTable, numeric: list[int]) -> list[int]:
    """Return the columns of the year, the month and the day: by name, or else the first three."""
    if len(numeric) < 3:
        raise InputError(
            f"{table.place}: the columns of time hold no date; name a date, or a year, month and day"
        )
    named = {_part(table.names[index]): index for index in numeric}
    return [named[part] for part in _DATE_PARTS] if set(_DATE_PARTS) <= named.keys() else numeric[:3]


def _from_parts(year_month_day: list[pa.Array]) -> Stamps:
    parts = np.array([parse_numbers(column, ".").values for column in year_month_day])
    stamps = Stamps.blank(parts.shape[1])
    rows = np.flatnonzero(np.isfinite(parts).all(axis=0))
    year, month, day = np.clip(parts[:, rows], -1, 9999).astype(np.int32)
    if len(rows):
        stamps.groups.append(DateGroup(rows, (year, month, day), ("ymd",)))
    return stamps


def _add_lead(stamps: Stamps, name: str, column: pa.Array) -> None:
    lead_s = read_counts(column) * (60 if re.search(r"(?<![a-z])min", plain_name(name)) else 3600)
    keep_stamps(stamps, np.isfinite(lead_s))
    if (wrong := np.abs(lead_s) > _LONGEST_LEAD_S).any():
        raise CellError(
            wrong.argmax(), f"{quoted(column[wrong.argmax()])} is not a lead in hours; correct it"
        )
    stamps.lead_s = np.nan_to_num(lead_s).round().astype(np.int32)
