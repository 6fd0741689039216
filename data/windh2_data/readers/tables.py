"""The tables in a list of files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from windh2_data.errors import InputError, Note, counted
from windh2_data.readers.cells import HEAD_ROWS, Cells, RowCells
from windh2_data.readers.containers.opening import open_cells
from windh2_data.readers.files import read_bytes, unpack
from windh2_data.readers.layout import FileTable, cell_kind, find_table
from windh2_data.readers.reshaping import with_stamp_in_each_row
from windh2_data.readers.unfinished import finished_contents

ColumnNames = Sequence[int | str]
_FEWEST_ROWS_OF_A_SECTION = 12


def open_tables(paths: Sequence[Path], expected: ColumnNames) -> Iterator[FileTable]:
    """The tables of each file as they stand."""
    for path in paths:
        for place, content in unpack(path.name, read_bytes(path)):
            tables = _tables_in(place, content, None, expected)
            yield from _complete(tables, expected) or tables


def series_tables(
    paths: Sequence[Path], sheet: int | str | None, expected: ColumnNames, setting: str, notes: list[Note]
) -> Iterator[list[FileTable]]:
    """For each file, and each file in an archive, the tables that have the ``expected`` columns.

    Where none has them, all its tables are given, so that looking for the column names the fault. What is
    left out gets a warning in ``notes``: an unfinished file, or one of another kind in an archive.
    """
    same_names = len({path.name for path in paths}) < len(paths)
    for path, whole in finished_contents(paths, setting, notes):
        name = str(Path(*path.parts[-2:])) if same_names else path.name
        found, lacking = False, []
        for place, content in unpack(name, whole):
            tables = [
                with_stamp_in_each_row(own, expected) for own in _tables_in(place, content, sheet, expected)
            ]
            if complete := _complete(tables, expected):
                found = True
                yield _dated_or_all(complete)
            else:
                lacking.append(tables)
        if not found:
            yield _dated_or_all(lacking[0])
        elif lacking:
            text = (
                f"{setting}: {counted(len(lacking), 'file')} without its columns were left out, such as "
                f"{lacking[0][0].place}"
            )
            notes.append(Note(text, warning=True))


def _tables_in(place: str, content: bytes, sheet: int | str | None, expected: ColumnNames) -> list[FileTable]:
    names = tuple(name for name in expected if isinstance(name, str))
    sections = (own for cells in open_cells(place, content, sheet, names) for own in _sections(cells))
    if not (tables := [table for cells in sections if (table := find_table(cells, names))]):
        raise InputError(f"{place}: no rows of data were found; it is empty, or not a table of numbers")
    return tables


def _complete(tables: list[FileTable], expected: ColumnNames) -> list[FileTable]:
    return [table for table in tables if all(table.matches(name) for name in expected)]


def _dated_or_all(tables: list[FileTable]) -> list[FileTable]:
    """The tables with a column of dates, which leaves out a cover sheet. If none has one, all of them."""
    return [table for table in tables if "date" in table.kinds] or tables


class _Section(RowCells):
    def __init__(self, whole: Cells, start: int, end: int | None) -> None:
        super().__init__(whole.place, [list(row) for row in whole.head[start:end]], whole.sheet)
        self.delimiter, self.code_page, self._whole, self._start = (
            whole.delimiter,
            whole.code_page,
            whole,
            start,
        )

    def position(self, row: int) -> str:
        return self._whole.position(self._start + row)


def _sections(cells: Cells) -> list[Cells]:
    """A short report may have one table below another, each under a header of its own."""
    if cells.has_names or len(cells.head) >= HEAD_ROWS:
        return [cells]
    starts, headers = [0], list[list[str]]()
    rows_of_data = end_of_data = 0
    for number, row in enumerate(cells.head):
        kinds = [cell_kind(cell) for cell in row]
        if kinds.count("number") and sum(kind not in ("text", "missing") for kind in kinds) > 1:
            rows_of_data, end_of_data = rows_of_data + 1, number + 1
        elif kinds.count("text") > 1 and set(kinds) <= {"text", "missing"} and row not in headers:
            headers.append(row)
            if min(rows_of_data, len(cells.head) - number) >= _FEWEST_ROWS_OF_A_SECTION:
                starts.append(end_of_data)
                rows_of_data = 0
    if len(starts) == 1:
        return [cells]
    return [_Section(cells, start, end) for start, end in zip(starts, [*starts[1:], None], strict=True)]
