"""Reshape a table so that each row has a timestamp: unpivot hour columns, or add the title's date."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from windh2_data.errors import InputError, Note, quoted
from windh2_data.readers.cells import HEAD_ROWS, Cells, check_rows
from windh2_data.readers.layout import MIN_HOUR_COLUMNS, FileTable, cell_kind, without_unit
from windh2_data.readers.periods import count_in
from windh2_data.readers.shapes import as_text
from windh2_data.readers.time_columns import (
    date_columns,
    day_columns,
    has_time,
    names_an_issue,
    time_of_day_columns,
)
from windh2_data.readers.titles import dates_in_titles


def with_stamp_in_each_row(table: FileTable, expected: Sequence[int | str]) -> FileTable:
    """Return a table in long form, with a full timestamp in each row.

    Parameters
    ----------
    table : FileTable
        A table that may have a column for each hour, or times of day with the date in a title.
    expected : Sequence[int or str]
        The columns that the settings name. If one is an hour's column, the table is not unpivoted.

    Returns
    -------
    FileTable
        The reshaped table, or the same one if it needs no reshaping.
    """
    across = _columns_of_hours(table)
    if across and not any(set(table.matches(name)) & set(across) for name in expected):
        table = _unpivot_hours(table, across)
    every_column = list(range(len(table.names)))
    if not day_columns(table, every_column) and time_of_day_columns(table, every_column):
        table = _with_date_of_title(table)
    return table


def _columns_of_hours(table: FileTable) -> list[int]:
    """Return the columns whose names run through a day. Beside a time of day, they are turbines."""
    if len(table.names) <= MIN_HOUR_COLUMNS:
        return []
    names = list(map(without_unit, table.names))
    across = [index for index, name in enumerate(names) if cell_kind(name) == "clock"]
    if len(across) < MIN_HOUR_COLUMNS:
        across = [index for index, name in enumerate(names) if count_in(name) is not None]
        counts = [count_in(names[index]) or 0 for index in across]
        # The columns may run backwards, or by the alphabet. A last 0 could be either midnight.
        if len(set(counts)) == len(counts) and counts[-2:] != [23, 0]:
            across, counts = [across[place] for place in np.argsort(counts)], sorted(counts)
        if len(across) < MIN_HOUR_COLUMNS or counts[0] > 1 or not set(np.diff(counts)) <= {0, 1}:
            return []
    others = [index for index in range(len(names)) if index not in across]
    timed = [index for index in date_columns(table, others) if has_time(table.sample(index))]
    if time_of_day_columns(table, others) or not all(names_an_issue(table.names[index]) for index in timed):
        return []
    return across


class _Unpivoted(Cells):
    """A row for each cell of the columns ``across``: the other columns, its column's name and its value."""

    def __init__(self, table: FileTable, across: list[int], times: list[str]) -> None:
        self._table, self._across, self._times = table, across, times
        self.id_columns = [index for index in range(len(table.names)) if index not in across]
        self.place, self.delimiter, self.sheet = table.place, table.cells.delimiter, table.cells.sheet
        rows = [row + [""] * len(table.names) for row in table.cells.head[table.first_row :] if any(row)]
        self.head = [
            [*(row[index] for index in self.id_columns), time, row[column]]
            for row in rows[: HEAD_ROWS // len(across) + 1]
            for time, column in zip(times, across, strict=True)
        ]

    def position(self, row: int) -> str:
        return self._table.cells.position(self._table.first_row + row // len(self._across))

    def columns(self, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        read, count = (
            list(map(as_text, self._table.read([*self.id_columns, *self._across]))),
            len(self._across),
        )
        check_rows(len(read[0]) * count, self.place)
        row, column = np.divmod(np.arange(len(read[0]) * count), count)
        values = pa.concat_arrays(read[len(self.id_columns) :]).take(column * len(read[0]) + row)
        # The blanks that end a row are hours that its day does not have, or does not have yet.
        filled = pc.not_equal(pc.utf8_trim_whitespace(values), "").to_numpy(zero_copy_only=False)
        exists = np.logical_or.accumulate(filled.reshape(-1, count)[:, ::-1], axis=1)[:, ::-1].ravel()
        ids = [cells.take(row) for cells in read[: len(self.id_columns)]]
        stacked = [*ids, pa.array(self._times).take(column), values]
        return [pc.if_else(exists, stacked[index], "") for index in indices]


def _unpivot_hours(table: FileTable, across: list[int]) -> FileTable:
    times = [without_unit(table.names[index]) for index in across]
    kind = "clock" if cell_kind(times[0]) == "clock" else "number"
    if kind == "clock" and times[-2].startswith("23") and re.fullmatch(r"0?0:00(:00)?", times[-1]):
        times[-1] = "24:00"
    cells = _Unpivoted(table, across, times)
    if kind == "clock":
        name = "Time"
    elif any(
        names_an_issue(table.names[index]) and has_time(table.sample(index)) for index in cells.id_columns
    ):
        name = "Lead"
    else:
        name = "Hour" if len(across) <= 26 else "Period"
    first, last = table.label(across[0]), table.label(across[-1])
    cells.notes = [*table.cells.notes, Note(f"the columns {first} to {last} were read as times of the day")]
    unit = table.names[across[0]].removeprefix(without_unit(table.names[across[0]]))
    value = "Reading" if set(table.matches("Value")) & set(cells.id_columns) else "Value"
    return replace(
        table,
        cells=cells,
        names=[*(table.names[index] for index in cells.id_columns), name, f"{value}{unit}"],
        kinds=[*(table.kinds[index] for index in cells.id_columns), kind, "number"],
        first_row=0,
    )


class _Dated(Cells):
    """The table's columns, and after them one that holds the date."""

    def __init__(self, table: FileTable, date: str) -> None:
        self._table, self._date, width = table, date, len(table.names)
        self.place, self.delimiter, self.sheet = table.place, table.cells.delimiter, table.cells.sheet
        self.notes = table.cells.notes
        self.head = [[*(row + [""] * width)[:width], date] for row in table.cells.head[table.first_row :]]

    def position(self, row: int) -> str:
        return self._table.cells.position(self._table.first_row + row)

    def columns(self, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        time = time_of_day_columns(self._table, list(range(width - 1)))[0]
        needed = list(dict.fromkeys([time, *(index for index in indices if index < width - 1)]))
        read = dict(zip(needed, self._table.read(needed), strict=True))
        read[width - 1] = pc.if_else(pc.match_substring_regex(as_text(read[time]), r"\d"), self._date, "")
        return [read[index] for index in indices]


def _with_date_of_title(table: FileTable) -> FileTable:
    if not (dates := dates_in_titles(table)):
        return table
    if len(dates) > 1:
        raise InputError(
            f"{table.place}: its rows have no date, and both {quoted(dates[0])} and {quoted(dates[1])} stand "
            "above them; add a column of dates"
        )
    return replace(
        table,
        cells=_Dated(table, dates[0]),
        names=[*table.names, "Date of the title"],
        kinds=[*table.kinds, "date"],
        first_row=0,
    )
