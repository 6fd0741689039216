"""Parquet files, including those that `frames` writes for a Series or a DataFrame."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.parquet

from windh2_data.errors import InputError
from windh2_data.readers.cells import HEAD_ROWS, Cells, cell_text, check_rows

FRAME_MARK = b"windh2_frame"
"""The metadata key that marks a Parquet file as written for a Series or a DataFrame."""


class Parquet(Cells):
    """The cells of a Parquet file. Row 0 holds the column names, and the file's rows follow it."""

    def __init__(self, place: str, content: bytes) -> None:
        self.place = place
        try:
            self._file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
            check_rows(self._file.metadata.num_rows, place)
            first = next(self._file.iter_batches(HEAD_ROWS), None)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{place}: the Parquet file cannot be read ({error}); export it again") from None
        self._names = self._file.schema_arrow.names
        self.is_frame = self.has_names = FRAME_MARK in (self._file.schema_arrow.metadata or {})
        columns = [self._plain(column).to_pylist() for column in first.columns] if first else []
        self.head = [self._names, *([cell_text(cell) for cell in row] for row in zip(*columns, strict=True))]

    def position(self, row: int) -> str:
        """Describe where a user finds a row: by its position from 0 in a frame, or else as a line."""
        return f"position {row - 1}" if self.is_frame else super().position(row)

    def columns(self, indices: Sequence[int], first_row: int, width: int) -> list[pa.Array]:
        """Read whole columns from ``first_row`` on: floats and decimals as float64, and all else as text."""
        try:
            table = self._file.read(list({self._names[index] for index in indices}))
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.place}: the Parquet file cannot be read ({error}); export it again"
            ) from None
        return [self._plain(table[self._names[index]].combine_chunks())[first_row - 1 :] for index in indices]

    @staticmethod
    def _plain(column: pa.Array) -> pa.Array:
        """Cast floats and decimals to float64, and all else to text."""
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            return column.cast(pa.float64())
        if pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("ms", "UTC" if column.type.tz else None), safe=False)
        if pa.types.is_nested(column.type):
            return pa.array([""] * len(column))
        return column.cast(pa.string()).fill_null("")
