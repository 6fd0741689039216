"""Find the header of each table by year in a sheet."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from windh2_data.readers.layout import same_name
from windh2_data.readers.outlook.grid import Grid, first_text, has_number, kind_of
from windh2_data.readers.outlook.vocabulary import is_remark, is_weight, meaning_of, role_of, year_in

_LIKELY_YEARS = range(1900, 2300)
_LONGEST_STEP_YEARS = 10
_ROWS_TO_DATA = 12
"""Units, headings and blank rows may stand between a header and its first numbers."""


class Header(NamedTuple):
    """A table's header. That of a table of weights has neither a column nor a row of years.

    Attributes
    ----------
    row : int
        Its row, or -1 for a table with no header.
    year_column : int or None
        The column of years, if they are in rows.
    years : dict[int, int]
        The year of each column, if they are in columns.
    """

    row: int
    year_column: int | None
    years: dict[int, int]


def find_headers(grid: Grid, time: Sequence[int | str]) -> list[Header]:
    """Return a sheet's headers from top to bottom. ``time`` is the setting that names the column of years."""
    named = list(_headers(grid, time, is_named=True))
    if any(header.years or header.year_column is not None for header in named):
        return named
    return list(_headers(grid, time, is_named=False)) or _of_one_year(grid) or _of_bare_numbers(grid)


def _headers(grid: Grid, time: Sequence[int | str], *, is_named: bool) -> Iterator[Header]:
    """Yield each header. Unless ``is_named``, a column of years may have any name or none."""
    last: Header | None = None
    for number, row in enumerate(grid.rows):
        header = None
        if len(years := _years_across(row)) > 1:
            header = Header(number, None, years) if _begins_table(grid, number, years, last) else None
        elif any(row) and not has_number(row) and (last is None or last.row < number - 1):
            column = _year_column(grid, number, time, is_named=is_named)
            if column is not None or ("case" in map(role_of, row) and any(map(is_weight, row))):
                header = Header(number, column, {})
        if header and _is_above_numbers(grid, header):
            yield (last := header)


def _years_across(row: Sequence[str]) -> dict[int, int]:
    """Return the year of each column, if the row holds years and no other numbers."""
    years = {column: year for column, cell in enumerate(row) if cell and (year := year_in(cell))}
    others = (cell for column, cell in enumerate(row) if column not in years)
    is_header = any(year in _LIKELY_YEARS for year in years.values()) and not has_number(others)
    return years if is_header and not is_remark(first_text(row).lstrip("# ")) else {}


def _begins_table(grid: Grid, number: int, years: dict[int, int], last: Header | None) -> bool:
    """Tell a row of years from one of prices near 2,000, as they are in crowns."""
    if last is None or last.years == years:
        return True
    if last.year_column in years or (last.years and has_number(grid.rows[number - 1])):
        return False
    return min(abs(later - earlier) for earlier, later in pairwise(years.values())) <= _LONGEST_STEP_YEARS


def _is_above_numbers(grid: Grid, header: Header) -> bool:
    """Tell a header from a title such as "Period, 2025, 2050", which another header follows."""
    for row in grid.rows[header.row + 1 : header.row + _ROWS_TO_DATA]:
        if header.years and "year" in map(role_of, row) and sum(map(bool, row)) > 1:
            return False
        if has_number(row):
            return True
    return False


def _year_column(grid: Grid, number: int, time: Sequence[int | str], *, is_named: bool) -> int | None:
    row = grid.rows[number]
    if time and isinstance(time[0], str):
        return next((column for column, name in enumerate(row) if same_name(name, time[0])), None)
    if is_named:
        return next((column for column, name in enumerate(row) if not time and role_of(name) == "year"), None)
    for below in grid.rows[number + 1 : number + _ROWS_TO_DATA]:
        if has_number(below):
            columns = [column for column, cell in enumerate(below) if year_in(cell) in _LIKELY_YEARS]
            columns = [column for column in columns if column + 1 in time or not time]
            is_header = columns and any(row[columns[0] + 1 :]) and not is_remark(first_text(row))
            return columns[0] if is_header else None
        if any(meaning_of(cell).figure or meaning_of(cell).rest for cell in below[1:]):
            break  # That row is the header, as it holds more than units.
    return None


def _of_one_year(grid: Grid) -> list[Header]:
    for number, (row, below) in enumerate(pairwise(grid.rows)):
        years = _years_across(row)
        if years and all(kind_of(below[column]) == "number" for column in years):
            return [Header(number, None, years)]
    return []


def _of_bare_numbers(grid: Grid) -> list[Header]:
    """Take a sheet of only years and one more column for the mean prices."""
    is_bare = len(grid.columns) == 2 and year_in(grid.rows[0][0]) in _LIKELY_YEARS
    return [Header(-1, 0, {})] if is_bare else []
