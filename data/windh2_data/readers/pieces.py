"""Parse each table of a series into timestamps and values, before date order and time zone are known."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from windh2_data import limits
from windh2_data.errors import InputError, Note, counted, quoted
from windh2_data.readers.auctions import is_second, names_only_second, second_rows, sequence_column
from windh2_data.readers.files import find_files
from windh2_data.readers.layout import FileTable, located, plain_name
from windh2_data.readers.missing_codes import coded_rows
from windh2_data.readers.numbers import CellError, Numbers
from windh2_data.readers.shapes import Rows, as_text, blank_rows, contains
from windh2_data.readers.stamps import Stamps, parse_stamps, stamp_type
from windh2_data.readers.stated_units import StatedCurrency, stated_for, unit_to_use
from windh2_data.readers.tables import series_tables
from windh2_data.readers.time_columns import (
    date_columns,
    detect_time_columns,
    issued_column,
    lead_column,
    read_stamps,
)
from windh2_data.settings.series import Series
from windh2_data.units import ENERGY_MWH, SHARES, UNITS

# More unreadable rows than this suggest the wrong column or a damaged file.
_TOLERATED_SHARE, _TOLERATED_ROWS = 0.05, 3
_HIGHEST_READING = {"speed": 75.0, "direction": 360.0}


@dataclass
class Piece:
    """The part of a series that one table holds."""

    table: FileTable
    file_number: int
    rows: Rows
    """The table's rows that ``where`` keeps. The arrays below have an entry for each."""
    time_columns: list[int]
    value_columns: list[int]
    stamps: Stamps
    issued: Stamps | None
    values: NDArray[np.float64]
    """The readings in the quantity's base unit, such as MW, MWh, or money per MWh or kg."""
    unreadable: Rows
    """The entries whose cell is neither a reading nor blank, but text such as ERR or a code."""
    unit: str
    unit_is_known: bool
    units: list[str]
    """Each unit that the first column was read in. ``unit`` is that of its first rows."""
    currencies: list[StatedCurrency]
    is_energy: bool
    blank_columns: list[int]
    """The positions in ``value_columns`` of those with no reading, which ``values`` leaves out."""
    is_second_auction: NDArray[np.bool_]
    """The mask of the prices that are not the coupled auction's. Empty for any other quantity."""
    notes: list[Note]
    skipped: Counter[str]

    def stamp_text(self, row: int) -> str:
        """Return a row's timestamp as written, for a message."""
        return quoted(
            " ".join(str(column[self.rows[row]]).strip() for column in self.table.read(self.time_columns))
        )

    def at(self, row: int) -> str:
        """Return a row's file and line, for a message."""
        return self.table.at(self.rows[row])


@dataclass(frozen=True)
class _Roles:
    """The indices of the columns that a series uses, by what each is for."""

    time: list[int]
    values: list[int]
    filters: list[int]
    issued: int | None
    sequence: int | None
    """The column of a price's auction, unless ``where`` selects a second auction by it."""


@dataclass(frozen=True)
class _Column:
    """A column of values in the quantity's base unit, and what it was converted from."""

    values: NDArray[np.float64]
    unreadable: Rows
    units: list[str]
    unit_is_known: bool
    currencies: list[StatedCurrency]


@dataclass(frozen=True)
class _Body:
    """The rows of a table that ``where`` keeps, and their cells in the columns that have a role."""

    table: FileTable
    roles: _Roles
    rows: Rows
    columns: dict[int, pa.Array]
    left_out: int


def read_pieces(series: Series, setting: str, full_scale: float) -> list[Piece]:
    """Parse every table in a series' files.

    Parameters
    ----------
    series : Series
        The files, and how to read them.
    setting : str
        The series' dotted name, for messages.
    full_scale : float
        The value of 1 per unit, such as the farm's capacity in MW.

    Returns
    -------
    list[Piece]
        The tables that have at least one timestamp, in order of file name.

    Raises
    ------
    InputError
        If no row has a timestamp, too many cells are unreadable, or there are too many rows.
    """
    pieces: list[Piece] = []
    rows = 0
    unfinished: list[Note] = []
    expected = [*series.column, *series.time, *series.where]
    files = series_tables(find_files(series.files), series.sheet, expected, setting, unfinished)
    for file_number, tables in enumerate(files):
        if not series.column:
            _require_same_columns(tables, setting)
        for table in tables:
            pieces.append(_read_piece(table, series, setting, file_number=file_number, full_scale=full_scale))
            rows += len(pieces[-1].rows)
            if rows > limits.ROWS:
                raise InputError(
                    f"{setting}: more than the limit of {limits.ROWS:,} rows; use a coarser resolution"
                )
    stamped = [piece for piece in pieces if piece.stamps.present.any()]
    if not stamped:
        raise _no_rows_error(pieces[0].table, series, setting)
    stamped[0].notes[:0] = unfinished
    return stamped


def _require_same_columns(tables: list[FileTable], setting: str) -> None:
    """Refuse to join tables that stand one below another and hold different things."""
    for above, below in pairwise(tables):
        if above.place == below.place and set(above.names) != set(below.names):
            raise InputError(f"{below.at(0)}: a table with other columns begins; set {setting}.column")


def _no_rows_error(table: FileTable, series: Series, setting: str) -> InputError:
    for name, wanted in series.where.items():
        [cells] = table.read([table.find(name, setting)])
        column = as_text(cells)
        if not label_mask(column, wanted).any():
            values = ", ".join(map(quoted, column.unique()[:12].to_pylist()))
            return InputError(
                f"{table.place}: {setting}.where keeps no row; {quoted(name)} has the values {values}"
            )
    return InputError(f"{table.place}: no row has a readable stamp; check {setting}.time and {setting}.where")


def is_forecast(setting: str) -> bool:
    """Return whether a setting names a forecast, whose rows may have issue times."""
    return "forecast" in setting or "weather" in setting


def find_time_columns(
    table: FileTable, series: Series, setting: str, taken: Sequence[int] = ()
) -> tuple[list[int], int | None]:
    """Return the timestamp's columns and a forecast's issue time column, as set or as detected.

    The issue time is part of the timestamp only if no other column has a date, and lead times count from it.
    """
    issued = issued_column(table) if series.issued is None else table.find(series.issued, f"{setting}.issued")
    if not is_forecast(setting):
        issued = None
    if series.time:
        return [table.find(name, f"{setting}.time") for name in series.time], issued
    if issued is None:
        return detect_time_columns(table, taken), None
    others = [index for index in range(len(table.names)) if index != issued and index not in taken]
    if not date_columns(table, others) and (lead := lead_column(table, others, issued)):
        return [issued, *lead], issued
    return detect_time_columns(table, [*taken, issued]), issued


def _read_piece(
    table: FileTable, series: Series, setting: str, *, file_number: int, full_scale: float
) -> Piece:
    roles = _find_roles(table, series, setting)
    body = _read_body(table, roles, series)
    skipped = Counter({"above the header": len(table.titles), "left out by where": body.left_out})
    notes = list(table.cells.notes)
    with located(table, body.rows):
        stamps = read_stamps(table, roles.time, [body.columns[index] for index in roles.time])
        present = stamps.present
        skipped += _count_unstamped(body, present, notes)
        columns = [
            _read_column(
                body, index, present, series=series, setting=setting, full_scale=full_scale, notes=notes
            )
            for index in roles.values
        ]
        blank = [position for position, column in enumerate(columns) if np.isnan(column.values).all()]
        parts = [column.values for position, column in enumerate(columns) if position not in blank]
        values = sum(parts[1:], parts[0]) if parts else columns[0].values
        values += 0.0  # Turns -0 into 0.
        issued = _read_issued(body, stamps, values)
    energies = {
        unit in ENERGY_MWH and series.quantity == "power" for column in columns for unit in column.units
    }
    if len(energies) > 1 and len(columns) == 1:
        raise InputError(f"{table.place}: {setting} mixes {' and '.join(columns[0].units)}; use one of them")
    if len(energies) > 1:
        raise InputError(f"{table.place}: {setting}.column adds power to energy; name columns of one kind")
    return Piece(
        table=table,
        file_number=file_number,
        rows=body.rows,
        time_columns=roles.time,
        value_columns=roles.values,
        stamps=stamps,
        issued=issued,
        values=values,
        unreadable=np.concatenate([column.unreadable for column in columns]),
        unit=columns[0].units[0],
        unit_is_known=columns[-1].unit_is_known,
        units=columns[0].units,
        currencies=[currency for column in columns for currency in column.currencies],
        is_energy=energies.pop(),
        blank_columns=blank,
        is_second_auction=_second_auction_rows(body, series),
        notes=notes,
        skipped=skipped,
    )


def _read_column(
    body: _Body,
    index: int,
    present: NDArray[np.bool_],
    *,
    series: Series,
    setting: str,
    full_scale: float,
    notes: list[Note],
) -> _Column:
    """Parse a column of values, and convert it to the quantity's base unit."""
    table, quantity = body.table, series.quantity
    numbers = _read_numbers(body, index, present, series=series, setting=setting, notes=notes)
    headers = _repeated_headers(body, index, present)
    stated = stated_for(table, index, series, rows=body.rows, numbers=numbers, headers=headers)
    units = unit_to_use(stated, table.label(index), series, setting, notes)
    scales = np.array([UNITS[quantity][unit] * (full_scale if unit in SHARES else 1) for unit in units])
    unreadable = numbers.unreadable
    if setting.startswith("wind."):
        highest = _HIGHEST_READING.get(quantity, full_scale) / scales.min()
        unreadable = np.append(unreadable, _blank_codes(body, index, numbers.values, highest, setting, notes))
    return _Column(
        values=np.multiply(numbers.values, scales[stated.group], out=numbers.values),
        unreadable=unreadable,
        units=list(dict.fromkeys(units)),
        unit_is_known=bool(series.unit) or None not in stated.units,
        currencies=stated.currencies,
    )


def _repeated_headers(body: _Body, index: int, present: NDArray[np.bool_]) -> dict[int, str]:
    """Return a column's name in each row that repeats the header, as where files were pasted together."""
    unstamped, time = np.flatnonzero(~present), body.roles.time[0]
    if not (len(unstamped) and body.table.names[time]):
        return {}
    rows = unstamped[label_mask(body.columns[time].take(unstamped), (body.table.names[time],))]
    return dict(zip(rows.tolist(), as_text(body.columns[index].take(rows)).to_pylist(), strict=True))


def _second_auction_rows(body: _Body, series: Series) -> NDArray[np.bool_]:
    if series.quantity != "price":
        return np.empty(0, dtype=bool)
    table, sequence = body.table, body.roles.sequence
    if sequence is not None:
        return second_rows(body.columns[sequence])
    texts = [table.names[body.roles.values[0]], *table.titles]
    return np.full(len(body.rows), sequence_column(table) is None and names_only_second(texts))


def _find_roles(table: FileTable, series: Series, setting: str) -> _Roles:
    """Find the columns that the settings name, and detect the others."""
    values = [table.find(name, f"{setting}.column") for name in series.column]
    filters = [table.find(name, f"{setting}.where") for name in series.where]
    time, issued = find_time_columns(table, series, setting, taken=values)
    sequence = sequence_column(table) if series.quantity == "price" else None
    wanted = dict(zip(filters, series.where.values(), strict=True))
    if sequence is not None and any(map(is_second, wanted.get(sequence, ()))):
        sequence = None
    if not values:
        values = [_only_number_column(table, [*time, *filters, issued, sequence], setting)]
    if set(values) & set(time) or len(set(values)) < len(values):
        raise InputError(
            f"{table.place}: {setting}.column names a column twice, or one of the stamp's; correct it"
        )
    return _Roles(time=time, values=values, filters=filters, issued=issued, sequence=sequence)


def _read_body(table: FileTable, roles: _Roles, series: Series) -> _Body:
    first_stamp = next(iter(table.sample(roles.time[0])), "") if len(roles.time) == 1 else ""
    types = dict.fromkeys(roles.time, stamp_type(first_stamp))
    types |= dict.fromkeys(roles.values, table.number_type(series.decimal, series.missing))
    types |= dict.fromkeys(roles.filters, pa.string())
    types |= {index: pa.string() for index in (roles.issued, roles.sequence) if index is not None}
    columns = dict(zip(types, table.read_typed(types), strict=True))
    all_rows = rows = np.arange(len(columns[roles.time[0]]), dtype=np.int32)
    if roles.filters:
        conditions = zip(roles.filters, series.where.values(), strict=True)
        masks = {index: label_mask(columns[index], wanted) for index, wanted in conditions}
        if roles.sequence in masks:  # They are dropped later, once the days that have no others are known.
            masks[roles.sequence] |= second_rows(columns[roles.sequence])
        selected = np.all(list(masks.values()), axis=0)
        rows, columns = rows[selected], {index: column.filter(selected) for index, column in columns.items()}
    return _Body(table=table, roles=roles, rows=rows, columns=columns, left_out=len(all_rows) - len(rows))


def _read_numbers(
    body: _Body, index: int, present: NDArray[np.bool_], *, series: Series, setting: str, notes: list[Note]
) -> Numbers:
    """Parse a column of values in the rows that have a timestamp, and add a warning for each fault."""
    table, column = body.table, body.columns[index]
    if not present.all():
        blank = None if pa.types.is_floating(column.type) else ""
        column = pc.if_else(present, column, blank)
    numbers = table.numbers(column, series.decimal, series.missing)
    if len(numbers.unreadable):
        row = numbers.unreadable[0]
        problem = f"{table.at(body.rows[row])}: {quoted(column[row])} in {table.label(index)} is not a number"
        remedy = f"correct it, or list it under {setting}.missing"
        count = len(numbers.unreadable)
        if setting == "wind.actual" and _is_logger_fault(numbers, column):  # A check names those days.
            notes.append(_warning(problem, count, "taken as missing", remedy))
        else:
            notes.append(warn_or_raise(problem, count, int(present.sum()), "taken as missing", remedy))
    if numbers.guessed:
        text = (
            f"{setting}: {quoted(numbers.guessed)} and the like were read as decimals, not thousands; "
            f"set {setting}.decimal to confirm"
        )
        notes.append(Note(text, warning=True))
    return numbers


def _is_logger_fault(numbers: Numbers, column: pa.Array) -> bool:
    """Return whether the unreadable cells are one word, such as ERR, before or after all the readings."""
    read, rows = np.flatnonzero(np.isfinite(numbers.values)), numbers.unreadable
    among_readings = len(read) and ((read[0] < rows) & (rows < read[-1])).sum() > _TOLERATED_ROWS
    return not among_readings and len(column.take(rows).unique()) == 1


def _blank_codes(
    body: _Body, index: int, values: NDArray[np.float64], highest: float, setting: str, notes: list[Note]
) -> Rows:
    """Set codes such as -9999 to NaN in place, with a warning, and return their rows."""
    if len(rows := coded_rows(values, highest)):
        text = (
            f"{body.table.at(body.rows[rows[0]])}: {values[rows[0]]:.10g} in {body.table.label(index)} is a "
            f"code and not a reading, which leaves {counted(len(rows), 'row')} missing; list it under "
            f"{setting}.missing to confirm"
        )
        notes.append(Note(text, warning=True))
        values[rows] = np.nan
    return rows


def _read_issued(body: _Body, stamps: Stamps, values: NDArray[np.float64]) -> Stamps | None:
    """Parse a forecast's issue times, if the table has a column of them."""
    if body.roles.issued is None:
        return None
    issued = parse_stamps(body.columns[body.roles.issued])
    if (unknown := stamps.present & np.isfinite(values) & ~issued.present).any():
        label = body.table.label(body.roles.issued)
        raise CellError(unknown.argmax(), f"{label} does not say when this forecast was made; fill it in")
    return issued


def _only_number_column(table: FileTable, taken: Sequence[int | None], setting: str) -> int:
    free = [index for index in range(len(table.names)) if index not in taken]
    candidates = [index for index in free if table.kinds[index] == "number"] or free
    if len(candidates) != 1:
        listed = ", ".join(map(table.label, candidates[:30])) or "none"
        raise InputError(f"{table.place}: set {setting}.column; the columns of numbers are {listed}")
    return candidates[0]


def label_mask(column: pa.Array, wanted: tuple[str, ...]) -> NDArray[np.bool_]:
    """Return the mask of the cells that equal one of the wanted labels, ignoring case and padding."""
    encoded, names = as_text(column).dictionary_encode(), set(map(plain_name, wanted))
    # A workbook holds 1.10 as the number 1.1, which its exponent marks.
    numbers = {f"{float(label)!r}e0" for label in wanted if re.fullmatch(r"-?[0-9]+\.[0-9]+", label)}
    texts = encoded.dictionary.to_pylist()
    matches = np.array([plain_name(text) in names or text in numbers for text in texts], dtype=bool)
    return np.asarray(matches[encoded.indices.to_numpy()])


def too_many(count: int, total: int) -> bool:
    """Return whether ``count`` faulty rows of ``total`` are too many to tolerate."""
    return count > _TOLERATED_SHARE * total and (count > _TOLERATED_ROWS or 3 * count >= total)


def warn_or_raise(problem: str, count: int, total: int, treated_as: str, remedy: str) -> Note:
    """Return a warning about a few faulty rows, or raise `InputError` if they are too many.

    Parameters
    ----------
    problem : str
        What is wrong with the first faulty row, with its file and line.
    count, total : int
        The numbers of faulty rows and of all rows.
    treated_as : str
        What is done with the faulty rows, such as "skipped".
    remedy : str
        What the user can do.

    Returns
    -------
    Note
        The warning.
    """
    if too_many(count, total):
        raise InputError(f"{problem} ({count:,} of {counted(total, 'row')} are like it); {remedy}")
    return _warning(problem, count, treated_as, remedy)


def _warning(problem: str, count: int, treated_as: str, remedy: str) -> Note:
    verb = "was" if count == 1 else "were"
    return Note(f"{problem}, so {counted(count, 'such row')} {verb} {treated_as}; {remedy}", warning=True)


def _count_unstamped(body: _Body, present: NDArray[np.bool_], notes: list[Note]) -> Counter[str]:
    """Count the rows that have no timestamp by reason, and warn of those that are unreadable."""
    table, time_columns = body.table, body.roles.time
    unstamped = np.flatnonzero(~present)
    if not len(unstamped) or not present.any():
        return Counter()
    texts = [
        pc.utf8_trim_whitespace(as_text(body.columns[index].take(unstamped)))
        for index in time_columns + body.roles.values
    ]
    stamp = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts[: len(time_columns)], " "))
    blank = blank_rows(texts)
    header = np.zeros_like(blank)
    if name := table.names[time_columns[0]]:
        header = ~blank & label_mask(texts[0], (name,))
    footer = ~blank & ~header & ~contains(stamp, r"^\d") & (unstamped > np.flatnonzero(present)[-1])
    footer |= ~header & contains(stamp, r"(?i)total|summ?|gesamt|average|mean")
    comment = ~header & ~footer & contains(stamp, r"^(#+ |//)")
    unreadable = ~(blank | header | footer | comment)
    if unreadable.any():
        first = unreadable.argmax()
        problem = f"{table.at(body.rows[unstamped[first]])}: {quoted(stamp[first])} is not a date and time"
        remedy = "correct it if it is a reading"
        notes.append(warn_or_raise(problem, int(unreadable.sum()), len(body.rows), "skipped", remedy))
    reasons = {
        "blank": blank,
        "repeating the header": header,
        "of totals or footer": footer,
        "of comment": comment,
        "with no readable stamp": unreadable,
    }
    return Counter({reason: int(which.sum()) for reason, which in reasons.items()})
