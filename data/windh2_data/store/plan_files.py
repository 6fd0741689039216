"""The two CSV files in which an issued plan is sent: its commitments, and its bid curves."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from windh2_data.errors import InputError
from windh2_data.settings.base import duration_text, time_zone
from windh2_data.store.files import UNFINISHED, digest, file_stem, write_atomically
from windh2_data.store.ledger import Ledger
from windh2_data.store.store import Store


def plan_path(store: Store, site: str, day: dt.date) -> Path:
    """Return the path of a market day's commitments. Its bid curves are beside it, in DAY-bids.csv."""
    return store.root / "plans" / file_stem(site) / f"{day}.csv"


def require_divisible(step_s: int, period_s: int) -> None:
    """Raise `InputError` if the market period is longer than the plan's time step."""
    if period_s > step_s:
        raise InputError(
            f"a plan in steps of {duration_text(step_s)} cannot be written in periods of "
            f"{duration_text(period_s)}; plan with that step, or leave out the period"
        )


def write_plan_files(store: Store, site: str, day: dt.date, period_s: int | None = None) -> pd.DataFrame:
    """Write the CSV files of a day's last revision. The caller holds the site's lock.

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
    """
    points = Ledger(store, site).rows([day])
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
    times, path = ["period", "start", "end"], plan_path(store, site, day)
    plan = points.drop_duplicates("period", ignore_index=True)[[*times, "commitment_mw"]]
    # The curves go first, so that whoever waits for the plan's file finds both.
    for target, rows in (
        (path.with_name(f"{day}-bids.csv"), points[[*times, "price_per_mwh", "quantity_mw"]]),
        (path, plan),
    ):
        write_atomically(target, rows.to_csv(index=False, lineterminator="\n", float_format=_plain).encode())
    return plan


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="0")


def finish_plan_files(store: Store, site: str) -> None:
    """Write the files of a plan that was issued just before a crash, but none that a user removed."""
    for marker in store.ledger_folder.glob(f"{_marker_prefix(site)}*"):
        if (day := dt.date.fromisoformat(marker.name[-10:])) in Ledger(store, site).latest():
            write_plan_files(store, site, day)
        for leftover in plan_path(store, site, day).parent.glob(f".*{UNFINISHED}"):
            leftover.unlink()
        marker.unlink()


def add_with_files(store: Store, site: str, day: dt.date, rows: pd.DataFrame) -> None:
    """Issue a revision and write its files, under a marker that lets `finish_plan_files` recover a crash."""
    write_atomically(store.ledger_folder / f"{_marker_prefix(site)}{day}", b"")
    Ledger(store, site).add(day, rows)
    finish_plan_files(store, site)


def _marker_prefix(site: str) -> str:
    return f"writing-{digest(site)}-"
