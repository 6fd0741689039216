"""Tell Dagster of a step's results, also where its assets were not selected."""

from collections.abc import Iterable, Sequence

import dagster as dg

from windh2_assets.decorators.step import Step
from windh2_assets.defs.metadata import table_metadata
from windh2_assets.defs.names import asset_key
from windh2_assets.defs.session import Session
from windh2_assets.engine.keys import step_code_version
from windh2_assets.engine.run import Outputs
from windh2_data.errors import Note
from windh2_data.store.files import digest
from windh2_data.store.manifest import CheckResult


def data_version(table: str, results: Sequence[Outputs]) -> dg.DataVersion:
    """A hash of the table's content."""
    files = [stored.file for outputs in results for stored in outputs.record.files if stored.table == table]
    return dg.DataVersion(digest(" ".join(files), 24))


def severity(check: CheckResult) -> dg.AssetCheckSeverity:
    return dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN


def worst_checks(results: Sequence[Outputs]) -> dict[tuple[str, str], CheckResult]:
    """Each check by its table and its name. Over several days, a failure is the one that counts."""
    checks = [check for outputs in results for check in outputs.record.checks]
    return {(own.table_name, own.check_name): own for own in sorted(checks, key=lambda own: not own.passed)}


def log_notes(context: dg.AssetExecutionContext, notes: Iterable[Note]) -> None:
    for note in notes:
        (context.log.warning if note.warning else context.log.info)(note.text)


def log_tables(
    context: dg.AssetExecutionContext,
    session: Session,
    step: Step,
    results: Sequence[Outputs],
    tables: Iterable[str],
) -> None:
    """Keep results that no output of the running asset carries, and log these tables of them as made."""
    for outputs in results:
        session.run.keep(outputs)
    for table in tables:
        key = asset_key(session.run.site.name, table)
        if not any(outputs.record.failures for outputs in results):
            versions = {
                "dagster/code_version": step_code_version(step),
                "dagster/data_version": data_version(table, results).value,
            }
            metadata = table_metadata(session, table, results)
            context.log_event(dg.AssetMaterialization(key, metadata=metadata, tags=versions))
        for check in worst_checks(results).values():
            if (
                check.table_name == table
                and dg.AssetCheckKey(key, check.check_name) not in context.selected_asset_check_keys
            ):
                context.log_event(
                    dg.AssetCheckEvaluation(
                        asset_key=key,
                        check_name=check.check_name,
                        passed=check.passed,
                        severity=severity(check),
                        description=check.detail,
                    )
                )


def catch_up(context: dg.AssetExecutionContext, session: Session, steps: Sequence[Step]) -> None:
    """Run those of these steps and their needs that are out of date, though they were not selected."""
    for step in session.run.with_needs(steps):
        results = [run.outputs(step, {}) for run in session.runs_of(step)]
        if not all(outputs.reused for outputs in results):
            log_notes(context, (note for outputs in results for note in outputs.record.notes))
            log_tables(context, session, step, results, step.makes)
            for outputs in results:
                session.run.require_passed(outputs.record)
