"""The command line. Exit status: 0 done, 2 bad input, 3 a failed check of data or of files, 1 the rest."""

import gc
import io
import os
import re
import sys
import textwrap
import traceback
from typing import Annotated

import typer

import windh2
from windh2 import api
from windh2.console import print_rows, print_side_by_side, print_table, printable, show_remarks
from windh2_data.errors import CheckError, InputError, StoreError, counted
from windh2_solvers.errors import SolveError

app = typer.Typer(
    help="Size, dispatch and control storage from a wind farm's own production files.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# At Python's default, scanning the libraries' objects again and again takes seconds of each command.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
# After each short solve, a thread waits this long for its turn. Python's default is ten times as long.
_THREAD_TURN_S = 0.0005
_SITE_HELP = (
    "A YAML file, or one of demo, demo-2019, demo-market, paper-dispatch, paper-sizing and paper-control."
)
Out = Annotated[
    str | None, typer.Option(metavar="DIR", help="The results folder. Default: $WINDH2_OUT, else windh2-out.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting by its dotted name."),
]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV even on a terminal.")]
Only = Annotated[
    list[str] | None,
    typer.Option(
        metavar="STAGE,...", help="Of wind, scenarios, dispatch, backtest, sizing, control and report."
    ),
]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Local processes. Default: threads of this one.")
]
SchedulerAddress = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster to solve on.")]
AtVersion = Annotated[int | None, typer.Option(metavar="N", help="The tables as they stood at this version.")]
Extend = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="A Python file with your own steps or policies.")
]
Day = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="Or today, or tomorrow. Default: tomorrow, or with old files their next day."
    ),
]
OneSite = Annotated[str | None, typer.Option("--site", metavar="NAME", help="This site alone.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"windh2 {windh2.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Print the release and exit."),
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    only: Only = None,
    out: Out = None,
    set: Set = None,
    workers: WorkerCount = None,
    scheduler: SchedulerAddress = None,
) -> None:
    """Run every stage on the bundled example year."""
    run(["demo"], only=only, out=out, set=set, workers=workers, scheduler=scheduler)


@app.command()
def init(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="The farm's production: paths or globs.")
    ],
    forecast: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Its day-ahead forecast.")
    ] = None,
    capacity_mw: Annotated[float | None, typer.Option(metavar="N", help="The farm's rated power.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Berlin.")] = None,
    weather: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Or else a forecast of the wind.")
    ] = None,
    prices: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Spot, and imbalance prices.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The output's column, or its position.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="The output's unit, such as kW or pu.")
    ] = None,
    set: Set = None,
    out: Out = None,
) -> None:
    """Look at the files and print a commented site file."""
    text = api.init(
        files,
        forecast=forecast or (),
        capacity_mw=capacity_mw,
        timezone=timezone,
        weather=weather or (),
        prices=prices or (),
        column=int(column) if column and re.fullmatch(r"[1-9][0-9]{0,3}", column) else column,
        unit=unit,
        set=set or (),
    )
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # As a site file is, whatever the shell's code page.
    print(text, end="")


@app.command()
def run(
    sites: Annotated[list[str], typer.Argument(metavar="SITE...", help=_SITE_HELP)],
    only: Only = None,
    out: Out = None,
    set: Set = None,
    workers: WorkerCount = None,
    scheduler: SchedulerAddress = None,
    extend: Extend = None,
) -> None:
    """Run the stages that have changed, and publish a version."""
    from windh2.running import run_sites
    from windh2_data.store.store import Store

    status, store = 0, Store(out)
    outcomes = run_sites(
        sites,
        only=only,
        out=out,
        overrides=set or (),
        workers=workers,
        scheduler=scheduler,
        extensions=extend or (),
    )
    for outcome in outcomes:
        api.tell(outcome.notes)
        if outcome.error:
            site_status = _report(outcome.error)
            status = status or site_status
        elif manifest := outcome.manifest:
            state = "published" if outcome.is_new else "nothing has changed since"
            print(f"\n{manifest.site}: {state} version {manifest.version}\n")
            for topic, finding in manifest.findings.items():
                print(
                    textwrap.fill(f"{topic}: {finding}", 100, subsequent_indent="  ", break_on_hyphens=False)
                )
            print(f"\nReport: {store.report_path(manifest.site)}\nTables: {store.database}", flush=True)
    if status:
        raise typer.Exit(status)


@app.command()
def what_if(
    site: Annotated[str, typer.Argument(metavar="SITE", help=_SITE_HELP)],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2,...", help="A setting's values. With several, every combination."),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="STAGE,...", help="Of sizing, backtest and dispatch.")
    ] = None,
    html: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write the answers as a page with charts.")
    ] = None,
    out: Out = None,
    set: Set = None,
    workers: WorkerCount = None,
    scheduler: SchedulerAddress = None,
    csv: Csv = False,
) -> None:
    """Compare the answers under other settings, and publish nothing."""
    comparison = api.compare_cases(
        site, vary or (), only=only, html=html, out=out, set=set or (), workers=workers, scheduler=scheduler
    )
    if csv or not sys.stdout.isatty():
        print_table(comparison.rows, as_csv=True)
    else:
        print_side_by_side(comparison.settings(), comparison.groups())


@app.command()
def plan(
    site: Annotated[str, typer.Argument(metavar="SITE", help=_SITE_HELP)],
    day: Day = None,
    scenarios: Annotated[
        str | None, typer.Option(metavar="FILE", help="A day's forecast and scenarios.")
    ] = None,
    summary: Annotated[bool, typer.Option("--summary", help="Print the day in one row.")] = False,
    bids: Annotated[bool, typer.Option("--bids", help="Print the bid curves.")] = False,
    out: Out = None,
    set: Set = None,
    csv: Csv = False,
) -> None:
    """Print one day's plan."""
    print_table(
        api.plan(site, day=day, scenarios=scenarios, summary=summary, bids=bids, out=out, set=set or ()), csv
    )


@app.command()
def issue(
    site: Annotated[str, typer.Argument(metavar="SITE", help=_SITE_HELP)],
    day: Day = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Issue a new revision of a day that has one.")
    ] = False,
    period: Annotated[
        str | None, typer.Option(metavar="1h|15min", help="The length of a row in the files.")
    ] = None,
    files_only: Annotated[
        bool, typer.Option("--files-only", help="Write an issued plan's files again, and solve nothing.")
    ] = False,
    out: Out = None,
    set: Set = None,
    extend: Extend = None,
    csv: Csv = False,
) -> None:
    """Make a day's plan final, write its files, and score the earlier days."""
    rows = api.issue(
        site,
        day=day,
        replace=replace,
        period=period,
        files_only=files_only,
        out=out,
        set=set or (),
        extend=extend or (),
    )
    print_table(rows, csv)


@app.command()
def size(
    cases: Annotated[str, typer.Argument(metavar="CASES", help="A table with a row per case.")],
    out: Out = None,
    set: Set = None,
    csv: Csv = False,
) -> None:
    """Print the best design of each case."""
    api.open_store(out)
    print_table(api.size(cases, set=set or ()), csv)


@app.command()
def simulate(
    trace: Annotated[
        str, typer.Argument(metavar="TRACE", help="A table of time_s, wind_mw, load_mw and schedule_mw.")
    ],
    preset: Annotated[str, typer.Option(metavar="NAME", help="paper, physical or recommended.")] = "paper",
    hydrogen_pa: Annotated[
        float | None, typer.Option(metavar="P", help="The hydrogen tank at the start.")
    ] = None,
    oxygen_pa: Annotated[
        float | None, typer.Option(metavar="P", help="The oxygen tank at the start.")
    ] = None,
    out: Out = None,
    set: Set = None,
    csv: Csv = False,
) -> None:
    """Print the controller's steps on a trace."""
    api.open_store(out)
    print_table(
        api.simulate(trace, preset=preset, hydrogen_pa=hydrogen_pa, oxygen_pa=oxygen_pa, set=set or ()), csv
    )


@app.command(context_settings={"ignore_unknown_options": True})  # A query may start with a -- comment.
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY")],
    version: AtVersion = None,
    out: Out = None,
    csv: Csv = False,
) -> None:
    """Query the results."""
    from windh2_data.store.database import printable_rows

    rows = printable_rows(api.query_arrow(query, version, out))
    if (csv or not sys.stdout.isatty()) and rows.num_rows < 10_000:
        # Importing pandas would take longer than this.
        print_rows(rows.column_names, zip(*(column.to_pylist() for column in rows.columns), strict=True))
    else:
        print_table(rows.to_pandas(), csv)


@app.command()
def versions(out: Out = None, csv: Csv = False) -> None:
    """List the published versions."""
    print_table(api.versions(out=out), csv)


@app.command()
def diff(
    before: Annotated[int, typer.Argument(metavar="A")],
    after: Annotated[int, typer.Argument(metavar="B")],
    out: Out = None,
    csv: Csv = False,
) -> None:
    """Show what changed between two versions."""
    print_table(api.diff(before, after, out=out), csv)


@app.command()
def prune(
    keep: Annotated[int | None, typer.Option(metavar="N", help="Keep each site's last N versions.")] = None,
    keep_days: Annotated[
        float | None, typer.Option(metavar="D", help="Keep those of the last D days.")
    ] = None,
    keep_version: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Keep this version too.")
    ] = None,
    site: OneSite = None,
    out: Out = None,
    csv: Csv = False,
) -> None:
    """Remove old versions, and the files that only they use."""
    print_table(
        api.prune(keep=keep, keep_days=keep_days, keep_versions=keep_version or (), site=site, out=out), csv
    )


@app.command()
def verify(out: Out = None) -> None:
    """Check the stored tables and issued plans, and name each damaged file."""
    verification = api.verification_of(out)
    for line in (*(note.text for note in verification.notes), *map(str, verification.faults)):
        print(printable(line))
    if verification.faults:
        print(f"Damaged or missing: {counted(len(verification.faults), 'file')}.")
        raise typer.Exit(3)
    print("The results are whole.")


@app.command()
def export(
    target: Annotated[
        str, typer.Argument(metavar="TARGET", help="A folder, or a file that ends in .xlsx.")
    ] = "windh2-export",
    format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="csv, parquet, xlsx, investor for those sheets alone, or expectations for JSON suites.",
        ),
    ] = None,
    table: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Default: every table with rows, or every suite.")
    ] = None,
    site: OneSite = None,
    version: AtVersion = None,
    out: Out = None,
    csv: Csv = False,
) -> None:
    """Write the tables as CSV, Parquet or one workbook, or write their Great Expectations suites."""
    print_table(
        api.export(target, format=format, tables=table or (), site=site, version=version, out=out), csv
    )


@app.command()
def ui(
    sites: Annotated[
        list[str] | None, typer.Argument(metavar="[SITE...]", help=f"{_SITE_HELP} Default: demo.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="On 127.0.0.1.")] = 3000,
    out: Out = None,
    set: Set = None,
    extend: Extend = None,
) -> None:
    """Start Dagster's UI and daemon."""
    api.ui(sites or (), port=port, out=out, set=set or (), extend=extend or ())


def _report(error: Exception) -> int:
    """Say what went wrong, and return the exit status. Only a fault of windh2 itself gets a traceback."""
    if isinstance(error, SolveError):
        error = SolveError(
            f"{error}. Nothing was published; if it ran out of time, raise dispatch.time_limit_s"
        )
    if isinstance(error, InputError | CheckError | StoreError | SolveError | OSError):
        print(f"error: {printable(str(error))}", file=sys.stderr)
    else:
        traceback.print_exception(error)
    if isinstance(error, InputError):
        return 2
    return 3 if isinstance(error, CheckError) else 1


def main() -> None:
    """Run the command line, and exit with its status."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_THREAD_TURN_S)
    show_remarks()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="windh2")
    except Exception as error:
        sys.exit(_report(error))
    except SystemExit as exit_request:
        if exit_request.code == 130:  # Interrupted: do not wait for the solves in other threads.
            os._exit(130)
        gc.freeze()  # Collecting the libraries' objects on the way out would take seconds.
        raise
