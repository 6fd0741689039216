"""Choose a series among a file's tables, its kinds of rows and its columns."""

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
from windh2_data.config_inference.vocabulary import Clues, points, says, words
from windh2_data.errors import InputError
from windh2_data.readers.files import find_files
from windh2_data.readers.layout import FileTable, located
from windh2_data.readers.numbers import CellError
from windh2_data.readers.pieces import is_forecast, matching, stamp_columns
from windh2_data.readers.shapes import as_text
from windh2_data.readers.tables import series_tables
from windh2_data.readers.time_columns import issued_column, read_stamps
from windh2_data.readers.titles import turbine_of
from windh2_data.settings.series import Series
from windh2_data.units import Quantity, unit_in

_MOST_TABLES, _MOST_COLUMNS, _MOST_LABELS, _MOST_ROWS = 30, 80, 60, 200_000


@dataclass(frozen=True)
class Wanted:
    """What is looked for: the clues in its name, and how its values behave."""

    clues: Clues
    behaviour: Callable[[pd.Series, pd.Series], float]
    quantity: Quantity = "power"

    def by_name(self, name: str) -> float:
        return points(name, self.clues) + (2 if unit_in(name, self.quantity) else 0)


def name_of(table: FileTable, index: int) -> int | str:
    """What a site file calls a column: its name if that is unique, or else its position."""
    name = table.names[index]
    return name if name and table.matches(name) == [index] else index + 1


class Sample:
    """The first rows of the first file's likeliest table."""

    def __init__(self, series: Series, setting: str, wanted: Wanted) -> None:
        self.wanted, self._setting = wanted, setting
        expected = [*series.column, *series.time, *series.where]
        files = series_tables(find_files(series.files), series.sheet, expected, setting, [])
        self.siblings, self.table = max(_first_tables(files), key=lambda pair: self._promise(pair[1]))
        table = self.table
        named = (
            issued_column(table) if series.issued is None else table.find(series.issued, f"{setting}.issued")
        )
        self.issued = named if is_forecast(setting) else None
        self.time = [table.find(name, f"{setting}.time") for name in series.time] or stamp_columns(
            table, self.issued
        )
        self._others = [own for own in range(len(table.names)) if own not in (*self.time, self.issued)]
        self._numbers: dict[int, pd.Series] = {}

    def _promise(self, table: FileTable) -> tuple[bool, float, int]:
        names = (name for name, kind in zip(table.names, table.kinds, strict=True) if kind == "number")
        return "date" in table.kinds, max(map(self.wanted.by_name, names), default=-99), len(table.cells.head)

    @cached_property
    def columns(self) -> list[int]:
        """Those that may hold the series, the best named first. One may be blank for its first rows."""
        table = self.table
        found = [own for own in self._others if table.kinds[own] == "number"]
        found += [own for own in self._others if table.kinds[own] == "missing" and table.names[own]]
        return sorted(found, key=lambda own: -self.wanted.by_name(table.names[own]))[:_MOST_COLUMNS]

    @cached_property
    def labels(self) -> list[int]:
        """The columns that may tell rows of one stamp apart: text, and few whole numbers with an apt name."""
        table = self.table
        numbered = rf"{vocabulary.TURBINE_COLUMN}|id\b|\bn[or]\b|number|unit|zone|area|site|station|farm|park"
        return [
            own
            for own in self._others
            if table.kinds[own] == "text"
            or (
                table.kinds[own] == "number"
                and says(table.names[own], numbered)
                and not says(table.names[own], vocabulary.POWER)
                and not unit_in(table.names[own], "power")
            )
        ][:_MOST_LABELS]

    @cached_property
    def _cells(self) -> dict[int, Any]:
        indices = list(
            {*self.time, *self.columns, *self.labels, *([] if self.issued is None else [self.issued])}
        )
        return dict(zip(indices, self.table.read(indices), strict=True))

    def text(self, index: int) -> pd.Series:
        return as_text(self._cells[index]).to_pandas().str.strip()

    @cached_property
    def stamp_codes(self) -> pd.Series:
        """The same number for rows with the same stamp and time of issue, and -1 for rows without a stamp."""
        texts = pd.DataFrame({own: self.text(own) for own in (*self.time, self.issued) if own is not None})
        return texts.groupby(list(texts)).ngroup().where(self.hours >= 0, -1)

    @cached_property
    def hours(self) -> pd.Series:
        with located(self.table, np.arange(len(self._cells[self.time[0]]))):
            stamps = read_stamps(self.table, self.time, [self._cells[own] for own in self.time])
        seconds = stamps.seconds + (0 if stamps.lead_s is None else stamps.lead_s)
        return pd.Series(np.where(stamps.present, seconds // 3600 % 24, -1))

    def rows_where(self, where: dict[int | str, tuple[str, ...]]) -> pd.Series:
        kept = self.hours >= 0
        for name, labels in where.items():
            [cells] = self.table.read([self.table.find(name, f"{self._setting}.where")])
            kept &= matching(cells, labels)
        return kept

    def behaviour(self, index: int, rows: pd.Series) -> float:
        if index not in self._numbers:
            try:
                self._numbers[index] = pd.Series(self.table.numbers(self._cells[index]).values)
            except CellError:  # Its decimal mark is open, which changes little of how it behaves.
                digits = self.text(index).str.replace(r"[^-0-9]", "", regex=True)
                self._numbers[index] = pd.to_numeric(digits, errors="coerce").astype(float)
        values = self._numbers[index][rows][:_MOST_ROWS]
        return self.wanted.behaviour(values, self.hours[values.index]) if values.notna().any() else -20.0

    def ranked(self, rows: pd.Series, taken: Sequence[int] = ()) -> dict[int, float]:
        """Each candidate column's points on these rows, the best first."""
        scores = {
            own: self.wanted.by_name(self.table.names[own]) + self.behaviour(own, rows)
            for own in self.columns
            if own not in taken
        }
        if not scores:
            raise InputError(
                f"{self.table.place}: no column of numbers was found beside the stamps; check the file"
            )
        return dict(sorted(scores.items(), key=lambda pair: -pair[1]))


def _first_tables(files: Iterator[list[FileTable]]) -> Iterator[tuple[list[FileTable], FileTable]]:
    """Each table of the first file, with those of its own workbook. An archive may hold several kinds."""
    first = next(files)
    archive = first[0].place.partition("/")[0] + "/"
    for tables in (first, *islice(files, _MOST_TABLES if "/" in first[0].place else 0)):
        if tables is first or tables[0].place.startswith(archive):
            yield from ((tables, table) for table in tables)


def choose_sheet(draft: Draft, setting: str, sample: Sample) -> None:
    """Set the sheet, unless the sheets look like one series in parts."""
    sheets = list(dict.fromkeys(own.cells.sheet for own in sample.siblings))
    if len(sheets) > 1:
        first, second, *_ = sample.siblings
        are_turbines = None not in (names := set(map(turbine_of, sample.siblings))) and len(names) > 1
        if first.names != second.names or (first.sample(0)[:1] == second.sample(0)[:1] and not are_turbines):
            draft.put(f"{setting}.sheet", sample.table.cells.sheet, candidates(sheets))


def choose_rows(draft: Draft, setting: str, sample: Sample, told: Series) -> tuple[pd.Series, list[int]]:
    """Of rows that share stamps keep one kind, or add up turbines. Returns them, and the labels used."""
    table, rows, codes = sample.table, sample.rows_where(told.where), sample.stamp_codes
    used, where, reasons = [table.find(name, setting) for name in told.where], {}, []
    labels = {own: sample.text(own) for own in sample.labels if own not in used}

    def best_points(index: int) -> float:
        return max(points(label, sample.wanted.clues) for label in labels[index].unique()[:1000])

    for index in sorted(
        labels, key=lambda own: (_holds_turbines(table, own, labels[own]), -best_points(own))
    ):
        kinds_per_stamp = labels[index][rows].groupby(codes[rows]).nunique()
        if told.combine or not (kinds_per_stamp > 1).mean() > 0.2:
            continue
        used.append(index)
        name, kinds = name_of(table, index), list(labels[index][rows].unique())
        if sample.wanted.quantity == "power" and _holds_turbines(table, index, labels[index]):
            reason = f"or keep one with where: {as_yaml({name: kinds[0]})}; {candidates(kinds)}"
            draft.put(f"{setting}.combine", "sum", reason)
            break
        column = next(iter(sample.ranked(rows, used)))
        kinds = sorted(kinds, key=lambda label: -sample.wanted.by_name(label))
        best = max(
            kinds[:_MOST_LABELS],
            key=lambda label: (
                sample.wanted.by_name(label) + sample.behaviour(column, rows & (labels[index] == label))
            ),
        )
        where[name], rows = best, rows & (labels[index] == best)
        reasons.append(f"{as_yaml(name)} tells rows of one stamp apart; {candidates(kinds)}")
    if where:
        adding = (
            ". If they are parts of one farm, use combine: sum" if sample.wanted.quantity == "power" else ""
        )
        known = draft.get(f"{setting}.where") or {}
        if known:
            draft.drop(f"{setting}.where")
        draft.put(f"{setting}.where", known | where, ". ".join(reasons) + adding)
    return rows, used


def _holds_turbines(table: FileTable, index: int, labels: pd.Series) -> bool:
    kinds = [words(label) for label in labels.unique()[:1000] if label]
    if any(re.search(r"total|sum|farm|park", label) for label in kinds):
        return False
    is_named = says(table.names[index], vocabulary.TURBINE_COLUMN)
    return is_named or all(re.fullmatch(vocabulary.TURBINE_LABEL, label) for label in kinds)


def choose_column(draft: Draft, setting: str, sample: Sample, ranked: dict[int, float]) -> None:
    """Take the best. Columns are added up only where their names differ in nothing but a turbine's number."""
    table, (best, score) = sample.table, next(iter(ranked.items()))
    names = [name_of(table, own) for own in ranked]
    alike = [
        own
        for own in sorted(ranked)
        if _without_turbine(table.names[own]) == _without_turbine(table.names[best])
    ]
    if len(alike) > 1 and _without_turbine(table.names[best]) and sample.wanted.quantity == "power":
        turbines = [name_of(table, own) for own in alike]
        draft.put(f"{setting}.column", turbines, f"one for each turbine; {candidates(names)}")
    elif len(ranked) > 1:
        draft.put(f"{setting}.column", names[0], candidates(names))
    else:
        draft.put(
            f"{setting}.column",
            names[0],
            "the only one, but it looks like something else" if score < -3 else None,
        )
    draft.put(f"{setting}.time", one_or_list([name_of(table, own) for own in sample.time]))


def _without_turbine(name: str) -> str | None:
    """A column's name with its turbine's number taken out, or None if it names no turbine."""
    bare, count = re.subn(r"\b(turbine|wtg|wea|wec|wt|t) ?-?\d+\b", "#", words(name))
    return bare if count else None
