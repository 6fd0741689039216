"""Divide a file or a sheet into the tables that stand one below another, each with the lines above it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, takewhile

from windh2_data.readers.cells import HEAD_ROWS, Cells, Page
from windh2_data.readers.containers.aligned import lined_up
from windh2_data.readers.layout import (
    FileTable,
    cell_kind,
    find_table,
    holds_readings,
    is_units,
    is_words,
    plain_name,
)
from windh2_data.readers.time_columns import date_columns, time_of_day_columns

Row = list[str]
_MAX_ROWS_OF_WORDS = 10_000
_MAX_HEADER_ROWS = 6
_MAX_METADATA_ROWS = 50
_MAX_TITLE_ROWS = 10 * HEAD_ROWS


@dataclass(frozen=True)
class _Section:
    """Where a table begins: its titles at row ``start``, and its rows of words at row ``words``."""

    start: int
    words: int
    above: list[Row]
    """The rows from ``start`` to the data."""
    header: Row
    """Empty if the rows of words are only titles or remarks."""
    first_rows: list[Row]
    """The first two rows of data, or the only one."""


def find_tables(cells: Cells, expected: Sequence[str] = ()) -> list[FileTable]:
    """Find every table in a grid of cells, from top to bottom.

    A block of names and values above a table is no table, but part of that table's metadata.

    Parameters
    ----------
    cells : Cells
        One file or sheet.
    expected : Sequence[str], optional
        Column names that a table should have.

    Returns
    -------
    list[FileTable]
        The tables. The metadata of each ends with that of the tables above it.
    """
    if not isinstance(cells, Page):
        return list(filter(None, [find_table(cells, expected)]))
    tables: list[FileTable] = []
    sections = _without_metadata(cells, list(_sections(cells)), expected)
    for section, end in zip(sections, [*(below.start for below in sections[1:]), None], strict=True):
        part = lined_up(cells.part(section.words, end))
        if table := find_table(part, expected, cells.rows(section.start, section.words)):
            nearest = [block for above in reversed(tables[-3:]) for block in above.metadata[:1]]
            first = tables[0].metadata if len(tables) > 3 else ()
            metadata = [*table.metadata, *nearest, *first]
            tables.append(replace(table, metadata=metadata, number=len(tables) + 1))
    return tables


def _sections(page: Page) -> Iterator[_Section]:
    """Yield the top of the page, and then each place at which a new header stands above rows of data."""
    rows_of_words = set(page.rows_of_words()[:_MAX_ROWS_OF_WORDS])
    current, floor = None, 0
    for row in sorted(rows_of_words):
        if row + 1 in rows_of_words or not (section := _section_at(page, row, floor)):
            continue
        if not section.header and not (current and _begins_daily_rows(section, current)):
            continue
        if current is None and section.start > 0:
            first_rows = list(filter(holds_readings, page.rows(0, min(section.start, HEAD_ROWS))))[-2:]
            yield (current := _Section(0, 0, [], [], first_rows))
        if current is None or _is_new_table(section, current):
            yield (current := section)
        elif len(current.first_rows) < 2:
            current.first_rows.append(section.first_rows[0])
        floor = row + 1
    if current is None:
        yield _Section(0, 0, [], [], [])


def _section_at(page: Page, last_words: int, floor: int) -> _Section | None:
    """Return the section whose words end in this row, if data follows. It starts at ``floor`` or below."""
    below = takewhile(lambda row: not is_words(row), page.rows(last_words + 1, last_words + 9))
    if not (first_rows := list(filter(holds_readings, below))[:2]):
        return None
    above, lowest = list[Row](), max(floor, last_words - _MAX_TITLE_ROWS)
    for number in range(last_words, lowest - 1, -1):
        [row] = page.rows(number, number + 1)
        if holds_readings(row):
            break
        above.insert(0, row)
    words = list(takewhile(lambda row: is_words(row) or not any(row), reversed(above[-_MAX_METADATA_ROWS:])))
    candidates = (row for row in words[:_MAX_HEADER_ROWS] if not is_units(row))
    header = max(candidates, key=lambda row: len(_names(row)), default=[])
    if len(_names(header)) < max(2, sum(map(bool, first_rows[0])) / 2):
        header = []
    return _Section(last_words + 1 - len(above), last_words + 1 - len(words), above, header, first_rows)


def _names(row: Row) -> set[str]:
    return {plain_name(cell) for cell in row if cell_kind(cell) == "text"}


def _is_new_table(section: _Section, current: _Section) -> bool:
    """Return whether a header begins another table, rather than being repeated or being a logger's remark."""
    first, other = section.first_rows[0], next(iter(current.first_rows), [])
    if not _same_form(first, other):
        return True
    is_set_apart, restarts = not all(map(any, section.above)), _leading_cell(first) == _leading_cell(other)
    if all(row in current.above for row in section.above if any(row)):
        return is_set_apart and (restarts or len(current.first_rows) < 2)
    return is_set_apart or restarts or bool(_names(section.header) & _names(current.header))


def _begins_daily_rows(section: _Section, current: _Section) -> bool:
    """Return whether rows with only a date follow rows with a time of day, as totals with no header do."""
    leading = [_leading_cell(row) for row in section.first_rows]
    are_days = len(leading) > 1 and all(cell_kind(cell) == "date" and ":" not in cell for cell in leading)
    return are_days and any(":" in _leading_cell(row) for row in current.first_rows)


def _leading_cell(row: Row) -> str:
    return next(filter(None, row), "")


def _same_form(one: Row, other: Row) -> bool:
    """Return whether two rows of data could belong to one table."""
    kinds = zip(map(cell_kind, one), map(cell_kind, other), strict=False)
    clocks = {":" in _leading_cell(row) for row in (one, other)}
    return (
        len(one) == len(other)
        and len(clocks) == 1
        and all(len(set(pair) - {"missing"}) < 2 for pair in kinds)
    )


def _without_metadata(page: Page, sections: list[_Section], expected: Sequence[str]) -> list[_Section]:
    """Join each section that only describes the table below it to that table's titles."""
    wanted, kept = set(map(plain_name, expected)), [sections[-1]]
    for section, next_section in reversed(list(pairwise(sections))):
        below = kept[-1]
        is_wanted = len(wanted & _names(section.header)) > len(wanted & _names(below.header))
        if not is_wanted and _describes(page, section.words, next_section.start, below):
            kept[-1] = replace(below, start=section.start)
        else:
            kept.append(section)
    return kept[::-1]


def _describes(page: Page, start: int, end: int, below: _Section) -> bool:
    """Return whether these rows are metadata: one row of values, or a few with no times above a series."""
    rows = page.rows(start, min(end, start + _MAX_TITLE_ROWS))
    if len(list(islice(filter(holds_readings, rows), 2))) < 2:
        return end - start <= _MAX_TITLE_ROWS
    return (
        end - start <= _MAX_METADATA_ROWS
        and not _has_times(page.part(start, end))
        and _has_times(page.part(below.words, below.words + _MAX_METADATA_ROWS))
    )


def _has_times(cells: Page) -> bool:
    if not (table := find_table(lined_up(cells))):
        return False
    columns = list(range(len(table.names)))
    return bool(date_columns(table, columns) or time_of_day_columns(table, columns))
