"""Pack a made-up site and the results folder that the installed windh2 writes for it.

Run this with the release installed and ``tests`` on the path: ``python write_results.py 0517fb2``.
"""

import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import windh2
from sites import made_up_market, made_up_wind, write_market_site, write_site
from windh2.workspace import build_definitions

HERE = Path(__file__).parent


def write_9c29109(folder):
    """Three versions: a whole run, a run on more data that holds the first design, and one more day."""
    (folder / "tank.csv").write_text("time,level_mwh\n2023-02-18 09:00,8\n2023-02-19 09:00,9\n")
    settings = {
        "prices": {"electricity_per_mwh": {"files": "wind.csv", "column": "price_per_mwh"}},
        "plant": {"recommended": True, "hydrogen_start_mwh": {"files": "tank.csv"}},
        "grid": {"case": "case14", "bus": 9},
        "control": {"trace_s": 21600},
        "scenarios": {"count": 5},
    }
    for days in (39, 42):
        wind = made_up_wind(days).assign(price_per_mwh=lambda frame: 60 + frame["time"].dt.day)
        site = write_site(folder, wind, **settings)
        windh2.run(site, out=folder / "out")
    job = build_definitions([str(site)], folder / "out").resolve_job_def("plan_farm")
    job.execute_in_process(partition_key="2023-02-19")


def write_0517fb2(folder):
    """A whole run with an extension, four issued days with one revision, and a run that scores three."""
    for name in ("extension_0517fb2.py", "extension_0517fb2.csv"):
        shutil.copy(HERE / name, folder)
    options = {"out": folder / "out", "extend": folder / "extension_0517fb2.py"}

    def site_read_until(day):
        rows = made_up_market(made_up_wind(45))
        rows.loc[rows["time"] >= day, ["actual_mw", "spot", "up", "down"]] = np.nan
        return write_market_site(
            folder,
            rows,
            prices={"currency": "EUR"},
            plant="recommended",
            dispatch={"policy": "priced"},
            backtest={"scenarios": 4, "policies": []},
            scenarios={"count": 5},
            sizing={"largest_hydrogen_tank_kg_per_mw": 500},
            control={"step_s": 3600, "sweep_tank_scales": []},
        )

    windh2.run(site_read_until("2023-02-17"), **options)
    for day in ("2023-02-17", "2023-02-18", "2023-02-19", "2023-02-20"):
        site = site_read_until(day)
        windh2.issue(site, day=day, **options)
        if day == "2023-02-18":
            windh2.issue(
                site, day=day, replace=True, period="15min", set="dispatch.policy=forecast", **options
            )
    windh2.run(site, **options)


RELEASES = {"9c29109": (write_9c29109, "format-1.tar.xz"), "0517fb2": (write_0517fb2, "0517fb2.tar.xz")}


def anonymous(entry):
    is_compiled = "__pycache__" in entry.name
    return None if is_compiled else entry.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    write_results, archive_name = RELEASES[sys.argv[1]]
    with tempfile.TemporaryDirectory() as name:
        write_results(Path(name))
        with tarfile.open(HERE / archive_name, "w:xz") as archive:
            archive.add(name, ".", filter=anonymous)
