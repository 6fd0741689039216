"""Sum up an outlook's hourly prices into each year's mean, daily spread and duration curve."""

import calendar
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from windh2_data.errors import AmbiguityError, InputError, Note, counted, quoted
from windh2_data.readers.layout import FileTable, plain_name
from windh2_data.readers.outlook.grid import Labels
from windh2_data.readers.outlook.naming import name_all
from windh2_data.readers.outlook.sheets import Sheet
from windh2_data.readers.outlook.vocabulary import (
    MEAN,
    SPREAD,
    UNNAMED_CASE,
    WEIGHT,
    is_only_a_case,
    meaning_of,
    require_few_cases,
    role_of,
)
from windh2_data.readers.outlook.yearly import Figure, Figures
from windh2_data.readers.series import Readings, read_series
from windh2_data.readers.shapes import as_text
from windh2_data.readers.table_body import find_time_columns, label_mask
from windh2_data.readers.time_columns import is_part_of_a_stamp
from windh2_data.settings.base import time_zone
from windh2_data.settings.farm import MarketClock
from windh2_data.settings.outlook import OutlookSettings

RANKS = 1000
_STRAY_HOURS = 24
"""Up to this many hours beside New Year come from another clock, or from stamps that mark ends."""
_LEAST_SHARE = 0.9
_UNREMARKED_GAP_H = 48
"""Many models leave out a leap day, and another clock moves a few hours into the next year."""
Curves = dict[tuple[str, int], NDArray[np.float64]]


class _Source(NamedTuple):
    """Where the prices of one case are: a column of a sheet, and the rows with this label."""

    sheet: Sheet
    column: int | str
    where: tuple[tuple[int | str, str], ...]


def read_hourly(
    sheets: Sequence[Sheet], outlook: OutlookSettings, clock: MarketClock, notes: list[Note]
) -> tuple[Figures, Curves]:
    """Read prices that are hourly or finer.

    Parameters
    ----------
    sheets : Sequence[Sheet]
        The sheets that hold timestamps.
    outlook : OutlookSettings
        How to read them.
    clock : MarketClock
        The zone of timestamps that name none, and that of the market's days and years.
    notes : list[Note]
        Gets what was read, left out and assumed.

    Returns
    -------
    figures : Figures
        The mean and the spread of each case and year, and any weights.
    curves : dict
        The duration curve of each case and year, from the cheapest hours.
    """
    sources: dict[Labels, _Source] = {}
    result, curves = Figures([], []), Curves()
    for sheet in sheets:
        sources |= _sources_in(sheet, outlook, result.figures, notes)
    by_case = defaultdict(list)
    weighted = [figure.case for figure in result.figures]
    for labels, naming in name_all(list(sources), weighted, outlook, notes).items():
        if naming.figure == MEAN:
            by_case[naming.case].append(sources[labels])
        else:
            text = f"{labels.table}: left out {labels.shown}, as only spot prices are read by the hour"
            notes.append(Note(text, warning=True))
    require_few_cases(by_case, sheets[0].cells.place)
    for case, of_case in by_case.items():
        place, label = of_case[0].sheet.cells.place, quoted(of_case[0].column)
        hourly = _hourly_prices(of_case, outlook, clock, result, notes)
        if hourly.empty:
            result.figures.append(Figure(MEAN, case, None, np.nan, place, label))
        for year, prices in _whole_years(hourly, f"{place}: the case {quoted(case or UNNAMED_CASE)}", notes):
            for name, value in ((MEAN, prices.mean()), (SPREAD, _daily_spread(prices))):
                result.figures.append(Figure(name, case, year, float(value), place, label))
            curves[case, year] = duration_curve(prices.to_numpy())
    return result, curves


def _sources_in(
    sheet: Sheet, outlook: OutlookSettings, weights: list[Figure], notes: list[Note]
) -> dict[Labels, _Source]:
    """Return each column of numbers, for each case if a column names cases. Add to ``weights`` too."""
    table = sheet.timed
    assert table is not None
    chosen = [table.find(name, "outlook.column") for name in outlook.column if len(table.matches(name)) > 0]
    filters = {table.find(name, "outlook.where"): kept for name, kept in outlook.where.items()}
    time, _ = find_time_columns(table, outlook, "outlook", chosen)
    free = [index for index in range(len(table.names)) if index not in time]
    case_column = next((index for index in free if role_of(table.names[index]) == "case"), None)
    weight_column = next(
        (index for index in free if meaning_of(table.names[index])[:2] == (WEIGHT, "")), None
    )
    columns = [
        index
        for index in free
        if index in chosen
        or (
            (table.kinds[index] == "number" or is_only_a_case(table.names[index]))
            and index not in (case_column, weight_column, *filters)
            and not is_part_of_a_stamp(table.names[index])
        )
    ]
    for index in set(free) - {*columns, *filters, case_column}:
        if table.kinds[index] == "text" and role_of(table.names[index]) != "unit":
            text = f"{table.place}: left out the column {table.label(index)}, which the outlook does not use"
            notes.append(Note(text, warning=True))
    cases = [""]
    if case_column is not None:
        cases = _cases_and_weights(table, case_column, weight_column, filters, outlook, weights)

    def key_of(index: int) -> int | str:
        return table.names[index] if table.matches(table.names[index]) == [index] else index + 1

    return {
        Labels(
            table=table.place,
            names=(table.names[index],),
            case=case,
            position=index + 1,
            headings=tuple(table.titles[::-1]),
            sheet=sheet.name,
            file=sheet.file_name,
        ): _Source(sheet, key_of(index), () if case_column is None else ((key_of(case_column), case),))
        for index in columns
        for case in cases
    }


def _cases_and_weights(
    table: FileTable,
    case_column: int,
    weight_column: int | None,
    filters: dict[int, tuple[str, ...]],
    outlook: OutlookSettings,
    weights: list[Figure],
) -> list[str]:
    indices = list(
        dict.fromkeys([case_column, *filters, *([] if weight_column is None else [weight_column])])
    )
    columns = dict(zip(indices, map(as_text, table.read(indices)), strict=True))
    rows = pd.DataFrame({index: column.to_pandas() for index, column in columns.items()})
    for index, kept in filters.items():
        rows = rows[label_mask(columns[index], kept)[rows.index]]
    rows = rows.drop_duplicates()
    rows = rows[rows[case_column] != table.names[case_column]]
    unnamed = rows.index[rows[case_column].str.strip() == ""]
    rows = rows.drop(unnamed)
    require_few_cases(set(map(plain_name, rows[case_column].unique()[:1000])), table.place)
    if len(unnamed):
        _require_case_in_each_row(table, columns[case_column])
    if weight_column is not None:
        texts = rows[weight_column].str.strip()
        numbers = table.numbers(pa.array(texts.str.removesuffix("%").tolist(), pa.string()), outlook.decimal)
        for (row, text), number in zip(texts.items(), numbers.values, strict=True):
            case, is_per_cent = rows.at[row, case_column].strip(), text.endswith("%")
            weight = number / 100 if is_per_cent else number
            weights.append(
                Figure(WEIGHT, case, None, weight, table.at(row), table.label(weight_column), is_per_cent)
            )
    return list({plain_name(case): case.strip() for case in rows[case_column][::-1]}.values())[::-1] or [""]


def _require_case_in_each_row(table: FileTable, cases: pa.Array) -> None:
    """Refuse prices beside a blank case, which no case would get."""
    numeric = [index for index, kind in enumerate(table.kinds) if kind == "number"]
    is_blank = label_mask(cases, ("",))
    has_price = ~label_mask(table.read(numeric[-1:])[0], ("",))
    if not is_blank.all() and (is_blank & has_price).sum() > 1:
        row = int((is_blank & has_price).argmax())
        raise InputError(f"{table.at(row)}: the case is blank; hourly prices need it in every row")


def _hourly_prices(
    sources: Sequence[_Source],
    outlook: OutlookSettings,
    clock: MarketClock,
    result: Figures,
    notes: list[Note],
) -> pd.Series:
    """Read one case as any other price series, and return its known hours on the market's clock."""
    sheets = [source.sheet for source in sources]
    if len({id(sheet) for sheet in sheets}) < len(sheets):
        raise InputError(
            f"{sheets[0].cells.place}: both {quoted(sources[0].column)} and {quoted(sources[1].column)} "
            "may be the price; set outlook.column to one, or to a list with one for each case"
        )
    # Files that are alike are read together, so that the later one wins where they overlap.
    alike = defaultdict(list)
    for source in sources:
        alike[source.sheet.cells.sheet or outlook.sheet, source.column, source.where].append(
            str(source.sheet.path)
        )
    parts = []
    for (sheet, column, where), files in alike.items():
        changes: dict[str, Any] = {"files": tuple(files), "sheet": sheet, "column": (column,)}
        changes["where"] = outlook.where | {name: (label,) for name, label in where}
        readings = _readings(outlook.model_copy(update=changes), clock)
        if np.median(readings.durations_s) > 3600:
            raise InputError(
                f"{sheets[0].cells.place}: its prices have a resolution of {readings.resolution}; an outlook "
                "needs hourly or finer prices, or else one row for each year"
            )
        notes += readings.notes
        result.currencies.extend(readings.currencies)
        parts.append(readings.on_grid(3600).dropna())
    hourly = pd.concat(parts).sort_index()
    if hourly.index.has_duplicates:
        raise InputError(
            f"{sheets[0].cells.place} and {sheets[-1].cells.place} both give the price of "
            f"{hourly.index[hourly.index.duplicated()][0]:%Y-%m-%d %H:%M} UTC; choose one with outlook.sheet "
            "or outlook.files, or name their cases in a column"
        )
    return hourly.tz_convert(clock.zone)


def _readings(series: OutlookSettings, clock: MarketClock) -> Readings:
    """Read a series. A model's year often has no clock changes, and an hour's shift matters little."""
    zone = time_zone(clock.timezone)
    try:
        return read_series(series, "outlook", zone)
    except AmbiguityError as error:
        if series.timezone or error.guess is None or error.guess.key != "timezone":
            raise
        readings = read_series(series.model_copy(update={"timezone": error.guess.value}), "outlook", zone)
        readings.notes.append(
            Note(f"outlook: its clock never changes, so it was read in {error.guess.value}")
        )
        return readings


def _whole_years(hourly: pd.Series, subject: str, notes: list[Note]) -> Iterator[tuple[int, pd.Series]]:
    """Yield each calendar year's prices. Part of a year would have the mean of its season."""
    years = hourly.groupby(hourly.index.year)
    for year, prices in years:
        hours = 24 * (365 + calendar.isleap(year))
        at_new_year = prices.index.day_of_year.isin((1, hours // 24)).all()
        if len(prices) <= _STRAY_HOURS and at_new_year and years.ngroups > 1:
            notes.append(
                Note(f"{subject} has only {counted(len(prices), 'hour')} of {year}, which was left out")
            )
            continue
        problem = f"{subject} has {len(prices):,} of the {hours:,} hours of {year}"
        if len(prices) < _LEAST_SHARE * hours:
            raise InputError(f"{problem}, too few for the year's mean; complete that year, or remove it")
        if hours - len(prices) > _UNREMARKED_GAP_H:
            notes.append(Note(f"{problem}, and its figures are those of these hours", warning=True))
        yield int(year), prices


def _daily_spread(prices: pd.Series) -> float:
    """Return the mean of the highest less the lowest price, over the days that lack at most an hour."""
    days = prices.groupby(prices.index.day_of_year).agg(["max", "min", "size"])
    return float((days["max"] - days["min"])[days["size"] >= 23].mean())


def duration_curve(prices: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the means of `RANKS` equal bins of the sorted prices. Two bins share the hour at their edge."""
    sums = np.append(0.0, np.cumsum(np.sort(prices)))
    at_edges = np.interp(np.linspace(0, len(prices), RANKS + 1), np.arange(len(sums)), sums)
    # Rounding must not make a flat stretch fall.
    return np.maximum.accumulate(np.diff(at_edges) * RANKS / len(prices))
