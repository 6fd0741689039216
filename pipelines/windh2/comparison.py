"""A what-if: the key figures of each case, from no more steps than they need."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import pandas as pd

from windh2.console import progress
from windh2.variations import Case
from windh2_assets.engine.cache import SiteArrays
from windh2_assets.engine.cases import compute_cases, steps_for
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles, file_settings
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.runner import Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.report.comparison import Comparison
from windh2_assets.report.key_figures import KEY_FIGURES, Value, key_figures
from windh2_assets.report.notes import site_notes
from windh2_data.errors import InputError, Note
from windh2_data.settings.wind import HOW_TO_GET_A_FORECAST
from windh2_data.store.store import Store

# Cases are driven from threads here, while their solves fill the workers.
_CASES_AT_ONCE, _CASES_AT_ONCE_ON_A_CLUSTER = 2, 16
_TABLES_OF_STAGE = {
    "sizing": ["sizing_optima"],
    "backtest": ["dispatch_plant", "track_record"],
    "dispatch": ["dispatch_plant", "dispatch_summary"],
}


def compare(
    cases: Sequence[Case],
    store: Store,
    *,
    stages: Collection[str] | None,
    workers: int | None,
    scheduler: str | None,
) -> Comparison:
    """Compute the key figures of these stages for each case."""
    tables, declared, site = _tables_of(stages), declared_steps(), cases[0].site
    graphs = {case.name: Graph(case.site, declared) for case in cases}
    if not any(table in graph.makers for graph in graphs.values() for table in tables):
        raise InputError(
            f"{site.name}: a what-if compares figures that need a forecast; {HOW_TO_GET_A_FORECAST}"
        )
    # Most cases read the same files, which are hashed once.
    sites_by_files = {tuple(file_settings(case.site)): case.site for case in cases}
    files = {patterns: InputFiles(reader) for patterns, reader in sites_by_files.items()}
    shown = progress()
    at_once = _CASES_AT_ONCE_ON_A_CLUSTER if scheduler else workers or _CASES_AT_ONCE
    with open_pool(workers, scheduler) as pool, store.site_locked(site.name, shown.say):
        runs = {
            name: SiteRun(
                graph=graph,
                store=store,
                files=files[tuple(file_settings(graph.site))],
                pool=pool,
                requested=graph.steps.values(),  # So a design is held only if a whole run would hold it.
            )
            for name, graph in graphs.items()
        }
        arrays = SiteArrays(runs[cases[0].name], read_only=True)
        runners = {name: Runner(run, arrays=arrays) for name, run in runs.items()}
        compute_cases(runners, tables, int(at_once), shown)
        figures = [case.shown | _figures(runners[case.name], tables) for case in cases]
        notes = {name: _notes(runner, tables) for name, runner in runners.items()}
    kinds = {name: "str" if figure.kind == "text" else "float" for name, figure in KEY_FIGURES.items()}
    rows = pd.DataFrame(figures).astype(kinds | {"currency": "str"})
    varied = list(cases[0].shown)
    return Comparison(site.name, varied, rows, [*_merged(notes), *_without_effect(rows, varied)])


def page_path(html: str | Path, store: Store) -> Path:
    """Return the path of the what-if's page, which is never a data file or a published report."""
    path = Path(html).expanduser().resolve()
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"--html {html}: give the name of a file that ends in .html")
    if any(parent.is_file() for parent in path.parents):
        raise InputError(f"--html {html}: part of that path is a file, not a folder; choose another")
    if path.parent == store.report_path("site").parent:
        raise InputError(f"--html {html}: that folder is for the published reports; choose another")
    return path


def _tables_of(stages: Collection[str] | None) -> list[str]:
    stages = list(_TABLES_OF_STAGE) if stages is None else stages
    if unknown := [stage for stage in stages if stage not in _TABLES_OF_STAGE]:
        raise InputError(f"--only: {unknown[0]!r} has no key figures; use {', '.join(_TABLES_OF_STAGE)}")
    return [table for stage in stages for table in _TABLES_OF_STAGE[stage]]


def _figures(runner: Runner, tables: Collection[str]) -> dict[str, Value]:
    """Return a case's key figures, from those of these tables that have rows."""
    made = {table: runner.table(table) for table in tables if table in runner.graph.makers}
    return key_figures(
        {table: rows for table, rows in made.items() if len(rows)}, runner.site.model_dump(mode="json")
    )


def _notes(runner: Runner, tables: Collection[str]) -> list[Note]:
    """Return a case's warnings, and the notes on its settings, such as the prices left at their default."""
    records = [record for step in steps_for(runner, tables) if (record := runner.find(step))]
    made = {stored.table for record in records for stored in record.files}
    warnings = [note for record in records for note in record.notes if note.warning]
    warnings += [
        Note(check.detail, True) for record in records for check in record.checks if not check.passed
    ]
    return list(dict.fromkeys([*warnings, *site_notes(runner.site, runner.graph.stages, made, runner.table)]))


def _merged(notes: dict[str, list[Note]]) -> Iterator[Note]:
    """Yield each note once. One that does not hold for every case says where it does."""
    for note in dict.fromkeys(note for of_case in notes.values() for note in of_case):
        first, *others = [case for case, of_case in notes.items() if note in of_case]
        if len(others) + 1 == len(notes):
            yield note
        else:
            more = f" and {len(others)} more" if others else ""
            yield Note(f"with {first}{more}: {note.text}", note.warning)


def _without_effect(rows: pd.DataFrame, varied: list[str]) -> Iterator[Note]:
    """Warn of each setting that changed nothing, since it may not have been read at all."""
    for key in varied:
        rest = rows.drop(columns=key)
        if 1 < rows[key].nunique() == len(rows) / len(rest.drop_duplicates()):
            text = f"{key} changed none of these figures; it may not be read for them, or may not bind"
            yield Note(text, warning=True)
