"""The stored declarations of user-defined tables, by which they are queried without the user's code."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from pydantic import TypeAdapter

from windh2_data.errors import InputError
from windh2_data.schema import TABLES, Table
from windh2_data.schema.columns import require_usable
from windh2_data.store.checksums import (
    Fault,
    checked_json,
    json_with_checksum,
)
from windh2_data.store.files import write_atomically
from windh2_data.store.store import Store

_DECLARATION = "table.json"


def declaration_path(store: Store, table: str) -> Path:
    """Return the file that declares a user-defined table."""
    return store.root / "tables" / table / _DECLARATION


def known_tables(store: Store) -> dict[str, Table]:
    """Return the built-in tables and the user-defined tables published in a folder, by name."""
    paths = sorted(store.root.glob(f"tables/*/{_DECLARATION}"))
    user_tables = filter(None, (_declared(store, path) for path in paths))
    return TABLES | {table.name: table for table in user_tables if table.name not in TABLES}


def _declared(store: Store, path: Path) -> Table | None:
    if not (table := read_declaration(path)) and path.exists():
        store.warn(str(declaration_fault(path)))
    return table


def declare_table(store: Store, table: Table) -> None:
    """Store the declaration of a user-defined table, so that it can be queried without the user's code.

    A column that was dropped stays declared as nullable, because earlier versions hold it.

    Parameters
    ----------
    store : Store
        The results folder.
    table : Table
        The current declaration.

    Raises
    ------
    InputError
        If a column has another kind in the stored declaration.
    """
    path = declaration_path(store, table.name)
    with store.locked(store.root / "work"):
        stored = _declared(store, path)
        stored_columns = stored.columns if stored else ()
        kinds = {column.name: column.kind for column in table.columns}
        for column in stored_columns:
            if kinds.get(column.name, column.kind) != column.kind:
                raise InputError(
                    f"{table.name}: stored versions have {column.name} as {column.kind}; "
                    f"to make it {kinds[column.name]}, give it another name"
                )
        retired = [column.or_null for column in stored_columns if column.name not in kinds]
        declared = replace(table, key=tuple(table.key), columns=(*table.columns, *retired))
        if declared != stored:
            write_atomically(path, json_with_checksum(json.dumps(asdict(declared))))


def declaration_fault(path: Path) -> Fault:
    """Return the fault of a user-defined table's declaration that cannot be read."""
    return Fault.of(path, "its table cannot be queried until the site is run with the step that makes it")


def read_declaration(path: Path) -> Table | None:
    """Return the table that a file declares, or None if the file is missing or damaged."""
    try:
        table = TypeAdapter(Table).validate_json(checked_json(path.read_bytes()))
        require_usable(table)
    except (OSError, ValueError):
        return None
    return table
