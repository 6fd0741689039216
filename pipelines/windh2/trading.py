"""Issue a plan from the command line or the API, through the same Dagster assets as the schedule."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from windh2.console import progress
from windh2_assets.defs.assets import bring_up_to_date, run_and_publish
from windh2_assets.defs.trading import issue
from windh2_assets.engine.catalogue import declared_policies, declared_steps
from windh2_assets.engine.extensions import load_extensions
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.runner import Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.report.notes import settings_warnings
from windh2_assets.steps.trading.issuing import IssueRequest, require_issuable
from windh2_data.errors import InputError, Note
from windh2_data.settings.base import duration_s
from windh2_data.settings.site import Site
from windh2_data.store.ledger import Ledger
from windh2_data.store.plan_files import finish_plan_files, plan_path, rewrite_plan_files
from windh2_data.store.store import Store

_STEPS_WITH_REMARKS = ("draw_scenarios", "plan_day")


def issue_day(
    site: Site,
    day: dt.date | None,
    store: Store,
    request: IssueRequest,
    *,
    overrides: Sequence[str],
    extensions: Sequence[str],
) -> tuple[pd.DataFrame, list[Note]]:
    """Plan the day, issue it and publish. Return the rows of the plan's file, and the notes for the user."""
    loaded, shown = load_extensions(extensions), progress(briefly=True)
    graph = Graph(site, declared_steps(loaded), declared_policies(loaded))
    with open_pool() as pool, store.site_locked(site.name, shown.say):
        finish_plan_files(store, site.name)
        require_issuable(Ledger(store, site.name), site, day, request)
        run = SiteRun(
            graph=graph,
            store=store,
            files=InputFiles(site),
            pool=pool,
            progress=shown,
            overrides=overrides,
            days=[day] if day else [],
            for_plan=True,
            issue=request,
        )
        bring_up_to_date(run, graph.daily_steps)
        issued, of_issuing = issue(Runner(run))
        publication = run_and_publish(run)
        rows = pd.read_csv(plan_path(store, site.name, issued))
    notes = [*settings_warnings(site), *run.held_notes]
    for record in publication.manifest.steps:
        if record.day in (None, str(issued)):
            notes += [note for note in record.notes if note.warning or record.name in _STEPS_WITH_REMARKS]
            notes += [Note(check.detail, warning=True) for check in record.checks if not check.passed]
    return rows, [*notes, *publication.notes, *of_issuing]


def write_files_again(
    site: Site, day: dt.date | None, store: Store, period: str | None
) -> tuple[pd.DataFrame, list[Note]]:
    """Write the files of this day's issued plan again, or those of the last. Nothing is solved."""
    with store.site_locked(site.name):
        finish_plan_files(store, site.name)
        issued = Ledger(store, site.name).latest()
        day = day or max(issued, default=None)
        if day is None or day not in issued:
            raise InputError(
                f"{site.name}: no plan is issued{f' for {day}' if day else ''}; leave out --files-only"
            )
        rows = rewrite_plan_files(store, site.name, day, duration_s(period) if period else None)
    return rows, [Note(f"wrote the plan for {day} again: {plan_path(store, site.name, day)}")]
