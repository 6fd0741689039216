import datetime as dt
import json
import os
import re
import signal
import subprocess
import sys
import sysconfig
import textwrap
import time
import urllib.request
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest
from playwright.sync_api import expect

import windh2
from sites import made_up_wind, write_site
from support import COMMAND, ROOT, free_port, listening, wait_for
from trading_days import Desk


def group_is_alive(group):
    states = subprocess.run(["ps", "-eo", "pgid=,stat="], capture_output=True, text=True).stdout.splitlines()
    return any(int(line.split()[0]) == group and "Z" not in line for line in states)


@pytest.mark.slow
@pytest.mark.usefixtures("running_clock")
def test_the_real_ui_materialises_and_the_real_daemon_picks_up_a_new_file(page, tmp_path):
    site, port = write_site(tmp_path, made_up_wind(3), forecast=False), free_port()
    windh2.run(site, only="wind")
    (home := tmp_path / "out" / "dagster").mkdir()
    (home / "dagster.yaml").write_text("telemetry: {enabled: false}\nnux: {enabled: false}\n")
    instance = dg.DagsterInstance.from_config(str(home))
    dead = instance.add_run(dg.DagsterRun("run_farm", status=dg.DagsterRunStatus.STARTED))
    # As a shell starts a background job: with Ctrl-C ignored.
    server = subprocess.Popen(
        [*COMMAND, "ui", site, "--port", str(port)],
        stderr=(tmp_path / "log").open("w"),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        wait_for(lambda: listening(port), "the web server")
        assert instance.get_run_by_id(dead.run_id).is_failure
        page.set_default_timeout(120_000)
        page.goto(f"http://127.0.0.1:{port}/locations/windh2.definitions/jobs/run_farm")
        page.get_by_role("button", name="Materialize all").click()
        wait_for(lambda: page.wait_for_timeout(500) or len(windh2.versions()) == 2, "the UI's version")
        assert len(windh2.sql("FROM control_summary")) == 2
        page.goto(f"http://127.0.0.1:{port}/assets/farm/control_steps?view=checks")
        expect(page.get_by_text("mass_balance").first).to_be_visible(timeout=60_000)
        expect(page.get_by_text("Succeeded")).to_have_count(5, timeout=60_000)
        assert not page.outside

        made_up_wind(4)[72:].to_csv(tmp_path / "wind-day-4.csv", index=False)
        wait_for(lambda: time.sleep(1) or len(windh2.versions()) == 3, "the sensor's version")
        assert len(windh2.sql("FROM wind_history")) == 96 and list(
            (tmp_path / "out" / "dagster" / "history").iterdir()
        )

        server.terminate()
        assert server.wait(120) == 0
        wait_for(lambda: not group_is_alive(server.pid), "Dagster's processes to end", 120)
        log = (tmp_path / "log").read_text().splitlines()
        assert len(log) < 20 and any("run_farm: run" in line and "finished" in line for line in log), log
    finally:
        if group_is_alive(server.pid):
            os.killpg(server.pid, signal.SIGKILL)


@pytest.mark.slow
@pytest.mark.usefixtures("running_clock")
def test_the_documented_deployment_issues_the_plan_on_schedule_with_postgresql(postgres_url, tmp_path):
    now = pd.Timestamp.now("UTC")
    zone = f"Etc/GMT{now.hour - 11:+d}"  # There it is a little before noon.
    desk = Desk(tmp_path, now.tz_convert(zone).date(), zone=zone)
    desk.morning(desk.first_morning)
    (home := tmp_path / "home").mkdir()
    manual = (ROOT / "docs" / "operation.md").read_text(encoding="utf-8")
    (home / "dagster.yaml").write_text(
        textwrap.dedent(re.search(r"^ +storage:.*?\n\n", manual, re.S | re.M)[0])
    )
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        "DAGSTER_POSTGRES_URL": postgres_url,
        "WINDH2_SITES": str(tmp_path / "site.yaml"),
    }
    port, programs, workspace = (
        free_port(),
        Path(sysconfig.get_path("scripts")),
        ("-w", ROOT / "workspace.yaml"),
    )
    services = []

    def start(*command):
        services.append(subprocess.Popen(command, env=environment, cwd=home, start_new_session=True))

    def ask(query):
        body = json.dumps({"query": query}).encode()
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/graphql", body, {"Content-Type": "application/json"}
        )
        return urllib.request.urlopen(request).read().decode()

    try:
        desk.site()
        start(programs / "dagster-webserver", *workspace, "--host", "127.0.0.1", "--port", str(port))
        wait_for(lambda: listening(port), "the web server")
        # The daemon needs about as long to load the definitions as the web server did.
        due = (pd.Timestamp.now(zone) + 1.5 * (pd.Timestamp.now("UTC") - now)).ceil("min")
        desk.site(dispatch={"policy": "priced", "gate": f"{due + pd.Timedelta(hours=1):%H:%M}"})
        start(programs / "dagster-daemon", "run", *workspace)
        plan = tmp_path / "out" / "plans" / "farm" / f"{desk.first_morning + dt.timedelta(days=1)}.csv"
        wait_for(plan.exists, "the schedule's plan", 400)
        runs = (
            '{runsOrError(filter: {pipelineName: "plan_farm"}) {... on Runs {results {status tags {key}}}}}'
        )
        wait_for(lambda: time.sleep(1) or "SUCCESS" in ask(runs), "the run's end")
        assert "dagster/schedule_name" in ask(runs) and not list(home.rglob("*.db"))
        assert len(pd.read_csv(plan)) == 24 and not windh2.sql("FROM issued_plans")["late"].any()
    finally:
        for service in services:
            os.killpg(service.pid, signal.SIGKILL)
            service.wait()


def test_the_workspace_file_loads_with_dagsters_own_command(tmp_path):
    listed = subprocess.run(
        [sys.executable, "-m", "dagster", "job", "list", "-w", ROOT / "workspace.yaml"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"DAGSTER_DISABLE_TELEMETRY": "1"},
    )
    assert "run_demo" in listed.stdout and "plan_demo" in listed.stdout, listed.stderr
