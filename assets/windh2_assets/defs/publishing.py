"""What the assets `version` and `report` do."""

from typing import Any

import dagster as dg

from windh2_assets.decorators.step import Step
from windh2_assets.defs.events import catch_up, log_notes
from windh2_assets.defs.names import asset_key
from windh2_assets.defs.session import Session
from windh2_assets.engine import aside
from windh2_assets.engine.publish import publish
from windh2_assets.engine.run import Run
from windh2_assets.report.notes import all_notes
from windh2_assets.report.page import write_report
from windh2_assets.report.stamp import report_code_version
from windh2_data.store.manifest import Manifest


def publish_version(context: dg.AssetExecutionContext, session: Session) -> dict[str, Any]:
    """Issue the plan if that is asked for, publish, and return the asset's metadata."""
    graph = session.run.graph
    if session.request and session.publication is None:  # First, so that no later fault can cost the plan.
        catch_up(context, session, graph.daily_steps)
        session.issue()
        log_notes(context, session.notes)
    needed = session.run.with_needs([*graph.of_stages([]), *session.asked, *_of_a_plan(session)])
    catch_up(context, session, needed if session.request else graph.with_companions(needed))
    session.publication = publication = publish(session.run, session.days)
    manifest = publication.manifest
    log_notes(context, publication.notes)
    warnings = "\n".join(note.text for note in all_notes(manifest) if note.warning)
    return {
        "version": manifest.version,
        "is_new": publication.is_new,
        **manifest.findings,
        "warnings": warnings,
    }


def _of_a_plan(session: Session) -> list[Step]:
    """A run that plans keeps the issued days' score in its version."""
    graph = session.run.graph
    if not (session.request or session.only_plans):
        return []
    scores = ("issued_results", "issued_record") if session.run.ledger.latest() else ()
    return [*graph.daily_steps, *(graph.makers[table] for table in scores)]


def draw_report(run: Run) -> dict[str, Any]:
    if run.latest is None:
        raise dg.Failure("Nothing is published for this site yet. Materialise its version first.")
    with run.progress.task(f"{run.site.name}: report"):
        path = write_report(run.store, run.latest, aside.shared)
    return {"path": dg.MetadataValue.path(path), "version": run.latest.version}


def bring_version_up_to_date(context: dg.AssetExecutionContext, session: Session) -> Manifest:
    """Materialise the version and the report from another asset, as `catch_up` does for tables."""
    if session.publication is None:
        site, metadata = session.run.site.name, publish_version(context, session)
        tags = {"dagster/data_version": str(metadata["version"])}
        context.log_event(dg.AssetMaterialization(asset_key(site, "version"), metadata=metadata, tags=tags))
        metadata, tags = draw_report(session.run), {"dagster/code_version": report_code_version()}
        context.log_event(dg.AssetMaterialization(asset_key(site, "report"), metadata=metadata, tags=tags))
    assert session.publication
    return session.publication.manifest
