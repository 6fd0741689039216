"""A what-if: the key figures of each case, from no more steps than they need."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import pandas as pd

from windh2.console import progress
from windh2.variations import Case
from windh2_assets.engine.cases import CaseRun, compute_cases, steps_for
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.inputs import InputFiles, file_settings
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.run import Run
from windh2_assets.report.comparison import Comparison
from windh2_assets.report.key_figures import KEY_FIGURES, Value, key_figures
from windh2_assets.report.notes import site_notes
from windh2_data.errors import InputError, Note
from windh2_data.settings.wind import HOW_TO_GET_A_FORECAST
from windh2_data.store.store import Store
from windh2_solvers.arrays import Floats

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
    tables, declared, site = _tables_of(stages), declared_steps(), cases[0].site
    graphs = {case.name: Graph(case.site, declared) for case in cases}
    if not any(table in graph.makers for graph in graphs.values() for table in tables):
        raise InputError(
            f"{site.name}: a what-if compares figures that need a forecast; {HOW_TO_GET_A_FORECAST}"
        )
    # Most cases read the same files, which are hashed once.
    sites_by_files = {tuple(file_settings(case.site)): case.site for case in cases}
    files = {patterns: InputFiles(own) for patterns, own in sites_by_files.items()}
    shown = progress()
    kept: dict[str, Floats] = {}
    at_once = _CASES_AT_ONCE_ON_A_CLUSTER if scheduler else workers or _CASES_AT_ONCE
    with open_pool(workers, scheduler) as pool, store.site_locked(site.name, shown.say):
        runs = {
            name: CaseRun(graph, store, files=files[tuple(file_settings(graph.site))], pool=pool, kept=kept)
            for name, graph in graphs.items()
        }
        compute_cases(runs, tables, int(at_once), shown)
        figures = [case.shown | _figures(runs[case.name], tables) for case in cases]
        notes = {name: _notes(run, tables) for name, run in runs.items()}
    kinds = {name: "str" if figure.kind == "text" else "float" for name, figure in KEY_FIGURES.items()}
    rows = pd.DataFrame(figures).astype(kinds | {"currency": "str"})
    varied = list(cases[0].shown)
    return Comparison(site.name, varied, rows, [*_merged(notes), *_without_effect(rows, varied)])


def page_path(html: str | Path, store: Store) -> Path:
    """Where the page may go: never over a data file or a published report."""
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


def _figures(run: Run, tables: Collection[str]) -> dict[str, Value]:
    """A version's key figures, from the two tables that have them without the slower work."""
    rows = {table: own for table in tables if table in run.graph.makers and len(own := run.table(table))}
    if "sizing_optima" in rows:
        rows["sizing_recommendation"] = rows["sizing_optima"]
    if "track_record" in rows:
        totals = rows["track_record"].groupby("policy").agg(days=("day", "size"), profit=("profit", "sum"))
        totals["gain"] = totals["profit"] - totals["profit"]["no_plant"]
        rows["backtest_summary"] = totals.reset_index()
    return key_figures(rows, run.site.model_dump(mode="json"))


def _notes(run: Run, tables: Collection[str]) -> list[Note]:
    """The case's warnings, and what is said of its settings, such as the prices left at their default."""
    records = [record for step in steps_for(run, tables) if (record := run.find(step))]
    made = {stored.table for record in records for stored in record.files}
    warnings = [note for record in records for note in record.notes if note.warning]
    warnings += [Note(own.detail, True) for record in records for own in record.checks if not own.passed]
    return list(dict.fromkeys([*warnings, *site_notes(run.site, run.graph.stages, made)]))


def _merged(notes: dict[str, list[Note]]) -> Iterator[Note]:
    """Each note once. One that does not hold for every case says where it does."""
    for note in dict.fromkeys(note for own in notes.values() for note in own):
        first, *others = [case for case, own in notes.items() if note in own]
        if len(others) + 1 == len(notes):
            yield note
        else:
            more = f" and {len(others)} more" if others else ""
            yield Note(f"with {first}{more}: {note.text}", note.warning)


def _without_effect(rows: pd.DataFrame, varied: list[str]) -> Iterator[Note]:
    """Equal figures would otherwise pass for proof that a setting does not matter, where it is not read."""
    for key in varied:
        rest = rows.drop(columns=key)
        if 1 < rows[key].nunique() == len(rows) / len(rest.drop_duplicates()):
            text = f"{key} changed none of these figures; it may not be read for them, or may not bind"
            yield Note(text, warning=True)
