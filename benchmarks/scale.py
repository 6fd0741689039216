"""How sizing, a what-if and the desk's morning grow at ten times their usual size."""

import datetime as dt
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import windh2
from benchmarks.morning import Mornings, median_times_s
from benchmarks.timing import command, growth
from sites import made_up_market, made_up_wind, write_market_site
from windh2_data.store.ledger import Ledger
from windh2_data.store.store import Store


def _sizing(folder: Path, years: int) -> tuple[float, float]:
    site = write_market_site(folder, made_up_market(made_up_wind(365 * years)))
    return command("run", site, "--only", "sizing", "--out", folder / "out")


def _what_if(folder: Path, cases: int) -> tuple[float, float]:
    site = write_market_site(folder, dispatch={"policy": "priced"})
    sizes = ",".join(f"{size:.4f}" for size in np.linspace(1, 4, cases))
    return command(
        "what-if",
        site,
        f"--vary=plant.electrolyser_mw={sizes}",
        "--only=backtest",
        "--only=dispatch",
        "--out",
        folder / "out",
    )


def _with_ledger(folder: Path, days: int) -> Mornings:
    """The first plan stands for those of the days before it too."""
    desk = Mornings(folder, 400, "priced")
    ledger = Ledger(Store(desk.out), "farm")
    rows = ledger.rows()
    for back in range(1, days):
        earlier = {name: rows[name] - pd.Timedelta(days=back) for name in ("day", "start_utc")}
        ledger.add(desk.today - dt.timedelta(days=back), rows.assign(**earlier))
    desk.next_s()
    assert len(windh2.sql("FROM issued_results", out=desk.out)) >= days - 2
    return desk


def main() -> None:
    logging.getLogger("windh2").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        for subject, job, sizes in (
            ("Sizing, by years", _sizing, (1, 10)),
            ("A what-if, by cases", _what_if, (20, 200)),
        ):
            times_s, peaks_gb = zip(*(job(Path(name, str(size)), size) for size in sizes), strict=True)
            growth(subject, sizes, times_s)
            print("  peak memory: {:.2f} GB to {:.2f} GB".format(*peaks_gb))
        desks = [_with_ledger(Path(name, f"desk{days}"), days) for days in (36, 365)]
        growth("The morning's issue, by days in the ledger", (36, 365), median_times_s(*desks))
