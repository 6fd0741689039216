"""A sheet's cells as text, and the labels that are written around a value."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from windh2_data import limits
from windh2_data.errors import InputError, Note, quoted
from windh2_data.readers.cells import Cells, Page, cell_text
from windh2_data.readers.containers.aligned import lined_up
from windh2_data.readers.layout import cell_kind, is_words
from windh2_data.readers.outlook.vocabulary import year_in

Label = tuple[str | None, str]
"""The role of the row or the column in which a text stands, and the text."""
_MOST_ROWS = limits.OUTLOOK_CELLS // 10
kind_of = functools.lru_cache(2**16)(cell_kind)


@dataclass(frozen=True, kw_only=True)
class Labels:
    """What is written around a value. The values of one figure and one case share it.

    Attributes
    ----------
    table : str
        Where the table's header is.
    names : tuple[str, ...]
        The texts that may name the figure, the case or both.
    case, unit : str
        The texts in a row or a column that is named for cases or for units.
    position : int or None
        The number of the value's column, if the years are in rows.
    headings : tuple[str, ...]
        The section's heading and the table's titles, nearest first.
    sheet, file : str
        The names of the sheet and of the file.
    """

    table: str
    names: tuple[str, ...] = ()
    case: str = ""
    unit: str = ""
    position: int | None = None
    headings: tuple[str, ...] = ()
    sheet: str = ""
    file: str = ""

    @property
    def text(self) -> str:
        return " ".join(self.names)

    @property
    def shown(self) -> str:
        """The label as a message gives it."""
        return quoted(self.text or self.case) if self.text or self.case else "the values with no name"

    def with_more(self, more: Iterable[Label], position: int | None = None) -> "Labels":
        """Return these labels and some more."""
        names, case, unit = self.names, self.case, self.unit
        for role, text in more:
            if role == "case":
                case = f"{case} {text}".strip()
            elif role == "unit":
                unit = f"{unit} {text}".strip()
            elif text:
                names = (*names, text)
        return replace(self, names=names, case=case, unit=unit, position=position)


class Grid:
    """The stripped cells of a sheet, in rows of one length. Warnings about them go to ``notes``."""

    def __init__(self, cells: Cells, notes: list[Note]) -> None:
        self._cells, self.notes = cells, notes
        rows = _text_rows(cells)
        width = max((index + 1 for row in rows for index, cell in enumerate(row) if cell), default=0)
        if len(rows) > _MOST_ROWS or len(rows) * width > limits.OUTLOOK_CELLS:
            raise InputError(
                f"{cells.place}: larger than the limit of {_MOST_ROWS:,} rows and {limits.OUTLOOK_CELLS:,} "
                "cells for a table by year; choose a sheet with outlook.sheet, or give hourly prices a date"
            )
        self.rows = [(row + [""] * width)[:width] for row in rows]
        self.columns = range(width)

    def at(self, row: int) -> str:
        """Return a row's file and line, for a message."""
        return f"{self._cells.place}, {self._cells.position(max(row, 0))}"

    def warn(self, row: int, text: str) -> None:
        self.notes.append(Note(f"{self.at(row)}: {text}", warning=True))

    def across(self, row: int, columns: Iterable[int]) -> list[str]:
        """Return some cells of a row."""
        return [self.rows[row][column] for column in columns]

    def down(self, column: int, rows: Iterable[int]) -> list[str]:
        """Return some cells of a column."""
        return [self.rows[row][column] for row in rows]


def has_number(cells: Iterable[str]) -> bool:
    return any(kind_of(cell) == "number" for cell in cells)


def first_text(cells: Sequence[str]) -> str:
    return next(filter(None, cells), "")


def _text_rows(cells: Cells) -> list[list[str]]:
    """Return the rows as text, up to one more than the limit."""
    if isinstance(cells, Page):
        return _lined_up(cells).rows(0, _MOST_ROWS + 1)
    width = len(cells.head[0])
    columns = [column[:_MOST_ROWS].to_pylist() for column in cells.columns(range(width), 1, width)]
    # NaN is the only value that differs from itself.
    body = (
        [cell_text(cell).strip() if cell == cell else "" for cell in row]
        for row in zip(*columns, strict=True)
    )
    return [[name.strip() for name in cells.head[0]], *body]


def _lined_up(page: Page) -> Page:
    """Line up text that spaces part. A name with spaces in it must not shift the names after it."""
    page = lined_up(page)
    if page.delimiter == " ":
        rows = [row for row in page.rows(0, len(page.head)) if any(row)]
        data = [number for number, row in enumerate(rows) if not is_words(row) and any(map(year_in, row))]
        if data and len({sum(map(bool, row)) for row in rows[max(data[0] - 1, 0) : data[-1] + 1]}) > 1:
            raise InputError(f"{page.place}: spaces part its cells, but not into columns; export it as CSV")
    return page
