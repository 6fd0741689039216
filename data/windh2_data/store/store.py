"""The results folder.

    versions/NNNNNNNN-SITE.json   a manifest per version; writing it is what publishes
    tables/TABLE/HASH.parquet     immutable, and shared by the versions in which the table is the same
    tables/TABLE/table.json       the declaration of a user-defined table
    issued/SITE/DAY-N.parquet     each revision of each issued plan; see `ledger`
    issued/SITE.json              each day's last revision, by which a missing file shows
    plans/NAME/DAY.csv            an issued plan as it is sent, with its curves in DAY-bids.csv
    plans/NAME/replaced/          the files that were there before, each under its revision
    work/SITE/                    staged results of finished steps, the array caches, and the lock
    windh2.duckdb                 views that read the manifests
    reports/NAME.html

SITE stands for a hash of the site's name. A table's file is checked against the hash in its name, and the
other files that a run reads carry a checksum.
"""

import datetime as dt
import functools
import json
import logging
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from windh2_data import limits
from windh2_data.errors import InputError, StoreError
from windh2_data.schema import Table
from windh2_data.store.checksums import (
    DamageError,
    Fault,
    FileChecks,
    checked_json,
    checksum_matches,
    has_checksum,
    json_with_checksum,
)
from windh2_data.store.files import UNFINISHED, cannot_write, digest, file_stem, sync_folder, write_atomically
from windh2_data.store.locks import file_lock, run_lock
from windh2_data.store.manifest import FORMAT_VERSION, Manifest, StepRecord, StoredFile

if TYPE_CHECKING:
    import pandas as pd

ARRAY_CACHE_SUFFIX = ".kept"
LAST_PUBLISHED = "last-published"


class Store:
    """The results folder: versioned Parquet tables, their manifests, and each site's staging area.

    Pandas and Arrow are imported only to read or write a table, so that an unchanged rerun is quick.

    Parameters
    ----------
    folder : str or Path or None
        Where the results are. Defaults to ``$WINDH2_OUT``, and then to ``windh2-out``.
    warn : callable, optional
        Given each warning about a damaged or stray file, once. Defaults to the logger ``windh2``.

    Raises
    ------
    InputError
        If the path is not a folder, or holds results in a newer format.
    """

    def __init__(self, folder: str | Path | None = None, warn: Callable[[str], None] | None = None) -> None:
        self.checks, self._warned = FileChecks(), set[str]()
        self._warn = warn or logging.getLogger("windh2").warning
        self.root = Path(folder or os.environ.get("WINDH2_OUT") or "windh2-out").expanduser().resolve()
        if any(path.is_file() for path in (self.root, *self.root.parents)):
            raise InputError(
                f"{self.root}: is a file, or inside one; give a folder for the results with --out"
            )
        self.database, self.ledger_folder = self.root / "windh2.duckdb", self.root / "issued"
        for path in self.manifest_paths()[-1:]:
            with suppress(DamageError):
                self.read_manifest(path)  # Refuses a newer format before anything is touched.

    def warn(self, text: str) -> None:
        """Pass a warning on to the user, unless it has been given already."""
        if text not in self._warned:
            self._warned.add(text)
            self._warn(text)

    def plans_folder(self, site: str) -> Path:
        """Return the folder from which a site's issued plans are sent."""
        return self.root / "plans" / file_stem(site)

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
        DamageError
            If the file is damaged.
        InputError
            If a newer windh2 wrote it in a format that this one cannot read.
        """
        try:
            content = path.read_bytes()
            fields = json.loads(content)
            if fields["format_version"] <= FORMAT_VERSION:
                manifest = Manifest.model_validate_json(checked_json(content))
                if path != self._manifest_path(manifest):
                    raise ValueError("the manifest is not that of its file's name")
                return manifest
            if checksum_matches(re.sub(rb"[0-9]+", b"%d" % FORMAT_VERSION, content, count=1)):
                raise ValueError("the format's number, which comes first, is itself damaged")
        except (OSError, ValueError, KeyError, TypeError):
            raise DamageError(str(manifest_fault(path))) from None
        raise InputError(
            f"{self.root}: has format {fields['format_version']}, newer than the format "
            f"{FORMAT_VERSION} that this windh2 reads; upgrade windh2, or give another folder with --out"
        )

    def _manifest_path(self, manifest: Manifest) -> Path:
        return self.root / "versions" / f"{manifest.version:08}-{digest(manifest.site)}.json"

    def whole_manifests(self, paths: Sequence[Path]) -> Iterator[tuple[Path, Manifest]]:
        """Yield each of these manifest files with its content, but warn of one that is damaged."""
        for path in paths:
            try:
                yield path, self.read_manifest(path)
            except DamageError as error:
                self.warn(str(error))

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
        """Return a site's newest manifest. If it has none, or that one is damaged or gone, return None."""
        if fault := self.vanished_manifest(self.work_folder(site)):
            self.warn(str(fault))
            return None
        return next((manifest for _, manifest in self.whole_manifests(self.manifest_paths(site)[-1:])), None)

    def vanished_manifest(self, work_folder: Path) -> Fault | None:
        """Return the fault of the manifest that a site published last, if it is gone. No prune removes it."""
        with suppress(OSError):
            name = (work_folder / LAST_PUBLISHED).read_text(errors="replace")
            if re.fullmatch(rf"[0-9]{{8}}-{work_folder.name}\.json", name):
                path = self.root / "versions" / name
                remedy = (
                    "restore it from a backup, or the next run goes on from the version before it, if any"
                )
                return None if path.exists() else Fault.of(path, remedy)
        return None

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

        Queries do not see a staged file until `publish` moves it. A damaged published file is replaced at
        once, since its name says that this is its content.

        Parameters
        ----------
        site : str
            The site's name.
        stored : StoredFile
            The file's manifest entry.
        content : bytes
            The Parquet file.
        """
        staged, published = self._staged_path(site, stored), self.published_path(stored)
        existing = [path for path in (staged, published) if path.exists()]
        for path in existing or [staged]:
            if not self.is_whole(path):
                if existing:
                    self.warn(str(_table_fault(path)))
                write_atomically(path, content)

    def published_path(self, stored: StoredFile) -> Path:
        """Return where queries find a table's file."""
        return self.root / "tables" / stored.table / stored.file

    def _staged_path(self, site: str, stored: StoredFile) -> Path:
        """Return where a file waits to be published. Two tables with equal rows have the same file name."""
        return self.work_folder(site) / f"{stored.table}-{stored.file}"

    def path(self, site: str, stored: StoredFile) -> Path:
        """Return where a table's file is: published, unless only the staged one is of any use."""
        staged, published = self._staged_path(site, stored), self.published_path(stored)
        if self.is_whole(published) or not staged.exists():
            return published
        return staged

    def is_whole(self, path: Path) -> bool:
        """Return whether a table's file is there, with the content whose hash ends its name."""
        named, sha256 = path.stem.rpartition("-")[2], self.checks.apply(_sha256, path)
        return bool(named and sha256 and sha256.startswith(named))

    def has_files(self, site: str, files: Sequence[StoredFile]) -> bool:
        """Return whether every file is staged or published, and whole. Warn of each that is not."""
        faulty = [path for stored in files if not self.is_whole(path := self.path(site, stored))]
        for path in faulty:
            self.warn(str(_table_fault(path)))
        return not faulty

    def require_whole(self, paths: Sequence[Path]) -> None:
        """Raise `DamageError` unless each of these files of tables is whole."""
        for path in paths:
            if not self.is_whole(path):
                remedy = "run the site to compute it again or, for an older version, restore it from a backup"
                raise DamageError(str(Fault.of(path, remedy)))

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
        DamageError
            If a file is missing or damaged.
        """
        from windh2_data.store.parquet import read_parquet

        paths = [self.path(site, stored) for stored in files if stored.table == table.name]
        self.require_whole(paths)
        return read_parquet(table, paths)

    def save_step(self, site: str, record: StepRecord, contents: Mapping[StoredFile, bytes]) -> None:
        """Stage a step's new files, and then its record, so that a later run finds the result by its key."""
        for stored, content in contents.items():
            self.stage(site, stored, content)
        if contents and self.find_step(site, record.key) != record:
            path = self.work_folder(site) / f"{record.key}.json"
            write_atomically(path, json_with_checksum(record.model_dump_json()))

    def find_step(self, site: str, key: str) -> StepRecord | None:
        """Return the record that `save_step` saved under a cache key, or None if there is no whole one."""
        path = self.work_folder(site) / f"{key}.json"
        with suppress(OSError, ValueError):
            if checksum_matches(content := path.read_bytes()):
                return StepRecord.model_validate_json(content)
            if has_checksum(content) or not content.endswith(b"]}"):  # Earlier releases wrote no checksum.
                self.warn(str(Fault.of(path, "its step is computed again")))
        return None

    def move_into_tables(self, site: str, files: Sequence[StoredFile]) -> None:
        """Move staged files into the tables' folders. Queries see them once a manifest lists them."""
        for stored in files:
            staged, published = self._staged_path(site, stored), self.published_path(stored)
            if self.is_whole(published):
                staged.unlink(missing_ok=True)
            else:
                self.require_whole([self.path(site, stored)])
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
            path, pointer = self._manifest_path(manifest), self.work_folder(manifest.site) / LAST_PUBLISHED
            pointer.unlink(missing_ok=True)  # If it names a lost manifest, this one takes its place.
            write_atomically(path, json_with_checksum(manifest.model_dump_json()))
            sync_folder(path.parent)
            with suppress(StoreError):  # The version is published; only its loss would not show.
                write_atomically(pointer, path.name.encode())
            for leftover in (
                *path.parent.glob(f"*{UNFINISHED}"),
                *self.work_folder(manifest.site).glob(f"*{UNFINISHED}"),
            ):
                leftover.unlink()
        return manifest


def _sha256(content: bytes) -> str:
    return digest(content, 64)


def _table_fault(path: Path) -> Fault:
    return Fault.of(path, "it is not used, and is computed again where that is possible")


def manifest_fault(path: Path) -> Fault:
    """Return the fault of a manifest that cannot be read."""
    return Fault.of(path, "restore this manifest from a backup, or move it away to give up its version")
