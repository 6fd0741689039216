"""The results folder.

    versions/NNNNNNNN-SITE.json   a manifest per version; writing it is what publishes
    tables/TABLE/HASH.parquet     immutable, and shared by the versions in which the table is the same
    tables/TABLE/table.json       the declaration of a user-defined table
    issued/SITE/DAY-N.parquet     each revision of each issued plan; see `ledger`
    plans/NAME/DAY.csv            an issued plan as it is sent, with its curves in DAY-bids.csv
    work/SITE/                    staged results of finished steps, the array caches, and the lock
    windh2.duckdb                 views that read the manifests
    reports/NAME.html

SITE stands for a hash of the site's name.
"""

import datetime as dt
import functools
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import TypeAdapter

from windh2_data import limits
from windh2_data.errors import InputError, StoreError
from windh2_data.schema import TABLES, Table
from windh2_data.schema.columns import require_usable
from windh2_data.store.files import UNFINISHED, cannot_write, digest, file_stem, sync_folder, write_atomically
from windh2_data.store.locks import file_lock, run_lock
from windh2_data.store.manifest import FORMAT_VERSION, Manifest, StepRecord, StoredFile

if TYPE_CHECKING:
    import pandas as pd

ARRAY_CACHE_SUFFIX = ".kept"
_DECLARATION = "table.json"


class Store:
    """The results folder: versioned Parquet tables, their manifests, and each site's staging area.

    Pandas and Arrow are imported only to read or write a table, so that an unchanged rerun is quick.

    Parameters
    ----------
    folder : str or Path or None
        Where the results are. Defaults to ``$WINDH2_OUT``, and then to ``windh2-out``.

    Raises
    ------
    InputError
        If the path is not a folder, or holds results in a newer format.
    """

    def __init__(self, folder: str | Path | None = None) -> None:
        self.root = Path(folder or os.environ.get("WINDH2_OUT") or "windh2-out").expanduser().resolve()
        if any(path.is_file() for path in (self.root, *self.root.parents)):
            raise InputError(
                f"{self.root}: is a file, or inside one; give a folder for the results with --out"
            )
        self.database, self.ledger_folder = self.root / "windh2.duckdb", self.root / "issued"
        for path in self.manifest_paths()[-1:]:
            self.read_manifest(path)  # Refuses a newer format before anything is touched.

    def report_path(self, site: str) -> Path:
        """Return the path of a site's HTML report."""
        return self.root / "reports" / f"{file_stem(site)}.html"

    def work_folder(self, site: str) -> Path:
        """Return the folder of a site's staged files, array caches and lock."""
        return self.root / "work" / digest(site)

    def manifest_paths(self, site: str | None = None) -> list[Path]:
        """Return the manifest files of one site, or of all sites, oldest first."""
        folder, ending = self.root / "versions", f"-{digest(site)}.json" if site else ".json"
        names = sorted(os.listdir(folder)) if folder.is_dir() else []  # noqa: PTH208
        return [folder / name for name in names if name.endswith(ending) and name[:8].isdigit()]

    def read_manifest(self, path: Path) -> Manifest:
        """Parse a manifest file.

        Parameters
        ----------
        path : Path
            One of `manifest_paths`.

        Returns
        -------
        Manifest
            The version that the file describes.

        Raises
        ------
        StoreError
            If the file is damaged.
        InputError
            If a newer windh2 wrote it in a format that this one cannot read.
        """
        try:
            content = json.loads(path.read_bytes())
            if content["format_version"] <= FORMAT_VERSION:
                return Manifest.model_validate(content)
        except (ValueError, KeyError, TypeError):
            raise StoreError(
                f"{path}: this manifest is damaged; restore it, or move it out of the folder"
            ) from None
        raise InputError(
            f"{self.root}: has format {content['format_version']}, newer than the format "
            f"{FORMAT_VERSION} that this windh2 reads; upgrade windh2, or give another folder with --out"
        )

    def manifest(self, version: int) -> Manifest:
        """Return the manifest of a version, or raise `InputError` if there is no such version."""
        paths = self.manifest_paths()
        for path in paths:
            if int(path.name[:8]) == version:
                return self.read_manifest(path)
        raise InputError(
            f"{self.root}: has no version {version}; windh2 versions lists the {len(paths)} that it has"
        )

    def newest_first(self, site: str) -> Iterator[Manifest]:
        """Iterate over a site's manifests, newest first, reading each only when it is reached."""
        return map(self.read_manifest, reversed(self.manifest_paths(site)))

    def latest(self, site: str) -> Manifest | None:
        """Return a site's newest manifest, or None if it has never been published."""
        return next(self.newest_first(site), None)

    def newest_of_each_site(self, until: int) -> list[Manifest]:
        """Return each site's newest manifest among the versions up to and including ``until``."""
        by_site = {path.name[8:]: path for path in self.manifest_paths() if int(path.name[:8]) <= until}
        return [self.read_manifest(path) for path in sorted(by_site.values())]

    def require_results(self) -> None:
        """Raise `InputError` unless at least one version has been published."""
        if not self.manifest_paths():
            raise InputError(
                f"{self.root}: holds no results yet; run windh2 demo or windh2 run, or give --out"
            )

    def locked(self, folder: Path) -> AbstractContextManager[None]:
        """Hold a folder's exclusive lock."""
        return file_lock(folder / "lock")

    def site_locked(
        self, site: str, say: Callable[[str], None] = lambda text: None, run_id: str | None = None
    ) -> AbstractContextManager[None]:
        """Hold a site's lock, which only the processes of one run can share.

        Parameters
        ----------
        site : str
            The site's name.
        say : callable, optional
            Given a message for the user if another run has the lock.
        run_id : str, optional
            The run to share the lock with.
        """
        waiting = f"{site}: waiting for another run of this site to finish"
        return run_lock(self.work_folder(site), run_id, functools.cache(lambda: say(waiting)))

    def stage(self, site: str, stored: StoredFile, content: bytes) -> None:
        """Write a table's file to the site's staging area, unless the store already has it.

        Queries do not see a staged file until `publish` moves it.

        Parameters
        ----------
        site : str
            The site's name.
        stored : StoredFile
            The file's manifest entry.
        content : bytes
            The Parquet file.
        """
        if not self.has_files(site, [stored]):
            write_atomically(self._staged_path(site, stored), content)

    def tables(self) -> dict[str, Table]:
        """Return the built-in tables and the user-defined tables published here, by name."""
        user_tables = [_read_declaration(path) for path in sorted(self.root.glob(f"tables/*/{_DECLARATION}"))]
        return TABLES | {table.name: table for table in user_tables if table.name not in TABLES}

    def declare(self, table: Table) -> None:
        """Store the declaration of a user-defined table, so that it can be queried without the user's code.

        A column that was dropped stays declared as nullable, because earlier versions hold it.

        Parameters
        ----------
        table : Table
            The current declaration.

        Raises
        ------
        InputError
            If a column has another kind in the stored declaration.
        """
        path = self.root / "tables" / table.name / _DECLARATION
        with self.locked(self.root / "work"):
            stored_columns = _read_declaration(path).columns if path.exists() else ()
            kinds = {column.name: column.kind for column in table.columns}
            for column in stored_columns:
                if kinds.get(column.name, column.kind) != column.kind:
                    raise InputError(
                        f"{table.name}: stored versions have {column.name} as {column.kind}; "
                        f"to make it {kinds[column.name]}, give it another name"
                    )
            retired = [column.or_null for column in stored_columns if column.name not in kinds]
            declared = replace(table, key=tuple(table.key), columns=(*table.columns, *retired))
            write_atomically(path, json.dumps(asdict(declared)).encode())

    def _published_path(self, stored: StoredFile) -> Path:
        return self.root / "tables" / stored.table / stored.file

    def _staged_path(self, site: str, stored: StoredFile) -> Path:
        """Return where a file waits to be published. Two tables with equal rows have the same file name."""
        return self.work_folder(site) / f"{stored.table}-{stored.file}"

    def _path(self, site: str, stored: StoredFile) -> Path:
        staged = self._staged_path(site, stored)
        return staged if staged.exists() else self._published_path(stored)

    def has_files(self, site: str, files: Sequence[StoredFile]) -> bool:
        """Return whether every file is staged or published, with its recorded size."""
        return all(_is_complete(self._path(site, stored), stored) for stored in files)

    def read(self, site: str, table: Table, files: Sequence[StoredFile]) -> "pd.DataFrame":
        """Read a site's rows of one table, staged or published.

        Parameters
        ----------
        site : str
            The site's name.
        table : Table
            The table to read.
        files : Sequence[StoredFile]
            Manifest entries. Those of other tables are skipped.

        Returns
        -------
        pandas.DataFrame
            The rows, without the ``site`` column.

        Raises
        ------
        StoreError
            If a file is missing or damaged.
        """
        from windh2_data.store.parquet import read_parquet

        paths = [self._path(site, stored) for stored in files if stored.table == table.name]
        try:
            return read_parquet(table, paths)
        except (OSError, ValueError) as error:
            raise StoreError(
                f"{paths[0]}: cannot be read ({error}); delete it, and run the site again"
            ) from None

    def save_step(self, site: str, record: StepRecord, contents: Mapping[StoredFile, bytes]) -> None:
        """Stage a step's new files, and then its record, so that a later run finds the result by its key."""
        for stored, content in contents.items():
            self.stage(site, stored, content)
        if contents and self.find_step(site, record.key) != record:
            write_atomically(self.work_folder(site) / f"{record.key}.json", record.model_dump_json().encode())

    def find_step(self, site: str, key: str) -> StepRecord | None:
        """Return the record that `save_step` saved under a cache key, or None if none is readable."""
        try:
            return StepRecord.model_validate_json((self.work_folder(site) / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return None

    def move_into_tables(self, site: str, files: Sequence[StoredFile]) -> None:
        """Move staged files into the tables' folders. Queries see them once a manifest lists them."""
        for stored in files:
            staged, published = self._path(site, stored), self._published_path(stored)
            if staged != published:
                try:
                    published.parent.mkdir(parents=True, exist_ok=True)
                    staged.replace(published)
                    sync_folder(published.parent)
                except OSError as error:
                    raise cannot_write(published, error) from None

    def publish(self, draft: Manifest) -> Manifest:
        """Publish a site's staged results atomically, as the next version.

        The caller holds the site's lock.

        Parameters
        ----------
        draft : Manifest
            The manifest, without its version number and publication time.

        Returns
        -------
        Manifest
            The manifest as published.

        Raises
        ------
        InputError
            If the folder already holds the greatest number of versions allowed.
        """
        with self.locked(self.root / "work"):
            paths = self.manifest_paths()
            if len(paths) >= limits.VERSIONS:
                raise InputError(
                    f"{self.root}: has the limit of {limits.VERSIONS:,} versions; run windh2 prune"
                )
            version = int(paths[-1].name[:8]) + 1 if paths else 1
            now = dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds")
            manifest = draft.model_copy(update={"version": version, "published_utc": now})
            self.move_into_tables(manifest.site, manifest.files)
            path = self.root / "versions" / f"{version:08}-{digest(manifest.site)}.json"
            write_atomically(path, manifest.model_dump_json().encode())
            sync_folder(path.parent)
            for leftover in (
                *path.parent.glob(f"*{UNFINISHED}"),
                *self.work_folder(manifest.site).glob(f"*{UNFINISHED}"),
            ):
                leftover.unlink()
        return manifest


def _is_complete(path: Path, stored: StoredFile) -> bool:
    return path.is_file() and path.stat().st_size == stored.size


def _read_declaration(path: Path) -> Table:
    try:
        table = TypeAdapter(Table).validate_json(path.read_bytes())
        require_usable(table)
    except (OSError, ValueError):
        raise StoreError(f"{path}: this declaration is damaged; delete it, and run its step again") from None
    return table
