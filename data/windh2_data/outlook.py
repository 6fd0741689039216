"""Read a site's price outlook into a row for each case and year."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from windh2_data import limits
from windh2_data.errors import InputError, Note, counted, quoted, quoted_list
from windh2_data.price_notes import currency_notes
from windh2_data.readers.outlook.hourly import RANKS, Curves, read_hourly
from windh2_data.readers.outlook.sheets import open_sheets
from windh2_data.readers.outlook.vocabulary import (
    CAPTURE_PRICE,
    CAPTURE_RATE,
    FIGURES,
    MEAN,
    UNNAMED_CASE,
    WEIGHT,
    case_key,
    require_few_cases,
)
from windh2_data.readers.outlook.weights import case_weights
from windh2_data.readers.outlook.yearly import LARGEST_FRACTION, Figure, Figures, read_yearly
from windh2_data.readers.series import first_notes
from windh2_data.settings.farm import MarketClock
from windh2_data.settings.outlook import OutlookSettings

_STRAY_RATIO = 20
_LARGEST = 1e12
_Rows = dict[tuple[str, int], dict[str, Figure]]
"""The figures by name, for each case's key and year."""


class Outlook(NamedTuple):
    """What an outlook's files hold.

    Attributes
    ----------
    years : pandas.DataFrame
        The rows of `price_outlook`, and the ``place`` of each mean price in the files.
    duration_curves : pandas.DataFrame
        The rows of `outlook_duration_curves`.
    notes : list[Note]
        What was read, left out and assumed.
    """

    years: pd.DataFrame
    duration_curves: pd.DataFrame
    notes: list[Note]


def read_outlook_files(outlook: OutlookSettings, clock: MarketClock, currency: str) -> Outlook:
    """Read an outlook from tables by year, from hourly prices, or from both.

    Parameters
    ----------
    outlook : OutlookSettings
        The files, and how to read them.
    clock : MarketClock
        The zone of timestamps that name none, and that of the market's days and years.
    currency : str
        The site's ``prices.currency``.

    Returns
    -------
    Outlook
        The cases in the order of the files, each with its years in order. Nothing is interpolated.

    Raises
    ------
    InputError
        If the files are unreadable or ambiguous, or a figure is impossible.
    """
    notes: list[Note] = []
    sheets = list(open_sheets(outlook, notes))
    timed, by_year = (
        [sheet for sheet in sheets if sheet.timed],
        [sheet for sheet in sheets if not sheet.timed],
    )
    hourly, curves = read_hourly(timed, outlook, clock, notes) if timed else (Figures([], []), {})
    # Beside hourly prices, these settings describe those.
    of_years = outlook.model_copy(update={"column": (), "time": (), "where": {}}) if timed else outlook
    yearly = read_yearly(by_year, of_years, notes)
    figures = [*hourly.figures, *yearly.figures]
    place = sheets[0].cells.place if len(sheets) == 1 else sheets[0].path.name if sheets else "outlook"
    cases = _cases(figures, place, notes)
    rows = _rows(figures, cases, notes)
    _require_no_stray_mean([row[MEAN] for row in rows.values()])
    weights = case_weights(cases, [one for one in figures if one.name == WEIGHT], outlook.weights, notes)
    notes += currency_notes([*hourly.currencies, *yearly.currencies], "outlook", currency, clock)
    years = pd.DataFrame(
        {"case": cases[key], "calendar_year": year, "weight": weights[key]}
        | {name: row[name].value if name in row else np.nan for name in FIGURES}
        | {"place": row[MEAN].place}
        for (key, year), row in rows.items()
    )
    notes.sort(key=lambda note: not note.warning)
    return Outlook(
        years, _curve_rows(curves, cases), [_summary(years, rows, place), *first_notes(notes, "outlook")]
    )


def _key(case: str) -> str:
    return case_key(case or UNNAMED_CASE)


def _printable(name: str) -> str:
    return "".join(filter(str.isprintable, " ".join(name.split())))


def _cases(figures: Sequence[Figure], place: str, notes: Sequence[Note]) -> dict[str, str]:
    """Return the name of each case by its key. Every case must have a mean price."""
    means = [figure for figure in figures if figure.name == MEAN]
    cases: dict[str, str] = {}
    for mean in means:
        if mean.year is not None and not math.isnan(mean.value):
            cases.setdefault(_key(mean.case), _printable(mean.case) or UNNAMED_CASE)
    if not cases:
        left_out = "".join(f". {note.text}" for note in notes if " left out " in note.text)[:400]
        raise InputError(
            f"{place}: no year with a mean price was found; an outlook needs the columns year and "
            f"spot_mean_per_mwh, a row of years above a row of prices, or hourly prices with "
            f"timestamps{left_out}"
        )
    require_few_cases(cases, place)
    for figure in figures:
        is_of_a_case = figure.name == MEAN or (figure.name != WEIGHT and not math.isnan(figure.value))
        if figure.case and is_of_a_case and _key(figure.case) not in cases:
            raise InputError(
                f"{figure.place}: the case {quoted(figure.case)} has no year with a mean price; give it "
                "one, or remove it. The other cases are "
                f"{quoted_list(list(cases.values()), limits.OUTLOOK_CASES)}"
            )
    return cases


def _rows(figures: Sequence[Figure], cases: dict[str, str], notes: list[Note]) -> _Rows:
    """Gather the figures by case and year. One that names no case holds for each case that lacks its own."""
    rows: _Rows = {}
    blank: dict[tuple[str, int], Figure] = {}
    for figure in figures:
        if figure.name == WEIGHT or (figure.year is None and math.isnan(figure.value)):
            continue
        if figure.year is None:
            raise InputError(f"{figure.place}: {figure.label} has no year; give it a column of years")
        key = _key(figure.case) if figure.case or figure.name == MEAN else ""
        if not math.isnan(figure.value):
            _require_possible(figure, figure.year)
            _require_single(rows.setdefault((key, figure.year), {}).setdefault(figure.name, figure), figure)
        elif figure.name == MEAN:
            blank[key, figure.year] = figure
    whole: _Rows = {}
    for key, name in cases.items():
        years = sorted(year for (case, year), row in rows.items() if case == key and MEAN in row)
        if len(years) > limits.OUTLOOK_YEARS:
            raise InputError(
                f"{rows[key, years[-1]][MEAN].place}: the case {quoted(name)} has {len(years)} years, "
                f"above the limit of {limits.OUTLOOK_YEARS}; remove those after the project's end"
            )
        whole |= {
            (key, year): _with_capture_rate(rows.get(("", year), {}) | rows[key, year]) for year in years
        }
    used = {*whole, *(("", year) for _, year in whole)}
    unused = {key: next(iter(row.values())) for key, row in rows.items()} | blank
    if lost := [figure for key, figure in unused.items() if key not in used]:
        names = dict.fromkeys(
            f"{figure.year} of {quoted(figure.case)}" if figure.case else str(figure.year) for figure in lost
        )
        listed = ", ".join(list(names)[:12]) + (", ..." if len(names) > 12 else "")
        notes.append(Note(f"{lost[0].place}: left out {listed}, for want of a mean price", warning=True))
    return whole


def _with_capture_rate(row: dict[str, Figure]) -> dict[str, Figure]:
    if (price := row.pop(CAPTURE_PRICE, None)) and CAPTURE_RATE not in row:
        label = f"{price.label} over the mean"
        row[CAPTURE_RATE] = price._replace(
            name=CAPTURE_RATE, value=price.value / row[MEAN].value, label=label
        )
        _require_possible(row[CAPTURE_RATE], price.year or 0)
    return row


def _require_possible(figure: Figure, year: int) -> None:
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise InputError(
            f"{figure.place}: the year {year} is outside the limits of {limits.FIRST_YEAR} to "
            f"{limits.LAST_YEAR}; correct it"
        )
    subject = f"{figure.place}: {figure.label} is {figure.value:g} in {year}"
    if figure.value > _LARGEST:
        raise InputError(f"{subject}, which no market reaches; correct it, or list it under outlook.missing")
    if figure.name == MEAN and figure.value <= 0:
        raise InputError(f"{subject}, but prices cannot be scaled to a mean price of 0 or less; correct it")
    if figure.name == CAPTURE_RATE and figure.value > LARGEST_FRACTION:
        raise InputError(
            f"{subject}, which looks like a capture rate in per cent; write {figure.value / 100:g} or "
            f"{figure.value:g}%, or put (%) in its label"
        )
    if figure.name == CAPTURE_RATE and figure.value <= 0:
        raise InputError(f"{subject}, but a capture rate is above 0; correct it, or leave it blank")
    if figure.value < 0:
        raise InputError(f"{subject}, but {figure.name} cannot be negative; correct it")


def _require_single(first: Figure, figure: Figure) -> None:
    if first is figure:
        return
    subject = f"{figure.name} of the case {quoted(figure.case or UNNAMED_CASE)} in {figure.year}"
    if first.label != figure.label:
        raise InputError(
            f"{figure.place}: both {first.label} and {figure.label} may be {subject}; choose one with "
            "outlook.column, or remove the other"
        )
    raise InputError(
        f"{figure.place}: {subject} is given twice, first at {first.place}; remove the duplicate, name each "
        "row's case, or choose with outlook.where or outlook.sheet"
    )


def _require_no_stray_mean(means: Sequence[Figure]) -> None:
    """Refuse a mean price that a slipped decimal mark or another unit sets far apart from the rest."""
    logs = np.log([mean.value for mean in means])
    # Of two middle values one is taken, as their average would hide a stray among very few years.
    usual = np.sort(logs)[len(logs) // 2]
    stray = means[np.abs(logs - usual).argmax()]
    if abs(math.log(stray.value) - usual) >= math.log(_STRAY_RATIO):
        raise InputError(
            f"{stray.place}: the mean price of {stray.year} is {stray.value:g} per MWh, but the others are "
            f"near {math.exp(usual):.4g}; check its unit and its decimal mark"
        )


def _curve_rows(curves: Curves, cases: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "case": np.repeat([cases[_key(case)] for case, _ in curves], RANKS),
            "calendar_year": np.repeat([year for _, year in curves], RANKS),
            "rank": np.tile(np.arange(1, RANKS + 1), len(curves)),
            "spot_per_mwh": np.ravel(list(curves.values())),
        }
    )


def _summary(years: pd.DataFrame, rows: _Rows, place: str) -> Note:
    weights = years.groupby("case", sort=False)["weight"].first()
    cases = ", ".join(f"{quoted(case)} {weight:.0%}" for case, weight in weights.items())
    labels = {name: [row[name].label for row in rows.values() if name in row] for name in FIGURES}
    sources = "; ".join(
        f"{name} from {', '.join(dict.fromkeys(found))}" for name, found in labels.items() if found
    )
    span = f"{years['calendar_year'].min()} to {years['calendar_year'].max()}"
    return Note(f"outlook: read {counted(len(weights), 'case')} ({cases}) from {place}, {span}: {sources}")
