"""Find the columns that label a table's rows, and give each row its labels and its section's heading."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from windh2_data.errors import InputError, quoted, quoted_list
from windh2_data.readers.layout import plain_name, same_name
from windh2_data.readers.outlook.grid import Grid, Labels, first_text, has_number, kind_of
from windh2_data.readers.outlook.vocabulary import (
    FIGURES,
    WEIGHT,
    case_key,
    is_only_a_case,
    is_remark,
    meaning_of,
    names_a_case,
    require_few_cases,
    role_of,
    year_in,
)

Where = Mapping[int | str, tuple[str, ...]]
_LONGEST_NAME_WORDS = 4
_OF_ALL_CASES = re.compile(
    r"(?i)total|sum|summe|gesamt|(probability.)?weighted( average| mean)?|expected value"
)


class RowLabels:
    """The columns of a table that say what each row holds.

    Attributes
    ----------
    roles : dict[int, str]
        For each such column: ``case``, ``unit``, ``figure`` if it may name a figure or a case, ``filter`` if
        only ``where`` uses it, or ``unknown``.
    """

    def __init__(
        self,
        grid: Grid,
        header_row: int,
        names: Sequence[str],
        free: Sequence[int],
        data: Sequence[int],
        where: Where,
    ) -> None:
        """Judge the ``free`` columns by their ``names``, and by their cells in the rows of ``data``."""
        self._grid, self._table = grid, grid.at(header_row)
        self._kept = dict(self._filter(name, kept, names, data) for name, kept in where.items())
        roles = {
            column: self._role(column, names[column], set(grid.down(column, data)) - {""}) for column in free
        }
        self.roles = {column: role for column, role in roles.items() if role}
        for column in (column for column, role in self.roles.items() if role == "unknown"):
            grid.warn(
                header_row, f"left out the column {quoted(names[column])}, which the outlook does not use"
            )

    def _filter(
        self, wanted: int | str, kept: Sequence[str], names: Sequence[str], data: Sequence[int]
    ) -> tuple[int, set[str]]:
        found = [
            column
            for column, name in enumerate(names)
            if (wanted == column + 1 if isinstance(wanted, int) else same_name(name, wanted))
        ]
        if not found:
            listed = quoted_list(list(filter(None, names)), 12)
            raise InputError(f"{self._table}: no column {quoted(wanted)} for outlook.where; it has {listed}")
        cells = list(dict.fromkeys(filter(None, self._grid.down(found[0], data))))
        if set(map(plain_name, kept)).isdisjoint(map(plain_name, cells)):
            listed = quoted_list(cells, 12)
            raise InputError(f"{self._table}: outlook.where keeps no row; {quoted(wanted)} has {listed}")
        return found[0], set(map(plain_name, kept))

    def _role(self, column: int, name: str, cells: set[str]) -> str | None:
        """Return a column's role, or None if it holds values."""
        if (role := role_of(name)) in ("case", "unit"):
            return role
        kinds = list(map(kind_of, cells))
        is_text = kinds.count("text") + kinds.count("date") > kinds.count("number")
        if is_text and (role == "figure" or not name):
            return "figure"
        if column in self._kept:
            return "filter"
        if not is_text or meaning_of(name).figure in (*FIGURES, WEIGHT) or is_only_a_case(name):
            return None
        if role == "remark":
            return "unknown"
        if all(map(is_only_a_case, cells)):
            return "case"
        meanings = map(meaning_of, cells)
        return "figure" if any(one.figure in FIGURES and not one.rest for one in meanings) else "unknown"

    def of_rows(
        self, table: Labels, body: Sequence[int], others: Sequence[int]
    ) -> Iterator[tuple[int, Labels]]:
        """Yield the rows that ``where`` keeps, with their labels. ``others`` are the columns of numbers.

        A blank label continues the one above, as a merged cell does, until a label to its left changes.
        """
        roles = {column: role for column, role in self.roles.items() if role != "unknown"}
        section, current, headings, cases = table, dict.fromkeys(roles, ""), list[str](), set[str]()
        for number in body:
            row = self._grid.rows[number]
            if self._is_heading(number, others):
                headings.insert(0, " ".join(filter(None, row)))
                continue
            if headings:
                section = replace(table, headings=(*headings, *table.headings))
                current, headings = dict.fromkeys(roles, ""), []
            has_changed = False
            for column, role in roles.items():
                is_new = row[column] not in ("", current[column])
                if row[column] or role == "unit" or (has_changed and role != "filter"):
                    current[column] = row[column]
                has_changed |= is_new and role != "unit"
            if all(
                plain_name(current.get(column, row[column])) in kept for column, kept in self._kept.items()
            ):
                labels = section.with_more(
                    (role, current[at]) for at, role in roles.items() if role != "filter"
                )
                if _OF_ALL_CASES.fullmatch(labels.case):
                    self._grid.warn(number, f"{quoted(labels.case)} is not a case, and was left out")
                    continue
                cases.add(case_key(labels.case))
                require_few_cases(cases - {""}, self._grid.at(number))
                yield number, labels

    def _is_heading(self, number: int, others: Sequence[int]) -> bool:
        """Tell a section's heading or a footnote from a case whose values are all blank."""
        row, cells = self._grid.rows[number], self._grid.across(number, others)
        if has_number(cells) or any(map(year_in, cells)):
            return False
        column = row.index(text := first_text(row))
        if self.roles.get(column) == "case":
            return len(text.split()) > _LONGEST_NAME_WORDS or not re.search(r"[\w)]$", text)
        if column not in self.roles:
            return True
        below = next(filter(any, self._grid.rows[number + 1 : number + 10]), None)
        is_among_cases = below is None or is_remark(first_text(below)) or names_a_case(below[column])
        is_blank_case = is_only_a_case(text) and is_among_cases
        return not is_blank_case and sum(map(bool, cells)) <= max(len(cells) / 2, 1)
