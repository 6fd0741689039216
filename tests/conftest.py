import datetime as dt
import functools
import gc
import http.server
import json
import os
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import real_sets
import windh2
from sites import write_market_site, write_site
from support import free_port
from windh2_assets.report.charts import CHARTS
from windh2_data import clock

gc.set_threshold(200_000)  # As the command line does.


def _need(available, reason):
    if not available:
        (pytest.fail if os.environ.get("WINDH2_TEST_EVERYTHING") else pytest.skip)(reason)


@pytest.fixture(autouse=True, scope="session")
def _stopped_clock():
    """Today's date is part of some cache keys, so a midnight between two runs would make them redo work."""
    now, hook = dt.datetime.now(dt.UTC), Path(__file__).with_name("stopped_clock")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clock, "now_utc", lambda: now)
        patch.setenv("WINDH2_TEST_NOW", now.isoformat())
        patch.setenv("PYTHONPATH", str(hook), prepend=os.pathsep)
        yield


@pytest.fixture
def running_clock(monkeypatch):
    """The processes that the test starts see the real time."""
    monkeypatch.delenv("WINDH2_TEST_NOW")


@pytest.fixture(autouse=True)
def _separate_results_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("WINDH2_OUT", str(tmp_path / "out"))


@pytest.fixture
def real_files():
    _need(real_sets.FOLDER.is_dir(), f"the operators' files are not in {real_sets.FOLDER}")


@pytest.fixture
def postgres_url():
    """Of a PostgreSQL server of the test's own, on loopback."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    _need(found[-1], "PostgreSQL is not installed")
    programs, port = Path(found[-1]).parent, free_port()
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        run = functools.partial(subprocess.run, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        run([programs / "initdb", "-D", "data", "-U", "windh2", "--auth", "trust", "--no-sync", "-E", "UTF8"])
        options = f"-h 127.0.0.1 -p {port} -k {folder} -F"
        run([programs / "pg_ctl", "-D", "data", "-o", options, "-l", "log", "--wait", "start"])
        try:
            yield f"postgresql+psycopg2://windh2@127.0.0.1:{port}/postgres"
        finally:
            run([programs / "pg_ctl", "-D", "data", "-m", "immediate", "stop"])


@pytest.fixture
def webhook():
    """The address of a server on loopback, and the list of what is posted to it."""
    posted = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/secret-token", posted
        server.shutdown()


@pytest.fixture
def few_charts(monkeypatch):
    """Reports that this process draws have one chart. The others take seconds, and have their own tests."""
    monkeypatch.setattr("windh2_assets.report.page.CHARTS", CHARTS[:1])


@pytest.fixture
def set_clock(monkeypatch):
    """Sets the time that windh2 sees, in this process."""
    return lambda moment: monkeypatch.setattr(clock, "now_utc", pd.Timestamp(moment).to_pydatetime)


@pytest.fixture
def page():
    """A page of headless Chromium that can reach loopback alone.

    ``page.outside`` lists what else was asked for.
    """
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    _need(chromium, "chromium is not on the PATH")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        page.outside = []
        local = ("file:", "data:", "http://127.0.0.1:")
        page.route(
            lambda url: not url.startswith(local),
            lambda route: (page.outside.append(route.request.url), route.abort()),
        )
        yield page


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """A small site with every table, run once: its site file and its results folder. Do not change either."""
    folder = tmp_path_factory.mktemp("published")
    (folder / "tank.csv").write_text(
        "time,level_mwh\n2023-02-18 09:00,8\n2023-02-19 09:00,9\n2023-02-19 13:00,20\n"
    )
    days = "\n".join(
        f"2023-{month:02}-{day:02},{60 + day}" for month in (1, 2) for day in range(1, 32 - 3 * (month == 2))
    )
    (folder / "price.csv").write_text(f"date,price_per_mwh\n{days}\n")
    site = write_site(
        folder,
        prices={"electricity_per_mwh": {"files": "price.csv"}},
        plant={"recommended": True, "hydrogen_start_mwh": {"files": "tank.csv"}},
        grid={"case": "case14", "bus": 9},
    )
    windh2.run(site, out=folder / "out")
    return site, folder / "out"


@pytest.fixture(scope="session")
def traded(tmp_path_factory):
    """A small site with every device, a customer and an outlook on a market, run once. Do not change it."""
    folder = tmp_path_factory.mktemp("traded")
    days = pd.date_range("2023-01-10", "2023-02-21").strftime("%Y-%m-%d")
    pd.DataFrame({"date": days, "kg_per_h": 10 + 5 * (np.arange(len(days)) % 3)}).to_csv(
        folder / "due.csv", index=False
    )
    (folder / "outlook.csv").write_text("year,case,spot_mean_per_mwh\n2024,low,45\n2024,high,70\n")
    site = write_market_site(
        folder,
        prices={"currency": "EUR", "subsidy_per_mwh": 5},
        offtake={"kg_per_h": {"files": "due.csv"}},
        outlook={"files": "outlook.csv"},
    )
    windh2.issue(site, day="2023-02-19", out=folder / "out")
    windh2.run(site, out=folder / "out")
    return site, folder / "out"


@pytest.fixture
def copied(published, tmp_path):
    """A copy of the published site and its results, to change."""
    shutil.copytree(published[0].parent, tmp_path / "copy")
    return tmp_path / "copy" / "site.yaml", tmp_path / "copy" / "out"


@pytest.fixture(scope="session")
def papers(tmp_path_factory):
    """The results folder of the three papers' sites."""
    out = tmp_path_factory.mktemp("papers")
    windh2.run(["paper-dispatch", "paper-sizing", "paper-control"], out=out)
    return out
