"""Open the tables in a list of files."""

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
_MIN_SECTION_ROWS = 12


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
        The sheet to read, by name or position from 1. None reads all.
    expected : ColumnNames
        The columns that the settings name.
    setting : str
        The series' dotted name, for messages.
    notes : list[Note]
        Gets a warning for what is left out: an unfinished file, or an archive's file of another kind.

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
                yield _dated_or_all(complete)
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
    sections = (section for cells in open_cells(place, content, sheet, names) for section in _sections(cells))
    if not (tables := [table for cells in sections if (table := find_table(cells, names))]):
        raise InputError(f"{place}: no rows of data were found; it is empty, or not a table of numbers")
    return tables


def _complete(tables: list[FileTable], expected: ColumnNames) -> list[FileTable]:
    return [table for table in tables if all(table.matches(name) for name in expected)]


def _dated_or_all(tables: list[FileTable]) -> list[FileTable]:
    """Return the tables with a date column, which leaves out a cover sheet, or all if none has one."""
    return [table for table in tables if "date" in table.kinds] or tables


class _Section(RowCells):
    def __init__(self, whole: Cells, start: int, end: int | None) -> None:
        super().__init__(whole.place, [list(row) for row in whole.head[start:end]], whole.sheet)
        self.delimiter, self.code_page = whole.delimiter, whole.code_page
        self._whole, self._start = whole, start

    def position(self, row: int) -> str:
        return self._whole.position(self._start + row)


def _sections(cells: Cells) -> list[Cells]:
    """Split a short report in which tables stand one below another, each under a header."""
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
            if min(rows_of_data, len(cells.head) - number) >= _MIN_SECTION_ROWS:
                starts.append(end_of_data)
                rows_of_data = 0
    if len(starts) == 1:
        return [cells]
    return [_Section(cells, start, end) for start, end in zip(starts, [*starts[1:], None], strict=True)]
