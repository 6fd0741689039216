"""Publish a version: every result of the site that is current, and nothing that is out of date."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from windh2_assets.decorators.inputs import ExternalState
from windh2_assets.engine.code import code_version
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import inputs_and_settings_hashes, portable_settings
from windh2_assets.engine.runner import Runner
from windh2_assets.report.findings import findings
from windh2_assets.report.notes import site_notes
from windh2_assets.report.version import Version
from windh2_data.errors import Note
from windh2_data.schema import TABLES
from windh2_data.store.checksums import Fault
from windh2_data.store.database_file import link_database
from windh2_data.store.declarations import declare_table
from windh2_data.store.ledger import Ledger
from windh2_data.store.manifest import Manifest, StepRecord, StoredFile
from windh2_data.store.parquet import encode
from windh2_data.store.plan_files import finish_plan_files
from windh2_data.store.store import Store

_MOST_FILE_NAMES = 3


@dataclass(frozen=True)
class Publication:
    """The site's latest version after a run, and whether that run made it."""

    manifest: Manifest
    is_new: bool
    notes: list[Note]
    """Remarks on the publishing itself. Those on the results are in the manifest."""


def publish(runner: Runner) -> Publication:
    """Publish the site's current results, unless its latest version has them. The caller holds its lock."""
    store, previous, new = runner.store, runner.latest, draft(runner)
    finish_plan_files(store, new.site)
    for table in {stored.table for stored in new.files} - TABLES.keys():
        declare_table(store, runner.graph.makers[table].makes[table])
    if previous and not store.has_files(previous.site, previous.files):
        list(_stage_checks_and_notes(store, previous))  # They follow from the manifest.
    if previous and _is_unchanged(runner, previous, new):
        store.move_into_tables(previous.site, previous.files)  # One may have been lost and made again.
        link_database(store)
        return Publication(previous, False, [])
    completion = {
        "files": [*new.files, *_stage_checks_and_notes(store, new)],
        "findings": findings(Version(store, new)),
    }
    manifest = store.publish(new.model_copy(update=completion))
    notes = [*_left_out(previous, manifest), *_put_back(store, previous)]
    link_database(store)
    return Publication(manifest, True, notes)


def draft(runner: Runner) -> Manifest:
    """Return what a version published now would hold, but for its findings, checks and notes tables."""
    site, input_files = runner.site, runner.run.files
    records, days = _current_records(runner)
    files = list(dict.fromkeys(stored for record in records for stored in record.files))
    inputs_hash, settings_hash = inputs_and_settings_hashes(site, input_files)
    file_names = {setting: _shortened(hashes) for setting, hashes in input_files.by_setting().items()}
    return Manifest(
        site=site.name,
        code_version=code_version(),
        seed=site.scenarios.seed,
        inputs_hash=inputs_hash,
        settings_hash=settings_hash,
        inputs=input_files.by_name(),
        settings=portable_settings(site, file_names),
        overrides=list(runner.run.overrides),
        findings={},
        notes=[
            *site_notes(site, runner.graph.stages, {stored.table for stored in files}, runner.table),
            *runner.run.held_notes,
            *_ledger_notes(runner.ledger),
        ],
        files=files,
        steps=records,
        backfilled_days=[str(day) for day in days],
    )


def _ledger_notes(ledger: Ledger) -> list[Note]:
    """Name the damaged files of the ledger, so that the report and an unchanged rerun tell of them too."""
    return [Note(str(fault), warning=True) for fault in ledger.faults(ledger.every_revision())]


def _shortened(files: list[tuple[str, str]]) -> list[str]:
    names = [name for name, _ in files]
    return names if len(names) <= _MOST_FILE_NAMES else [names[0], "...", names[-1]]


def _current_records(runner: Runner) -> tuple[list[StepRecord], list[dt.date]]:
    """Return the current results, and the days beside the default one whose plans are among them."""
    records = [record for step in runner.graph.steps.values() if (record := runner.find(step))]
    daily_steps, days = runner.graph.daily_steps, []
    default_days = {(record.name, record.day) for record in records}
    earlier_days = map(dt.date.fromisoformat, runner.latest.backfilled_days if runner.latest else ())
    for day in sorted({*earlier_days, *runner.run.days}):
        of_day = [record for record in map(runner.for_day(day).find, daily_steps) if record]
        if of_day and len(of_day) == len(daily_steps):
            days.append(day)
            records += [record for record in of_day if (record.name, str(day)) not in default_days]
    return records, days


def _is_unchanged(runner: Runner, latest: Manifest, new: Manifest) -> bool:
    return (
        _identities(new, runner.graph) == _identities(latest, runner.graph)
        and (new.backfilled_days, new.notes) == (latest.backfilled_days, latest.notes)
        and runner.store.has_files(latest.site, latest.files)
        and findings(Version(runner.store, latest)) == latest.findings
    )


def _identities(manifest: Manifest, graph: Graph) -> set[str]:
    """Return each result's key; or its content, if the mere passing of a day gives it another key."""
    by_content = {step.name for step in graph.steps.values() if step.takes(ExternalState)}
    return {
        record.model_dump_json(exclude={"key"}) if record.name in by_content else record.key
        for record in manifest.steps
    }


def _stage_checks_and_notes(store: Store, new: Manifest) -> Iterator[StoredFile]:
    notes = [("site", note) for note in new.notes]
    notes += [(record.stage, note) for record in new.steps for note in record.notes]
    tables = {
        "checks": [check.model_dump() for record in new.steps for check in record.checks],
        "notes": [{"stage": stage, "warning": note.warning, "text": note.text} for stage, note in notes],
    }
    for table, rows in tables.items():
        stored, content = encode(TABLES[table], pd.DataFrame(rows).drop_duplicates(), new.site)
        store.stage(new.site, stored, content)
        yield stored


def _put_back(store: Store, previous: Manifest | None) -> Iterator[Note]:
    """Put the previous version's files back that were made again, and warn of those that are still faulty."""
    if previous is None:
        return
    for stored in previous.files:
        if store.is_whole(path := store.path(previous.site, stored)):
            store.move_into_tables(previous.site, [stored])
        else:
            remedy = (
                f"it cannot be computed as it was, so version {previous.version} lacks its {stored.table}. "
                "Restore it from a backup, or remove that version with windh2 prune"
            )
            yield Note(str(Fault.of(path, remedy)), warning=True)


def _left_out(previous: Manifest | None, manifest: Manifest) -> list[Note]:
    if previous is None:
        return []
    tables = {stored.table for stored in manifest.files}
    stages = [record.stage for record in previous.steps if not any(map(record.file_of, tables))]
    if not stages:
        return []
    text = (
        f"out of date, and so left out of this version: results of {', '.join(dict.fromkeys(stages))}. "
        f"They stay in the schema history, as version {previous.version}"
    )
    return [Note(text, warning=True)]
