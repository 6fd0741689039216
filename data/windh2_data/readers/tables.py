"""Open the tables in a list of files."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from windh2_data.errors import InputError, Note, counted
from windh2_data.readers.containers.opening import open_cells
from windh2_data.readers.files import read_bytes, unpack
from windh2_data.readers.layout import FileTable
from windh2_data.readers.reshaping import with_stamp_in_each_row
from windh2_data.readers.sections import find_tables
from windh2_data.readers.time_columns import day_columns, has_times_of_day, time_of_day_columns
from windh2_data.readers.titles import turbine_of
from windh2_data.readers.unfinished import finished_contents

ColumnNames = Sequence[int | str]


def open_tables(paths: Sequence[Path], expected: ColumnNames) -> Iterator[FileTable]:
    """Yield each file's tables without reshaping: those with the expected columns, or else all."""
    for path in paths:
        for place, content in unpack(path.name, read_bytes(path)):
            tables = _tables_in(place, content, None, expected)
            yield from _complete(tables, expected) or tables


def series_tables(
    paths: Sequence[Path], sheet: int | str | None, expected: ColumnNames, setting: str, notes: list[Note]
) -> Iterator[list[FileTable]]:
    """Open the tables of a time series, in long form.

    Parameters
    ----------
    paths : Sequence[Path]
        The series' files.
    sheet : int or str or None
        The sheet to read, by name or position from 1. None reads all. Of tables that stand one below another,
        2 reads the second in a text file, and ``Data/2`` the second in the sheet Data.
    expected : ColumnNames
        The columns that the settings name.
    setting : str
        The series' dotted name, for messages.
    notes : list[Note]
        Gets a note for what is left out: an unfinished file, an archive's file of another kind, or a table.

    Yields
    ------
    list[FileTable]
        For each file, or each file in an archive, the tables that have the expected columns. If none has
        them, all its tables, so that the search for a column reports the fault.
    """
    same_names = len({path.name for path in paths}) < len(paths)
    for path, whole in finished_contents(paths, setting, notes):
        name = str(Path(*path.parts[-2:])) if same_names else path.name
        any_complete, lacking = False, []
        for place, content in unpack(name, whole):
            tables = _tables_in(place, content, sheet, expected)
            tables = [with_stamp_in_each_row(table, expected) for table in tables]
            if complete := _complete(tables, expected):
                any_complete = True
                chosen = _without_summaries(_dated_or_all(complete))
                notes += _left_out_notes(tables, chosen, setting)
                _name_rivals(chosen)
                yield chosen
            else:
                lacking.append(tables)
        if not any_complete:
            yield _dated_or_all(lacking[0])
        elif lacking:
            text = (
                f"{setting}: {counted(len(lacking), 'file')} without its columns were left out, such as "
                f"{lacking[0][0].place}"
            )
            notes.append(Note(text, warning=True))


def _tables_in(place: str, content: bytes, sheet: int | str | None, expected: ColumnNames) -> list[FileTable]:
    names = tuple(name for name in expected if isinstance(name, str))
    tables = []
    if in_sheet := re.fullmatch(r"(.+)/([0-9]{1,4})", str(sheet)):
        sheet = int(in_sheet[1]) if in_sheet[1].isdecimal() else in_sheet[1]
    for cells in open_cells(place, content, sheet, names):
        found = find_tables(cells, names)
        number = int(in_sheet[2]) if in_sheet else sheet if cells.delimiter else None
        if isinstance(number, int) and len(found) > 1:
            if not 1 <= number <= len(found):
                raise InputError(f"{cells.place}: no table {number}, as it has {len(found)}; correct sheet")
            found = [found[number - 1]]
        tables += found
    if not tables:
        raise InputError(f"{place}: no rows of data were found; it is empty, or not a table of numbers")
    return tables


def _complete(tables: list[FileTable], expected: ColumnNames) -> list[FileTable]:
    return [table for table in tables if all(table.matches(name) for name in expected)]


def _dated_or_all(tables: list[FileTable]) -> list[FileTable]:
    """Return the tables with a date column, which leaves out a cover sheet, or all if none has one."""
    return [table for table in tables if "date" in table.kinds] or tables


def _by_sheet(tables: list[FileTable]) -> Iterator[list[FileTable]]:
    return (list(group) for _, group in groupby(tables, key=lambda table: table.place))


def _time_columns(table: FileTable) -> tuple[list[int], list[int]]:
    """Return the columns of the day, and those of the time of day."""
    columns = list(range(len(table.names)))
    days = day_columns(table, columns)
    return days, time_of_day_columns(table, [index for index in columns if index not in days])


def _without_summaries(tables: list[FileTable]) -> list[FileTable]:
    """Leave out a table with a row for each day or month that shares its sheet with a finer one."""

    def is_summary(table: FileTable) -> bool:
        dates, times_of_day = _time_columns(table)
        days = [day for day in zip(*map(table.sample, dates), strict=False) if all(day)]
        is_timed = times_of_day or (len(dates) == 1 and has_times_of_day(table.sample(dates[0])))
        return not is_timed and len(set(days)) == len(days)

    return [
        table
        for group in _by_sheet(tables)
        for table in (group if len(group) == 1 else [one for one in group if not is_summary(one)] or group)
    ]


def _first_stamp(table: FileTable) -> tuple[str, ...]:
    dates, times_of_day = _time_columns(table)
    return tuple(next(filter(None, table.sample(index)), "") for index in dates + times_of_day)


def _left_out_notes(tables: list[FileTable], chosen: list[FileTable], setting: str) -> Iterator[Note]:
    """Yield a note on each sheet's tables that are not read. It warns if one may continue the series."""
    read = {(table.place, table.number) for table in chosen}
    for group in _by_sheet(tables):
        kept = [table for table in group if (table.place, table.number) in read]
        others = [table for table in group if (table.place, table.number) not in read]
        if kept and others:
            starts = set(map(_first_stamp, kept))
            sequels = [
                table
                for table in _without_summaries([kept[0], *others])[1:]
                if table.kinds == kept[0].kinds and not table.titles and _first_stamp(table) not in starts
            ]
            place = (sequels or others)[0].at(0)
            text = f"{setting}: left out {counted(len(others), 'other table')}, such as that at {place}"
            remedy = "; if its rows belong to the series, give it the same header" if sequels else ""
            yield Note(text + remedy, warning=bool(sequels))


def _name_rivals(tables: list[FileTable]) -> None:
    """Give each table a value of ``sheet``, where several in a sheet have one column for the same times."""
    for group in (group for group in _by_sheet(tables) if len(group) > 1):
        series = Counter(key for table in group for key in _series_in(table))
        if max(series.values(), default=0) > 1:
            for table in group:
                cells = table.cells
                cells.sheet = table.number if cells.delimiter else f"{cells.sheet or 1}/{table.number}"


def _series_in(table: FileTable) -> set[tuple[str, tuple[str, ...], str | None]]:
    """Return each column of readings as its name, its first timestamp and its turbine."""
    dates, times_of_day = _time_columns(table)
    numeric = {index for index, kind in enumerate(table.kinds) if kind == "number"} - {*dates, *times_of_day}
    start, turbine = _first_stamp(table), turbine_of(table)
    return {(table.names[index], start, turbine) for index in numeric}
