"""A trading desk's days: the plan is issued, kept and scored."""

import datetime as dt
import json
import shutil
import signal
import subprocess
import sys
import tarfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import windh2
from sites import made_up_market, made_up_wind, write_market_site, write_site
from support import COMMAND, ROOT, in_memory
from trading_days import Desk
from windh2_solvers.simulation.replay import Replay

pytestmark = pytest.mark.usefixtures("few_charts")

DAY = dt.timedelta(days=1)
KILLED_AS_IT_WRITES_THE_CURVES = """
import os, pathlib, sys
from windh2.cli import main
replace = pathlib.Path.replace
pathlib.Path.replace = lambda path, to: os.kill(os.getpid(), 9) if "-bids" in str(to) else replace(path, to)
main()
"""


def told(caplog):
    said = "\n".join(record.message for record in caplog.records if record.levelname == "WARNING")
    caplog.clear()
    return said


def test_ten_mornings_across_a_clock_change_keep_and_score_every_plan(tmp_path, set_clock, caplog):
    desk = Desk(tmp_path, dt.date(2023, 10, 24))
    site, folder, sent, recorded = desk.site(), tmp_path / "out" / "plans" / "farm", {}, []
    for morning in range(10):
        today = desk.first_morning + morning * DAY
        tomorrow = str(today + DAY)
        desk.morning(today, forecast=morning != 2)
        set_clock(desk.at(today, 11))
        if morning == 3:  # One daily file is empty, and one is still being written.
            (tmp_path / "prices" / f"{today}.csv").write_text("")
            path = tmp_path / "actual" / f"{today}.csv"
            path.write_bytes(path.read_bytes()[:-20])
        if morning == 5:
            killed = subprocess.run([sys.executable, "-c", KILLED_AS_IT_WRITES_THE_CURVES, "issue", site])
            assert killed.returncode == -signal.SIGKILL and not (folder / f"{tomorrow}.csv").exists()
            with pytest.raises(windh2.InputError, match="already issued"):
                windh2.issue(site, day="tomorrow")
        elif morning == 6:
            both = [subprocess.Popen([*COMMAND, "issue", site, "--day", tomorrow]) for _ in range(2)]
            assert sorted(process.wait() for process in both) == [0, 2]
        else:
            windh2.issue(site)
        said = told(caplog)
        assert ("the morning's forecast has not come" in said) == (morning == 2)
        if morning == 3:
            assert "is empty or half-written" in said and "ends in the middle of a row" in said
            desk.morning(today)
        sent |= {path: path.read_bytes() for path in folder.glob(f"{tomorrow}*")}
        recorded.append(windh2.sql(f"FROM issued_plans WHERE day = '{tomorrow}'"))
        if morning == 4:
            before = windh2.sql("FROM issued_results").iloc[0]
            desk.truth.loc[desk.truth["time"].dt.date == before["day"], "actual_mw"] = 0.0
            desk.write("actual", "corrected", desk.at(before["day"], 0), desk.at(before["day"], 24))
            windh2.what_if(site, {"offtake.cover_per_kg": [20]}, only="dispatch")
        if morning == 7:
            windh2.prune(keep=1)

    for later in (10, 11):
        desk.morning(desk.first_morning + later * DAY)
    findings = windh2.run(site, only="dispatch").set_index("topic")["finding"]
    plans, results = windh2.sql("FROM issued_plans"), windh2.sql("FROM issued_results ORDER BY day")
    pd.testing.assert_frame_equal(plans, pd.concat(recorded, ignore_index=True), check_dtype=False)
    assert len(sent) == 20 and sent == {path: path.read_bytes() for path in folder.iterdir()}
    assert list(results["day"]) == list(plans["day"].unique()) and len(results) == 10
    assert list(results["late"]) == [morning in (5, 6) for morning in range(10)]  # Those saw the real clock.
    assert results["shortfall_mwh"][0] > before["shortfall_mwh"]
    assert results["profit"].sum() < results["perfect_profit"].sum() and "replayed" in findings["Score"]
    days = plans.groupby("day").first()
    np.testing.assert_allclose(days["hydrogen_start_mwh"][1:], days["hydrogen_end_mwh"][:-1])

    long_day = pd.read_csv(folder / "2023-10-29.csv")
    assert list(long_day["period"]) == list(range(1, 26))
    assert list(long_day["start"][2:4]) == ["2023-10-29T02:00:00+02:00", "2023-10-29T02:00:00+01:00"]
    for commitment_mw in (recorded[4]["commitment_mw"], long_day["commitment_mw"].round(1)):
        np.testing.assert_allclose(long_day["commitment_mw"], commitment_mw, rtol=0, atol=1e-12)
    report = (tmp_path / "out" / "reports" / "farm.html").read_text(encoding="utf-8")
    assert report.index("What was issued?") < report.index("What can we commit?")


@pytest.fixture
def issued(traded, tmp_path):
    shutil.copytree(traded[0].parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "site.yaml"


def test_replacing_keeps_both_revisions_and_quarter_hours_need_no_solve(issued, tmp_path):
    first, options = windh2.sql("FROM issued_plans"), {"day": "2023-02-19"}
    quarters = windh2.issue(issued, period="15min", files_only=True, **options)
    assert list(quarters["commitment_mw"]) == list(first["commitment_mw"].repeat(4))
    assert quarters["end"][0] == "2023-02-19T00:15:00+00:00" and len(windh2.versions()) == 2

    second = windh2.issue(
        issued, replace=True, set={"dispatch.policy": "forecast", "issue.lot_mw": 1}, **options
    )
    assert (second["commitment_mw"] % 1 == 0).all()
    assert set(
        windh2.sql("SELECT revision FROM issued_plans UNION SELECT revision FROM issued_bids")["revision"]
    ) == {2}
    pd.testing.assert_frame_equal(windh2.sql("FROM history.issued_plans WHERE revision = 1"), first)
    assert list(windh2.sql("FROM issued_results")["revision"]) == [2]
    assert "issued_plans" in list(windh2.export(tmp_path / "csv", tables="issued_plans")["table_name"])


def test_a_day_is_scored_by_hand_and_on_its_meter_if_it_has_one(tmp_path):
    wind = made_up_wind(3).assign(forecast_mw=4.0, actual_mw=np.tile([3.0, 6.0], 36), export_mw=2.0)
    prices = {"spot": 50, "up": 80, "down": 30}
    site = write_site(
        tmp_path, wind, defaults=2025, prices=prices, plant={"battery_mw": 0}, dispatch={"policy": "forecast"}
    )
    windh2.issue(site, day="2023-01-11")
    row = windh2.sql("FROM issued_results").iloc[0]
    assert row["operation"] == "replayed"
    assert [row["commitment_mwh"], row["shortfall_mwh"]] == pytest.approx([96, 12])
    assert [row["profit"], row["forecast_profit"]] == pytest.approx([96 * 50 - 12 * 80 + 24 * 30] * 2)
    assert row["perfect_profit"] == pytest.approx(108 * 50)
    meters = {"meters.export": {"files": "wind.csv", "column": "export_mw"}}
    row = in_memory(site, meters).rows("issued_results").iloc[0]
    assert (row["operation"], row["profit"]) == ("metered", pytest.approx(96 * 50 - 48 * 80))


def test_meters_that_read_what_the_replay_did_give_its_profit(issued, tmp_path, monkeypatch):
    results, settle = [], Replay.settle
    monkeypatch.setattr(Replay, "settle", lambda replay: results.append(settle(replay)) or results[-1])
    shutil.copytree(tmp_path / "out" / "issued", tmp_path / "unscored" / "issued")
    no_subsidy = {"prices.subsidy_per_mwh": 0}  # Meters cannot tell which stored energy would earn it.
    replayed = in_memory(issued, no_subsidy, out=tmp_path / "unscored").rows("issued_results")
    flows = results[0].flows
    readings = {
        "export": flows.export_mw,
        "electrolyser": flows.electrolyser_mw,
        "fuel_cell": flows.fuel_cell_mw,
        "battery": flows.battery_discharge_mw - flows.battery_charge_mw,
    }
    times = pd.date_range("2023-02-19", periods=24, freq="h", tz="UTC", name="time")
    pd.DataFrame(readings, times).add_suffix("_mw").to_csv(issued.with_name("m.csv"))
    meters = {f"meters.{name}": {"files": "m.csv", "column": f"{name}_mw"} for name in readings}
    metered = in_memory(issued, no_subsidy | meters).rows("issued_results")
    assert metered["operation"][0] == "metered"
    assert metered["profit"][0] == pytest.approx(replayed["profit"][0], rel=1e-4)
    del meters["meters.battery"]
    assert in_memory(issued, meters).rows("issued_results")["operation"][0] == "replayed"


PART_LOAD_AND_AGEING = {
    "electrolyser_minimum_load": 0.3,
    "electrolyser_part_load": {0.3: 0.8, 1: 0.9},
    "electrolyser_degradation_per_year": 0.2,
    "electrolyser_degradation_per_1000_h": 0.05,
    "electrolyser_stack_life_h": 1000,
    "fuel_cell_degradation_per_year": 0.1,
}


def remove_part_load_and_ageing(ledger_file):
    """Leave an issued plan as commit 0517fb2 wrote it."""
    rows = pq.ParquetFile(ledger_file).read()
    plant = json.loads(rows["plant"][0].as_py())
    older = json.dumps({name: plant[name] for name in plant if name not in PART_LOAD_AND_AGEING})
    rows = rows.set_column(rows.column_names.index("plant"), "plant", pa.repeat(older, len(rows)))
    pq.write_table(rows.replace_schema_metadata(), ledger_file)


def test_a_plan_is_scored_with_its_stored_plant_and_an_older_ledger_with_todays_settings(tmp_path):
    site = write_market_site(
        tmp_path,
        made_up_market(made_up_wind(20)),
        plant=PART_LOAD_AND_AGEING,
        backtest={"training_days": 18, "scenarios": 3, "policies": []},
        dispatch={"policy": "priced"},
    )
    for day in ("2023-01-27", "2023-01-28"):
        windh2.issue(site, day=day)
    ideal = {"plant.electrolyser_part_load": {0.3: 1, 1: 1}, "plant.electrolyser_minimum_load": 0}

    def profits(*overrides):
        shutil.rmtree(tmp_path / "copy", ignore_errors=True)  # No stored score must be reused.
        shutil.copytree(tmp_path / "out" / "issued", tmp_path / "copy" / "issued")
        return list(in_memory(site, *overrides, out=tmp_path / "copy").rows("issued_results")["profit"])

    as_issued = profits()
    assert len(as_issued) == 2 and profits(ideal) == pytest.approx(as_issued, rel=1e-9)
    # With one old plan and one new, the stores still carry over from the first day to the second.
    for ledger_file in sorted((tmp_path / "out" / "issued").glob("*/2023-*.parquet")):
        remove_part_load_and_ageing(ledger_file)
        assert profits() == pytest.approx(as_issued, rel=1e-9)
    assert profits(ideal) != pytest.approx(as_issued, rel=1e-3)


def test_a_plant_that_was_stored_without_part_load_and_ageing_reads_as_null_there(tmp_path):
    with tarfile.open(ROOT / "tests" / "compatibility" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    assert windh2.sql("FROM dispatch_plant")[list(PART_LOAD_AND_AGEING)].isna().all(axis=None)
    windh2.run(tmp_path / "site.yaml", only="dispatch")
    plants = windh2.sql("FROM history.dispatch_plant ORDER BY version")
    assert list(plants["electrolyser_minimum_load"].notna()) == [False, False, False, True]
    assert plants["electrolyser_mw"].notna().all()


@pytest.mark.parametrize(
    ("now", "day", "planned", "said"),
    [
        ("2023-06-01 09:00Z", None, "2023-06-02", "gives no time of issue"),
        ("2023-06-01 22:30Z", None, "2023-06-03", "has not come"),
        ("2023-06-01 09:00Z", "today", "2023-06-01", "is past"),
        ("2024-01-01 09:00Z", None, "2023-06-02", "is past"),
    ],
)
def test_the_default_day_is_tomorrow_on_the_markets_clock(
    tmp_path, set_clock, caplog, now, day, planned, said
):
    desk = Desk(tmp_path, dt.date(2023, 6, 1))
    desk.morning(desk.first_morning)
    set_clock(now)
    caplog.set_level("INFO", "windh2")
    assert str(windh2.plan(desk.site(), day=day)["day"][0].date()) == planned and said in caplog.text
    assert in_memory(desk.site()).rows("wind_history")["flag"].eq("missing").sum() == 0


def test_a_forecast_that_says_when_it_was_issued_gives_its_age(tmp_path, caplog):
    wind = made_up_wind(20)
    wind["issued"] = wind["time"].dt.floor("D") - pd.to_timedelta(np.where(wind.index < 456, 18, 42), "h")
    site = write_site(tmp_path, wind, dispatch={"policy": "forecast"})
    caplog.set_level("INFO", "windh2")
    windh2.plan(site, day="2023-01-28")
    assert "6 hours before the gate" in caplog.text and "has not come" not in told(caplog)
    windh2.plan(site)
    assert "30 hours before the gate; the morning's forecast has not come" in told(caplog)


def test_with_fresh_readings_and_no_forecast_for_tomorrow_nothing_is_issued(tmp_path, set_clock):
    desk = Desk(tmp_path, dt.date(2023, 6, 1))
    desk.morning(desk.first_morning, forecast=False)
    set_clock("2023-06-01 09:00Z")
    with pytest.raises(windh2.InputError, match="forecast for tomorrow, 2023-06-02, is missing"):
        windh2.issue(desk.site())
    assert not (tmp_path / "out" / "plans").exists()


def test_the_passing_of_a_day_publishes_nothing_from_old_files(copied, set_clock):
    set_clock("2031-01-01 09:00Z")
    assert set(windh2.run(copied[0], out=copied[1])["version"]) == {1}
