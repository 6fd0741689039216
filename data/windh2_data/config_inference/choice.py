"""Choose a series in a file: its sheet, its kind of rows, and its column."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.draft import Draft, as_yaml, candidates, one_or_list
from windh2_data.config_inference.vocabulary import Keywords, keyword_score, mentions, normalise
from windh2_data.errors import InputError
from windh2_data.readers.files import find_files
from windh2_data.readers.layout import FileTable, located
from windh2_data.readers.numbers import CellError
from windh2_data.readers.shapes import as_text
from windh2_data.readers.table_body import find_time_columns, label_mask
from windh2_data.readers.tables import series_tables
from windh2_data.readers.time_columns import read_stamps
from windh2_data.readers.titles import turbine_of
from windh2_data.settings.series import Series
from windh2_data.units import Quantity, unit_in

_MAX_TABLES, _MAX_COLUMNS, _MAX_LABELS, _MAX_ROWS = 30, 80, 60, 200_000
_END_OF_INTERVAL = r"(/\d{4}-\d\d-\d\dT| - \d).*"
_IDENTIFIER = rf"{vocabulary.TURBINE_COLUMN}|id\b|\bn[or]\b|number|unit|zone|area|site|station|farm|park"


@dataclass(frozen=True)
class Criteria:
    """How to recognise the series that is looked for.

    Attributes
    ----------
    keywords : Keywords
        The scores of keywords in a column's name or a row's label.
    value_score : Callable[[pandas.Series, pandas.Series], float]
        Scores a column from its values and their hours of the day.
    quantity : Quantity
        What the series measures. A name that states a unit of it scores higher.
    """

    keywords: Keywords
    value_score: Callable[[pd.Series, pd.Series], float]
    quantity: Quantity = "power"

    def name_score(self, name: str) -> float:
        """Score a column's name or a row's label."""
        return keyword_score(name, self.keywords) + (2 if unit_in(name, self.quantity) else 0)

    def compared(self, names: list[str], scores: list[float], values: list[pd.Series]) -> list[float]:
        """Revise the scores of candidates in the light of each other. By default they stay as they are."""
        return scores


def name_of(table: FileTable, index: int) -> int | str:
    """Return how a site file refers to a column: by its name if that is unique, or else by position."""
    name = table.names[index]
    return name if name and table.matches(name) == [index] else index + 1


class Sample:
    """The likeliest table of a series' first file, whose columns are scored as candidates.

    Parameters
    ----------
    series : Series
        What is known of the series: at least its files.
    setting : str
        The series' dotted name.
    wanted : Wanted
        How to recognise the series.
    """

    def __init__(self, series: Series, setting: str, criteria: Criteria) -> None:
        self.criteria, self._setting = criteria, setting
        expected = [*series.column, *series.time, *series.where]
        files = series_tables(find_files(series.files), series.sheet, expected, setting, [])
        self.siblings, self.table = max(_first_tables(files), key=lambda pair: self._table_rank(pair[1]))
        self.time, self.issued = find_time_columns(self.table, series, setting)
        taken = (*self.time, self.issued)
        self._others = [index for index in range(len(self.table.names)) if index not in taken]
        self._numbers: dict[int, pd.Series] = {}

    def _table_rank(self, table: FileTable) -> tuple[bool, float, float, int]:
        names = (name for name, kind in zip(table.names, table.kinds, strict=True) if kind == "number")
        best_score = max(map(self.criteria.name_score, names), default=-99)
        title_score = keyword_score(table.titles[-1], self.criteria.keywords) if table.titles else 0
        if self.criteria.quantity == "price":
            title_score += keyword_score(table.cells.sheet or "", self.criteria.keywords)
        return "date" in table.kinds, best_score, title_score, len(table.cells.head)

    @cached_property
    def columns(self) -> list[int]:
        """The columns that may hold the series, best name first. One may be blank in its first rows."""
        table = self.table
        numeric = [index for index in self._others if table.kinds[index] == "number"]
        numeric += [index for index in self._others if table.kinds[index] == "missing" and table.names[index]]
        return sorted(numeric, key=lambda index: -self.criteria.name_score(table.names[index]))[:_MAX_COLUMNS]

    @cached_property
    def labels(self) -> list[int]:
        """The columns that may tell rows with one timestamp apart: text, or numbers named like an ID."""
        return [index for index in self._others if _is_label(self.table, index)][:_MAX_LABELS]

    @property
    def time_names(self) -> Any:
        """The value of the series' ``time`` setting."""
        return one_or_list([name_of(self.table, index) for index in self.time])

    @cached_property
    def _cells(self) -> dict[int, Any]:
        issued = [] if self.issued is None else [self.issued]
        indices = list({*self.time, *self.columns, *self.labels, *issued})
        return dict(zip(indices, self.table.read(indices), strict=True))

    def text(self, index: int) -> pd.Series:
        """Return a column's cells as stripped text."""
        return as_text(self._cells[index]).to_pandas().str.strip()

    @cached_property
    def stamp_codes(self) -> pd.Series:
        """A code shared by the rows with one timestamp and issue time. -1 for a row with no timestamp."""
        indices = (index for index in (*self.time, self.issued) if index is not None)
        texts = pd.DataFrame({index: self.text(index) for index in indices})
        if self.criteria.quantity == "price":  # An hourly and a quarter-hourly product share their starts.
            texts = texts.apply(lambda cells: cells.str.replace(_END_OF_INTERVAL, "", regex=True))
        return texts.groupby(list(texts)).ngroup().where(self.hours >= 0, -1)

    @cached_property
    def hours(self) -> pd.Series:
        """Each row's hour of the day. -1 for a row with no timestamp."""
        with located(self.table, np.arange(len(self._cells[self.time[0]]))):
            stamps = read_stamps(self.table, self.time, [self._cells[index] for index in self.time])
        seconds = stamps.seconds + (0 if stamps.lead_s is None else stamps.lead_s)
        return pd.Series(np.where(stamps.present, seconds // 3600 % 24, -1))

    def rows_where(self, where: dict[int | str, tuple[str, ...]]) -> pd.Series:
        """Return the mask of the rows that have a timestamp and pass a ``where`` filter."""
        selected = self.hours >= 0
        for name, labels in where.items():
            [cells] = self.table.read([self.table.find(name, f"{self._setting}.where")])
            selected &= label_mask(cells, labels)
        return selected

    def values(self, index: int, rows: pd.Series) -> pd.Series:
        """Return a column's first numbers in the masked rows."""
        if index not in self._numbers:
            try:
                self._numbers[index] = pd.Series(self.table.numbers(self._cells[index]).values)
            except CellError:  # The decimal mark is ambiguous, which hardly affects the score.
                digits = self.text(index).str.replace(r"[^-0-9]", "", regex=True)
                self._numbers[index] = pd.to_numeric(digits, errors="coerce").astype(float)
        return self._numbers[index][rows][:_MAX_ROWS]

    def value_score(self, index: int, rows: pd.Series) -> float:
        """Score a column's values in the masked rows."""
        values = self.values(index, rows)
        return self.criteria.value_score(values, self.hours[values.index]) if values.notna().any() else -20.0

    def ranked(self, rows: pd.Series, taken: Sequence[int] = ()) -> dict[int, float]:
        """Score each candidate column that is not ``taken`` on the masked rows, best first."""
        free = [index for index in self.columns if index not in taken]
        if not free:
            raise InputError(
                f"{self.table.place}: no column of numbers was found beside the stamps; check the file"
            )
        names = [self.table.names[index] for index in free]
        scores = [self.criteria.name_score(self.table.names[i]) + self.value_score(i, rows) for i in free]
        scores = self.criteria.compared(names, scores, [self.values(index, rows) for index in free])
        return dict(sorted(zip(free, scores, strict=True), key=lambda pair: -pair[1]))

    def best_kind(self, kinds: dict[str, pd.Series], column: int) -> str:
        """Return the label of the kind of rows that scores best in a column, given the mask of each kind."""
        scores = [self.criteria.name_score(label) + self.value_score(column, kinds[label]) for label in kinds]
        values = [self.values(column, rows) for rows in kinds.values()]
        by_stamp = [each.groupby(self.stamp_codes[each.index]).first() for each in values]
        return list(kinds)[int(np.argmax(self.criteria.compared(list(kinds), scores, by_stamp)))]


def _is_label(table: FileTable, index: int) -> bool:
    name, kind = table.names[index], table.kinds[index]
    names_power = mentions(name, vocabulary.POWER) or unit_in(name, "power")
    return kind == "text" or (kind == "number" and mentions(name, _IDENTIFIER) and not names_power)


def _first_tables(files: Iterator[list[FileTable]]) -> Iterator[tuple[list[FileTable], FileTable]]:
    """Yield each table of the first file or archive, with the other tables of its workbook."""
    first = next(files)
    archive = first[0].place.partition("/")[0] + "/"
    for tables in (first, *islice(files, _MAX_TABLES if "/" in first[0].place else 0)):
        if tables is first or tables[0].place.startswith(archive):
            yield from ((tables, table) for table in tables)


def choose_sheet(draft: Draft, setting: str, sample: Sample) -> None:
    """Set a series' ``sheet``, unless the sheets look like parts of one series."""
    sheets = list(dict.fromkeys(table.cells.sheet for table in sample.siblings))
    if len(sheets) > 1:
        first, second, *_ = sample.siblings
        are_turbines = None not in (names := set(map(turbine_of, sample.siblings))) and len(names) > 1
        if first.names != second.names or (first.sample(0)[:1] == second.sample(0)[:1] and not are_turbines):
            draft.put(f"{setting}.sheet", sample.table.cells.sheet, candidates(sheets))


def choose_rows(draft: Draft, setting: str, sample: Sample, series: Series) -> tuple[pd.Series, list[int]]:
    """Set a series' ``where`` or ``combine``, if several of its rows share each timestamp.

    Rows of several turbines are summed. Otherwise the kind of row with the best score is kept.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    setting : str
        The series' dotted name.
    sample : Sample
        The series' table.
    series : Series
        The series' settings so far.

    Returns
    -------
    rows : pandas.Series
        The mask of the selected rows.
    used : list[int]
        The columns that select them.
    """
    table, rows, codes = sample.table, sample.rows_where(series.where), sample.stamp_codes
    used, where, reasons = [table.find(name, setting) for name in series.where], {}, []
    labels = {index: sample.text(index) for index in sample.labels if index not in used}

    def priority(index: int) -> tuple[bool, float]:
        scores = (keyword_score(label, sample.criteria.keywords) for label in labels[index].unique()[:1000])
        return _holds_turbines(table, index, labels[index]), -max(scores)

    for index in sorted(labels, key=priority):
        kinds_per_stamp = labels[index][rows].groupby(codes[rows]).nunique()
        if series.combine or not (kinds_per_stamp > 1).mean() > 0.2:
            continue
        used.append(index)
        name, kinds = name_of(table, index), list(labels[index][rows].unique())
        if sample.criteria.quantity == "power" and _holds_turbines(table, index, labels[index]):
            reason = f"or keep one with where: {as_yaml({name: kinds[0]})}; {candidates(kinds)}"
            draft.put(f"{setting}.combine", "sum", reason)
            break
        column = next(iter(sample.ranked(rows, used)))
        kinds = sorted(kinds, key=lambda label: -sample.criteria.name_score(label))
        best = sample.best_kind(
            {kind: rows & (labels[index] == kind) for kind in kinds[:_MAX_LABELS]}, column
        )
        where[name], rows = best, rows & (labels[index] == best)
        reasons.append(f"{as_yaml(name)} tells rows of one stamp apart; {candidates(kinds)}")
    if where:
        if sample.criteria.quantity == "power":
            reasons.append("If they are parts of one farm, use combine: sum")
        known = draft.get(f"{setting}.where") or {}
        if known:
            draft.drop(f"{setting}.where")
        draft.put(f"{setting}.where", known | where, ". ".join(reasons))
    return rows, used


def _holds_turbines(table: FileTable, index: int, labels: pd.Series) -> bool:
    kinds = [normalise(label) for label in labels.unique()[:1000] if label]
    if any(re.search(r"total|sum|farm|park", label) for label in kinds):
        return False
    is_named = mentions(table.names[index], vocabulary.TURBINE_COLUMN)
    return is_named or all(re.fullmatch(vocabulary.TURBINE_LABEL, label) for label in kinds)


def choose_column(draft: Draft, setting: str, sample: Sample, ranked: dict[int, float]) -> None:
    """Set a series' ``column`` and ``time``. Columns named alike but for a turbine's number are summed."""
    table, (best, score) = sample.table, next(iter(ranked.items()))
    names = [name_of(table, index) for index in ranked]
    stem = _without_turbine(table.names[best])
    alike = [index for index in sorted(ranked) if _without_turbine(table.names[index]) == stem]
    if len(alike) > 1 and stem and sample.criteria.quantity == "power":
        turbines = [name_of(table, index) for index in alike]
        draft.put(f"{setting}.column", turbines, f"one for each turbine; {candidates(names)}")
    elif len(ranked) > 1:
        draft.put(f"{setting}.column", names[0], candidates(names))
    else:
        reason = "the only one, but it looks like something else" if score < -3 else None
        draft.put(f"{setting}.column", names[0], reason)
    draft.put(f"{setting}.time", sample.time_names)


def _without_turbine(name: str) -> str | None:
    """Return a column's name without its turbine's number, or None if it names no turbine."""
    bare, count = re.subn(r"\b(turbine|wtg|wea|wec|wt|t) ?-?\d+\b", "#", normalise(name))
    return bare if count else None
