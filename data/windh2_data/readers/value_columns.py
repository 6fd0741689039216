"""Parse a table's column of values, and convert it to its quantity's base unit."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from windh2_data.errors import Note, counted, quoted
from windh2_data.readers.faulty_rows import TOLERATED_ROWS, row_warning, warn_or_raise
from windh2_data.readers.missing_codes import coded_rows
from windh2_data.readers.numbers import Numbers
from windh2_data.readers.shapes import Rows, as_text
from windh2_data.readers.stated_units import StatedCurrency, stated_for, unit_to_use
from windh2_data.readers.table_body import Body, label_mask
from windh2_data.settings.series import Series
from windh2_data.units import SHARES, UNITS

_HIGHEST_READING = {"speed": 75.0, "direction": 360.0}


@dataclass(frozen=True)
class ValueColumn:
    """A column of values in the quantity's base unit, and what it was converted from."""

    values: NDArray[np.float64]
    unreadable: Rows
    units: list[str]
    unit_is_known: bool
    currencies: list[StatedCurrency]


def read_value_column(
    body: Body,
    index: int,
    present: NDArray[np.bool_],
    *,
    series: Series,
    setting: str,
    full_scale: float,
    notes: list[Note],
) -> ValueColumn:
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
    return ValueColumn(
        values=np.multiply(numbers.values, scales[stated.group], out=numbers.values),
        unreadable=unreadable,
        units=list(dict.fromkeys(units)),
        unit_is_known=bool(series.unit) or None not in stated.units,
        currencies=stated.currencies,
    )


def _read_numbers(
    body: Body, index: int, present: NDArray[np.bool_], *, series: Series, setting: str, notes: list[Note]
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
            notes.append(row_warning(problem, count, "taken as missing", remedy))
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
    among_readings = len(read) and ((read[0] < rows) & (rows < read[-1])).sum() > TOLERATED_ROWS
    return not among_readings and len(column.take(rows).unique()) == 1


def _blank_codes(
    body: Body, index: int, values: NDArray[np.float64], highest: float, setting: str, notes: list[Note]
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


def _repeated_headers(body: Body, index: int, present: NDArray[np.bool_]) -> dict[int, str]:
    """Return a column's name in each row that repeats the header, as where files were pasted together."""
    unstamped, time = np.flatnonzero(~present), body.roles.time[0]
    if not (len(unstamped) and body.table.names[time]):
        return {}
    rows = unstamped[label_mask(body.columns[time].take(unstamped), (body.table.names[time],))]
    return dict(zip(rows.tolist(), as_text(body.columns[index].take(rows)).to_pylist(), strict=True))
