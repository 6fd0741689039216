"""Plan one day in memory, for an answer that is wanted at once and is not published."""

import pandas as pd

from windh2.console import progress
from windh2_assets.defs.trading import current_plan
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.runner import Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.report.notes import settings_warnings
from windh2_assets.steps.trading.issuing import forecast_freshness
from windh2_data.errors import InputError, Note
from windh2_data.settings.site import Site
from windh2_data.settings.wind import HOW_TO_GET_A_FORECAST
from windh2_data.store.store import Store


def plan_in_memory(site: Site, label: str, store: Store, table: str) -> tuple[pd.DataFrame, list[Note]]:
    """Return one table of the site's day plan, and the notes on it. ``label`` names the site in errors."""
    graph, notes = Graph(site, declared_steps()), list(settings_warnings(site))
    if table not in graph.makers:
        raise InputError(f"{label}: a plan needs a forecast; {HOW_TO_GET_A_FORECAST}, or give --scenarios")
    with open_pool() as pool:
        files, shown = InputFiles(site), progress(briefly=True)
        runner = Runner(
            SiteRun(graph=graph, store=store, files=files, pool=pool, progress=shown), in_memory=True
        )
        rows = runner.rows(table)
    if rows.empty:
        raise InputError(f"{label}: no day has a full forecast; check the files of wind.forecast")
    of_plan = [note for name in ("wind_scenarios", table) for note in runner.record(graph.makers[name]).notes]
    if not site.scenarios.file:
        notes += [note for note in runner.record(graph.makers["wind_history"]).notes if note.warning]
        of_plan += forecast_freshness(current_plan(runner), site, runner.ledger, files.by_setting())
    return rows, [*notes, *runner.run.held_notes, *of_plan]
