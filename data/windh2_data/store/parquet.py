"""Tables as Parquet, with the declared schema."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windh2_data.schema import Table
from windh2_data.schema.columns import SITE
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
    schema = _schema(table)
    if not len(frame):
        return schema.empty_table()
    columns = [pa.array(frame[name], from_pandas=True) for name in table.column_names]
    columns = [pa.nulls(len(frame)) if column.null_count == len(frame) else column for column in columns]
    return pa.table([pa.repeat(site, len(frame)), *columns], schema.names).cast(schema)


def to_parquet(table: Table, frame: pd.DataFrame, site: str) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(to_arrow(table, frame, site), sink, compression="zstd")
    return bytes(sink.getvalue())


def encode(table: Table, frame: pd.DataFrame, site: str) -> tuple[StoredFile, bytes]:
    """A site's rows as a file, which is named after its content."""
    content = to_parquet(table, frame, site)
    name = f"{digest(site, 8)}-{digest(content, 24)}.parquet"
    return StoredFile(table=table.name, file=name, rows=len(frame), size=len(content)), content


def decode(content: bytes) -> pd.DataFrame:
    return to_frame(pq.ParquetFile(pa.BufferReader(content)).read())


def as_declared(table: Table, frame: pd.DataFrame | None) -> pd.DataFrame:
    """The table's columns and no others. One that the frame lacks is null."""
    if frame is None or not len(frame):
        return to_frame(_schema(table).empty_table())
    return frame.reindex(columns=table.column_names).reset_index(drop=True)


def to_frame(arrow: pa.Table) -> pd.DataFrame:
    return arrow.drop_columns(SITE.name).to_pandas(date_as_object=False)


def read_arrow(path: Path) -> pa.Table:
    return pq.ParquetFile(path).read()


def joined(table: Table, parts: Sequence[pa.Table]) -> pd.DataFrame:
    """A site's rows, without the ``site`` column."""
    return to_frame(pa.concat_tables([_schema(table).empty_table(), *parts], promote_options="default"))


def read_parquet(table: Table, paths: Sequence[Path]) -> pd.DataFrame:
    return joined(table, [read_arrow(path) for path in paths])
