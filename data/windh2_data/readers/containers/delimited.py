"""CSV, and text with any other delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from windh2_data import limits
from windh2_data.errors import InputError, quoted
from windh2_data.readers.cells import HEAD_ROWS, Cells, check_rows

_DELIMITERS = ("\t", ";", ",", "|")
# Only a well-formed quoted cell runs past a line break, so a title's stray quote swallows nothing.
_QUOTED_CELL = r'(?<![^,;\t|\r\n]) ?"(?:[^"]|""){0,1000}+"(?![^,;\t|\r\n])'
_LINE_END = re.compile(r"\r\n?|\n")
_ROW = re.compile(rf"(?!\Z)(?:{_QUOTED_CELL}|[^\r\n])*+(?:{_LINE_END.pattern})?")


def _count_lines(text: bytes) -> int:
    """Count line ends with NumPy, which is several times as fast as ``bytes.count``."""
    blocks = np.array_split(np.frombuffer(text, np.uint8), len(text) // 2**18 + 1)
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks) or text.count(b"\r")


class Delimited(Cells):
    """The cells of delimited UTF-8 text, whose delimiter is detected."""

    def __init__(self, place: str, text: bytes, code_page: str | None) -> None:
        self.place, self._text, self.code_page = place, text, code_page
        if len(text) > limits.ROWS:
            check_rows(_count_lines(text), place)
        sample = text[:2_000_000].decode(errors="ignore")
        self._lines = [row[0] for row in islice(_ROW.finditer(sample), HEAD_ROWS)]
        declared = re.match(r'"?sep=(.)', sample)
        self.delimiter = declared[1] if declared else self._likeliest_delimiter()
        self.head = self._split(self.delimiter)

    def position(self, row: int) -> str:
        return f"line {self._lines_above(row) + 1}"

    def _lines_above(self, row: int) -> int:
        return row + sum(len(_LINE_END.findall(line.rstrip("\r\n"))) for line in self._lines[:row])

    def _split(self, delimiter: str) -> list[list[str]]:
        try:
            return [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                for line in self._lines
            ]
        except csv.Error as error:
            raise InputError(
                f"{self.place}: not a table that can be read ({error}); export it as CSV"
            ) from None

    def _likeliest_delimiter(self) -> str:
        """Return the first delimiter that splits most lines. The comma comes late: it may mark decimals."""
        for delimiter in _DELIMITERS:
            try:
                widths = [len(row) for row in self._split(delimiter) if any(row)]
            except InputError:  # With the wrong delimiter, a quoted line break is invalid.
                continue
            later = widths[len(widths) // 2 :]
            if any(sum(width > 1 for width in part) > len(part) / 2 for part in (widths, later)):
                return delimiter
        word_counts = Counter(len(line.split()) for line in self._lines if line.strip())
        usual_words = max(word_counts, key=word_counts.__getitem__, default=0)
        return " " if usual_words > 1 else ","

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
        return pa.py_buffer(self._text)[sum(len(line.encode()) for line in self._lines[:first_row]) :]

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
            rows + self._lines_above(first_row) >= _count_lines(self._text)
            and f'{self.delimiter} "'.encode() not in self._text
        )

    def _ragged(self, body: pa.Buffer, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        """Read with Python's csv module, which is slow but takes rows of any length."""
        lines = io.TextIOWrapper(pa.BufferReader(body), encoding="utf-8", newline="")
        reader = csv.reader(lines, delimiter=str(self.delimiter), skipinitialspace=True, strict=True)
        chunks: list[list[pa.Array]] = [[pa.array([], pa.string())] for _ in indices]
        done = 0
        try:
            while rows := list(islice(reader, 50_000)):
                self._refuse_extra_cells(rows, self._lines_above(first_row) + done + 1, width)
                for chunk, index in zip(chunks, indices, strict=True):
                    cells = [row[index] if index < len(row) else "" for row in rows]
                    chunk.append(pa.array(cells, pa.string()))
                done += len(rows)
        except csv.Error as error:
            place = f"{self.place}, line {self._lines_above(first_row) + reader.line_num}"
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
