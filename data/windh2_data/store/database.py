"""SQL views over the manifests and the Parquet files.

The views never change when a version is published, so a run needs no write lock on the database, which any
open client would hold. They are rewritten only when the folder has moved or the declared tables have changed.
"""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from windh2_data.errors import InputError, Note, StoreError
from windh2_data.schema import UNVERSIONED, Table
from windh2_data.schema.columns import SITE, SQL_TYPES
from windh2_data.schema.records import VERSION, VERSIONS
from windh2_data.schema.trading import LEDGER
from windh2_data.store.files import UNFINISHED, digest, write_atomically
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store

if TYPE_CHECKING:
    import duckdb
    import pyarrow as pa

_NO_DOWNLOADS: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def _literal(text: object) -> str:
    """Quote text as an SQL string literal."""
    return "'" + str(text).replace("'", "''") + "'"


def _pattern(folder: Path, names: str) -> str:
    """Return a quoted glob pattern for names in a folder, with the folder's special characters escaped."""
    return _literal(re.sub(r"[*?\[]", r"[\g<0>]", str(folder)) + os.sep + names)


def _read_json(source: str, columns: dict[str, str]) -> str:
    types = ", ".join(f"{_literal(name)}: {_literal(kind)}" for name, kind in columns.items())
    return f"read_json({source}, columns = {{{types}}}, format = 'unstructured', hive_partitioning = false)"


def _read_parquet(source: str) -> str:
    return f"read_parquet({source}, filename = true, union_by_name = true, hive_partitioning = false)"


def _select(store: Store, table: Table, history: bool, until: int | None = None) -> str:
    """Return a SELECT that finds the table's files through the manifests that exist at query time."""
    if table.name in UNVERSIONED and table is not VERSIONS:
        return _select_issued(store, table, history)
    chosen = "" if until is None else f" WHERE version <= {until:d}"
    every_manifest = _pattern(store.root / "versions", "[0-9]*.json")
    if table is VERSIONS:
        types = {column.name: SQL_TYPES[column.kind] for column in (SITE, *table.columns)}
        types |= {"inputs": "JSON", "settings": "JSON", "overrides": "VARCHAR[]"}
        as_text = {
            "inputs": "inputs::VARCHAR",
            "settings": "settings::VARCHAR",
            "overrides": "nullif(array_to_string(overrides, '; '), '')",
        }
        listed = ", ".join(f"{as_text.get(name, name)} AS {name}" for name in types)
        return f"SELECT {listed} FROM {_read_json(every_manifest, types)}{chosen} ORDER BY version"
    manifests = _read_json(
        every_manifest,
        {"site": "VARCHAR", "version": "BIGINT", "files": 'STRUCT("table" VARCHAR, file VARCHAR)[]'},
    )
    latest = "" if history else " QUALIFY version = max(version) OVER (PARTITION BY site)"
    folder = store.root / "tables" / table.name
    columns = f"{_stored_columns(table)}, listed.version" if history else _stored_columns(table)
    # The manifests are listed first. A file is in place before its manifest, so none can then be missed.
    return (
        f"SELECT {columns} FROM ("
        f"SELECT version, {_literal(f'{folder}{os.sep}')} || entry.file AS path FROM ("
        f"SELECT version, unnest(files) AS entry FROM (SELECT * FROM {manifests}{chosen}{latest})"
        f') WHERE entry."table" = {_literal(table.name)}'
        f") AS listed JOIN {_read_parquet(_pattern(folder, '*.parquet'))} AS stored "
        "ON stored.filename = listed.path"
    )


def _select_issued(store: Store, table: Table, history: bool) -> str:
    """Return a SELECT of a ledger table: every revision of each day, or only the last."""
    files = _read_parquet(_pattern(store.ledger_folder, f"*{os.sep}*.parquet"))
    latest = "" if history else " QUALIFY revision = max(revision) OVER (PARTITION BY site, day)"
    order = ", ".join(("site", *table.key))
    return f"SELECT DISTINCT {_stored_columns(table)} FROM {files} AS stored{latest} ORDER BY {order}"


def _select_from(store: Store, table: Table, manifests: Iterable[Manifest]) -> str:
    """Return a SELECT of only these versions' files, whose cost does not grow with other versions."""
    folder = store.root / "tables" / table.name
    names = [stored.file for manifest in manifests for stored in manifest.files if stored.table == table.name]
    files = ", ".join(_pattern(folder, name) for name in ["empty-*.parquet", *names])
    return f"SELECT {_stored_columns(table)} FROM {_read_parquet(f'[{files}]')} AS stored"


def _stored_columns(table: Table) -> str:
    return ", ".join(f'stored."{column.name}"' for column in (SITE, *table.columns))


def _view(schema: str, table: Table, select: str, comments: bool = True) -> Iterator[str]:
    """Yield the statements that create a view, and comment it with the declared descriptions."""
    view = f'{schema}."{table.name}"'
    yield f"CREATE OR REPLACE VIEW {view} AS {select}"
    if comments:
        extra = [VERSION] if schema == "history" and table.name not in UNVERSIONED else []
        yield f"COMMENT ON VIEW {view} IS {_literal(table.description)}"
        for column in (SITE, *table.columns, *extra):
            yield f'COMMENT ON COLUMN {view}."{column.name}" IS {_literal(column.description)}'


def _persistent_views(store: Store) -> Iterator[str]:
    yield "CREATE SCHEMA IF NOT EXISTS history"
    for table in (store.tables() | UNVERSIONED).values():
        for schema in ("main", "history"):
            yield from _view(schema, table, _select(store, table, schema == "history"))


def _views_for(store: Store, sql: str, until: int) -> Iterator[str]:
    """Yield the views that a query may name, as of a version. Creating a view opens all of its files."""
    words = set(re.findall(r"\w+", sql.lower()))
    browsing = any(re.match(r"show$|information_schema$|duckdb_|pragma|pg_", word) for word in words)
    newest = store.newest_of_each_site(until)
    yield "CREATE SCHEMA history"
    for table in (store.tables() | UNVERSIONED).values():
        if not browsing and table.name not in words:
            continue
        latest = (
            _select(store, table, False, until)
            if table.name in UNVERSIONED
            else _select_from(store, table, newest)
        )
        yield from _view("main", table, latest, browsing)
        if browsing or "history" in words:
            yield from _view("history", table, _select(store, table, True, until), browsing)


def link_database(store: Store) -> list[Note]:
    """Create ``windh2.duckdb``, or update its views after the folder has moved or the tables have changed.

    Parameters
    ----------
    store : Store
        The results folder.

    Returns
    -------
    list[Note]
        A warning if the database could not be written, for instance because a client has it open. Otherwise
        empty.
    """
    if not store.manifest_paths():
        return []
    statements = list(_persistent_views(store))
    marker, wanted = store.root / "work" / "database.link", digest("\n".join(statements))
    if store.database.exists() and marker.exists() and marker.read_text() == wanted:
        return []
    import duckdb

    try:
        with store.locked(store.root / "work"):
            _write_empty_files(store)
            # An existing database may be open in a client, so it is never renamed over.
            temporary = marker.with_name(f"{uuid.uuid4().hex}{UNFINISHED}")
            target = store.database if store.database.exists() else temporary
            with duckdb.connect(config=_NO_DOWNLOADS) as connection:
                connection.execute(
                    f"ATTACH {_literal(target)} AS windh2 (TYPE duckdb, STORAGE_VERSION 'v1.0.0'); USE windh2"
                )
                connection.execute(";\n".join(["BEGIN", *statements, "COMMIT", "CHECKPOINT"]))
            if target != store.database:
                target.replace(store.database)
            write_atomically(marker, wanted.encode())
    except (duckdb.Error, StoreError, OSError) as error:
        reason = str(error).splitlines()[0]
        advice = "close its clients, and run any command"
        return [Note(f"{store.database} could not be linked to this folder ({reason}); {advice}", True)]
    return []


def _write_empty_files(store: Store) -> None:
    """Write an empty file for each table, because a view needs one even if no site has the table."""
    import pandas as pd

    from windh2_data.store.parquet import to_parquet

    for table in (*store.tables().values(), LEDGER):
        content = to_parquet(table, pd.DataFrame(), "")
        folder = store.ledger_folder / "none" if table is LEDGER else store.root / "tables" / table.name
        path = folder / f"empty-{digest(content, 8)}.parquet"
        if not path.exists():
            write_atomically(path, content)


def query(store: Store, sql: str, version: int | None = None) -> "pa.Table":
    """Run read-only SQL on the published results.

    Parameters
    ----------
    store : Store
        The results folder.
    sql : str
        DuckDB SQL. The schema ``main`` has each site's latest results, and ``history`` has every version.
    version : int, optional
        Query the results as of this version. Defaults to the newest when the query starts.

    Returns
    -------
    pyarrow.Table
        The result of the last statement.

    Raises
    ------
    InputError
        If the query is invalid or would write, or the version does not exist.
    StoreError
        If the tables cannot be opened.
    """
    import duckdb

    store.require_results()
    until = (
        store.manifest(version).version if version is not None else int(store.manifest_paths()[-1].name[:8])
    )
    with duckdb.connect(config=_NO_DOWNLOADS) as connection:
        try:
            connection.execute(";\n".join(["SET TimeZone = 'UTC'", *_views_for(store, sql, until)]))
        except duckdb.Error as error:
            raise StoreError(f"{store.root}: its tables cannot be opened: {error}") from None
        return _fetch(connection, sql, store)


def _fetch(connection: "duckdb.DuckDBPyConnection", sql: str, store: Store) -> "pa.Table":
    import duckdb

    from windh2_data.store.reading_only import require_reading_only

    try:
        require_reading_only(connection, sql)
        if (answer := connection.sql(sql)) is None:
            raise InputError("the query gives no table; write a SELECT")
        return answer.to_arrow_table()
    except duckdb.CatalogException as error:
        listed = (
            f"; the tables are {', '.join([*store.tables(), *UNVERSIONED])}"
            if "Table with name" in str(error)
            else ""
        )
        raise InputError(f"the query failed: {str(error).splitlines()[0].rstrip('!')}{listed}") from None
    except duckdb.Error as error:
        raise InputError(f"the query failed: {error}") from None


def printable_rows(rows: "pa.Table") -> "pa.Table":
    """Cast the columns that Python cannot represent (intervals, infinite dates and times) to text."""
    import duckdb

    for index, (name, column) in enumerate(zip(rows.column_names, rows.columns, strict=True)):
        if not _fits_python(column):
            with duckdb.connect(config=_NO_DOWNLOADS) as connection:
                relation = connection.execute("SET TimeZone = 'UTC'").from_arrow(rows.select([index]))
                rows = rows.set_column(index, name, relation.project("#1::VARCHAR").to_arrow_table()[0])
    return rows


def _fits_python(column: "pa.ChunkedArray") -> bool:
    kind = str(column.type)
    if "timestamp" in kind or "date" in kind:
        try:
            (column if column.type.num_fields else column.unique()).to_pylist()
        except (OverflowError, ValueError):
            return False
    return "interval" not in kind
