"""The unit and the currency that a table states for a column: in its cells, its name, a column or a title."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from windh2_data.currencies import CODES, Money, money_in
from windh2_data.errors import Note, quoted
from windh2_data.readers.layout import FileTable, plain_name
from windh2_data.readers.numbers import Numbers
from windh2_data.readers.shapes import Rows, as_text
from windh2_data.readers.titles import unit_in_titles
from windh2_data.settings.series import Series
from windh2_data.units import UNITS, Quantity, unit_in

_UNIT_COLUMN = re.compile(
    r"(?<![a-z])(units?|uom|einheit|unité|unidade?|enhe[dt]|eenheid|yksikkö|jednostka)$"
)
_CURRENCY_COLUMN = re.compile(r"currenc|\bccy\b|\bcurr?\b|[vw]aluu?t|währung|devise|divisa|mon?eda|měna")
_PRICE_UNIT = re.compile(r"(/|\bper) ?([km]wh|kg)", re.IGNORECASE)


@dataclass(frozen=True)
class StatedCurrency:
    """A currency that a table names, and where and how, as in "a.csv, line 2: 'Currency' says 'SEK'"."""

    money: Money
    evidence: str
    is_contradicted: bool = False
    """Whether the column's cells, its name and a column of currencies disagree."""


@dataclass(frozen=True)
class Stated:
    """What a table states about a column of values.

    Attributes
    ----------
    units : list[str or None]
        The unit of each group of rows. Most tables have one group.
    group : ndarray[integer] or int
        Each row's group, or 0 if there is only one.
    currencies : list[StatedCurrency]
        For a price, the currency of each group that names one, in the order of the rows.
    """

    units: list[str | None]
    group: NDArray[np.integer] | int
    currencies: list[StatedCurrency]


@dataclass(frozen=True)
class _Source:
    """A part of a table that may state a unit, with one text for all rows, or else one for each row."""

    name: str
    texts: str | pd.Series
    trust: int
    """Of currencies that disagree, the most trusted counts. A spreadsheet may add its own sign to cells."""

    @property
    def changes(self) -> bool:
        return not isinstance(self.texts, str)

    def text(self, row: int) -> str:
        return self.texts if isinstance(self.texts, str) else str(self.texts.iloc[row])


def stated_for(
    table: FileTable, index: int, series: Series, *, rows: Rows, numbers: Numbers, headers: Mapping[int, str]
) -> Stated:
    """Find the unit and the currency of a column's values, either of which may change down the table.

    The cells count first, then the column's name, a column of units or currencies, the labels that ``where``
    selects, and the titles.

    Parameters
    ----------
    table : FileTable
        The table.
    index : int
        The column of values.
    series : Series
        The series' settings.
    rows : Rows
        The table's rows that are read.
    numbers : Numbers
        The column's values in those rows.
    headers : Mapping[int, str]
        The column's name in each of those rows that repeats the header.

    Returns
    -------
    Stated
        The units and the currencies.
    """
    quantity, is_price = series.quantity, "price" in series.quantity
    if numbers.unit or not len(rows):
        return Stated([unit_in(numbers.unit or "", quantity)], 0, [])
    names = {0: table.names[index]} | {row: name for row, name in headers.items() if name}
    sources = [_Source("the header", _from_each_row_on(names, len(rows)), trust=2)]
    if is_price and numbers.signs:
        sources.insert(0, _Source(f"a cell of {table.label(index)}", _signs_by_row(numbers), trust=1))
    if is_price or not unit_in(table.names[index], quantity):
        sources += _unit_columns(table, quantity, rows, has_value=np.isfinite(numbers.values))
    if is_price:
        sources += _beside_prices(table, series)
    # What changes down the table overrules a header that was written for its first rows.
    sources.sort(key=lambda source: not source.changes)
    group, first_rows = _groups(sources)
    in_titles = unit_in_titles(table, quantity, index)
    units = [
        unit_of_texts([source.text(row) for source in sources], quantity) or in_titles for row in first_rows
    ]
    currencies = (_currency(sources, row, table.at(rows[row])) for row in first_rows if is_price)
    return Stated(units, group, [currency for currency in currencies if currency])


def _from_each_row_on(texts: Mapping[int, str], count: int) -> str | pd.Series:
    if len(set(texts.values())) == 1:
        return texts[0]
    return pd.Series(texts).reindex(range(count)).ffill()


def _filled(texts: pd.Series) -> str | pd.Series:
    """Give a row without a text that of the row above it. One text for all rows is returned as it is."""
    distinct = texts.dropna().unique()
    return texts.ffill().bfill() if len(distinct) > 1 else "".join(distinct)


def _signs_by_row(numbers: Numbers) -> str | pd.Series:
    signs = np.full(len(numbers.values), None)
    for sign, rows in numbers.signs.items():
        signs[rows] = sign
    return _filled(pd.Series(signs))


def _unit_columns(
    table: FileTable, quantity: Quantity, rows: Rows, has_value: NDArray[np.bool_]
) -> Iterator[_Source]:
    """Yield the columns that hold units or currencies, as their names or their first cells show."""
    is_price = "price" in quantity

    def is_unit(cell: str) -> bool:
        has_unit = (cell.isalpha() or "/" in cell or is_price) and unit_in(cell, quantity)
        return bool(has_unit or (is_price and money_in(cell)))

    for index, name in enumerate(map(plain_name, table.names)):
        if table.kinds[index] not in ("text", "missing"):
            continue
        is_named = _UNIT_COLUMN.search(name) or (is_price and _CURRENCY_COLUMN.search(name))
        if not (is_named or is_price):
            continue
        first = set(table.sample(index)) - {""}
        if is_named or (first and all(cell in CODES or _PRICE_UNIT.search(cell) for cell in first)):
            [column] = table.read([index])
            cells = pc.utf8_trim_whitespace(as_text(column).take(rows))
            distinct = set(cells.filter(has_value).unique()[:1000].to_pylist()) - {""}
            units = sorted(filter(is_unit, distinct))
            if units and (is_price or len(units) == len(distinct)):  # A farm's "units" may be its turbines.
                by_row = cells.to_pandas() if len(units) > 1 else None
                texts = units[0] if by_row is None else _filled(by_row.where(by_row.isin(units) & has_value))
                yield _Source(f"the column {table.label(index)}", texts, trust=3)


def _beside_prices(table: FileTable, series: Series) -> Iterator[_Source]:
    """Yield the selected rows' labels, the titles and the file's name, where they name a price's unit."""
    for labels in series.where.values():
        if len(labels) == 1 and re.search(r"[/(\[]", labels[0]):
            yield _Source("the rows' label", labels[0], trust=0)
    for block in table.metadata:
        with_unit = [text for text in block if _PRICE_UNIT.search(text)]
        named = with_unit or [text for text in block if money_in(text)]
        if (
            len({(unit_in(text, series.quantity) if with_unit else None, money_in(text)) for text in named})
            == 1
        ):
            yield _Source("a title", named[0], trust=0)
    codes = set(re.findall("[A-Z]+", PurePosixPath(table.place).name.upper())) & (set(CODES) - {"TRY", "PHP"})
    if len(codes) == 1:
        yield _Source("the file's name", codes.pop(), trust=0)


def _groups(sources: Sequence[_Source]) -> tuple[NDArray[np.integer] | int, list[int]]:
    """Group the rows for which all sources have the same texts. Return the groups and their first rows."""
    changing = pd.DataFrame(dict(enumerate(source.texts for source in sources if source.changes)))
    if changing.empty:
        return 0, [0]
    group = changing.groupby(list(changing), sort=False).ngroup().to_numpy()
    return group, np.unique(group, return_index=True)[1].tolist()


def unit_of_texts(texts: Sequence[str], quantity: Quantity) -> str | None:
    """Return the first unit that is stated. One text may say "per kWh", and another "øre"."""
    for text in texts:
        if unit := unit_in(text, quantity):
            if unit.startswith("per_") and not money_in(text):
                money = next(filter(None, map(money_in, texts)), None)
                return f"cents_{unit}" if money and money.is_minor else unit
            return unit
    return None


def _currency(sources: Sequence[_Source], row: int, place: str) -> StatedCurrency | None:
    """Return the most trusted currency that is named for a row. Another source may tell which "kr" it is."""
    named = [(source, money) for source in sources if (money := money_in(source.text(row)))]
    if not named:
        return None
    (source, money), *others = sorted(named, key=lambda pair: (not pair[0].changes, -pair[0].trust))
    for _, other in others:
        money = money.narrowed_by(other)
    is_contradicted = any(each.trust and not money.shared_with(other) for each, other in others)
    return StatedCurrency(money, f"{place}: {source.name} says {quoted(source.text(row))}", is_contradicted)


def unit_to_use(stated: Stated, label: str, series: Series, setting: str, notes: list[Note]) -> list[str]:
    """Return each group's unit: the setting's, or else the one that the file states, or else the default."""
    if series.unit:
        # "Per kWh" with no currency may well be in cents.
        agreeing = {None, series.unit, None if stated.currencies else series.unit.removeprefix("cents_")}
        for unit in dict.fromkeys(unit for unit in stated.units if unit not in agreeing):
            text = f"{setting}.unit is {series.unit}, and was used, but {label} says {unit}"
            notes.append(Note(text, warning=True))
        return [series.unit] * len(stated.units)
    default = next(iter(UNITS[series.quantity]))
    if None in stated.units:
        text = (
            f"{setting}: {label} names no unit, so {default} was assumed; set {setting}.unit if it is another"
        )
        notes.append(Note(text))
    return [unit or default for unit in stated.units]


def common_money(currencies: Sequence[StatedCurrency]) -> Money | None:
    """Return the first currency of a series, narrowed by the later ones that agree with it."""
    if not currencies:
        return None
    money = currencies[0].money
    for stated in currencies[1:]:
        money = money.narrowed_by(stated.money)
    return money


def currency_change(currencies: Sequence[StatedCurrency]) -> str | None:
    """Describe the first change of currency in a series, or return None if it has none."""
    common = common_money(currencies)
    for later in currencies:
        if common and not later.money.shared_with(common):
            earlier = next(stated for stated in currencies if not stated.money.shared_with(later.money))
            return f"{earlier.evidence}, but {later.evidence}"
    return None
