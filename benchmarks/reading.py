"""Ten years of one-minute data beside pandas."""

import datetime as dt
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.timing import budget, command, in_turn, ratio, timed
from windh2_data.readers.series import read_series
from windh2_data.settings.series import Series


def write_minutes(path: Path, years: int, european: bool = False) -> None:
    power = "round(4500 + 4400 * sin(range / 977), 2)"
    stamp = "TIMESTAMP '2010-01-01' + to_minutes(range)"
    if european:
        stamp, power = f"strftime({stamp}, '%d.%m.%Y %H:%M')", f"replace({power}::VARCHAR, '.', ',')"
    rows = f"SELECT {stamp} AS time, {power} AS power_kw FROM range({years * 525_960})"
    duckdb.sql(rows).write_csv(str(path), sep=";" if european else ",")


def read(path: Path) -> pd.Series:
    return read_series(Series(files=str(path)), "wind.actual", dt.UTC).on_grid(3600)


def read_with_pandas(path: Path) -> pd.Series:
    return pd.read_csv(path, parse_dates=["time"], index_col="time")["power_kw"].resample("1h").mean()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        one, ten, european = (Path(name, f"{stem}.csv") for stem in ("one", "ten", "european"))
        for path, years in ((one, 1), (ten, 10), (european, 10)):
            write_minutes(path, years, path == european)
        for path in (ten, european):  # First, since a child's peak memory starts at its parent's.
            (site := Path(name, "site.yaml")).write_text(
                f"{{name: a, capacity_mw: 9, wind: {{actual: {path.name}}}}}"
            )
            seconds, peak_gb = command("run", site, "--only", "wind", "--out", Path(name, path.stem))
            subject = (
                "run --only wind on ten years of minutes, "
                f"{'day first with decimal commas' if path == european else 'ISO'}"
            )
            budget(subject, seconds, 30)
            budget("  its peak memory", peak_gb, 2, "GB")
        (ours_s, ours_mw), (peer_s, peer_kw) = in_turn(lambda: read(ten), lambda: read_with_pandas(ten), 15)
        ratio(
            "Reading the clean file, beside pandas", ours_s, peer_s, np.allclose(1000 * ours_mw, peer_kw), 1
        )
        print(f"Ten years take {ours_s / timed(lambda: read(one), 3)[0]:.1f} times as long as one")
