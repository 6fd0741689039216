"""Read an outlook's tables by year into one row for each figure of each case and year."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from windh2_data.currencies import money_in
from windh2_data.errors import AmbiguityError, InputError, Note, quoted
from windh2_data.readers.numbers import CellError, is_missing, parse_numbers
from windh2_data.readers.outlook.grid import Labels
from windh2_data.readers.outlook.layout import Value, values_in
from windh2_data.readers.outlook.naming import name_all
from windh2_data.readers.outlook.sheets import Sheet
from windh2_data.readers.outlook.vocabulary import (
    CAPTURE_PRICE,
    HYDROGEN,
    MEAN,
    SPREAD,
    WEIGHT,
    is_only_a_case,
    meaning_of,
)
from windh2_data.readers.stated_units import Stated, StatedCurrency, unit_of_texts, unit_to_use
from windh2_data.settings.outlook import OutlookSettings
from windh2_data.units import UNITS, Quantity, unit_in

_QUANTITIES: dict[str, Quantity] = {
    MEAN: "price",
    SPREAD: "price",
    CAPTURE_PRICE: "price",
    HYDROGEN: "hydrogen price",
}
_PER_CENT = re.compile(r"%|(?<![a-z])(pct|per ?cent(age)?|prozent)(?![a-z])", re.IGNORECASE)
_ANY_UNIT = re.compile(
    r"(?:/|(?<![a-z])per)[ _]?([kmg]wh?|kg|t|tonnes?|gj|mmbtu|therm|nm3)(?![a-z])|%", re.IGNORECASE
)
_WEIGHT_IN_LABEL = re.compile(r"([^(\[]+?) ?[(\[](-?[\d.,]+ ?%)[)\]]")
LARGEST_FRACTION = 2.0
"""A share above this is in per cent."""


class Figure(NamedTuple):
    """One number of the outlook, in its base unit. It is NaN where the cell is blank."""

    name: str
    case: str
    """Empty if the files name none."""
    year: int | None
    value: float
    place: str
    label: str
    is_per_cent: bool = False


class Figures(NamedTuple):
    """The numbers that some of the outlook's files hold, and the currencies that those name."""

    figures: list[Figure]
    currencies: list[StatedCurrency]


def read_yearly(sheets: Sequence[Sheet], outlook: OutlookSettings, notes: list[Note]) -> Figures:
    """Read the tables by year.

    Parameters
    ----------
    sheets : Sequence[Sheet]
        The sheets that hold no timestamps.
    outlook : OutlookSettings
        How to read them.
    notes : list[Note]
        Gets what was read, left out and assumed.

    Raises
    ------
    InputError
        If a cell is not a number, or a label or a unit is ambiguous.
    """
    by_sheet = [list(_with_weights_of_labels(values_in(sheet, outlook, notes))) for sheet in sheets]
    values = [value for of_sheet in by_sheet for value in of_sheet]
    if not values:
        return Figures([], [])
    filled = dict.fromkeys(value.labels for value in values if not is_missing(value.text))
    weighted = {name for labels in filled for name in _weighted_names(labels)}
    blank = [labels for labels in dict.fromkeys(value.labels for value in values) if labels not in filled]
    blank = [labels for labels in blank if _may_be_case(labels)]
    namings = name_all([*filled, *blank], weighted, outlook, notes)
    result = Figures([], [])
    for sheet, of_sheet in zip(sheets, by_sheet, strict=True):
        read = [value for value in of_sheet if value.labels in namings]
        numbers, signs = _numbers(read, sheet, outlook, notes)
        groups = defaultdict(list)
        for index, value in enumerate(read):
            groups[value.labels.table, namings[value.labels].figure or ""].append(index)
        for (_, name), indices in groups.items():
            cells, of_cells = [read[index] for index in indices], [signs[index] for index in indices]
            if name in _QUANTITIES:
                scales = _price_scales(name, cells, of_cells, outlook, notes)
                result.currencies.extend(_currencies(name, cells, of_cells))
            else:
                scales = _share_scales(name, cells, of_cells, numbers[indices])
            for cell, number, scale in zip(cells, numbers[indices], scales, strict=True):
                case, is_per_cent = namings[cell.labels].case, name == WEIGHT and scale != 1
                scaled = float(number / 100 if scale == 0.01 else number * scale)
                result.figures.append(
                    Figure(name, case, cell.year, scaled, cell.place, cell.labels.shown, is_per_cent)
                )
    return result


def _with_weights_of_labels(values: Iterable[Value]) -> Iterator[Value]:
    """Part a label such as "Low (25%)" into the case and its weight."""
    for value in values:
        labels = value.labels
        for text in (labels.case, *labels.names):
            if (match := _WEIGHT_IN_LABEL.fullmatch(text)) and is_only_a_case(match[1]):
                labels = replace(
                    labels, case=match[1], names=tuple(name for name in labels.names if name != text)
                )
                yield Value(replace(labels, names=(WEIGHT,)), None, match[2], value.place)
        yield value._replace(labels=labels)


def _weighted_names(labels: Labels) -> Iterator[str]:
    """Yield the name of the case that a weight's labels give, unless a column of cases does."""
    figure, rest, _ = meaning_of(labels.text)
    if figure == WEIGHT and (labels.case or rest):
        others = [name for name in labels.names if meaning_of(name).figure != WEIGHT]
        is_whole = len(others) == 1 and meaning_of(others[0]).figure is None
        yield labels.case or (others[0] if is_whole else rest)


def _may_be_case(labels: Labels) -> bool:
    """Return whether a row or a column with no value may be a case, which must not vanish unnoticed."""
    figure, rest, _ = meaning_of(labels.text)
    return figure == MEAN or (figure is None and (bool(labels.case) or is_only_a_case(rest)))


def _numbers(
    values: Sequence[Value], sheet: Sheet, outlook: OutlookSettings, notes: list[Note]
) -> tuple[NDArray[np.float64], list[str]]:
    """Parse a sheet's values together, as one shows the decimal mark of all. Return each one's unit too."""
    texts = pa.array([value.text.removesuffix("%").strip() for value in values], pa.string())
    try:
        numbers = parse_numbers(
            texts, outlook.decimal, delimiter=sheet.cells.delimiter, missing=outlook.missing
        )
    except CellError as error:
        raise AmbiguityError(f"{values[error.row].place}: {error}", error.guess) from None
    if len(numbers.unreadable) or numbers.unit:
        wrong = (
            values[numbers.unreadable[0]]
            if len(numbers.unreadable)
            else next(value for value in values if str(numbers.unit) in value.text)
        )
        raise InputError(
            f"{wrong.place}: {quoted(wrong.text)} in {wrong.labels.shown} is not a number; correct it, or "
            "list it under outlook.missing"
        )
    if numbers.guessed:
        text = f"outlook: {quoted(numbers.guessed)} and the like were read as decimals, not thousands"
        notes.append(Note(f"{text}; set outlook.decimal to confirm", warning=True))
    signs = {int(row): sign for sign, rows in numbers.signs.items() for row in rows}
    return numbers.values, [
        "%" if value.text.endswith("%") else signs.get(row, "") for row, value in enumerate(values)
    ]


def _unit_texts(name: str, labels: Labels, sign: str) -> list[str]:
    """Return the texts that may state a price's unit, nearest first."""
    headings = [heading for heading in labels.headings if unit_in(heading, _QUANTITIES[name])]
    return list(filter(None, (sign, labels.unit, *reversed(labels.names), *headings[:1])))


def _price_scales(
    name: str, cells: Sequence[Value], signs: Sequence[str], outlook: OutlookSettings, notes: list[Note]
) -> list[float]:
    """Return the factor that takes each price to the base unit."""
    quantity, units = _QUANTITIES[name], {}
    for (labels, sign), cell in {
        (cell.labels, sign): cell for cell, sign in zip(cells, signs, strict=True)
    }.items():
        for text in (sign, labels.unit, *labels.names):
            if (
                _ANY_UNIT.search(text)
                and not unit_in(text, quantity)
                and not (quantity == "price" and outlook.unit)
            ):
                raise InputError(
                    f"{cell.place}: {quoted(text)} is not a unit of {name}; give it in one of "
                    f"{', '.join(UNITS[quantity])}"
                )
        units[labels, sign] = unit_of_texts(_unit_texts(name, labels, sign), quantity)
    # A merged cell, or the first of several columns, states the unit of all.
    stated = set(units.values()) - {None}
    shared = stated.pop() if len(stated) == 1 else None
    found = [unit or shared for unit in units.values()]
    if quantity == "price":
        to_use = unit_to_use(Stated(found, 0, []), cells[0].labels.shown, outlook, "outlook", notes)
    else:
        to_use = [unit or "per_kg" for unit in found]
    scales = {key: UNITS[quantity][unit] for key, unit in zip(units, to_use, strict=True)}
    return [scales[cell.labels, sign] for cell, sign in zip(cells, signs, strict=True)]


def _currencies(name: str, cells: Sequence[Value], signs: Sequence[str]) -> Iterator[StatedCurrency]:
    for labels, sign in dict.fromkeys((cell.labels, sign) for cell, sign in zip(cells, signs, strict=True)):
        # A spreadsheet may add its own sign to the cells, so that counts last.
        for text in (*_unit_texts(name, labels, ""), sign):
            if money := money_in(text):
                yield StatedCurrency(money, f"{labels.table}: a label says {quoted(text)}")
                break


def _share_scales(
    name: str, cells: Sequence[Value], signs: Sequence[str], numbers: NDArray[np.float64]
) -> list[float]:
    """Return 0.01 for each value in per cent, and 1 for the others."""

    def says_per_cent(labels: Labels) -> bool:
        headings = [heading for heading in labels.headings[:1] if meaning_of(heading).figure == name]
        own = labels.names[-1:] if name == WEIGHT else (labels.unit, *labels.names)
        return bool(_PER_CENT.search(" ".join((*own, *headings))))

    is_stated = any(map(says_per_cent, {cell.labels for cell in cells}))
    # A spreadsheet shows 85% under such a header, but holds 0.85.
    bare = [number for number, sign in zip(numbers, signs, strict=True) if sign != "%"]
    in_per_cent = is_stated and any(number > LARGEST_FRACTION for number in bare)
    return [0.01 if sign == "%" or in_per_cent else 1.0 for sign in signs]
