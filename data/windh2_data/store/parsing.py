"""The check of a Parquet file that has no checksum. It needs no pandas, so that a query stays quick."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from windh2_data.schema import Table


def parses_as(table: Table, content: bytes) -> bool:
    """Return whether every value of a file can be read as the table's, and agrees with the file's footer."""
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        rows = file.read()
        rows.validate(full=True)
        return (
            0 < rows.num_rows == file.metadata.num_rows
            and rows.column_names == ["site", *table.column_names]
            and not any(rows[column.name].null_count for column in table.columns if not column.nullable)
            and all(_has_recorded_range(file, rows, index) for index in range(rows.num_columns))
        )
    except (pa.ArrowException, OSError, ValueError):
        return False


def _has_recorded_range(file: pq.ParquetFile, rows: pa.Table, index: int) -> bool:
    """Compare a column's lowest and highest value with the footer's. Most of a ledger's have no others."""
    recorded, column = file.metadata.row_group(0).column(index).statistics, rows.column(index)
    if file.num_row_groups > 1 or recorded is None or not recorded.has_min_max:
        return True
    if pa.types.is_temporal(column.type):
        column = column.cast(pa.int32() if pa.types.is_date32(column.type) else pa.int64())
    elif pa.types.is_string(column.type):
        column = column.cast(pa.binary())
    return bool(pc.min_max(column).as_py() == {"min": recorded.min_raw, "max": recorded.max_raw})
