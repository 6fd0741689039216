"""The plans that were issued: a Parquet file for each revision of each day, outside the versions.

A file appears by an atomic rename, which is what issues the plan. Nothing rewrites or removes one.
"""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from windh2_data.errors import StoreError
from windh2_data.schema.trading import LEDGER
from windh2_data.store.files import digest, sync_folder, write_atomically
from windh2_data.store.store import Store

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


class Ledger:
    """One site's. A file is called DAY-REVISION.parquet."""

    def __init__(self, store: Store, site: str) -> None:
        self._site, self._folder = site, store.ledger_folder / digest(site)
        self._read: dict[Path, pa.Table] = {}

    def latest(self) -> dict[dt.date, Path]:
        """Each issued day's last revision, in the order of the days."""
        paths = sorted(self._folder.glob("????-??-??-*.parquet"))
        return {dt.date.fromisoformat(path.name[:10]): path for path in paths}

    def state(self) -> str:
        """A hash that changes whenever a plan is issued."""
        return digest(" ".join(path.name for path in self.latest().values()))

    def revisions(self, day: dt.date) -> int:
        path = self.latest().get(day)
        return int(path.stem[11:]) if path else 0

    def rows(self, days: Sequence[dt.date] | None = None) -> "pd.DataFrame":
        """The last revision of these days, or of all: a row for each point of each curve."""
        from windh2_data.store.parquet import joined, read_arrow

        latest = self.latest()
        paths = [latest[day] for day in (latest if days is None else days)]
        try:
            self._read |= {path: read_arrow(path) for path in paths if path not in self._read}
            return joined(LEDGER, [self._read[path] for path in paths])
        except (OSError, ValueError) as error:
            raise StoreError(f"{self._folder}: an issued plan cannot be read ({error}); restore it") from None

    def add(self, day: dt.date, rows: "pd.DataFrame") -> None:
        """Issue the day's next revision. The caller holds the site's lock."""
        from windh2_data.store.parquet import to_parquet

        revision = self.revisions(day) + 1
        content = to_parquet(LEDGER, rows.assign(revision=revision), self._site)
        write_atomically(self._folder / f"{day}-{revision:06}.parquet", content)
        sync_folder(self._folder)
