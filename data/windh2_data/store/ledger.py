"""The plans that were issued: a Parquet file for each revision of each day, outside the versions.

A file appears by an atomic rename, which is what issues the plan. Nothing rewrites or removes one. A revision
whose file is damaged or gone still counts as issued: its number stays taken, and no earlier one stands in.
"""

import datetime as dt
import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from windh2_data.schema.trading import LEDGER
from windh2_data.store.checksums import Fault, checksum_matches, has_checksum, json_with_checksum
from windh2_data.store.files import digest, sync_folder, write_atomically
from windh2_data.store.store import Store

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

SITE_FOLDER = r"[0-9a-f]{16}"
REVISION_FILE = r"([0-9]{4}-[0-9]{2}-[0-9]{2})-([0-9]{6})\.parquet"
_LOST = ".lost"
_LEDGER_NAME = re.compile(f"{REVISION_FILE}(?:{re.escape(_LOST)})?")
_PLAN_NAME = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:-bids)?\.csv")


class LedgerFiles:
    """The files of one site's ledger: which there must be, and which of them are whole.

    Parameters
    ----------
    store : Store
        The results folder.
    site_hash : str
        The name of the site's folder in the ledger.
    plans_folder : Path, optional
        Where the site's plans are sent from. A file there shows that its day was issued.
    """

    def __init__(self, store: Store, site_hash: str, plans_folder: Path | None = None) -> None:
        self._store, self._plans_folder = store, plans_folder
        self._folder = store.ledger_folder / site_hash
        self._index = self._folder.with_suffix(".json")

    def path(self, day: dt.date, revision: int) -> Path:
        """Return the path of a revision's file."""
        return self._folder / f"{day}-{revision:06}.parquet"

    def latest(self) -> dict[dt.date, Path]:
        """Return the file of each issued day's last revision, whole or not, in order of day."""
        return {day: self.path(day, revision) for day, revision in self._last_revisions().items()}

    def every_revision(self) -> list[Path]:
        """Return the file of each revision of each day, whole or not."""
        last_revisions = self._last_revisions().items()
        return [self.path(day, number) for day, last in last_revisions for number in range(1, last + 1)]

    def revisions(self, day: dt.date) -> int:
        """Return the number of times that a market day's plan has been issued."""
        return self._last_revisions().get(day, 0)

    def state(self) -> str:
        """Return a hash that changes whenever a plan is issued, or its file is damaged or restored."""
        self.warn_of_strays()
        contents = [(path.name, self._store.checks.apply(digest, path)) for path in self.every_revision()]
        return digest(repr([contents, [name for name in _names(self._folder) if name.endswith(_LOST)]]))

    def is_whole(self, path: Path) -> bool:
        """Return whether a revision's file matches its checksum or, if it has none, parses."""
        return bool(self._store.checks.apply(_is_whole, path))

    def whole(self, paths: Sequence[Path]) -> list[Path]:
        """Return those of these files that are whole, and warn of the others."""
        for fault in self.faults(paths):
            self._store.warn(str(fault))
        return list(filter(self.is_whole, paths))

    def faults(self, paths: Sequence[Path]) -> Iterator[Fault]:
        """Yield a fault for each of these files that is not whole, unless the user has marked it as lost."""
        for path in paths:
            if not self.is_whole(path) and not path.with_name(path.name + _LOST).exists():
                yield Fault.of(
                    path,
                    "this issued plan is left out of queries and scores, and no plan starts from its store "
                    f"levels. Restore it from a backup, or put a file {path.name}{_LOST} in its place to "
                    "accept the loss",
                )

    def index_fault(self) -> Fault | None:
        """Return the fault of the index, if there is an index and it is damaged."""
        if self._index.exists() and self._store.checks.apply(_listed_revisions, self._index) is None:
            return Fault.of(self._index, "it only lists the issued plans, and the next issue writes it again")
        return None

    def warn_of_strays(self) -> None:
        """Warn of each file in the ledger's folder that is not named as a revision is."""
        for name in _names(self._folder):
            if not name.startswith(".") and not _revision_named(name):
                self._store.warn(
                    f"{self._folder / name}: is not an issued plan, and is ignored; move it out of the folder"
                )

    def write_index(self) -> None:
        """Record each day's last revision, so that the loss of a file shows."""
        if fault := self.index_fault():
            self._store.warn(str(fault))
        listed = {str(day): revision for day, revision in self._last_revisions().items()}
        write_atomically(self._index, json_with_checksum(json.dumps({"revisions": listed})))

    def _last_revisions(self) -> dict[dt.date, int]:
        sent = map(_PLAN_NAME.fullmatch, _names(self._plans_folder) if self._plans_folder else ())
        known = [(day, 1) for match in sent if match and (day := _day(match[1]))]
        if listed := self._store.checks.apply(_listed_revisions, self._index):
            known += listed
        known += filter(None, map(_revision_named, _names(self._folder)))
        return dict(sorted(known))


class Ledger(LedgerFiles):
    """One site's append-only record of issued plans, in files called DAY-REVISION.parquet.

    Parameters
    ----------
    store : Store
        The results folder.
    site : str
        The site's name.
    """

    def __init__(self, store: Store, site: str) -> None:
        super().__init__(store, digest(site), store.plans_folder(site))
        self._site = site
        self._cache: dict[Path, pa.Table] = {}

    def rows(self, days: Sequence[dt.date] | None = None) -> "pd.DataFrame":
        """Read the last revision of issued plans. One that is not whole is left out, with a warning.

        Parameters
        ----------
        days : Sequence[datetime.date], optional
            Market days that have been issued. Defaults to all of them.

        Returns
        -------
        pandas.DataFrame
            The columns of `LEDGER`, with a row for each point of each bid curve.
        """
        from windh2_data.store.parquet import joined, read_arrow

        latest = self.latest()
        paths = self.whole([latest[day] for day in (latest if days is None else days)])
        self._cache |= {path: read_arrow(path) for path in paths if path not in self._cache}
        return joined(LEDGER, [self._cache[path] for path in paths])

    def add(self, day: dt.date, rows: "pd.DataFrame") -> None:
        """Issue a day's next revision. The caller holds the site's lock.

        Parameters
        ----------
        day : datetime.date
            The market day.
        rows : pandas.DataFrame
            The columns of `LEDGER`. ``revision`` is set here.
        """
        from windh2_data.store.parquet import to_parquet_with_checksum

        revision = self.revisions(day) + 1
        content = to_parquet_with_checksum(LEDGER, rows.assign(revision=revision), self._site)
        write_atomically(self.path(day, revision), content)
        sync_folder(self._folder)


def ledgers(store: Store, sites: Sequence[str]) -> list[LedgerFiles]:
    """Return the ledger of each of these sites, and of any other that has issued a plan."""
    stems = {name.removesuffix(".json") for name in _names(store.ledger_folder)} - set(map(digest, sites))
    others = [LedgerFiles(store, stem) for stem in sorted(stems) if re.fullmatch(SITE_FOLDER, stem)]
    return [*(Ledger(store, site) for site in sites), *others]


def _names(folder: Path) -> list[str]:
    return sorted(os.listdir(folder)) if folder.is_dir() else []  # noqa: PTH208


def _day(text: str) -> dt.date | None:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        return None


def _revision_named(name: str) -> tuple[dt.date, int] | None:
    match = _LEDGER_NAME.fullmatch(name)
    return (day, int(match[2])) if match and (day := _day(match[1])) and int(match[2]) else None


def _listed_revisions(index: bytes) -> list[tuple[dt.date, int]] | None:
    if not checksum_matches(index):
        return None
    return [(dt.date.fromisoformat(day), number) for day, number in json.loads(index)["revisions"].items()]


def _is_whole(content: bytes) -> bool:
    if has_checksum(content):
        return checksum_matches(content)
    from windh2_data.store.parsing import parses_as

    return parses_as(LEDGER, content)
