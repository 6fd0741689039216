"""The schedule that issues tomorrow's plan, and the sensors for files, gate closure and failures."""

import datetime as dt
import json
import logging
import zoneinfo
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dagster as dg

from windh2.alerts import send
from windh2_assets.defs.jobs import issuing_config
from windh2_assets.defs.partitions import PLANNING_LEAD
from windh2_assets.defs.resource import SiteSource
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import (
    InputFiles,
    file_settings,
    file_state,
    hash_of,
    inputs_and_settings_hashes,
)
from windh2_data import clock
from windh2_data.errors import InputError
from windh2_data.readers.files import find_files
from windh2_data.readers.unfinished import lacks_last_line_break
from windh2_data.settings.site import Site
from windh2_data.store.ledger import Ledger
from windh2_data.store.store import Store

SENSOR_INTERVAL_S = 15
_MOST_TRIES = 3
_PAUSE_BETWEEN_TRIES_S = 30
_LONGEST_PAUSE_IN_WRITING_S = 600
_ISSUE_TAG = "windh2/issue"
_DAY = dt.timedelta(days=1)
_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


def _status(running: bool) -> dg.DefaultSensorStatus:
    return dg.DefaultSensorStatus.RUNNING if running else dg.DefaultSensorStatus.STOPPED


def _files_fingerprint(site: Site) -> str:
    """Return a hash of the settings and the files' sizes and times, which is cheap enough for every tick."""
    paths = [path for _, patterns in file_settings(site) for path in find_files(patterns)]
    return hash_of([site.model_dump_json(), [(str(path), file_state(path)) for path in paths]])


def _unfinished_file(site: Site) -> Path | None:
    """Return the newest file of a series, if it seems to be still being written."""
    for _, patterns in file_settings(site):
        paths = find_files(patterns)
        newest = max(paths, key=lambda path: path.stat().st_mtime_ns)
        if lacks_last_line_break(paths, paths.index(newest)):
            return newest
    return None


def _is_published(source: SiteSource, site: Site, content: list[str]) -> bool:
    """Whether the latest version has every step, from these files and settings."""
    latest = Store(source.out).latest(site.name)
    if latest is None or [latest.inputs_hash, latest.settings_hash] != content:
        return False
    return Graph(site, source.declared).steps.keys() <= {record.name for record in latest.steps}


def change_sensor(name: str, job: Any, source: SiteSource, *, running: bool) -> dg.SensorDefinition:
    """Return the sensor that runs a site when its files or settings change."""

    @dg.sensor(
        name=f"{name}_changed",
        job=job,
        minimum_interval_seconds=SENSOR_INTERVAL_S,
        default_status=_status(running),
    )
    def changed(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Runs the site until its files and settings are published, once the files have stopped growing."""
        cursor, site, now_s = json.loads(context.cursor or "{}"), source.load(), clock.now_utc().timestamp()

        def skip(reason: str) -> dg.SensorResult:
            return dg.SensorResult(skip_reason=reason, cursor=json.dumps(cursor))

        try:
            look = _files_fingerprint(site)
        except InputError as error:
            return skip(f"Waiting for files: {error}")
        if look != cursor.get("look"):
            cursor["look"] = look
            cursor["changed_s"] = now_s
            return skip("Waiting for the files to settle.")
        if now_s < cursor.get("changed_s", 0) + _LONGEST_PAUSE_IN_WRITING_S and (
            cut := _unfinished_file(site)
        ):
            return skip(f"Waiting for {cut.name}, which lacks its last line break.")
        if look != cursor.get("hashed"):
            content = list(inputs_and_settings_hashes(site, InputFiles(site)))
            if content != cursor.get("content") or "tries" not in cursor:
                cursor |= {"content": content, "tries": 0, "next_try_s": 0, "published": False}
            cursor["hashed"] = look
        # Once published, they stay so: a later run with overrides is not undone.
        cursor["published"] = cursor["published"] or _is_published(source, site, cursor["content"])
        if cursor["published"]:
            return skip("These files and settings are published.")
        if cursor["tries"] and (now_s < cursor["next_try_s"] or _is_busy(context, job.name)):
            return skip("Waiting for the last run.")
        if cursor["tries"] >= _MOST_TRIES:
            return skip(f"{_MOST_TRIES} runs have not published these files. Mend what they report.")
        cursor |= {"tries": cursor["tries"] + 1, "next_try_s": now_s + _PAUSE_BETWEEN_TRIES_S}
        return dg.SensorResult([dg.RunRequest()], cursor=json.dumps(cursor))

    return changed


def _is_busy(context: dg.SensorEvaluationContext, job_name: str) -> bool:
    return bool(context.instance.get_runs_count(dg.RunsFilter(job_name=job_name, statuses=_UNFINISHED)))


def _issue_request(site: str, day: dt.date) -> dg.RunRequest:
    return dg.RunRequest(
        partition_key=str(day),
        run_config=issuing_config(site),
        tags={_ISSUE_TAG: str(day), "dagster/priority": "1"},
    )


def gate_sensor(name: str, job: Any, source: SiteSource, *, running: bool) -> dg.SensorDefinition:
    """Return the sensor that retries a failed issue, and alerts if gate closure passes with no plan."""

    @dg.sensor(
        name=f"{name}_gate",
        job=job,
        minimum_interval_seconds=2 * SENSOR_INTERVAL_S,
        default_status=_status(running),
    )
    def gate(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Tries a failed issue again until gate closure, and sends an alert if that passes with no plan."""
        site, now = _site_or_as_loaded(source), clock.now_utc()
        today, issued = site.clock.today(), Ledger(Store(source.out), site.name).latest()
        closed = today + _DAY if now >= site.clock.gate_utc(today + _DAY) else today
        # A gate that had passed before the first tick was not this sensor's to watch.
        cursor = {"watched": str(closed)} | json.loads(context.cursor or "{}")
        if str(closed) > cursor["watched"] and closed not in issued:
            text = f"{site.name}: the gate for {closed} has passed, and no plan was issued"
            context.log.warning(text)
            _alert(context.log, source, site, "no_plan", text)
        cursor["watched"], day, requests = str(closed), closed + _DAY, []
        tries = context.instance.get_runs(dg.RunsFilter(job_name=job.name, tags={_ISSUE_TAG: str(day)}))
        if day not in issued and tries and all(run.is_finished for run in tries):
            try:
                look = _files_fingerprint(site)
            except InputError:
                look = ""
            if len(tries) < _MOST_TRIES or look != cursor.get("look"):
                cursor["look"], requests = look, [_issue_request(site.name, day)]
        return dg.SensorResult(
            requests, None if requests else "There is nothing to try again.", json.dumps(cursor)
        )

    return gate


def failure_sensor(
    name: str, jobs: Sequence[Any], source: SiteSource, *, running: bool
) -> dg.SensorDefinition:
    """Return the sensor that sends an alert when one of these jobs fails."""

    @dg.run_failure_sensor(name=f"{name}_failed", monitored_jobs=list(jobs), default_status=_status(running))
    def failed(context: dg.RunFailureSensorContext) -> None:
        """Sends an alert when one of the site's jobs fails."""
        site, causes = _site_or_as_loaded(source), []
        for event in context.get_step_failure_events():
            error = event.step_failure_data.error
            causes.append((error.cause or error).message.strip() if error else event.message)
        text = (
            f"{site.name}: a run of {context.dagster_run.job_name} failed: "
            f"{causes[0] if causes else context.failure_event.message}"
        )
        _alert(context.log, source, site, "run_failed", text)

    return failed


def _alert(log: logging.Logger, source: SiteSource, site: Site, event: str, text: str) -> None:
    """Send an alert, or log why it failed. A failed tick would repeat the alerts that got through."""
    try:
        send(site.alerts, source.path.parent, site=site.name, event=event, text=text)
    except OSError as error:
        log.error(str(error))


def _site_or_as_loaded(source: SiteSource) -> Site:
    """Return the site's settings, or those last loaded, so that a broken site file silences no alert."""
    try:
        return source.load()
    except InputError:
        return source.loaded.site


def daily_schedule(name: str, job: Any, site: Site, *, running: bool) -> dg.ScheduleDefinition:
    """Return the schedule that issues tomorrow's plan an hour before gate closure."""
    due = dt.datetime.combine(dt.date(2001, 1, 2), site.dispatch.gate, site.clock.gate_zone) - PLANNING_LEAD
    fixed_offset = not isinstance(site.clock.gate_zone, zoneinfo.ZoneInfo)  # Cron knows only named zones.
    due = due.astimezone(dt.UTC) if fixed_offset else due

    @dg.schedule(
        name=f"{name}_tomorrow",
        job=job,
        cron_schedule=f"{due.minute} {due.hour} * * *",
        execution_timezone="UTC" if fixed_offset else site.clock.zone_name,
        default_status=dg.DefaultScheduleStatus.RUNNING if running else dg.DefaultScheduleStatus.STOPPED,
    )
    def tomorrow(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        """Issues tomorrow's plan an hour before gate closure. It fails if that forecast is missing."""
        gate = context.scheduled_execution_time.astimezone(site.clock.zone) + PLANNING_LEAD
        return _issue_request(site.name, gate.date() + _DAY)

    return tomorrow
