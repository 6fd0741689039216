"""The SQL of the views over the manifests and the Parquet files."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from windh2_data.schema import UNVERSIONED, Table
from windh2_data.schema.columns import SITE, SQL_TYPES
from windh2_data.schema.records import VERSION, VERSIONS
from windh2_data.store.declarations import known_tables
from windh2_data.store.ledger import REVISION_FILE, SITE_FOLDER
from windh2_data.store.store import Store

NO_DOWNLOADS: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def literal(text: object) -> str:
    """Quote text as an SQL string literal."""
    return "'" + str(text).replace("'", "''") + "'"


def _pattern(folder: Path, names: str) -> str:
    """Return a quoted glob pattern for names in a folder, with the folder's special characters escaped."""
    return literal(re.sub(r"[*?\[]", r"[\g<0>]", str(folder)) + os.sep + names)


def _read_json(source: str, columns: dict[str, str]) -> str:
    types = ", ".join(f"{literal(name)}: {literal(kind)}" for name, kind in columns.items())
    return f"read_json({source}, columns = {{{types}}}, format = 'unstructured', hive_partitioning = false)"


def _read_parquet(source: str) -> str:
    return f"read_parquet({source}, filename = true, union_by_name = true, hive_partitioning = false)"


def _listed(paths: Iterable[Path], *patterns: str) -> str:
    """Return an SQL list of these files and patterns."""
    return f"[{', '.join([*patterns, *(_pattern(path.parent, path.name) for path in paths)])}]"


def select_versions(store: Store, manifests: Iterable[Path] | None = None) -> str:
    """Return a SELECT of ``versions`` from these manifests, or from those that exist at query time."""
    types = {column.name: SQL_TYPES[column.kind] for column in (SITE, *VERSIONS.columns)}
    types |= {"inputs": "JSON", "settings": "JSON", "overrides": "VARCHAR[]"}
    as_text = {
        "inputs": "inputs::VARCHAR",
        "settings": "settings::VARCHAR",
        "overrides": "nullif(array_to_string(overrides, '; '), '')",
    }
    listed = ", ".join(f"{as_text.get(name, name)} AS {name}" for name in types)
    return f"SELECT {listed} FROM {_read_json(_manifests(store, manifests), types)} ORDER BY version"


def _manifests(store: Store, paths: Iterable[Path] | None) -> str:
    return _pattern(store.root / "versions", "[0-9]*.json") if paths is None else _listed(paths)


def _table_files(store: Store, table: Table, paths: Iterable[Path] | None) -> str:
    folder = store.root / "tables" / table.name
    if paths is None:
        return _read_parquet(_pattern(folder, "*.parquet"))
    return _read_parquet(_listed(paths, _pattern(folder, "empty-*.parquet")))


def select_versioned(
    store: Store,
    table: Table,
    history: bool,
    manifests: Iterable[Path] | None = None,
    files: Iterable[Path] | None = None,
) -> str:
    """Return a SELECT that finds a table's files through the manifests: those given, or all at query time."""
    entries = _read_json(
        _manifests(store, manifests),
        {"site": "VARCHAR", "version": "BIGINT", "files": 'STRUCT("table" VARCHAR, file VARCHAR)[]'},
    )
    latest = "" if history else " QUALIFY version = max(version) OVER (PARTITION BY site)"
    folder = store.root / "tables" / table.name
    columns = f"{_stored_columns(table)}, listed.version" if history else _stored_columns(table)
    # The manifests are listed first. A file is in place before its manifest, so none can then be missed.
    return (
        f"SELECT {columns} FROM ("
        f"SELECT version, {literal(f'{folder}{os.sep}')} || entry.file AS path FROM ("
        f"SELECT version, unnest(files) AS entry FROM (SELECT * FROM {entries}{latest})"
        f') WHERE entry."table" = {literal(table.name)}'
        f") AS listed JOIN {_table_files(store, table, files)} AS stored ON stored.filename = listed.path"
    )


def select_issued(store: Store, table: Table, history: bool, files: Iterable[Path] | None = None) -> str:
    """Return a SELECT of a ledger table, from these files or from all: every revision, or only the last."""
    if files is None:
        # One pattern must fit the empty file too, since DuckDB refuses a pattern that fits no file.
        source = _pattern(store.ledger_folder, f"*{os.sep}[0-9e]*-{'[0-9]' * 6}.parquet")
    else:
        source = _listed(files, _pattern(store.ledger_folder / "none", "empty-*.parquet"))
    name = literal(rf".*[/\\]{SITE_FOLDER}[/\\]{REVISION_FILE}")
    latest = "" if history else " QUALIFY revision = max(revision) OVER (PARTITION BY site, day)"
    return (
        f"SELECT DISTINCT {_stored_columns(table)} FROM {_read_parquet(source)} AS stored "
        f"WHERE regexp_full_match(stored.filename, {name}){latest} ORDER BY {', '.join(('site', *table.key))}"
    )


def select_from(store: Store, table: Table, files: Iterable[Path]) -> str:
    """Return a SELECT of only these files, whose cost does not grow with other versions."""
    return f"SELECT {_stored_columns(table)} FROM {_table_files(store, table, files)} AS stored"


def _stored_columns(table: Table) -> str:
    return ", ".join(f'stored."{column.name}"' for column in (SITE, *table.columns))


def view(schema: str, table: Table, select: str, comments: bool = True) -> Iterator[str]:
    """Yield the statements that create a view, and comment it with the declared descriptions."""
    view = f'{schema}."{table.name}"'
    yield f"CREATE OR REPLACE VIEW {view} AS {select}"
    if comments:
        extra = [VERSION] if schema == "history" and table.name not in UNVERSIONED else []
        yield f"COMMENT ON VIEW {view} IS {literal(table.description)}"
        for column in (SITE, *table.columns, *extra):
            yield f'COMMENT ON COLUMN {view}."{column.name}" IS {literal(column.description)}'


def persistent_views(store: Store) -> Iterator[str]:
    """Yield the statements that create the views of ``windh2.duckdb``, which follow each new version."""
    yield "CREATE SCHEMA IF NOT EXISTS history"
    for table in (known_tables(store) | UNVERSIONED).values():
        select = select_issued if table.name in UNVERSIONED else select_versioned
        for schema in ("main", "history"):
            rows = select_versions(store) if table is VERSIONS else select(store, table, schema == "history")
            yield from view(schema, table, rows)
