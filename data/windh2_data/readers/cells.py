"""A grid of cells, whatever the file format that held them."""

import datetime as dt
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pyarrow as pa

from windh2_data import limits
from windh2_data.encoding import TO_PLAIN_DIGITS
from windh2_data.errors import InputError, Note

HEAD_ROWS = 300
STARTS_AS_NUMBER = r'[ "]*+[-+]?\d++(?![A-Za-z_]| [A-Za-z])'
"""The start of a cell that is a number, a date or a time, and not a name such as ``100m speed``."""
_STARTS_AS_NUMBER = re.compile(STARTS_AS_NUMBER)


class Cells(ABC):
    """The cells of one file or sheet. Messages call it ``place``, and ``head`` has its first rows as text."""

    place: str
    head: list[list[str]]
    delimiter: str | None = None
    code_page: str | None = None
    """The encoding, if it had to be guessed."""
    sheet: int | str | None = None
    """The value of the ``sheet`` setting that selects these cells, if their file has several sheets."""
    is_frame = False
    """Whether the cells came from a pandas Series or DataFrame."""
    has_names = False
    """Whether row 0 is known to be the header."""
    titles: Sequence[str] = ()
    """The metadata that a file with a known header holds beside its table."""
    labels: Collection[int] = ()
    """The columns that hold names, even where those look like numbers."""
    notes: Sequence[Note] = ()

    def position(self, row: int) -> str:
        """Describe where a user finds a row, such as ``line 12``."""
        return f"line {row + 1}"

    @abstractmethod
    def columns(self, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        """Read whole columns from ``first_row`` on, in a table that is ``width`` columns wide."""

    def typed_columns(self, types: Mapping[int, pa.DataType], first_row: int, width: int) -> list[pa.Array]:
        """Read as `columns` does, but as these types where that is faster and every cell fits."""
        return self.columns(list(types), first_row, width)


def check_rows(rows: int, place: str) -> None:
    """Raise `InputError` if a table has more rows than the limit."""
    if rows > limits.ROWS:
        raise InputError(
            f"{place}: more than the limit of {limits.ROWS:,} rows; average it to a coarser resolution"
        )


class Page(Cells):
    """Cells that are laid out freely, and so may hold titles and several tables, one below another."""

    lines_above = 0
    """The lines of the file or sheet that are above these cells."""

    def position(self, row: int) -> str:
        return f"line {self.lines_above + row + 1}"

    @abstractmethod
    def rows_of_words(self) -> list[int]:
        """Return the rows that have text and no number, which headers and titles are among."""

    @abstractmethod
    def rows(self, start: int, end: int) -> list[list[str]]:
        """Return the stripped cells of the rows from ``start`` to before ``end``."""

    @abstractmethod
    def part(self, start: int, end: int | None) -> "Page":
        """Return the rows from ``start`` to before ``end`` as a page."""


class RowCells(Page):
    """Cells that are already in memory."""

    def __init__(self, place: str, rows: list[list[Any]], sheet: int | str | None = None) -> None:
        self.place, self._rows, self.sheet = place, rows, sheet
        self.head = [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]

    def rows_of_words(self) -> list[int]:
        return [
            number
            for number, row in enumerate(self._rows)
            if all(isinstance(cell, str | None) for cell in row)
            and not any(_STARTS_AS_NUMBER.match(cell) for cell in row if cell)
            and any(row)
        ]

    def rows(self, start: int, end: int) -> list[list[str]]:
        return [[cell_text(cell).strip() for cell in row] for row in self._rows[start:end]]

    def part(self, start: int, end: int | None) -> Page:
        if start == 0 and end is None:
            return self
        part = RowCells(self.place, self._rows[start:end], self.sheet)
        part.lines_above = self.lines_above + start
        return part

    def columns(self, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        rows = self._rows[first_row:]
        return [
            pa.array([cell_text(row[i]) if i < len(row) else "" for row in rows], pa.string())
            for i in indices
        ]


def cell_text(cell: Any) -> str:
    """Return a typed cell of a workbook or a document as text that the parsers read unambiguously."""
    if isinstance(cell, float):
        if cell.is_integer():
            return f"{cell:.0f}"
        # The exponent marks a true number, whose point can never be a thousands separator.
        text = repr(cell)
        return text if "e" in text else f"{text}e0"
    if isinstance(cell, dt.timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(cell, dt.date) and cell.year <= 1904:  # A workbook holds 24:00 as the day after its epoch.
        return "24:00"
    return "" if cell is None else str(cell).translate(TO_PLAIN_DIGITS)


class RecordCells(Cells):
    """Cells from records, each a mapping of field names to values."""

    has_names = True

    def __init__(self, place: str, records: Sequence[Mapping[str, Any]], names: Sequence[str]) -> None:
        self.place, self._records, self._names = place, records, names
        check_rows(len(records), place)
        if len(names) > limits.RECORD_FIELDS:
            raise InputError(
                f"{place}: its records have {len(names):,} different fields, above the limit of "
                f"{limits.RECORD_FIELDS:,}; export it as CSV"
            )
        first = ([cell_text(record.get(name)) for name in names] for record in records[:HEAD_ROWS])
        self.head = [list(names), *first]

    def position(self, row: int) -> str:
        return f"record {row}"

    def columns(self, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        names = [self._names[index] for index in indices]
        return [pa.array([cell_text(row.get(name)) for row in self._records], pa.string()) for name in names]
