"""Check every file on which the published versions and the ledger rest, and change nothing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from windh2_data.errors import Note, counted
from windh2_data.schema import TABLES
from windh2_data.store.checksums import DamageError, Fault, has_checksum
from windh2_data.store.database_file import damaged_empty_files, is_damaged_database
from windh2_data.store.declarations import declaration_fault, declaration_path, read_declaration
from windh2_data.store.ledger import ledgers
from windh2_data.store.manifest import Manifest, StoredFile
from windh2_data.store.store import Store, manifest_fault


@dataclass(frozen=True)
class Verification:
    """What is wrong with a results folder, and remarks on what was checked."""

    faults: list[Fault]
    notes: list[Note]


def verify(store: Store) -> Verification:
    """Check a results folder. It takes no lock, so runs can go on meanwhile.

    Parameters
    ----------
    store : Store
        The results folder.

    Returns
    -------
    Verification
        A fault for each file that is damaged or missing.

    Raises
    ------
    InputError
        If the folder holds no results, or holds them in a newer format.
    """
    vanished = (store.vanished_manifest(folder) for folder in sorted(store.root.glob("work/*/")))
    faults = [fault for fault in vanished if fault]
    manifest_paths, newest = store.manifest_paths(), dict[str, Manifest]()
    used_by: dict[StoredFile, list[Path]] = defaultdict(list)
    for path in manifest_paths:
        try:
            manifest = store.read_manifest(path)
        except DamageError:
            faults += [manifest_fault(path)] if path.exists() else []
            continue
        newest[manifest.site] = manifest
        for stored in manifest.files:
            used_by[stored].append(path)
    faults += _table_faults(store, used_by, list(newest.values()))
    issued: list[Path] = []
    for ledger in ledgers(store, list(newest)):
        ledger.warn_of_strays()
        paths = ledger.every_revision()
        faults += [*ledger.faults(paths), *filter(None, [ledger.index_fault()])]
        issued += filter(ledger.is_whole, paths)
    if not (issued or faults):
        store.require_results()
    faults += _other_faults(store, {stored.table for stored in used_by})
    checked = f"{counted(len(manifest_paths), 'version')} with {counted(len(used_by), 'table file')}"
    notes = [Note(f"Checked {checked}, and the ledger.")]
    notes += _without_checksum(store, "manifest", manifest_paths)
    notes += _without_checksum(store, "ledger file", issued)
    return Verification(faults, notes)


def _table_faults(
    store: Store, used_by: dict[StoredFile, list[Path]], newest: Sequence[Manifest]
) -> Iterator[Fault]:
    in_newest = {stored for manifest in newest for stored in manifest.files}
    for stored, manifest_paths in used_by.items():
        path = store.published_path(stored)
        if store.is_whole(path):
            continue
        # A prune may have removed the file since, with its versions.
        if numbers := [int(manifest.name[:8]) for manifest in manifest_paths if manifest.exists()]:
            where = f"version {numbers[-1]}"
            where += f" and {counted(len(numbers) - 1, 'earlier one')}" if len(numbers) > 1 else ""
            remedy = "restore it from a backup, or remove what uses it with windh2 prune"
            if stored in in_newest:
                remedy = "run the site, which computes it again if it can, or restore it from a backup"
            yield Fault.of(path, f"it holds {stored.table} of {where}; {remedy}")


def _other_faults(store: Store, tables: set[str]) -> Iterator[Fault]:
    for path in sorted(store.root.glob("work/*/*.parquet")):
        if not store.is_whole(path) and path.exists():
            yield Fault.of(path, "it is not published, so delete it; a run computes it again if it needs it")
    for path in (declaration_path(store, table) for table in sorted(tables - TABLES.keys())):
        if not read_declaration(path):
            yield declaration_fault(path)
    for path in damaged_empty_files(store):
        yield Fault.of(path, "it holds no rows, and any other command writes it again")
    if is_damaged_database(store.database):
        yield Fault.of(store.database, "move it away, and any other command builds its views again")


def _without_checksum(store: Store, kind: str, paths: Sequence[Path]) -> Iterator[Note]:
    if count := sum(store.checks.apply(has_checksum, path) is False for path in paths):
        yield Note(
            f"No hash is recorded in {counted(count, kind)}, as earlier releases wrote none; such a file "
            "counts as whole if it parses."
        )
