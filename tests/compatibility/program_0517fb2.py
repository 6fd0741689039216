"""A program written against commit 0517fb2. It uses all that this release added to 9c29109.

Run it in a folder unpacked from 0517fb2.tar.xz. Every later release must pass it as it stands.
"""

import datetime as dt
import os
import socket
from pathlib import Path

import dagster as dg
import pandas as pd
from program_9c29109 import CASES, DAY, TRACE, command, has, table

import windh2

EXTENSION = "extension_0517fb2.py"
ROWS = pd.read_csv("wind.csv", index_col="time", parse_dates=True)
KEY_FIGURES = (
    "build electrolyser_mw hydrogen_tank_kg fuel_cell_mw battery_mw battery_mwh investment yearly_gain npv "
    "irr payback_years npv_p10 npv_p90 loss_chance plant_electrolyser_mw plant_fuel_cell_mw "
    "plant_battery_mwh backtest_days backtest_profit backtest_gain planned_day commitment_mwh "
    "expected_profit currency"
)
TOPICS = (
    "Issued,Score,Recommendation,Confidence,Hydrogen,Battery,Both,Plant,Commitment,Track record,Gain,"
    "Guarantee,Customer,Control,Fine steps,Wind,Sensitivity,Methanol plant"
)
CHARTS = (
    "The cash flows|The spread of NPV|The inputs that matter most|The NPV, seen in other ways|"
    "Hydrogen: NPV over sizes|Battery: NPV over sizes|What a kg of hydrogen costs|The issued plans' score|"
    "Forecast, band and commitment|The bid curves|The stores|The plant and its yearly flows|"
    "The gain by source|A typical week|The worst week|Profit and risk, by policy|What the backtest hides|"
    "The tank and the customer|The plant's last days|Coverage and flags|Output and its Weibull fit|"
    "Forecast errors|Scenarios of the planned day|Calibration|What drives hydrogen in the sizing paper|"
    "The paper's plant: power|The paper's plant: tanks and grid|The paper's plant: rules compared|"
    "A fuel cell's voltage"
)


def one(query, out="out"):
    return windh2.sql(query, out=out).iloc[0, 0]


def revisions(day):
    return one(f"SELECT count(DISTINCT revision) FROM history.issued_plans WHERE day = '{day}'")


def refused(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except windh2.InputError as error:
        return str(error)
    raise AssertionError(f"{function.__name__} was not refused")


def first_look():
    ROWS[["spot"]].dropna().to_csv("prices.csv")
    (3 + ROWS["forecast_mw"]).rename("wind_speed_m_per_s").to_csv("weather.csv")
    options = {"weather": "weather.csv", "prices": ["prices.csv"], "column": "actual_mw", "unit": "MW"}
    proposed = windh2.init("wind.csv", capacity_mw=10, set={"wind.actual.timezone": "UTC"}, **options)
    printed = command(
        "init wind.csv --capacity-mw 10 --weather weather.csv --prices prices.csv --column actual_mw "
        "--unit MW --set wind.actual.timezone=UTC"
    )
    assert all(name in text for name in ("weather.csv", "prices.csv") for text in (proposed, printed))
    assert command("--version") == f"windh2 {windh2.__version__}\n" and "what-if" in command("-h")
    assert "Wind: " in command("run demo-2019 --only wind --out demo")


def frames_as_inputs():
    first_day = pd.Timestamp.now("UTC").floor("D") - pd.Timedelta(days=41)
    rows = ROWS.set_axis(ROWS.index - ROWS.index[0] + first_day)
    wind = {"actual": rows["actual_mw"], "forecast": {"files": rows, "column": "forecast_mw", "unit": "MW"}}
    site = {"name": "live", "capacity_mw": 10, "wind": wind, "scenarios": {"count": 3}}
    site["dispatch"] = {"policy": "forecast"}
    has(windh2.run(site, only="wind", out="live", set={"wind.actual": rows["actual_mw"] / 2}), "finding")
    assert "Coverage and flags" in windh2.charts(site, out="live")
    today, tomorrow = (windh2.plan(site, day=day, out="live")["day"][0] for day in ("today", "tomorrow"))
    assert today < tomorrow
    has(windh2.plan("paper-dispatch", scenarios=pd.read_csv(DAY), set="grid=none"), "commitment_mw")
    has(windh2.size(pd.read_csv(CASES)), "case npv_per_mw")
    has(windh2.simulate(pd.read_csv(TRACE)), "time_s soc_end")
    assert "site must be" in refused(windh2.run, 3)


def runs_with_an_extension():
    findings = windh2.run("site.yaml", out="out", extend=[EXTENSION], set="scenarios.count=4")
    assert set(TOPICS.split(",")) <= set(findings["topic"])
    has(windh2.sql("FROM daily_energy", out="out"), "site day energy_mwh fees hours weather whole mean_spot")
    assert abs(one("SELECT sum(fees) / sum(energy_mwh) FROM daily_energy") - 1.5) < 1e-9
    assert one("SELECT count(*) FROM best_hours") == 3
    assert one("SELECT (SELECT seen_utc FROM first_seen) < start_utc FROM last_reading")
    assert one("SELECT count(*) FROM backtest_summary WHERE policy IN ('lower_quartile', 'above_zero')") == 2
    assert "41 days had wind" in one("SELECT detail FROM checks WHERE check_name = 'always_calm'")
    assert one("SELECT passed AND blocking FROM checks WHERE check_name = 'full_load_hours'")
    assert "in EUR, whatever priced bids" in one("SELECT text FROM notes WHERE stage = 'energy'")
    assert "offshore" in refused(windh2.sql, "FROM offshore", out="out")

    command(f"run site.yaml --only wind --out part --extend {EXTENSION}")
    made = set(windh2.sql("FROM checks", out="part")["table_name"])
    assert {"last_reading", "fitted_energy"} <= made and not {"daily_energy", "first_seen"} & made


def results():
    charts = windh2.charts("farm", version=7, out="out")
    assert set(CHARTS.split("|")) <= charts.keys() and all(chart.caption for chart in charts.values())
    assert windh2.versions(out="out")["overrides"].iloc[-1] == "scenarios.count=4"
    assert "figure" in set(windh2.diff(1, 7, out="out")["kind"])
    sheets = windh2.export("investor.xlsx", format="investor", out="out")["table_name"]
    assert list(sheets) == ["Investment summary", "Assumptions", "Cash flows"]
    has(windh2.export("tables", tables="issued_bids", out="out"), "table_name rows file")
    has(table("export sheets --format investor --site farm --out out"), "rows file")


def what_ifs(busy_port):
    options = {"out": "out", "set": "scenarios.count=4", "workers": None, "scheduler": None}
    cases = windh2.what_if("site.yaml", {"finance.tax_rate": [0.0, 0.2]}, html="cases.html", **options)
    has(cases, f"finance.tax_rate {KEY_FIGURES}")
    has(
        windh2.what_if("site.yaml", ["dispatch.policy=forecast"], only="dispatch", **options),
        "commitment_mwh",
    )
    line = "what-if site.yaml --vary dispatch.policy=forecast,priced --only dispatch --out out"
    assert len(table(f"{line} --set scenarios.count=4 --html more.html --csv")) == 2
    assert Path("cases.html").exists() and Path("more.html").exists()
    command(f"{line} --workers 2 --scheduler tcp://127.0.0.1:{busy_port}", status=2)


def issuing():
    day, curves = dt.date(2023, 2, 21), "start_utc price_per_mwh quantity_mw"
    has(windh2.plan("site.yaml", day=day, bids=True, out="out"), curves)
    has(table("plan site.yaml --bids --out out"), curves)
    sent = windh2.issue(
        "site.yaml", day=day, period="1h", out="out", set={"issue.lot_mw": 1}, extend=EXTENSION
    )
    has(sent, "period start end commitment_mw")
    has(pd.read_csv(f"out/plans/farm/{day}-bids.csv"), "price_per_mwh quantity_mw")
    assert one(f"SELECT energy_mwh > 0 FROM planned_energy WHERE day = '{day}'")
    assert "already issued" in refused(windh2.issue, "site.yaml", day=day, out="out", replace=False)
    assert len(windh2.issue("site.yaml", day=day, period="15min", files_only=True, out="out")) == 96
    line = f"issue site.yaml --day {day} --out out --csv"
    assert len(table(f"{line} --replace --period 15min --set issue.lot_mw=0.5 --extend {EXTENSION}")) == 96
    assert len(table(f"{line} --files-only --period 1h")) == 24 and revisions(day) == 2


def servers(busy_port):
    assert "--port" in refused(windh2.ui, "site.yaml", port=busy_port, out="out", extend=EXTENSION)
    command(f"ui site.yaml --port {busy_port} --out out --extend {EXTENSION}", status=2)


def assets_and_jobs():
    os.environ |= {"WINDH2_SITES": "site.yaml", "WINDH2_OUT": "out", "WINDH2_EXTEND": EXTENSION}
    from windh2.definitions import defs

    stored = {path.name for path in Path("out/tables").iterdir() if any(path.glob("????????-*"))}
    offered = {spec.key for spec in defs.resolve_all_asset_specs()}
    for name in stored - {"checks", "notes"} | {"version", "report", "day_plan", "next_plan"}:
        assert windh2.asset_key("farm", name) in offered, name
    checks = defs.resolve_asset_graph().asset_check_keys
    for name, check in windh2.sql("SELECT table_name, check_name FROM checks", version=7).to_numpy():
        assert dg.AssetCheckKey(windh2.asset_key("farm", name), check) in checks, (name, check)

    def config(**settings):
        return {"resources": {"site_farm": {"config": settings}}}

    defs.resolve_job_def("tomorrow_farm").execute_in_process()
    assert one("SELECT count(*) FROM dispatch_plan WHERE day = '2023-02-20'") == 24
    assert revisions("2023-02-20") == 1
    defs.resolve_job_def("issue_farm").execute_in_process(config(issue=True, replace=True))
    assert revisions("2023-02-20") == 2

    instance, morning = dg.DagsterInstance.ephemeral(), dt.datetime(2023, 2, 21, 11, tzinfo=dt.UTC)
    schedule = defs.resolve_schedule_def("farm_tomorrow")
    request = schedule(dg.build_schedule_context(scheduled_execution_time=morning))
    defs.resolve_job_def("plan_farm").execute_in_process(
        request.run_config, instance, partition_key=request.partition_key, tags=request.tags
    )
    assert revisions("2023-02-22") == 1
    assert not defs.resolve_sensor_def("farm_gate")(dg.build_sensor_context(instance=instance)).run_requests
    assert defs.resolve_sensor_def("farm_failed")

    overrides = {"dispatch.day": "2023-02-23"}
    built = windh2.build_definitions(["site.yaml", "lost.yaml"], "out", overrides, extend=EXTENSION)
    built.resolve_job_def("issue_farm").execute_in_process()
    assert revisions("2023-02-23") == 1
    assert any(spec.key.path[-1] == "site_file" for spec in built.resolve_all_asset_specs())
    selection = [windh2.asset_key("farm", "dispatch_plan"), dg.AssetKey("planned_hours")]
    mine = dg.Definitions(jobs=[dg.define_asset_job("mine", selection)])
    done = dg.Definitions.merge(built, mine).resolve_job_def("mine").execute_in_process()
    assert done.asset_materializations_for_node("planned_hours")[0].metadata["hours"].value == 24


if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 0)) as busy:
        first_look()
        frames_as_inputs()
        runs_with_an_extension()
        results()
        what_ifs(busy.getsockname()[1])
        issuing()
        servers(busy.getsockname()[1])
    assets_and_jobs()
    print("The program ran to its end.")
