"""Read-only queries of the published results, which see only files that have been checked."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from windh2_data.errors import InputError, StoreError
from windh2_data.schema import UNVERSIONED, Table
from windh2_data.schema.records import VERSIONS
from windh2_data.store.checksums import DamageError
from windh2_data.store.declarations import known_tables
from windh2_data.store.ledger import ledgers
from windh2_data.store.manifest import Manifest, StoredFile
from windh2_data.store.store import Store, manifest_fault
from windh2_data.store.views import (
    NO_DOWNLOADS,
    select_from,
    select_issued,
    select_versioned,
    select_versions,
    view,
)

if TYPE_CHECKING:
    import duckdb
    import pyarrow as pa


class _Sources:
    """The checked files behind a query's views, as of a version. Each kind is read only if it is needed."""

    def __init__(self, store: Store, until: int) -> None:
        self._store, self._until = store, until
        self._paths = [path for path in store.manifest_paths() if int(path.name[:8]) <= until]

    def select(self, table: Table, history: bool) -> str:
        """Return the SELECT of a table's view."""
        store = self._store
        if table is VERSIONS:
            return select_versions(store, self._files_by_manifest)
        if table.name in UNVERSIONED:
            return select_issued(store, table, history, self._issued(history))
        lists = self._files_by_manifest.values() if history else [newest.files for newest in self._newest]
        files = dict.fromkeys(stored for files in lists for stored in files if stored.table == table.name)
        store.require_whole(paths := list(map(store.published_path, files)))
        if history:
            return select_versioned(store, table, history, self._files_by_manifest, paths)
        return select_from(store, table, paths)

    @functools.cached_property
    def _newest(self) -> list[Manifest]:
        return self._store.newest_of_each_site(self._until)

    @functools.cached_property
    def _files_by_manifest(self) -> dict[Path, list[StoredFile]]:
        shared: dict[StoredFile, StoredFile] = {}  # Most files are in many versions.
        files = {
            path: [shared.setdefault(stored, stored) for stored in manifest.files]
            for path, manifest in self._store.whole_manifests(self._paths)
        }
        if not files:
            raise DamageError(str(manifest_fault(self._paths[-1])))
        return files

    def _issued(self, history: bool) -> Iterator[Path]:
        newest = list({path.name[8:]: path for path in self._paths}.values())
        sites = [manifest.site for _, manifest in self._store.whole_manifests(newest)]
        for ledger in ledgers(self._store, sites):
            ledger.warn_of_strays()
            yield from ledger.whole(ledger.every_revision() if history else list(ledger.latest().values()))


def _views_for(store: Store, sql: str, until: int) -> Iterator[str]:
    """Yield the views that a query may name, as of a version. Creating a view opens all of its files."""
    words, sources = set(re.findall(r"\w+", sql.lower())), _Sources(store, until)
    browsing = any(re.match(r"show$|information_schema$|duckdb_|pragma|pg_", word) for word in words)
    yield "CREATE SCHEMA history"
    for table in (known_tables(store) | UNVERSIONED).values():
        for schema in ("main", "history") if browsing or "history" in words else ("main",):
            if table.name in words:
                yield from view(schema, table, sources.select(table, schema == "history"), browsing)
            elif browsing:
                try:
                    yield from view(schema, table, sources.select(table, schema == "history"))
                except DamageError as error:  # A list of the tables can do without this one.
                    store.warn(str(error))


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
        If a table that the query names is damaged, or cannot be opened.
    """
    import duckdb

    store.require_results()
    until = (
        store.manifest(version).version if version is not None else int(store.manifest_paths()[-1].name[:8])
    )
    with duckdb.connect(config=NO_DOWNLOADS) as connection:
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
            f"; the tables are {', '.join([*known_tables(store), *UNVERSIONED])}"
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
            with duckdb.connect(config=NO_DOWNLOADS) as connection:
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
