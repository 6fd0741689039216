"""The two CSV files in which an issued plan is sent: its commitments, and its bid curves."""

import datetime as dt
import itertools
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from windh2_data.errors import InputError, StoreError
from windh2_data.settings.base import duration_text, time_zone
from windh2_data.store.checksums import DamageError, Fault
from windh2_data.store.files import UNFINISHED, digest, sync_folder, write_atomically
from windh2_data.store.ledger import Ledger
from windh2_data.store.store import Store


def plan_path(store: Store, site: str, day: dt.date) -> Path:
    """Return the path of a market day's commitments. Its bid curves are beside it, in DAY-bids.csv."""
    return store.plans_folder(site) / f"{day}.csv"


def _bids_path(store: Store, site: str, day: dt.date) -> Path:
    return store.plans_folder(site) / f"{day}-bids.csv"


def require_divisible(step_s: int, period_s: int) -> None:
    """Raise `InputError` if the market period is longer than the plan's time step."""
    if period_s > step_s:
        raise InputError(
            f"a plan in steps of {duration_text(step_s)} cannot be written in periods of "
            f"{duration_text(period_s)}; plan with that step, or leave out the period"
        )


def rewrite_plan_files(store: Store, site: str, day: dt.date, period_s: int | None = None) -> pd.DataFrame:
    """Write the CSV files of a day's last revision again, after keeping those that are there.

    The caller holds the site's lock.

    Parameters
    ----------
    store : Store
        The results folder.
    site : str
        The site's name.
    day : datetime.date
        A market day that has been issued.
    period_s : int, optional
        Length of a row's market period, in seconds. Defaults to the period that the plan was issued with.

    Returns
    -------
    pandas.DataFrame
        A row for each period: ``period`` (from 1), ``start`` and ``end`` (ISO 8601, in the market's time
        zone), and ``commitment_mw``.

    Raises
    ------
    DamageError
        If the ledger's file of that revision is not whole.
    """
    plan, contents = _plan_files(store, site, day, period_s)
    _keep_plan_files(store, site, day)
    for path, content in contents.items():
        write_atomically(path, content)
    return plan


def _plan_files(
    store: Store, site: str, day: dt.date, period_s: int | None = None
) -> tuple[pd.DataFrame, dict[Path, bytes]]:
    """Return the commitments of a day's last revision, and the content of its files in order of writing."""
    ledger = Ledger(store, site)
    if not ledger.is_whole(path := ledger.latest()[day]):
        remedy = (
            "the plan's files were not written; restore it from a backup, or issue the day with --replace"
        )
        raise DamageError(str(Fault.of(path, remedy)))
    points = ledger.rows([day])
    first = points.iloc[0]
    step_s, period_s = int(first["step_s"]), period_s or int(first["period_s"])
    require_divisible(step_s, period_s)
    parts = pd.DataFrame({"into_step": pd.to_timedelta(np.arange(0, step_s, period_s), unit="s")})
    points = points.merge(parts, how="cross")
    starts = (points["start_utc"] + points["into_step"]).dt.tz_convert(time_zone(first["zone"]))
    points = points.assign(
        period=starts.rank(method="dense").astype(int),
        start=starts.map(pd.Timestamp.isoformat),
        end=(starts + pd.Timedelta(seconds=period_s)).map(pd.Timestamp.isoformat),
    ).sort_values(["period", "price_per_mwh"], ignore_index=True)
    times = ["period", "start", "end"]
    plan = points.drop_duplicates("period", ignore_index=True)[[*times, "commitment_mw"]]
    # The curves go first, so that whoever waits for the plan's file finds both.
    tables = {
        _bids_path(store, site, day): points[[*times, "price_per_mwh", "quantity_mw"]],
        plan_path(store, site, day): plan,
    }
    return plan, {
        path: rows.to_csv(index=False, lineterminator="\n", float_format=_plain).encode()
        for path, rows in tables.items()
    }


def _keep_plan_files(store: Store, site: str, day: dt.date) -> None:
    """Copy a day's files into the folder ``replaced``, under names that no pattern for a day's file fits."""
    revision = Ledger(store, site).revisions(day)
    for path in filter(Path.exists, (_bids_path(store, site, day), plan_path(store, site, day))):
        content, stem = path.read_bytes(), f"old-{path.stem}-revision-{revision}"
        names = (
            f"{stem}-copy-{number}.csv" if number > 1 else f"{stem}.csv" for number in itertools.count(1)
        )
        copies = (path.parent / "replaced" / name for name in names)
        kept = next(copy for copy in copies if not copy.exists() or copy.read_bytes() == content)
        write_atomically(kept, content)
        sync_folder(kept.parent)


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="0")


def finish_plan_files(store: Store, site: str) -> None:
    """Write the files of a plan that was issued just before a crash, but none that a user removed."""
    ledger = Ledger(store, site)
    for marker in store.ledger_folder.glob(f"{_marker_prefix(site)}????-??-??"):
        day = dt.date.fromisoformat(marker.name[-10:])
        # The crash may have come before the revision was issued. Markers of earlier releases are empty.
        if (revision := ledger.revisions(day)) and marker.read_bytes() in (b"", b"%d" % revision):
            try:
                for path, content in _plan_files(store, site, day)[1].items():
                    write_atomically(path, content)
            except DamageError as error:
                store.warn(str(error))
            with suppress(StoreError):  # The plan is issued, and the next one lists it.
                ledger.write_index()
        for leftover in plan_path(store, site, day).parent.glob(f".*{UNFINISHED}"):
            leftover.unlink()
        marker.unlink()


def add_with_files(store: Store, site: str, day: dt.date, rows: pd.DataFrame) -> None:
    """Issue a revision and write its files, under a marker that lets `finish_plan_files` recover a crash."""
    ledger = Ledger(store, site)
    finish_plan_files(store, site)
    _keep_plan_files(store, site, day)
    write_atomically(
        store.ledger_folder / f"{_marker_prefix(site)}{day}", b"%d" % (ledger.revisions(day) + 1)
    )
    ledger.add(day, rows)
    finish_plan_files(store, site)


def _marker_prefix(site: str) -> str:
    return f"writing-{digest(site)}-"
