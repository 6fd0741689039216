"""CSV, and text with any other delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, islice, pairwise, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from windh2_data import limits
from windh2_data.errors import InputError, quoted
from windh2_data.readers.cells import HEAD_ROWS, STARTS_AS_NUMBER, Page, check_rows

_DELIMITERS = ("\t", ";", ",", "|")
# Only a well-formed quoted cell runs past a line break, so a title's stray quote swallows nothing.
_QUOTED_CELL = r'(?<![^,;\t|\r\n]) ?"(?:[^"]|""){0,1000}+"(?![^,;\t|\r\n])'
_LINE_END = re.compile(r"\r\n?|\n")
_ROW = re.compile(rf"(?!\Z)(?:{_QUOTED_CELL}|[^\r\n])*+(?:{_LINE_END.pattern})?")
_MAX_TITLE_LINES = 10 * HEAD_ROWS
_SEARCHED_BYTES = 2**20
"""Further headers are looked for in this much of each end of a file, so that a long one is read as fast."""


def _count_lines(text: bytes) -> int:
    """Count line ends with NumPy, which is several times as fast as ``bytes.count``."""
    blocks = np.array_split(np.frombuffer(text, np.uint8), len(text) // 2**18 + 1)
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks) or text.count(b"\r")


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]


def _is_mostly_digits(line: str) -> bool:
    digits = len(re.findall(r"\d", line))
    return digits >= 4 and digits > len(re.findall(r"[^\W\d]", line))


def _likeliest_delimiter(sample: str) -> str:
    """Return the first delimiter that splits most lines. The comma comes late: it may mark decimals."""
    all_lines = (row[0] for row in islice(_ROW.finditer(sample), _MAX_TITLE_LINES))
    lines = list(islice(all_lines, HEAD_ROWS))
    # Titles may outnumber the rows of data, and have another delimiter.
    data = list(islice(filter(_is_mostly_digits, chain(reversed(lines), all_lines)), 30))
    for candidates in (data if len(data) > 1 else [], lines, lines[len(lines) // 2 :]):
        for delimiter in _DELIMITERS:
            try:
                widths = [len(row) for row in _split(candidates, delimiter) if any(row)]
            except csv.Error:  # With the wrong delimiter, a quoted line break is invalid.
                continue
            if sum(width > 1 for width in widths) > len(widths) / 2:
                return " " if delimiter == "," and _commas_are_in_numbers(lines) else delimiter
        if len(data) > 1 and all(re.search(r"\S {2,}\S", line) for line in data):
            return " "
    word_counts = Counter(len(line.split()) for line in lines if line.strip())
    usual_words = max(word_counts, key=word_counts.__getitem__, default=0)
    return " " if usual_words > 1 else ","


def _commas_are_in_numbers(lines: Sequence[str]) -> bool:
    """Return whether runs of spaces part a header's names, and no comma does."""
    above = list(takewhile(lambda line: not _is_mostly_digits(line), filter(str.strip, lines)))
    is_lined_up = bool(above) and "," not in above[-1] and re.search(r"\S {2,}\S", above[-1])
    return bool(is_lined_up) and not re.search(r",\D|\D,|:\d\d,", lines[-1])


class Delimited(Page):
    """The cells of delimited UTF-8 text. Unless it is given, the delimiter is detected."""

    delimiter: str

    def __init__(self, place: str, text: bytes, code_page: str | None, delimiter: str | None = None) -> None:
        self.place, self._text, self.code_page = place, text, code_page
        if len(text) > limits.ROWS:
            check_rows(_count_lines(text), place)
        sample = text[:2_000_000].decode(errors="ignore")
        self.first_lines = [row[0] for row in islice(_ROW.finditer(sample), HEAD_ROWS)]
        declared = re.match(r'"?sep=(.)', sample)
        self.delimiter = delimiter or (declared[1] if declared else _likeliest_delimiter(sample))
        self._line_end = b"\n" if "\n" in sample else b"\r"
        self.head = self._cells_of(self.first_lines)

    def position(self, row: int) -> str:
        return f"line {self.lines_above + self._lines_before(row) + 1}"

    def _lines_before(self, row: int) -> int:
        return row + sum(len(_LINE_END.findall(line.rstrip("\r\n"))) for line in self.first_lines[:row])

    def _cells_of(self, lines: Sequence[str]) -> list[list[str]]:
        try:
            return _split(lines, self.delimiter)
        except csv.Error as error:
            raise InputError(
                f"{self.place}: not a table that can be read ({error}); export it as CSV"
            ) from None

    def all_lines(self) -> list[str]:
        """Return every line, without its line end."""
        return _LINE_END.split(self._text.decode(errors="replace").rstrip("\r\n"))

    @cached_property
    def _head_starts(self) -> NDArray[np.int64]:
        return np.cumsum([0, *(len(line.encode()) for line in self.first_lines)])

    @cached_property
    def _row_starts(self) -> NDArray[np.int64]:
        """The offset of each row and of the text's end. Below the head, each line is a row."""
        below = np.frombuffer(self._text, np.uint8)[self._head_starts[-1] : -1]
        starts = self._head_starts[-1] + 1 + np.flatnonzero(below == ord(self._line_end))
        return np.unique(np.concatenate([self._head_starts, starts, [len(self._text)]]))

    def _offset(self, row: int) -> int:
        starts = self._head_starts if row < len(self._head_starts) else self._row_starts
        return int(starts[min(row, len(starts) - 1)])

    def rows_of_words(self) -> list[int]:
        delimiter, start = re.escape(self.delimiter), int(self._head_starts[-1])
        words = rf"(?!(?:[^\r\n{delimiter}]*+{delimiter})*?{STARTS_AS_NUMBER})[^\r\n]*?[^\0-@]"
        rows = [row for row, line in enumerate(self.first_lines) if re.match(words, line)]
        pattern = re.compile(self._line_end + words.encode())
        middle = self._text.rfind(self._line_end, 0, start + _SEARCHED_BYTES)
        matches = chain(
            pattern.finditer(self._text, start - 1, middle),
            pattern.finditer(self._text, max(middle, len(self._text) - _SEARCHED_BYTES)),
        )
        if offsets := [match.start() + 1 for match in matches if match.start() + 1 >= start]:
            rows += np.searchsorted(self._row_starts, offsets).tolist()
        return rows

    def rows(self, start: int, end: int) -> list[list[str]]:
        rows = self.head[start:end]
        if end > len(self.head):
            edges = map(self._offset, range(max(start, len(self.head)), min(end + 1, len(self._row_starts))))
            lines = [self._text[left:right].decode(errors="replace") for left, right in pairwise(edges)]
            rows = rows + self._cells_of([line.replace("\r", "") for line in lines])
        return [[cell.strip() for cell in row] for row in rows]

    def part(self, start: int, end: int | None) -> Page:
        if start == 0 and end is None:
            return self
        text = self._text[self._offset(start) : None if end is None else self._offset(end)]
        part = Delimited(self.place, text, self.code_page, self.delimiter)
        part.lines_above = self.lines_above + self._lines_before(start)
        return part

    def columns(self, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        if not len(body := self._body(first_row)):
            return [pa.array([], pa.string()) for _ in indices]
        if columns := self._regular(indices, {}, first_row, width):
            return columns
        return self._ragged(body, indices, first_row, width)

    def typed_columns(self, types: Mapping[int, pa.DataType], first_row: int, width: int) -> list[pa.Array]:
        typed = {index: kind for index, kind in types.items() if kind != pa.string()}
        if typed and (columns := self._regular(list(types), typed, first_row, width)):
            return columns
        return self.columns(list(types), first_row, width)

    def _body(self, first_row: int) -> pa.Buffer:
        return pa.py_buffer(self._text)[self._offset(first_row) :]

    def _regular(
        self, indices: Sequence[int], types: Mapping[int, pa.DataType], first_row: int, width: int
    ) -> list[pa.Array] | None:
        """Read with Arrow, which is fast. Return None unless every line has the same number of cells."""
        if self.delimiter == " ":
            return None
        first = next((row for row in self.head[first_row:] if any(row)), [])
        names = [str(index) for index in range(max(len(first), max(indices) + 1))]
        wanted = {name: types.get(int(name), pa.string()) for name in [*map(str, indices), *names[width:]]}
        try:
            table = pyarrow.csv.read_csv(
                self._body(first_row),
                pyarrow.csv.ReadOptions(column_names=names, block_size=2**24),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=wanted, include_columns=list(wanted), null_values=[""], check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        beyond_header = any(
            text.strip() for name in names[width:] for text in table[name].unique().to_pylist()
        )
        if beyond_header or (b'"' in self._text and not self._quotes_are_plain(table.num_rows, first_row)):
            return None
        return [table[str(index)].combine_chunks() for index in indices]

    def _quotes_are_plain(self, rows: int, first_row: int) -> bool:
        """Return whether Arrow parsed the quotes correctly.

        It lets an unclosed quote swallow lines, and keeps the quotes of a cell that starts with a space.
        """
        return (
            rows + self._lines_before(first_row) >= _count_lines(self._text)
            and f'{self.delimiter} "'.encode() not in self._text
        )

    def _ragged(self, body: pa.Buffer, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        """Read with Python's csv module, which is slow but takes rows of any length."""
        lines = io.TextIOWrapper(pa.BufferReader(body), encoding="utf-8", newline="")
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        chunks: list[list[pa.Array]] = [[pa.array([], pa.string())] for _ in indices]
        done, above = 0, self.lines_above + self._lines_before(first_row)
        try:
            while rows := list(islice(reader, 50_000)):
                self._refuse_extra_cells(rows, above + done + 1, width)
                for chunk, index in zip(chunks, indices, strict=True):
                    cells = [row[index] if index < len(row) else "" for row in rows]
                    chunk.append(pa.array(cells, pa.string()))
                done += len(rows)
        except csv.Error as error:
            place = f"{self.place}, line {above + reader.line_num}"
            raise InputError(f"{place}: {error}; look for a stray or unclosed quote at or above it") from None
        return [pa.concat_arrays(chunk) for chunk in chunks]

    def _refuse_extra_cells(self, rows: list[list[str]], first_line: int, width: int) -> None:
        """Refuse a row of data that is wider than the table, since its cells may have shifted."""
        for line, row in enumerate(rows, start=first_line):
            if len(row) > width and any(map(str.strip, row[width:])) and row[0].strip()[:1].isdigit():
                raise InputError(
                    f"{self.place}, line {line}: {len(row)} cells where the table has {width}; "
                    f"put quotes around numbers or text that contain {quoted(self.delimiter)}"
                )
