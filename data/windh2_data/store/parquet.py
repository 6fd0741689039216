"""Conversion between data frames, Arrow tables and Parquet files, under a table's declared schema."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windh2_data.schema import Table
from windh2_data.schema.columns import SITE
from windh2_data.store.checksums import BLANK_CHECKSUM, fill_checksum
from windh2_data.store.files import digest
from windh2_data.store.manifest import StoredFile

_ARROW_TYPES = {
    "number": pa.float64(),
    "integer": pa.int64(),
    "text": pa.string(),
    "switch": pa.bool_(),
    "time": pa.timestamp("us", "UTC"),
    "day": pa.date32(),
}


def _schema(table: Table) -> pa.Schema:
    return pa.schema([(column.name, _ARROW_TYPES[column.kind]) for column in (SITE, *table.columns)])


def to_arrow(table: Table, frame: pd.DataFrame, site: str) -> pa.Table:
    """Cast a site's rows to the table's Arrow schema, with ``site`` as the first column."""
    schema = _schema(table)
    if not len(frame):
        return schema.empty_table()
    columns = [pa.array(frame[name], from_pandas=True) for name in table.column_names]
    columns = [pa.nulls(len(frame)) if column.null_count == len(frame) else column for column in columns]
    return pa.table([pa.repeat(site, len(frame)), *columns], schema.names).cast(schema)


def to_parquet(table: Table, frame: pd.DataFrame, site: str) -> bytes:
    """Return a site's rows as the bytes of a Zstandard-compressed Parquet file."""
    sink = pa.BufferOutputStream()
    pq.write_table(to_arrow(table, frame, site), sink, compression="zstd")
    return bytes(sink.getvalue())


def to_parquet_with_checksum(table: Table, frame: pd.DataFrame, site: str) -> bytes:
    """Return a file as `to_parquet` does, with a checksum of the whole file in its footer's metadata."""
    rows, sink = to_arrow(table, frame, site), pa.BufferOutputStream()
    with pq.ParquetWriter(sink, rows.schema, compression="zstd") as writer:
        writer.write_table(rows)
        writer.add_key_value_metadata({"checksum": BLANK_CHECKSUM})
    return fill_checksum(bytes(sink.getvalue()))


def encode(table: Table, frame: pd.DataFrame, site: str) -> tuple[StoredFile, bytes]:
    """Serialise a site's rows as a content-addressed Parquet file.

    Parameters
    ----------
    table : Table
        The declaration that gives the schema.
    frame : pandas.DataFrame
        The rows, with every declared column.
    site : str
        The site's name.

    Returns
    -------
    stored : StoredFile
        The file's manifest entry.
    content : bytes
        The Parquet file.
    """
    content = to_parquet(table, frame, site)
    name = f"{digest(site, 8)}-{digest(content, 24)}.parquet"
    return StoredFile(table=table.name, file=name, rows=len(frame), size=len(content)), content


def decode(content: bytes) -> pd.DataFrame:
    """Return the rows of a file that `encode` made, without the ``site`` column."""
    return to_frame(pq.ParquetFile(pa.BufferReader(content)).read())


def as_declared(table: Table, frame: pd.DataFrame | None) -> pd.DataFrame:
    """Return the frame with exactly the table's columns. A column that it lacks is null."""
    if frame is None or not len(frame):
        return to_frame(_schema(table).empty_table())
    return frame.reindex(columns=table.column_names).reset_index(drop=True)


def to_frame(arrow: pa.Table) -> pd.DataFrame:
    """Convert a site's Arrow table to a data frame without the ``site`` column."""
    return arrow.drop_columns(SITE.name).to_pandas(date_as_object=False)


def read_arrow(path: Path) -> pa.Table:
    """Read a Parquet file as an Arrow table."""
    return pq.ParquetFile(path).read()


def joined(table: Table, parts: Sequence[pa.Table]) -> pd.DataFrame:
    """Concatenate a site's Arrow tables into one data frame, without the ``site`` column."""
    return to_frame(pa.concat_tables([_schema(table).empty_table(), *parts], promote_options="default"))


def read_parquet(table: Table, paths: Sequence[Path]) -> pd.DataFrame:
    """Read a site's Parquet files of one table into one data frame, without the ``site`` column."""
    return joined(table, [read_arrow(path) for path in paths])
