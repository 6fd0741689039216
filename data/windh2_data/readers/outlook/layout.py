"""Give each value of a table by year its year and its labels, whether the years are in rows or in columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from windh2_data.errors import InputError, Note, quoted
from windh2_data.readers.layout import same_name
from windh2_data.readers.outlook.grid import Grid, Label, Labels, first_text, has_number
from windh2_data.readers.outlook.headers import Header, find_headers
from windh2_data.readers.outlook.row_labels import RowLabels, Where
from windh2_data.readers.outlook.sheets import Sheet
from windh2_data.readers.outlook.vocabulary import (
    WEIGHT,
    is_only_a_case,
    is_remark,
    is_weight,
    meaning_of,
    role_of,
    year_in,
)
from windh2_data.readers.time_columns import is_part_of_a_stamp
from windh2_data.settings.series import Series

_SUMMARY = re.compile(r"(?i)\b(total|sum|average|avg|mean|median|cagr|min|max|gesamt|summe|mittelwert)\b")


class Value(NamedTuple):
    """A cell of a table by year. A weight may have no year."""

    labels: Labels
    year: int | None
    text: str
    place: str


def values_in(sheet: Sheet, outlook: Series, notes: list[Note]) -> Iterator[Value]:
    """Yield the values of every table in a sheet, from top to bottom. What is left out goes to ``notes``."""
    grid = Grid(sheet.cells, notes)
    headers, top = find_headers(grid, outlook.time), 0
    if not headers and any(map(has_number, grid.rows)):
        notes.append(Note(f"{sheet.cells.place}: left out, as it has no table by year", warning=True))
    for number, header in enumerate(headers, 1):
        end = _top_of(grid, headers[number].row, header.row + 1) if number < len(headers) else len(grid.rows)
        above = [row for row in range(top, header.row) if any(grid.rows[row])]
        body = [row for row in range(header.row + 1, end) if _may_be_data(grid.rows[row])]
        labels = Labels(table=grid.at(header.row), sheet=sheet.name, file=sheet.file_name)
        table = _Table(grid, header, labels, above, outlook.where)
        yield from table.with_years_in_columns(body) if header.years else table.with_years_in_rows(body)
        top = end


def _top_of(grid: Grid, header_row: int, highest: int) -> int:
    """Return the first of the rows above a header that belong to its table."""
    while header_row > highest and not has_number(grid.rows[header_row - 1]):
        header_row -= 1
    return header_row


def _may_be_data(row: Sequence[str]) -> bool:
    """Return whether a row is neither blank nor a remark. Beside values, "1) Baseload" is no footnote."""
    text = first_text(row)
    if not is_remark(text):
        return bool(text)
    return not re.match(r"#|//|\w+:", text) and has_number(cell for cell in row if not year_in(cell))


class _Table(NamedTuple):
    """One table of a sheet, with the rows that stand above its header."""

    grid: Grid
    header: Header
    labels: Labels
    above: list[int]
    where: Where

    def with_years_in_columns(self, body: list[int]) -> Iterator[Value]:
        """Yield the values of a table that has a column for each year."""
        grid, years = self.grid, self.header.years
        names, columns = list(grid.rows[self.header.row]), list(years)
        table, spans = self._titles_and_spans(columns)
        while body and not self._row_name(body[0], columns) and not has_number(grid.rows[body[0]]):
            spans.append(body.pop(0))
        # A table that was turned on its side has its cases and its weights in rows of their own.
        of_cases = [row for row in body if role_of(self._row_name(row, columns)) == "case"][:1]
        of_weights = [row for row in spans if is_weight(self._row_name(row, columns))]
        body = [*of_weights, *(row for row in body if row not in of_cases)]
        of_columns = self._column_labels(
            [row for row in (*spans, *of_cases) if row not in of_weights], columns
        )
        data = [row for row in body if has_number(grid.across(row, columns))]
        weights = [column for column in grid.columns if column not in years and is_weight(names[column])]
        free = [
            column
            for column in grid.columns
            if column not in (*years, *weights) and any(grid.down(column, data))
        ]
        if free and free[0] < columns[0] and self._is_title(names, free):
            table = replace(table, headings=tuple(filter(None, (names[free[0]], *table.headings))))
            names[free[0]] = ""
        rows = RowLabels(grid, self.header.row, names, free, data, self.where)
        for column in (column for column in free if column not in rows.roles):
            self._leave_out_column(column, data)
        for number, labels in rows.of_rows(table, body, [*columns, *weights]):
            row, place = grid.rows[number], grid.at(number)
            for column, year in years.items():
                yield Value(labels.with_more(of_columns[column]), year, row[column], place)
            for column in weights:
                yield Value(labels.with_more([(None, names[column])]), None, row[column], place)

    def _is_title(self, names: Sequence[str], free: Sequence[int]) -> bool:
        """Return whether the corner cell is a title or a unit, and not the name of the labels below it."""
        corner = names[free[0]]
        is_named = role_of(corner) in ("case", "unit") or any(
            same_name(corner, str(name)) for name in self.where
        )
        roles = [role_of(names[column]) for column in free]
        is_like_the_others = "figure" in roles or ("case" in roles and bool(meaning_of(corner).rest))
        return not (is_named or is_like_the_others)

    def _leave_out_column(self, column: int, data: Sequence[int]) -> None:
        name, years = self.grid.rows[self.header.row][column], self.header.years
        if not name and column > max(years):
            raise self._unnamed_error(next(row for row in data if self.grid.rows[row][column]), column)
        if min(years) < column < max(years) and not _SUMMARY.search(name):
            raise InputError(f"{self.labels.table}: {quoted(name)} is not a year; give one calendar year")
        self.grid.warn(
            self.header.row, f"the column {quoted(name or column + 1)} is not a year, and was left out"
        )

    def with_years_in_rows(self, body: list[int]) -> Iterator[Value]:
        """Yield the values of a table that has a row for each year, or of a table of weights."""
        grid, year_column = self.grid, self.header.year_column
        names = grid.rows[self.header.row] if self.header.row >= 0 else ["", ""]
        data = [row for row in body if year_column is None or year_in(self._year_cell(row))]
        free = self._beside_years(names, data)
        rows = RowLabels(
            grid,
            self.header.row,
            names,
            free,
            [row for row in body if has_number(grid.rows[row])],
            self.where,
        )
        columns = [column for column in free if column not in rows.roles]
        table, spans = self._titles_and_spans(columns)
        of_weights = [row for row in spans if is_weight(self._row_name(row, columns))]
        spans = [row for row in (*spans, self.header.row) if row not in of_weights and row >= 0]
        while body and self._continues_header(body[0], columns):
            spans.append(body.pop(0))
        of_columns = self._column_labels(spans, self._named(columns, spans, data))
        figures = [
            column for column, more in of_columns.items() if not any(is_weight(text) for _, text in more)
        ]
        year, others = None, [*of_columns, *([] if year_column is None else [year_column])]
        for number, labels in rows.of_rows(table, [*of_weights, *body], others):
            row, cell, place = grid.rows[number], self._year_cell(number), grid.at(number)
            if number in of_weights or is_weight(cell):
                labels = replace(labels, names=(WEIGHT,))
            elif year_column is not None:
                # Merged cells leave the year blank beside all but the first of its cases.
                is_merged = not cell and any(row[column] for column in rows.roles if column > year_column)
                year = year if is_merged else year_in(cell)
                if year is None and (cell or has_number(grid.across(number, figures))):
                    self._leave_out_row(number, is_footer=number > max(data, default=len(grid.rows)))
                    continue
            for column, more in of_columns.items():
                yield Value(labels.with_more(more, column + 1), year, row[column], place)

    def _year_cell(self, row: int) -> str:
        return "" if self.header.year_column is None else self.grid.rows[row][self.header.year_column]

    def _beside_years(self, names: Sequence[str], data: Sequence[int]) -> list[int]:
        """Return the columns other than the years and a data frame's index."""
        grid, year_column = self.grid, self.header.year_column
        if year_column is None:
            return list(grid.columns)
        again = [column for column in grid.columns if names[column] and names[column] == names[year_column]]
        if any(grid.down(column, data) != grid.down(year_column, data) for column in again):
            raise InputError(
                f"{self.labels.table}: tables with different years stand side by side; stack them"
            )
        finer = [name for name in names if is_part_of_a_stamp(name) and role_of(name) != "year"]
        if finer and len(set(grid.down(year_column, data))) < len(data):
            raise InputError(
                f"{self.labels.table}: the column {quoted(finer[0])} divides the years; an outlook needs "
                "hourly or finer prices with their dates, or else one row for each year"
            )
        is_index = not names[0] and all(cell.isdecimal() for cell in grid.down(0, data))
        return [column for column in grid.columns[is_index:] if column not in (year_column, *again)]

    def _continues_header(self, row: int, columns: Sequence[int]) -> bool:
        has_labels = any(self.grid.across(row, columns)) and not has_number(self.grid.rows[row])
        return (
            has_labels
            and not re.search(r"\d", self._year_cell(row))
            and not is_only_a_case(self._year_cell(row))
        )

    def _named(self, columns: list[int], spans: Sequence[int], data: Sequence[int]) -> list[int]:
        """Return the columns that have a name. Numbers under none may have shifted, so they are refused."""
        named = [column for column in columns if not spans or any(self.grid.down(column, spans))]
        for column in (column for column in columns if column not in named):
            for row in (row for row in data if has_number(self.grid.across(row, [column]))):
                raise self._unnamed_error(row, column)
        return named

    def _unnamed_error(self, row: int, column: int) -> InputError:
        return InputError(
            f"{self.grid.at(row)}: column {column + 1} has no name, but holds "
            f"{quoted(self.grid.rows[row][column])}; name it or delete it, and put quotes around numbers "
            "that contain the delimiter"
        )

    def _leave_out_row(self, row: int, *, is_footer: bool) -> None:
        """Leave out a row of totals or one below the table. Refuse a year that is mistyped."""
        cell, name = self._year_cell(row), first_text(self.grid.rows[row])
        is_summary = bool(_SUMMARY.search(cell or name))
        if not (is_summary or (is_footer and cell[:1].isalpha())):
            problem = f"{quoted(cell)} is not a year" if cell else "the year is missing"
            raise InputError(f"{self.grid.at(row)}: {problem}; give each row one calendar year, such as 2030")
        text = f"{self.grid.at(row)}: {quoted(cell or name)} is not a year, and was left out"
        self.grid.notes.append(Note(text, warning=not is_summary))

    def _row_name(self, row: int, columns: Sequence[int]) -> str:
        return first_text(self.grid.rows[row][: min(columns, default=0)])

    def _titles_and_spans(self, columns: Sequence[int]) -> tuple[Labels, list[int]]:
        """Part the rows above the header into titles, and further header rows that label these columns."""
        spans: list[int] = []
        for row in reversed(self.above):
            name, filled = self._row_name(row, columns), sum(map(bool, self.grid.across(row, columns)))
            is_named = role_of(name) in ("case", "unit", "figure") or is_weight(name)
            if row != self.header.row - len(spans) - 1 or not (
                filled if is_named else filled > 1 and not name
            ):
                break
            spans.insert(0, row)
        titles = (
            " ".join(filter(None, self.grid.rows[row])) for row in reversed(self.above) if row not in spans
        )
        return replace(self.labels, headings=tuple(titles)), spans

    def _column_labels(self, rows: Sequence[int], columns: Sequence[int]) -> dict[int, list[Label]]:
        """Return what the header's rows say of each column. A merged cell spans the blanks to its right."""
        labels: dict[int, list[Label]] = {column: [] for column in columns}
        for row in rows:
            role = None if row == self.header.row else role_of(self._row_name(row, columns))
            # The lowest row is not merged, and nor is one with only units below it.
            below = [cell for lower in rows if lower > row for cell in self.grid.across(lower, columns)]
            is_merged = row < self.header.row or any(meaning_of(cell)[:2] != (None, "") for cell in below)
            is_merged, text = is_merged and role != "unit", ""
            for column in columns:
                text = self.grid.rows[row][column] or (text if is_merged else "")
                labels[column].append((role, text))
        return labels
