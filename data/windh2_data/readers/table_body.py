"""Find the columns that a series uses in a table, and read the rows that ``where`` keeps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from windh2_data.errors import InputError
from windh2_data.readers.auctions import is_second, second_rows, sequence_column
from windh2_data.readers.layout import FileTable, plain_name
from windh2_data.readers.shapes import Rows, as_text
from windh2_data.readers.stamps import stamp_type
from windh2_data.readers.time_columns import (
    date_columns,
    detect_time_columns,
    issued_column,
    lead_column,
)
from windh2_data.settings.series import Series


@dataclass(frozen=True)
class Roles:
    """The indices of the columns that a series uses, by what each is for."""

    time: list[int]
    values: list[int]
    filters: list[int]
    issued: int | None
    sequence: int | None
    """The column of a price's auction, unless ``where`` selects a second auction by it."""


@dataclass(frozen=True)
class Body:
    """The rows of a table that ``where`` keeps, and their cells in the columns that have a role."""

    table: FileTable
    roles: Roles
    rows: Rows
    columns: dict[int, pa.Array]
    left_out: int


def find_roles(table: FileTable, series: Series, setting: str) -> Roles:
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
    return Roles(time=time, values=values, filters=filters, issued=issued, sequence=sequence)


def read_body(table: FileTable, roles: Roles, series: Series) -> Body:
    """Read the columns that have a role, in the rows that ``where`` keeps."""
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
    return Body(table=table, roles=roles, rows=rows, columns=columns, left_out=len(all_rows) - len(rows))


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


def label_mask(column: pa.Array, wanted: tuple[str, ...]) -> NDArray[np.bool_]:
    """Return the mask of the cells that equal one of the wanted labels, ignoring case and padding."""
    encoded, names = as_text(column).dictionary_encode(), set(map(plain_name, wanted))
    # A workbook holds 1.10 as the number 1.1, which its exponent marks.
    numbers = {f"{float(label)!r}e0" for label in wanted if re.fullmatch(r"-?[0-9]+\.[0-9]+", label)}
    texts = encoded.dictionary.to_pylist()
    matches = np.array([plain_name(text) in names or text in numbers for text in texts], dtype=bool)
    return np.asarray(matches[encoded.indices.to_numpy()])


def _only_number_column(table: FileTable, taken: Sequence[int | None], setting: str) -> int:
    free = [index for index in range(len(table.names)) if index not in taken]
    candidates = [index for index in free if table.kinds[index] == "number"] or free
    if len(candidates) != 1:
        listed = ", ".join(map(table.label, candidates[:30])) or "none"
        raise InputError(f"{table.place}: set {setting}.column; the columns of numbers are {listed}")
    return candidates[0]
