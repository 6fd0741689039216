"""Find the table among a file's rows: its header, its first row of data, and its columns by name."""

import difflib
import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple, TypeVar

import pyarrow as pa

from windh2_data.encoding import NUL_SIGN
from windh2_data.errors import AmbiguityError, InputError, quoted, quoted_list
from windh2_data.readers.cells import Cells
from windh2_data.readers.metadata import COMMENT, is_names_over_values, statements
from windh2_data.readers.numbers import (
    CellError,
    Numbers,
    decimal_mark_in,
    has_decimal_point,
    is_missing,
    is_number,
    parse_numbers,
)
from windh2_data.readers.shapes import Rows, shape_of
from windh2_data.readers.stamp_forms import TIME_ALONE, stamp_form

_Value = TypeVar("_Value")
_INVISIBLE = dict.fromkeys(map(ord, f"\ufeff\u200b{NUL_SIGN}"))
MIN_HOUR_COLUMNS = 23
_UNIT_CELL = re.compile(
    r"[(\[].*[)\]]|[kMG]?Wh?|[\w€$£°]{1,4}/\w{1,3}|%|°\w?|deg|p\.?u\.?|UTC|TS|RN|[ymdhs:./ -]+", re.IGNORECASE
)
_TYPE_CELL = re.compile("string|number|float|integer|double|decimal", re.IGNORECASE)
_COORDINATE_NAME = re.compile(
    r"(\w+[ _])?(lat|latitude|lon|lng|long|longitude|elev|elevation|altitude)([ _]\w+)?"
)


def plain_name(name: object) -> str:
    """Return a name in lower case, without padding, doubled spaces or invisible characters."""
    text = unicodedata.normalize("NFKC", str(name)).translate(_INVISIBLE)
    return " ".join(text.split()).casefold()


def without_unit(name: str) -> str:
    """Return a name without the unit in brackets at its end."""
    return re.sub(r" ?[(\[][^(\[]*[)\]]$", "", name)


def _letters(name: str) -> str:
    """Return only a name's letters and digits, so that "power (kw)" equals "power_kw"."""
    return re.sub(r"[\W_]", "", name)


def same_name(name: str, wanted: str) -> bool:
    """Return whether a name is the wanted one, whatever its case, its punctuation and its unit."""
    name, letters = plain_name(name), _letters(plain_name(wanted))
    return bool(letters) and letters in (_letters(name), _letters(without_unit(name)))


def names_a_coordinate(name: str) -> bool:
    """Return whether a column is named for a latitude, a longitude or an elevation."""
    return bool(_COORDINATE_NAME.fullmatch(without_unit(plain_name(name))))


def cell_kind(text: str) -> str:
    """Classify a cell as ``date``, ``clock``, ``number``, ``missing`` or ``text``."""
    if is_missing(text):
        return "missing"
    if is_number(text):
        return "number"
    shape = shape_of(text)
    if stamp_form(shape):
        return "date"
    return "clock" if TIME_ALONE.fullmatch(shape) else "text"


def is_words(row: Sequence[str]) -> bool:
    """Return whether a row has text and nothing else, as a header or a title does."""
    return set(map(cell_kind, row)) - {"missing"} == {"text"}


def is_units(row: Sequence[str]) -> bool:
    """Return whether a row gives each column's unit or type, as one below a header may."""
    return _is_types(row) or all(not cell or _UNIT_CELL.fullmatch(cell) for cell in row)


def _is_types(row: Sequence[str]) -> bool:
    types = sum(bool(_TYPE_CELL.fullmatch(cell)) for cell in row)
    return types > 1 and 2 * types >= sum(map(bool, row))


def holds_readings(row: Sequence[str]) -> bool:
    """Return whether a row is data: a time with a number or in the lead, or mostly numbers."""
    cells = [cell.strip() for cell in row if cell.strip()]
    kinds = Counter(map(cell_kind, cells))
    if kinds["date"] or kinds["clock"]:
        return bool(kinds["number"]) or (":" in cells[0] and cell_kind(cells[0]) != "text")
    return kinds["number"] >= 2 and kinds["number"] >= 2 * kinds["text"]


@dataclass(frozen=True)
class FileTable:
    """A table found in a file. Row 0 is its first row below the header.

    Attributes
    ----------
    cells : Cells
        The grid of cells that holds it.
    names : list[str]
        The columns' names. They are empty if there is no header.
    kinds : list[str]
        Each column's most common `cell_kind`.
    first_row : int
        The row of ``cells`` at which the data starts.
    titles : Sequence[str]
        The lines above the header.
    metadata : Sequence[Sequence[str]]
        The `statements` of those lines, and then those of the tables above it, nearest first.
    number : int
        The table's position in its file or sheet, from 1.
    """

    cells: Cells
    names: list[str]
    kinds: list[str]
    first_row: int
    titles: Sequence[str]
    metadata: Sequence[Sequence[str]] = ((),)
    number: int = 1

    @property
    def place(self) -> str:
        return self.cells.place

    def at(self, row: int) -> str:
        """Return a row's file and line, for a message."""
        return f"{self.place}, {self.cells.position(self.first_row + row)}"

    def label(self, index: int) -> str:
        """Return a column's quoted name or its position, for a message."""
        return quoted(self.names[index]) if self.names[index] else f"column {index + 1}"

    def sample(self, index: int) -> list[str]:
        """Return a column's first cells, without reading the whole file."""
        return [row[index].strip() for row in self.cells.head[self.first_row :] if index < len(row)]

    def read(self, indices: Sequence[int]) -> list[pa.Array]:
        """Read whole columns."""
        return self.cells.columns(indices, self.first_row, len(self.names))

    def read_typed(self, types: Mapping[int, pa.DataType]) -> list[pa.Array]:
        """Read whole columns, as these Arrow types where the format and the cells allow it."""
        return self.cells.typed_columns(types, self.first_row, len(self.names))

    @functools.cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the first rows of the numeric columns prove, if they do."""
        numeric = [index for index, kind in enumerate(self.kinds) if kind == "number"][:20]
        return decimal_mark_in(cell for index in numeric for cell in self.sample(index)[:50])

    def number_type(self, decimal: str | None, missing: tuple[str, ...]) -> pa.DataType:
        """Return the type to read numbers as: float, unless a setting or a decimal comma needs text."""
        plain = has_decimal_point(decimal, self.cells.delimiter, self.decimal_mark) and not missing
        return pa.float64() if plain else pa.string()

    def numbers(self, column: pa.Array, decimal: str | None = None, missing: tuple[str, ...] = ()) -> Numbers:
        """Parse a column with `parse_numbers`, given what the rest of the file shows."""
        return parse_numbers(
            column, decimal, delimiter=self.cells.delimiter, file_mark=self.decimal_mark, missing=missing
        )

    def matches(self, name: int | str) -> list[int]:
        """Return the columns that a name or a position from 1 refers to.

        A name is matched as it is, then by its letters and digits alone, and then against names without their
        units.
        """
        wanted = plain_name(name)
        names = list(map(plain_name, self.names))
        # In a frame, a number could be a label, or a position with or without the index. It is the label.
        if isinstance(name, int) and 1 <= name <= len(names) and not self.cells.is_frame:
            return [name - 1]
        for forms, form in (
            (names, wanted),
            (map(_letters, names), _letters(wanted)),
            (map(_letters, map(without_unit, names)), _letters(wanted)),
        ):
            if form and (indices := [index for index, other in enumerate(forms) if other == form]):
                return indices
        return []

    def find(self, name: int | str, setting: str) -> int:
        """Return the one column that a name or position refers to, or raise `InputError` for ``setting``."""
        indices = self.matches(name)
        if len(indices) == 1:
            return indices[0]
        if indices:
            positions = " and ".join(str(index + 1) for index in indices)
            raise InputError(
                f"{self.place}: columns {positions} are both called {quoted(name)}; set {setting} "
                "to a position"
            )
        if not any(self.names):
            raise InputError(
                f"{self.place}: no column {quoted(name)}; it has no header, so set {setting} to a "
                f"position from 1 to {len(self.names)}"
            )
        nearest = difflib.get_close_matches(str(name), self.names, n=1)
        hint = f"did you mean {quoted(nearest[0])}? " if nearest else ""
        listed = quoted_list(self.names, 30)
        raise InputError(
            f"{self.place}: no column {quoted(name)} for {setting}; {hint}its columns are {listed}"
        )


@contextmanager
def located(table: FileTable, rows: Rows) -> Iterator[None]:
    """Re-raise a `CellError` with its file and line. ``rows`` are the table's rows that are being read."""
    try:
        yield
    except CellError as error:
        raise AmbiguityError(f"{table.at(rows[error.row])}: {error}", error.guess) from None


def find_table(
    cells: Cells, expected: Sequence[str] = (), preamble: Sequence[list[str]] = ()
) -> FileTable | None:
    """Find the table in a grid of cells.

    The data starts at the first row that looks like the rows below it. The header is the row above that has
    an expected name, or else a name for most of the columns.

    Parameters
    ----------
    cells : Cells
        One file or sheet.
    expected : Sequence[str], optional
        Column names that the table should have.
    preamble : Sequence[list[str]], optional
        Rows above the cells that are known to be titles.

    Returns
    -------
    FileTable or None
        The table, or None if the cells hold no dates or numbers.
    """
    if cells.has_names:
        names, *rows = cells.head
        if not rows:
            return None
        columns = enumerate(zip(*rows, strict=True))
        kinds = ["text" if index in cells.labels else _column_kind(column) for index, column in columns]
        return FileTable(cells, names, kinds, first_row=1, titles=cells.titles, metadata=[cells.titles])
    head = _Head(cells.head, expected)
    if not head.data_rows:
        return None
    start = head.first_data_row()
    header = head.header_above(start)
    if header is None:
        names, first_row = [""] * _commonest(len(head.rows[row]) for row in head.data_rows), start
        kinds = head.column_kinds[: len(names)]
    else:
        names, first_row = head.names_and_first_row(header, start)
        kinds = (head.column_kinds + ["missing"] * len(names))[: len(names)]
    above = [row for row in preamble if any(row)] + [
        texts
        for row, texts in head.rows.items()
        if row < (start if header is None else header) or (header != row < first_row and head.is_comment(row))
    ]
    if cells.delimiter == " ":
        above = [[" ".join(texts)] for texts in above]
    titles = [", ".join(filter(None, texts)) for texts in above]
    return FileTable(cells, names, kinds, first_row, titles, metadata=[statements(above)])


def _column_kind(cells: Iterable[str]) -> str:
    return _commonest([kind for kind in map(cell_kind, cells) if kind != "missing"] or ["missing"])


def _commonest(values: Iterable[_Value]) -> _Value:
    [(value, _)] = Counter(values).most_common(1)
    return value


class _HeaderScore(NamedTuple):
    """How much a row looks like the header. Earlier fields count first."""

    has_expected_name: bool
    names: int
    """The texts above the data's columns, less one if there are more beyond them."""


class _Head:
    """A file's first rows that are not blank, by row number, and which of them look like data or a header."""

    def __init__(self, head: list[list[str]], expected: Sequence[str]) -> None:
        self.expected = set(map(plain_name, expected))
        self.rows = {
            row: [cell.strip() for cell in cells]
            for row, cells in enumerate(head)
            if any(map(str.strip, cells))
        }
        self.kinds = {row: [cell_kind(cell) for cell in cells] for row, cells in self.rows.items()}
        self.column_kinds = self._usual_kinds()
        self.typed_columns = [
            index for index, kind in enumerate(self.column_kinds) if kind in ("date", "clock", "number")
        ]
        self.data_rows = [row for row in self.rows if self._is_data(row)]
        self.header_rows = [
            row for row in self.rows if row not in self.data_rows and self._may_be_header(row)
        ]

    def first_data_row(self) -> int:
        """Return the first row of data, past titles such as "Exported, 2024-01-05" that look like data."""
        start = self.data_rows[0]
        earlier = [row for row in self.header_rows if row < start]
        for row in self.header_rows:
            above = sum(other < row for other in self.data_rows)
            near_top = 0 < above <= min(10, len(self.data_rows) - above)
            kinds = self.kinds[row]
            all_names = all(kinds[index] == "text" for index in self.typed_columns if index < len(kinds))
            repeats = any(self.rows[other] == self.rows[row] for other in earlier)
            if not near_top or not all_names or repeats:
                continue
            if above < 3 or all(self._score(row) > self._score(other) for other in earlier):
                start = self.data_rows[above]
        return start

    def header_above(self, start: int) -> int | None:
        """Return the best-scoring header row above ``start``, nearest first.

        A row of units is not one. Nor, above another candidate, is a comment or a row of names over values.
        """
        rows = [row for row in self.header_rows if row < start]
        rows = [row for row in rows if not (is_units(self.rows[row]) and row - 1 in rows)]
        last_of_words = max((row for row in rows if not self._has_date_or_number(row)), default=0)
        rows = [row for row in rows if not self._names_metadata(row, is_above_words=row < last_of_words)]
        if len(rows) > 1 and self.is_comment(rows[-1]) and rows[-2] == rows[-1] - 1:
            rows = rows if self.is_comment(rows[-2]) else rows[:-1]
        candidates = [row for row in rows if row == rows[-1] or not self.is_comment(row)]
        return max(reversed(candidates), key=self._score, default=None)

    def _names_metadata(self, row: int, *, is_above_words: bool) -> bool:
        names = self.rows[row]
        is_of_a_place = any(map(names_a_coordinate, names)) and row + 1 not in self.data_rows
        return (is_above_words or is_of_a_place) and is_names_over_values(names, self.rows.get(row + 1, []))

    def is_comment(self, row: int) -> bool:
        """Return whether a row starts with a comment's mark, such as ``#``, and some text."""
        return self.kinds[row][0] == "text" and bool(COMMENT.match(self.rows[row][0]))

    def names_and_first_row(self, header: int, start: int) -> tuple[list[str], int]:
        """Return the column names and the first row that may be data. A second header row joins the names."""
        names, below = [" ".join(name.split()) for name in self.rows[header]], header + 1
        if below < start and is_words(units := self.rows.get(below, [])):
            if not _is_types(units) and (not self.is_comment(below) or len(units) == len(names)):
                for index, unit in enumerate(units[: len(names)]):
                    if not names[index]:
                        names[index] = unit
                    elif unit:
                        names[index] += f" [{unit.strip('()[]')}]"
            below += 1
        while below < start and below in self.rows and (self.is_comment(below) or self._has_no_digit(below)):
            below += 1
        names[0] = names[0].removeprefix("#").strip()
        return self._above_their_columns(names), below

    def _above_their_columns(self, names: list[str]) -> list[str]:
        """Move names that miss their columns, as where a spreadsheet has opened text with runs of tabs."""
        named = [index for index, name in enumerate(names) if name]
        filled = sorted(
            {index for row in self.data_rows for index, cell in enumerate(self.rows[row]) if cell}
        )
        if len(named) != len(filled) or named == filled or named[0] != filled[0]:
            return names
        if set(range(filled[0], filled[-1])) <= {*named, *filled}:  # No column is a mere spacer.
            return names
        moved = {column: names[index] for column, index in zip(filled, named, strict=True)}
        return [moved.get(index, "") for index in range(max(len(names), filled[-1] + 1))]

    def _has_no_digit(self, row: int) -> bool:
        return not re.search(r"\d", "".join(self.rows[row]))

    def _usual_kinds(self) -> list[str]:
        typed_rows = [
            row for row in self.rows if self._has_date_or_number(row) and not self._numbers_the_hours(row)
        ]
        # Titles are at the top, so the later rows show what the data looks like.
        later, usual = len(typed_rows) // 3, []
        for index, column in enumerate(
            zip_longest(*(self.kinds[row] for row in typed_rows), fillvalue="missing")
        ):
            filled = [kind for kind in column[later:] if kind != "missing"]
            texts = {
                self.rows[row][index] for row, kind in zip(typed_rows, column, strict=True) if kind == "text"
            }
            if (
                column.count("number") > 2 and len(texts) == 1
            ):  # A failed logger repeats one word, such as ERR.
                filled = [kind for kind in filled if kind != "text"]
            usual.append(
                _commonest(filled) if filled else "number" if column.count("number") > 2 else "missing"
            )
        return usual[: max((len(self.kinds[row]) for row in typed_rows[later:]), default=0)]

    def _has_date_or_number(self, row: int) -> bool:
        return "date" in self.kinds[row] or "number" in self.kinds[row]

    def _is_data(self, row: int) -> bool:
        if not self.typed_columns or self._numbers_the_hours(row):
            return False
        key = self.column_kinds.index("date") if "date" in self.column_kinds else self.typed_columns[0]
        kinds = self.kinds[row] + ["missing"] * len(self.column_kinds)
        texts = sum(kinds[index] == "text" for index in self.typed_columns)
        return kinds[key] == self.column_kinds[key] and texts <= len(self.typed_columns) / 2

    def _may_be_header(self, row: int) -> bool:
        filled = sum(bool(cell) for index, cell in enumerate(self.rows[row]) if index in self.typed_columns)
        texts = self.kinds[row].count("text")
        one_name_beside_unnamed_index = texts == filled == 1 and not self.rows[row][0]
        if self._numbers_the_hours(row) or (
            texts == len(self.typed_columns) > 2 and is_words(self.rows[row])
        ):
            return True
        return texts > 0 and (filled > len(self.typed_columns) / 2 or one_name_beside_unnamed_index)

    def _numbers_the_hours(self, row: int) -> bool:
        counts = [cell for cell in self.rows[row] if cell.isascii() and cell.isdecimal() and len(cell) < 4]
        is_long = len(counts) >= MIN_HOUR_COLUMNS and "date" not in self.kinds[row]
        return is_long and [int(count) - int(counts[0]) for count in counts] == list(range(len(counts)))

    def _score(self, row: int) -> _HeaderScore:
        kinds, width = self.kinds[row], len(self.column_kinds)
        return _HeaderScore(
            has_expected_name=any(plain_name(cell) in self.expected for cell in self.rows[row]),
            names=kinds[:width].count("text") - ("text" in kinds[width:]),
        )
