"""Whole commands, as processes."""

import statistics
import tempfile
from pathlib import Path

import pandas as pd

import windh2
from benchmarks.sizing import random_cases
from benchmarks.timing import budget, command, ratio
from sites import made_up_wind, write_site
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS


def median_s(*arguments: object) -> float:
    return statistics.median(command(*arguments)[0] for _ in range(3))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), ("--out", Path(name, "demo"))
        first_s, peak_gb = command("demo", *out)
        budget("The demo", first_s, 90)
        budget("  its peak memory", peak_gb, 2, "GB")
        ratio(
            "An unchanged rerun, beside the first run",
            median_s("demo", *out),
            first_s,
            len(windh2.versions(out=out[1])) == 1,
            10,
        )
        budget("windh2 --help", median_s("--help"), 0.3)
        budget("windh2 sql", median_s("sql", "FROM backtest_summary", *out), 1)
        print(
            "windh2 plan, for a day that is not stored: "
            f"{command('plan', 'demo', '--day', '2021-11-05', *out)[0]:.3g} s"
        )
        cases = pd.DataFrame(random_cases("hydrogen", 200_000), columns=PARAMETERS["hydrogen"]).round(5)
        cases.assign(technology="hydrogen").to_csv(folder / "cases.csv", index_label="case")
        budget("windh2 size on 200,000 hydrogen cases", command("size", folder / "cases.csv")[0], 10)

        sites = [
            write_site(folder / f"s{n}", made_up_wind(150, seed=n), name=f"s{n}", backtest={"scenarios": 40})
            for n in range(4)
        ]
        one_s, two_s = (
            command("run", *sites, "--workers", count, "--out", folder / f"w{count}")[0] for count in (1, 2)
        )
        alone, shared = (
            windh2.sql("FROM backtest_summary ORDER BY ALL", out=folder / f"w{count}") for count in (1, 2)
        )
        ratio("Four sites on 2 workers, beside 1", two_s, one_s, alone.equals(shared), 1.7)
