"""Open an outlook's files, and tell the sheets of hourly prices from those of figures by year."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from windh2_data.errors import Note
from windh2_data.readers.cells import Cells
from windh2_data.readers.containers.opening import open_cells
from windh2_data.readers.files import find_files, unpack
from windh2_data.readers.layout import FileTable, find_table
from windh2_data.readers.outlook.vocabulary import role_of, year_in
from windh2_data.readers.reshaping import with_stamp_in_each_row
from windh2_data.readers.time_columns import day_columns, time_of_day_columns
from windh2_data.readers.unfinished import finished_contents
from windh2_data.settings.series import Series


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or the whole of any other file."""

    path: Path
    file_name: str
    """Without its suffix. In an archive it is the member's."""
    cells: Cells
    timed: FileTable | None
    """The table, if its rows are times within a year."""

    @property
    def name(self) -> str:
        return self.cells.sheet if isinstance(self.cells.sheet, str) else ""


def open_sheets(outlook: Series, notes: list[Note]) -> Iterator[Sheet]:
    """Yield each sheet of each file, or only the one that ``sheet`` chooses."""
    expected = tuple(
        name for name in (*outlook.column, *outlook.time, *outlook.where) if isinstance(name, str)
    )
    for path, whole in finished_contents(find_files(outlook.files), "outlook", notes):
        for place, content in unpack(path.name, whole):
            for cells in open_cells(place, content, outlook.sheet, expected):
                name = PurePosixPath(place.removesuffix(".gz")).stem
                yield Sheet(path, name, cells, _timed_table(cells, expected))


def _timed_table(cells: Cells, expected: tuple[str, ...]) -> FileTable | None:
    """Return the table if it has timestamps, as against years or a date of publication."""
    if not any(len(row) > 1 for row in cells.head):
        return None
    table = find_table(cells, expected)
    columns = list(range(len(table.names))) if table else []
    if table is None or not (days := day_columns(table, columns)):
        return None
    times = time_of_day_columns(table, [index for index in columns if index not in days])
    stamps = {" ".join(parts) for parts in zip(*map(table.sample, days + times), strict=False)}
    within_years = [stamp for stamp in stamps if stamp[:1].isalnum() and year_in(stamp) is None]
    years = {
        year for index in columns if role_of(table.names[index]) == "year" for year in table.sample(index)
    }
    is_timed = len(within_years) > max(2, len(years), len(stamps) / 2)
    return with_stamp_in_each_row(table, expected) if is_timed else None
