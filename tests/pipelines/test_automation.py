"""The schedule, the sensors and the alerts, tick by tick."""

import datetime as dt

import dagster as dg
import pytest

import windh2
from sites import made_up_wind, write_site
from trading_days import Desk
from windh2.server_log import briefly
from windh2.workspace import build_definitions

pytestmark = pytest.mark.usefixtures("few_charts")


def ticker(definitions, name, instance):
    sensor, cursor = definitions.resolve_sensor_def(name), None

    def tick():
        nonlocal cursor
        result = sensor(dg.build_sensor_context(cursor=cursor, instance=instance))
        cursor = result.cursor or cursor
        return list(result.run_requests or ())

    return tick


def test_the_sensor_waits_for_growth_to_stop_and_ignores_a_mere_touch(tmp_path):
    site = write_site(tmp_path, made_up_wind(3))
    tick = ticker(build_definitions([str(site)]), "farm_changed", dg.DagsterInstance.ephemeral())

    def counts(times):
        return [len(tick()) for _ in range(times)]

    assert counts(3) == [0, 1, 0]
    write_site(tmp_path, made_up_wind(3))
    assert counts(2) == [0, 0]
    assert [write_site(tmp_path, made_up_wind(days)) and len(tick()) for days in (4, 5, 6)] == [0, 0, 0]
    assert counts(1) == [1]
    write_site(tmp_path, made_up_wind(6), prices={"hydrogen_per_kg": 5})
    assert counts(3) == [0, 1, 0]


@pytest.mark.parametrize("is_finished", [True, False])
def test_the_sensor_waits_a_while_for_a_file_that_lacks_its_last_line_break(tmp_path, set_clock, is_finished):
    site, last = write_site(tmp_path, made_up_wind(3)), tmp_path / "wind2.csv"
    text = made_up_wind(4)[72:].to_csv(index=False)
    last.write_text(text[:-3])
    set_clock("2024-01-01 10:00Z")
    tick = ticker(build_definitions([str(site)]), "farm_changed", dg.DagsterInstance.ephemeral())
    assert [len(tick()) for _ in range(3)] == [0, 0, 0]
    if is_finished:
        last.write_text(text)
        assert not tick()
    else:
        set_clock("2024-01-01 10:11Z")
    assert len(tick()) == 1


@pytest.mark.parametrize(("published_at", "expected"), [(None, [0, 1, 1, 1, 0]), (2, [0, 1, 0, 0, 0])])
def test_the_sensor_tries_three_times_until_the_files_are_published(
    copied, set_clock, published_at, expected
):
    site, out = copied
    (out / "versions").rename(out / "aside")
    tick, counts = ticker(build_definitions([site], out), "farm_changed", dg.DagsterInstance.ephemeral()), []
    for minute in range(5):
        set_clock(f"2024-01-01 10:0{minute}Z")
        if minute == published_at:
            (out / "aside").rename(out / "versions")
        counts.append(len(tick()))
    assert counts == expected


@pytest.mark.parametrize(
    ("zone", "cron", "tick_utc"),
    [("Australia/Sydney", "0 9 * * *", "2023-06-01T23:00Z"), ("+05:30", "30 3 * * *", "2023-06-02T03:30Z")],
)
def test_the_schedule_plans_the_sites_tomorrow_an_hour_before_its_gate(tmp_path, zone, cron, tick_utc):
    site = write_site(tmp_path, made_up_wind(3), timezone=zone, dispatch={"gate": "10:00"})
    definitions = build_definitions([str(site)])
    schedule = definitions.resolve_schedule_def("farm_tomorrow")
    request = schedule(
        dg.build_schedule_context(scheduled_execution_time=dt.datetime.fromisoformat(tick_utc))
    )
    assert (schedule.cron_schedule, request.partition_key) == (cron, "2023-06-03")
    assert definitions.resolve_job_def("plan_farm").partitions_def.get_first_partition_key() == "2023-01-10"


def test_a_late_forecast_is_issued_before_the_gate_and_a_missed_gate_is_told_once(
    tmp_path, set_clock, webhook
):
    desk = Desk(tmp_path, dt.date(2023, 6, 1))
    site, today = desk.site(alerts={"webhook": webhook[0]}), desk.first_morning
    desk.morning(today, forecast=False)
    set_clock(desk.at(today, 11))
    definitions, instance = build_definitions([site]), dg.DagsterInstance.ephemeral()
    tick, job = ticker(definitions, "farm_gate", instance), definitions.resolve_job_def("plan_farm")

    def execute(request):
        options = {"partition_key": request.partition_key, "tags": request.tags, "raise_on_error": False}
        return job.execute_in_process(request.run_config, instance, **options)

    assert not tick()
    schedule = definitions.resolve_schedule_def("farm_tomorrow")
    failed = execute(schedule(dg.build_schedule_context(scheduled_execution_time=desk.at(today, 11))))
    context = dg.build_run_status_sensor_context(
        "farm_failed", failed.get_run_failure_event(), instance, failed.dagster_run
    )
    definitions.resolve_sensor_def("farm_failed")(context.for_run_failure())
    assert webhook[1][0]["event"] == "run_failed" and "2023-06-02 is missing" in webhook[1][0]["text"]

    desk.morning(today)
    (request,) = tick()
    assert execute(request).success and not tick()
    assert not windh2.sql("FROM issued_plans")["late"].any()
    shown = instance.get_latest_materialization_event(
        windh2.asset_key("farm", "day_plan")
    ).asset_materialization
    assert len(shown.metadata["plan"].records) == 24 and shown.partition == "2023-06-02"
    for hour in (13, 35, 37, 38):
        set_clock(desk.at(today, hour))
        assert not tick()
    assert [alert["event"] for alert in webhook[1]] == ["run_failed", "no_plan"] and "2023-06-03" in webhook[
        1
    ][1]["text"]
    assert not any("secret-token" in path.read_text() for path in (tmp_path / "out").glob("[vr]*/*"))


def test_a_runs_log_is_cut_to_its_start_its_end_and_its_cause():
    def entry(level, text):
        return (
            f"2025-01-01 10:00:00 +0000 - dagster - {level} - run_farm - "
            f"606e505f-658b-4a5d-9107-67e0dd293d94 - {text}"
        )

    log = [
        entry("DEBUG", "7 - RUN_START - Started."),
        entry("WARNING", "farm__read_wind - a doubt"),
        entry("ERROR", "7 - farm__read_wind - STEP_FAILURE - It failed."),
        "windh2_data.errors.InputError: wind.csv: no rows",
        "Stack Trace:",
        entry("ERROR", "7 - RUN_FAILURE - It failed."),
        other := "2025-01-01 10:00:01 +0000 - dagster.daemon - ERROR - A sensor failed",
    ]
    assert list(briefly(log)) == [
        "10:00:00 run_farm: run 606e505f started",
        "run_farm: wind.csv: no rows",
        "10:00:00 run_farm: run 606e505f failed; its page in the UI has 1 warning",
        other,
    ]
