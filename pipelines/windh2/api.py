"""The public functions.

Each imports what it needs when it is called, so that the command line starts quickly.

A site is a path, a bundled name, or a mapping of what its file would hold. A pandas Series or DataFrame can
stand for any series or table in it. ``out`` is the results folder: by default ``$WINDH2_OUT``, else
``windh2-out``. ``set`` overrides settings by their dotted names, as a mapping or as texts of the form
``KEY=VALUE``. ``extend`` names Python files with your own steps or policies. An argument of the wrong type
raises `InputError`.
"""

from __future__ import annotations

import datetime as dt
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from windh2 import arguments as kinds
from windh2.arguments import (
    Overrides,
    PathLike,
    Paths,
    SiteLike,
    Variations,
    listed,
    listed_sites,
    listed_stages,
    takes,
)
from windh2.console import logger
from windh2_data.errors import InputError, Note, quoted

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from matplotlib.figure import Figure

    from windh2_assets.report.comparison import Comparison
    from windh2_data.store.store import Store
    from windh2_data.store.verification import Verification


def tell(notes: Iterable[Note]) -> None:
    """Log each note once, as a remark or a warning."""
    for note in dict.fromkeys(notes):
        logger.log(logging.WARNING if note.warning else logging.INFO, note.text)


def open_store(out: PathLike | None) -> Store:
    """Return the results folder, with its database linked anew if the folder has moved."""
    from windh2_data.store.database_file import link_database
    from windh2_data.store.store import Store

    store = Store(out)
    link_database(store)
    return store


@takes()
def demo(*, out: PathLike | None = None, set: Overrides = ()) -> pd.DataFrame:
    """Run every stage on the bundled example year.

    Parameters
    ----------
    out, set
        As for `run`.

    Returns
    -------
    DataFrame
        The findings, as `run` gives them.
    """
    return run("demo", out=out, set=set)


@takes(
    files=kinds.PATHS,
    forecast=kinds.PATHS,
    weather=kinds.PATHS,
    prices=kinds.PATHS,
    timezone=kinds.TEXT,
    unit=kinds.TEXT,
)
def init(
    files: Paths,
    *,
    forecast: Paths = (),
    capacity_mw: float | None = None,
    timezone: str | None = None,
    weather: Paths = (),
    prices: Paths = (),
    column: str | int | None = None,
    unit: str | None = None,
    set: Overrides = (),
) -> str:
    """Infer a site file from a farm's data files.

    Parameters
    ----------
    files : path or list of paths
        The farm's production, as paths or globs.
    forecast : path or list of paths, optional
        Its day-ahead forecast of power.
    capacity_mw : float, optional
        The farm's rated power. [MW]
    timezone : str, optional
        The farm's time zone, such as ``Europe/Berlin``.
    weather : path or list of paths, optional
        A forecast of the wind, for a farm that has no forecast of its power.
    prices : path or list of paths, optional
        Spot prices and imbalance prices.
    column : str or int, optional
        The name or the position of the production's column.
    unit : str, optional
        The production's unit, such as ``kW`` or ``pu``.
    set : mapping or list of str, optional
        Any other setting that is known, such as ``wind.actual.timezone``.

    Returns
    -------
    str
        The text of a commented site file, in which every guess is marked.
    """
    from windh2_data.config_inference.site_file import propose_site
    from windh2_data.settings.loading import parsed_overrides

    if not (paths := listed(files)):
        raise InputError("init needs at least one file")
    options = {
        "capacity_mw": capacity_mw,
        "timezone": timezone,
        "wind.actual.column": column,
        "wind.actual.unit": unit,
    }
    given = {name: value for name, value in options.items() if value is not None} | parsed_overrides(set)
    return propose_site(
        paths, forecast=listed(forecast), weather=listed(weather), prices=listed(prices), given=given
    )


@takes(site=kinds.SITES)
def run(
    site: SiteLike | Iterable[SiteLike],
    *,
    only: str | Iterable[str] | None = None,
    out: PathLike | None = None,
    set: Overrides = (),
    workers: int | None = None,
    scheduler: str | None = None,
    extend: Paths = (),
) -> pd.DataFrame:
    """Run one or several sites, redo only what has changed, and publish a version of each.

    If a site fails, the others still run, and then its error is raised.

    Parameters
    ----------
    site : path, mapping, or list of them
        The sites.
    only : str or list of str, optional
        The stages to run, with what they need. The default is all.
    out : path, optional
        The results folder.
    set : mapping or list of str, optional
        Overrides of the settings.
    workers : int, optional
        The number of local processes to solve on. The default is threads of this process.
    scheduler : str, optional
        The address of a Dask cluster to solve on.
    extend : path or list of paths, optional
        Python files with your own steps or policies.

    Returns
    -------
    DataFrame
        A row per finding: ``site``, ``version``, ``topic`` and ``finding``.
    """
    import pandas as pd

    from windh2.frames import FrameFiles
    from windh2.running import run_sites

    with FrameFiles() as frames:
        outcomes = list(
            run_sites(
                list(map(frames.plain, listed_sites(site))),
                only=only,
                out=out,
                overrides=frames.overrides(set),
                workers=workers,
                scheduler=scheduler,
                extensions=listed(extend),
            )
        )
    for outcome in outcomes:
        tell(outcome.notes)
    for outcome in outcomes:
        if outcome.error:
            raise outcome.error
    manifests = [outcome.manifest for outcome in outcomes if outcome.manifest]
    rows = [
        (manifest.site, manifest.version, *finding)
        for manifest in manifests
        for finding in manifest.findings.items()
    ]
    return pd.DataFrame(rows, columns=["site", "version", "topic", "finding"])


@takes(site=kinds.SITE, vary=kinds.SETTINGS, html=kinds.PATH)
def what_if(
    site: SiteLike,
    vary: Variations,
    *,
    only: str | Iterable[str] | None = None,
    html: PathLike | None = None,
    out: PathLike | None = None,
    set: Overrides = (),
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Compare a site's key figures under every combination of some settings' values. Nothing is published.

    Parameters
    ----------
    site : path or mapping
        The site.
    vary : mapping or list of str
        Lists of values by dotted names, or texts of the form ``KEY=V1,V2``.
    only : str or list of str, optional
        Whose figures to compute, of ``sizing``, ``backtest`` and ``dispatch``. The default is all three.
    html : path, optional
        A file to write the figures to, with charts.
    out, set, workers, scheduler
        As for `run`.

    Returns
    -------
    DataFrame
        A row per case: a column for each varied setting, then the [key figures](exploring.md).
    """
    return compare_cases(
        site, vary, only=only, html=html, out=out, set=set, workers=workers, scheduler=scheduler
    ).rows


def compare_cases(
    site: SiteLike,
    vary: Variations,
    *,
    only: str | Iterable[str] | None,
    html: PathLike | None,
    out: PathLike | None,
    set: Overrides,
    workers: int | None,
    scheduler: str | None,
) -> Comparison:
    """Do the work of `what_if`, and return the comparison with its notes."""
    from windh2.frames import FrameFiles
    from windh2.variations import load_cases
    from windh2_data.settings.loading import override_texts

    with FrameFiles() as frames:
        overrides = frames.overrides(set)
        cases = load_cases(site, vary, overrides, frames)
        # Only now, so that faulty cases are refused before the steps are imported.
        from windh2.comparison import compare, page_path

        store = open_store(out)
        page = None if html is None else page_path(html, store)
        comparison = compare(cases, store, stages=listed_stages(only), workers=workers, scheduler=scheduler)
    tell(comparison.notes)
    if page:
        from windh2_assets.report.what_if import write_page

        write_page(comparison, override_texts(overrides), page)
        tell([Note(f"Page: {page}")])
    return comparison


@takes(site=kinds.SITE, version=kinds.WHOLE)
def charts(
    site: SiteLike | None = None, *, version: int | None = None, out: PathLike | None = None
) -> dict[str, Figure]:
    """Draw the charts of a published report.

    Parameters
    ----------
    site : path, mapping or str, optional
        The site, or its name. The default is the site of the version.
    version : int, optional
        The version. The default is the latest.
    out : path, optional
        The results folder.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The charts by title. Each has its text in ``caption``.
    """
    from windh2.sites import published_version
    from windh2_assets.report.charts import report_figures
    from windh2_assets.report.version import Version

    store = open_store(out)
    return report_figures(Version(store, published_version(store, site, version)))


@takes(site=kinds.SITE, day=kinds.DAY, scenarios=kinds.TABLE, summary=kinds.SWITCH, bids=kinds.SWITCH)
def plan(
    site: SiteLike,
    *,
    day: dt.date | str | None = None,
    scenarios: PathLike | pd.DataFrame | None = None,
    summary: bool = False,
    bids: bool = False,
    out: PathLike | None = None,
    set: Overrides = (),
) -> pd.DataFrame:
    """Plan one day's bid. Nothing is published, but stored results are reused where they are current.

    Parameters
    ----------
    site : path or mapping
        The site.
    day : date or str, optional
        A date, ``today`` or ``tomorrow``. The default is tomorrow, or with old files the day after the last
        reading, or else the last day with a full forecast.
    scenarios : path or DataFrame, optional
        A day's forecast and wind scenarios, to plan on instead of the site's.
    summary : bool
        Return the day in one row.
    bids : bool
        Return the bid curves.
    out, set
        As for `run`.

    Returns
    -------
    DataFrame
        The table ``dispatch_plan``, with a row per time step, or ``dispatch_summary`` or ``dispatch_bids``.
    """
    from windh2.frames import FrameFiles
    from windh2.planning import plan_in_memory
    from windh2_data.settings.dispatch import ScenarioSettings
    from windh2_data.settings.loading import load_site, site_label

    if summary and bids:
        raise InputError("give --summary or --bids, but not both")
    table = "dispatch_summary" if summary else "dispatch_bids" if bids else "dispatch_plan"
    with FrameFiles() as frames:
        settings = load_site(
            frames.plain(site), frames.overrides(set) | ({"dispatch.day": day} if day else {})
        )
        if scenarios is not None and (file := frames.path(scenarios, "scenarios")):
            given = ScenarioSettings(file=str(Path(file).absolute()))
            settings = settings.model_copy(update={"scenarios": given})
        rows, notes = plan_in_memory(settings, site_label(site), open_store(out), table)
    tell(notes)
    return rows


@takes(site=kinds.SITE, day=kinds.DAY, replace=kinds.SWITCH, period=kinds.TEXT, files_only=kinds.SWITCH)
def issue(
    site: SiteLike,
    *,
    day: dt.date | str | None = None,
    replace: bool = False,
    period: str | None = None,
    files_only: bool = False,
    out: PathLike | None = None,
    set: Overrides = (),
    extend: Paths = (),
) -> pd.DataFrame:
    """Make a day's plan final: add it to ``issued_plans``, write its files, and score the earlier days.

    Parameters
    ----------
    site : path or mapping
        The site.
    day : date or str, optional
        As for `plan`.
    replace : bool
        Issue a new revision of a day that already has a plan.
    period : str, optional
        The length of a row in the files: ``1h`` or ``15min``.
    files_only : bool
        Write the files of an issued plan again, and solve nothing.
    out, set, extend
        As for `run`.

    Returns
    -------
    DataFrame
        The rows of the plan's file.
    """
    from windh2.frames import FrameFiles
    from windh2.trading import issue_day, write_files_again
    from windh2_assets.steps.trading.issuing import IssueRequest
    from windh2_data.settings.loading import load_site, override_texts

    if period not in (None, "1h", "15min"):
        raise InputError(f"--period {quoted(period)}: give 1h or 15min")
    if replace and files_only:
        raise InputError("give --replace or --files-only, but not both")
    with FrameFiles() as frames:
        plain, overrides, store = frames.plain(site), frames.overrides(set), open_store(out)
        settings = load_site(plain, overrides)
        date = load_site(plain, overrides | ({"dispatch.day": day} if day else {})).dispatch.day
        assert not isinstance(date, str)
        if files_only:
            rows, notes = write_files_again(settings, date, store, period)
        else:
            request = IssueRequest(replace=replace, period=period)
            rows, notes = issue_day(
                settings, date, store, request, overrides=override_texts(overrides), extensions=listed(extend)
            )
    tell(notes)
    return rows


@takes(cases=kinds.TABLE)
def size(cases: PathLike | pd.DataFrame, *, set: Overrides = ()) -> pd.DataFrame:
    """Find the best design of each case in a table, by the method of Zhang et al. (2019).

    Parameters
    ----------
    cases : path or DataFrame
        A row per case, with a column for each uncertain parameter.
    set : mapping or list of str, optional
        Overrides of the ``sizing`` settings.

    Returns
    -------
    DataFrame
        A row per case, with its best sizes and their NPV.
    """
    from windh2.frames import FrameFiles
    from windh2_assets.steps.sizing.paper_method import assumptions_of, optimise
    from windh2_data.readers.records import read_cases
    from windh2_data.schema.sizing import OPTIMUM
    from windh2_data.settings.loading import load_section, parsed_overrides
    from windh2_data.settings.sizing import PAPER_RANGES, SizingSettings
    from windh2_solvers.papers.zhang2019.parameters import PARAMETERS

    settings = load_section(SizingSettings, "sizing", parsed_overrides(set))
    if in_file := sorted(settings.model_fields_set & PAPER_RANGES.keys()):
        raise InputError(f"--set {in_file[0]}: each case has its own; change that column of the cases")
    with FrameFiles() as frames:
        frame, notes = read_cases(frames.path(cases, "cases"), PARAMETERS)
    tell(notes)
    return frame[["case"]].join(
        optimise(frame, assumptions_of(settings))[[column.name for column in OPTIMUM]]
    )


@takes(trace=kinds.TABLE, preset=kinds.TEXT)
def simulate(
    trace: PathLike | pd.DataFrame,
    *,
    preset: str = "paper",
    hydrogen_pa: float | None = None,
    oxygen_pa: float | None = None,
    set: Overrides = (),
) -> pd.DataFrame:
    """Run the coordinated controller of Yuan et al. (2017) on a trace.

    Parameters
    ----------
    trace : path or DataFrame
        The columns ``time_s``, which gives the time step, ``wind_mw``, ``load_mw`` and ``schedule_mw``.
    preset : str
        The values of the controller and its plant: ``paper``, ``physical`` or ``recommended``.
    hydrogen_pa, oxygen_pa : float, optional
        The tanks' pressures at the start. [Pa]
    set : mapping or list of str, optional
        Overrides of the ``control`` settings.

    Returns
    -------
    DataFrame
        A row for each of the controller's time steps.
    """
    from windh2.frames import FrameFiles
    from windh2_assets.steps.papers.control_trace import run_trace
    from windh2_data.readers.records import read_trace
    from windh2_data.schema.control import PRESET, SIMULATED
    from windh2_data.settings.control import PAPER_PLANT_SETTINGS, ControlSettings
    from windh2_data.settings.loading import load_section, parsed_overrides, value_text
    from windh2_solvers.errors import ImpossibleError

    if preset not in PRESET.choices:
        raise InputError(f"--preset {quoted(preset)}: use one of {', '.join(PRESET.choices)}")
    pressures = {"hydrogen_start_pa": hydrogen_pa, "oxygen_start_pa": oxygen_pa}
    given = {name: pressure for name, pressure in pressures.items() if pressure is not None}
    settings = load_section(ControlSettings, "control", parsed_overrides(set) | given)
    if unused := sorted(settings.model_fields_set - {*PAPER_PLANT_SETTINGS, *pressures, "farm_mw"}):
        raise InputError(
            f"--set control.{unused[0]}: only the plant can be set here; the trace gives the rest"
        )
    with FrameFiles() as frames:
        rows, step_s = read_trace(file := frames.path(trace, "trace"))
    try:
        steps, _ = run_trace(settings, preset, rows, step_s)
    except ImpossibleError as error:
        raise InputError(f"{value_text(file)}: time_s, for preset {preset}: {error}") from None
    return steps[[column.name for column in SIMULATED]]


@takes(query=kinds.TEXT, version=kinds.WHOLE)
def sql(query: str, *, version: int | None = None, out: PathLike | None = None) -> pd.DataFrame:
    """Query the results.

    Parameters
    ----------
    query : str
        A query in DuckDB's SQL.
    version : int, optional
        Show the tables as they stood when this version was published. The default is the latest.
    out : path, optional
        The results folder.

    Returns
    -------
    DataFrame
        The query's rows.
    """
    return query_arrow(query, version, out).to_pandas()


def query_arrow(query: str, version: int | None, out: PathLike | None) -> pa.Table:
    """Return the rows of `sql` as an Arrow table, which needs no pandas."""
    from windh2_data.store import database

    rows = database.query(open_store(out), query, version)
    if not rows.num_rows:
        tell([Note("no rows. A table is empty if its stage was skipped, was not run, or is out of date")])
    return rows


@takes()
def versions(*, out: PathLike | None = None) -> pd.DataFrame:
    """List the published versions.

    Parameters
    ----------
    out : path, optional
        The results folder.

    Returns
    -------
    DataFrame
        A row per version, oldest first. ``overrides`` has what ``set`` changed from its site file.
    """
    import pandas as pd

    from windh2_data.store.store import Store

    columns = ["version", "site", "published_utc", "inputs_hash", "settings_hash", "code_version", "seed"]
    columns.append("overrides")
    if not Store(out).manifest_paths():
        return pd.DataFrame(columns=columns)
    return sql(f"SELECT {', '.join(columns)} FROM versions", out=out)


@takes(before=kinds.VERSION, after=kinds.VERSION)
def diff(before: int, after: int, *, out: PathLike | None = None) -> pd.DataFrame:
    """Show what changed between two versions: key figures, inputs, settings, code, findings and tables.

    Parameters
    ----------
    before, after : int
        The two versions' numbers.
    out : path, optional
        The results folder.

    Returns
    -------
    DataFrame
        A row per change, with ``kind``, ``name``, and the texts ``before`` and ``after``.
    """
    import pandas as pd

    from windh2_assets.report.key_figures import key_figures
    from windh2_assets.report.version import Version
    from windh2_data.store.retention import Change, changes, figure_changes

    store = open_store(out)
    manifests = store.manifest(int(before)), store.manifest(int(after))
    figures = [key_figures(Version(store, manifest), manifest.settings) for manifest in manifests]
    return pd.DataFrame([*figure_changes(*figures), *changes(*manifests)], columns=Change._fields)


@takes(keep=kinds.WHOLE, keep_days=kinds.NUMBER, keep_versions=kinds.WHOLES, site=kinds.TEXT)
def prune(
    *,
    keep: int | None = None,
    keep_days: float | None = None,
    keep_versions: Sequence[int] = (),
    site: str | None = None,
    out: PathLike | None = None,
) -> pd.DataFrame:
    """Remove old versions, and the files that only they use.

    A version stays if any rule keeps it, and each site's latest always stays.

    Parameters
    ----------
    keep : int, optional
        Keep this many of each site's latest versions.
    keep_days : float, optional
        Keep the versions of this many past days.
    keep_versions : list of int, optional
        Keep these versions.
    site : str, optional
        The name of the one site to prune.
    out : path, optional
        The results folder.

    Returns
    -------
    DataFrame
        A row per site, with the versions removed and kept, and the bytes freed.
    """
    import pandas as pd

    from windh2_data.store import retention

    return pd.DataFrame(
        retention.prune(
            open_store(out), keep=keep, keep_days=keep_days, keep_versions=keep_versions, site=site
        ),
        columns=retention.Pruned._fields,
    )


@takes()
def verify(*, out: PathLike | None = None) -> pd.DataFrame:
    """Check every stored table, manifest and issued plan against its hash. Nothing is changed.

    Parameters
    ----------
    out : path, optional
        The results folder.

    Returns
    -------
    DataFrame
        A row for each faulty file, and so none for a whole folder: ``file``, its ``state``, which is
        ``damaged`` or ``missing``, and the ``remedy``.
    """
    import pandas as pd

    from windh2_data.store.checksums import Fault

    verification = verification_of(out)
    tell(verification.notes)
    return pd.DataFrame(verification.faults, columns=Fault._fields).astype(str)


def verification_of(out: PathLike | None) -> Verification:
    """Return what `verify` finds, in a form that needs no pandas."""
    from windh2_data.store import verification
    from windh2_data.store.store import Store

    return verification.verify(Store(out))


@takes(target=kinds.PATH, format=kinds.TEXT, tables=kinds.TEXTS, site=kinds.TEXT, version=kinds.WHOLE)
def export(
    target: PathLike,
    *,
    format: str | None = None,
    tables: str | Iterable[str] = (),
    site: str | None = None,
    version: int | None = None,
    out: PathLike | None = None,
) -> pd.DataFrame:
    """Write the tables, or their expectation suites, to files.

    Parameters
    ----------
    target : path
        A folder, or the file of a workbook.
    format : str, optional
        ``csv``, ``parquet`` or ``xlsx``. A workbook of every table also has the investor's sheets, and
        ``investor`` writes those alone. ``expectations`` writes each table's Great Expectations suite as
        JSON, and none of its rows. The default is xlsx for a target that ends so, and else csv.
    tables : str or list of str, optional
        The tables. The default is every table with rows, or the suite of each that is not intermediate.
    site : str, optional
        The name of the one site to export.
    version, out
        As for `sql`.

    Returns
    -------
    DataFrame
        A row for each table that was written, with its file.
    """
    from windh2_data.store.export import export as write

    file_format = format or ("xlsx" if str(target).lower().endswith(".xlsx") else "csv")
    return write(open_store(out), Path(target), file_format.lower(), listed(tables), site, version)


@takes(sites=kinds.PATHS, port=kinds.COUNT)
def ui(
    sites: Paths = (),
    *,
    port: int = 3000,
    out: PathLike | None = None,
    set: Overrides = (),
    extend: Paths = (),
) -> None:
    """Serve Dagster's UI and daemon on loopback until interrupted.

    Parameters
    ----------
    sites : path or list of paths, optional
        The default is the demo. The server reads each site anew for every run, so its data must be files.
    port : int
        The port on 127.0.0.1.
    out, set, extend
        As for `run`.
    """
    from windh2.server import serve

    serve(
        listed(sites) or ["demo"], port=port, store=open_store(out), overrides=set, extensions=listed(extend)
    )
