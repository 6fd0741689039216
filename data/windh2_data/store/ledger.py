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
    """One site's append-only record of issued plans, in files called DAY-REVISION.parquet.

    Parameters
    ----------
    store : Store
        The results folder.
    site : str
        The site's name.
    """

    def __init__(self, store: Store, site: str) -> None:
        self._site, self._folder = site, store.ledger_folder / digest(site)
        self._cache: dict[Path, pa.Table] = {}

    def latest(self) -> dict[dt.date, Path]:
        """Return the file of each issued day's last revision, in order of day."""
        paths = sorted(self._folder.glob("????-??-??-*.parquet"))
        return {dt.date.fromisoformat(path.name[:10]): path for path in paths}

    def state(self) -> str:
        """Return a hash that changes whenever a plan is issued."""
        return digest(" ".join(path.name for path in self.latest().values()))

    def revisions(self, day: dt.date) -> int:
        """Return the number of times that a market day's plan has been issued."""
        path = self.latest().get(day)
        return int(path.stem[11:]) if path else 0

    def rows(self, days: Sequence[dt.date] | None = None) -> "pd.DataFrame":
        """Read the last revision of issued plans.

        Parameters
        ----------
        days : Sequence[datetime.date], optional
            Market days that have been issued. Defaults to all of them.

        Returns
        -------
        pandas.DataFrame
            The columns of `LEDGER`, with a row for each point of each bid curve.

        Raises
        ------
        StoreError
            If a file cannot be read.
        """
        from windh2_data.store.parquet import joined, read_arrow

        latest = self.latest()
        paths = [latest[day] for day in (latest if days is None else days)]
        try:
            self._cache |= {path: read_arrow(path) for path in paths if path not in self._cache}
            return joined(LEDGER, [self._cache[path] for path in paths])
        except (OSError, ValueError) as error:
            raise StoreError(f"{self._folder}: an issued plan cannot be read ({error}); restore it") from None

    def add(self, day: dt.date, rows: "pd.DataFrame") -> None:
        """Issue a day's next revision. The caller holds the site's lock.

        Parameters
        ----------
        day : datetime.date
            The market day.
        rows : pandas.DataFrame
            The columns of `LEDGER`. ``revision`` is set here.
        """
        from windh2_data.store.parquet import to_parquet

        revision = self.revisions(day) + 1
        content = to_parquet(LEDGER, rows.assign(revision=revision), self._site)
        write_atomically(self._folder / f"{day}-{revision:06}.parquet", content)
        sync_folder(self._folder)
