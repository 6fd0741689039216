"""Issue a plan from the command line or the API, through the same Dagster assets as the schedule."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from windh2.console import progress
from windh2.runner import materialise
from windh2_assets.defs.session import Session
from windh2_assets.engine.catalogue import declared_policies, declared_steps, load_extensions
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.issuing import Request, require_not_issued, require_room
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.run import Run
from windh2_assets.report.notes import settings_warnings
from windh2_assets.steps.trading.carried_levels import can_issue
from windh2_data.errors import InputError, Note
from windh2_data.settings.base import duration_s
from windh2_data.settings.site import Site
from windh2_data.settings.wind import HOW_TO_GET_A_FORECAST
from windh2_data.store.ledger import Ledger
from windh2_data.store.plan_files import finish_plan_files, plan_path, write_plan_files
from windh2_data.store.store import Store

_STEPS_THAT_ARE_TOLD = ("draw_scenarios", "plan_day")


def issue_day(
    site: Site,
    day: dt.date | None,
    store: Store,
    request: Request,
    *,
    overrides: Sequence[str],
    extensions: Sequence[str],
) -> tuple[pd.DataFrame, list[Note]]:
    """Plan the day, issue it and publish. Returns the rows of the plan's file, and what there is to say."""
    if not can_issue(site):
        raise InputError(
            f"{site.name}: issuing a plan needs no scenarios.file, and a forecast; {HOW_TO_GET_A_FORECAST}"
        )
    modules, told = load_extensions(extensions), progress(briefly=True)
    graph = Graph(site, declared_steps(modules), declared_policies(modules))
    with open_pool() as pool, store.site_locked(site.name, told.say):
        finish_plan_files(store, site.name)
        session = Session(Run(graph, store, pool=pool, progress=told, overrides=overrides))
        session.request, session.days = request, [day] if day else []
        require_room(session.run.ledger, site.name)
        if day:
            require_not_issued(session.run.ledger, site.name, day, request)
        publication = materialise(session, session.run.with_needs(graph.daily_steps))
        (issued,) = session.issued
        rows = pd.read_csv(plan_path(store, site.name, issued))
    notes = list(settings_warnings(site))
    for record in publication.manifest.steps:
        if record.day in (None, str(issued)):
            notes += [note for note in record.notes if note.warning or record.name in _STEPS_THAT_ARE_TOLD]
            notes += [Note(check.detail, warning=True) for check in record.checks if not check.passed]
    return rows, [*notes, *publication.notes, *session.notes]


def write_files_again(
    site: Site, day: dt.date | None, store: Store, period: str | None
) -> tuple[pd.DataFrame, list[Note]]:
    """Of this day, or of the last that was issued. Nothing is solved."""
    with store.locked(store.work_folder(site.name)):
        issued = Ledger(store, site.name).latest()
        day = day or max(issued, default=None)
        if day is None or day not in issued:
            raise InputError(
                f"{site.name}: no plan is issued{f' for {day}' if day else ''}; leave out --files-only"
            )
        rows = write_plan_files(store, site.name, day, duration_s(period) if period else None)
    return rows, [Note(f"wrote the plan for {day} again: {plan_path(store, site.name, day)}")]
