"""The file ``windh2.duckdb``, which gives any DuckDB client the views.

The views never change when a version is published, so a run needs no write lock on the database, which any
open client would hold. They are rewritten only when the folder has moved, the declared tables have changed,
or the file is damaged.
"""

import re
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from windh2_data.errors import StoreError
from windh2_data.schema import Table
from windh2_data.schema.trading import LEDGER
from windh2_data.store.checksums import file_identity
from windh2_data.store.declarations import known_tables
from windh2_data.store.files import UNFINISHED, digest, write_atomically
from windh2_data.store.store import Store
from windh2_data.store.views import NO_DOWNLOADS, literal, persistent_views

# DuckDB has one kind of error for all that keeps it from opening a file, so only the words tell the cause.
_IN_USE = re.compile(r"set lock|already open|another process|already attached|handle conflict", re.IGNORECASE)
_NOT_ALLOWED = re.compile(r"permission denied|access is denied|read-only file system", re.IGNORECASE)


def link_database(store: Store) -> None:
    """Create ``windh2.duckdb``, or mend it if the folder has moved, the tables have changed or it is damaged.

    Parameters
    ----------
    store : Store
        The results folder. It is warned if the database was rebuilt, or could not be written, for instance
        because a client has it open.
    """
    if not store.manifest_paths():
        return
    statements = list(persistent_views(store))
    views_hash, marker = digest("\n".join(statements)), store.root / "work" / "database.link"
    if _linked(store, marker) == (views_hash, True) and _has_empty_files(store):
        return
    import duckdb

    try:
        with store.locked(store.root / "work"):
            has_views = _linked(store, marker)[0] == views_hash
            if not (has_views and _has_empty_files(store)):
                _write_empty_files(store)
            refusal = _refusal(store.database, read_only=True)
            if _means_damage(refusal):
                store.warn(_set_aside(store.database))
            elif refusal and has_views:  # A client is writing to it, and has the views that it needs.
                return
            if not (has_views and store.database.exists()):
                _write_views(store, statements)
            write_atomically(marker, f"{views_hash} {file_identity(store.database)}".encode())
    except (duckdb.Error, StoreError, OSError) as error:
        reason, advice = str(error).splitlines()[0], "check the folder with windh2 verify"
        if _IN_USE.search(reason):
            advice = "close its clients, and run any command"
        store.warn(f"{store.database} could not be linked to this folder ({reason}); {advice}")


def _linked(store: Store, marker: Path) -> tuple[str, bool]:
    """Return the hash of the views that were written, and whether the database is untouched since.

    The database is not read for this: closing it would release the lock of a client in this process.
    """
    with suppress(OSError):
        views_hash, _, identity = marker.read_text(errors="replace").partition(" ")
        return views_hash, identity == str(file_identity(store.database))
    return "", False


def _refusal(database: Path, *, read_only: bool) -> str:
    """Return why DuckDB cannot open a database. Empty if it can, or if there is none."""
    import duckdb

    try:
        if database.exists():
            with duckdb.connect(config=NO_DOWNLOADS) as connection:
                connection.execute(
                    f"ATTACH {literal(database)} AS windh2 (TYPE duckdb, READ_ONLY {read_only})"
                )
    except (duckdb.Error, UnicodeError) as error:
        return str(error)
    return ""


def _means_damage(refusal: str) -> bool:
    return bool(refusal) and not (_IN_USE.search(refusal) or _NOT_ALLOWED.search(refusal))


def is_damaged_database(database: Path) -> bool:
    """Return whether DuckDB finds fault with a database's content. One that is in use counts as whole."""
    return _means_damage(_refusal(database, read_only=True))


def _set_aside(database: Path) -> str:
    """Rename a damaged database, which may hold a user's tables, and return the warning about it."""
    # Only opening it for writing shows whether a client is reading it.
    if (refusal := _refusal(database, read_only=False)) and not _means_damage(refusal):
        raise StoreError(refusal)
    aside = database.with_name(f"{database.name}.damaged-{uuid.uuid4().hex[:8]}")
    with suppress(FileNotFoundError):
        Path(f"{database}.wal").rename(f"{aside}.wal")
    database.rename(aside)
    advice = f"Unless you had tables of your own in it, delete {aside.name}"
    return f"{database}: was damaged, and is rebuilt. {advice}"


def _write_views(store: Store, statements: Sequence[str]) -> None:
    import duckdb

    # An existing database may be open in a client, so it is never renamed over.
    temporary = store.root / "work" / f"{uuid.uuid4().hex}{UNFINISHED}"
    target = store.database if store.database.exists() else temporary
    try:
        with duckdb.connect(config=NO_DOWNLOADS) as connection:
            connection.execute(
                f"ATTACH {literal(target)} AS windh2 (TYPE duckdb, STORAGE_VERSION 'v1.0.0'); USE windh2"
            )
            connection.execute(";\n".join(["BEGIN", *statements, "COMMIT", "CHECKPOINT"]))
        if target != store.database:
            target.replace(store.database)
    finally:
        temporary.unlink(missing_ok=True)


def _folders(store: Store) -> dict[Path, Table]:
    """Return each folder that needs an empty file, because a view needs one even if no site has the table."""
    folders = {store.root / "tables" / name: table for name, table in known_tables(store).items()}
    return folders | {store.ledger_folder / "none": LEDGER}


def damaged_empty_files(store: Store) -> list[Path]:
    """Return the empty files of the views that are not whole."""
    paths = [*store.root.glob("tables/*/empty-*.parquet"), *store.ledger_folder.glob("none/empty-*.parquet")]
    return [path for path in paths if store.checks.apply(_short_hash, path) != path.stem.split("-")[1]]


def _short_hash(content: bytes) -> str:
    return digest(content, 8)


def _has_empty_files(store: Store) -> bool:
    are_there = all(any(folder.glob("empty-*.parquet")) for folder in _folders(store))
    return are_there and not damaged_empty_files(store)


def _write_empty_files(store: Store) -> None:
    import pandas as pd

    from windh2_data.store.parquet import to_parquet

    for path in damaged_empty_files(store):
        store.warn(f"{path}: is damaged; it holds no rows, and is written again")
        path.unlink()
    for folder, table in _folders(store).items():
        content = to_parquet(table, pd.DataFrame(), "")
        path = folder / f"empty-{_short_hash(content)}{'-000000' if table is LEDGER else ''}.parquet"
        if not path.exists():
            write_atomically(path, content)
