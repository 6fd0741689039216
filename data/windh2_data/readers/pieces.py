"""Parse each table of a series into timestamps and values, before date order and time zone are known."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from windh2_data import limits
from windh2_data.errors import InputError, Note, quoted
from windh2_data.readers.auctions import names_only_second, second_rows, sequence_column
from windh2_data.readers.faulty_rows import warn_or_raise
from windh2_data.readers.files import find_files
from windh2_data.readers.layout import FileTable, located
from windh2_data.readers.numbers import CellError
from windh2_data.readers.shapes import Rows, as_text, blank_rows, contains
from windh2_data.readers.stamps import Stamps, parse_stamps
from windh2_data.readers.stated_units import StatedCurrency
from windh2_data.readers.table_body import Body, find_roles, label_mask, read_body
from windh2_data.readers.tables import series_tables
from windh2_data.readers.time_columns import (
    read_stamps,
)
from windh2_data.readers.value_columns import read_value_column
from windh2_data.settings.series import Series
from windh2_data.units import ENERGY_MWH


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


def _read_piece(
    table: FileTable, series: Series, setting: str, *, file_number: int, full_scale: float
) -> Piece:
    roles = find_roles(table, series, setting)
    body = read_body(table, roles, series)
    skipped = Counter({"above the header": len(table.titles), "left out by where": body.left_out})
    notes = list(table.cells.notes)
    with located(table, body.rows):
        stamps = read_stamps(table, roles.time, [body.columns[index] for index in roles.time])
        present = stamps.present
        skipped += _count_unstamped(body, present, notes)
        columns = [
            read_value_column(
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


def _second_auction_rows(body: Body, series: Series) -> NDArray[np.bool_]:
    if series.quantity != "price":
        return np.empty(0, dtype=bool)
    table, sequence = body.table, body.roles.sequence
    if sequence is not None:
        return second_rows(body.columns[sequence])
    texts = [table.names[body.roles.values[0]], *table.titles]
    return np.full(len(body.rows), sequence_column(table) is None and names_only_second(texts))


def _read_issued(body: Body, stamps: Stamps, values: NDArray[np.float64]) -> Stamps | None:
    """Parse a forecast's issue times, if the table has a column of them."""
    if body.roles.issued is None:
        return None
    issued = parse_stamps(body.columns[body.roles.issued])
    if (unknown := stamps.present & np.isfinite(values) & ~issued.present).any():
        label = body.table.label(body.roles.issued)
        raise CellError(unknown.argmax(), f"{label} does not say when this forecast was made; fill it in")
    return issued


def _count_unstamped(body: Body, present: NDArray[np.bool_], notes: list[Note]) -> Counter[str]:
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
