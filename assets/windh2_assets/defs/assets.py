"""A site's Dagster assets: one for each table of each step, the version, the report and the day plans.

Every table is computed in its own asset. An asset that finds an input out of date materialises it first,
in a Dagster run of its own.
"""

import datetime as dt
import functools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import dagster as dg
import pandas as pd

from windh2_assets.decorators.step import Step
from windh2_assets.defs.io_manager import io_manager_of
from windh2_assets.defs.jobs import tables_of
from windh2_assets.defs.metadata import check_results, column_schema, data_version, plan_metadata
from windh2_assets.defs.names import asset_key, dagster_name, io_manager_key, op_name, resource_key
from windh2_assets.defs.trading import issue, steps_to_publish
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.keys import step_code_version
from windh2_assets.engine.publish import Publication, publish
from windh2_assets.engine.runner import Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.report.notes import all_notes
from windh2_assets.report.page import write_report
from windh2_assets.report.stamp import report_code_version, report_is_current
from windh2_assets.steps.trading.issuing import AlreadyIssuedError
from windh2_data.errors import Note

warnings.filterwarnings("ignore", "Parameter `(backfill_policy|data_version)`", dg.BetaWarning)
_Parent = dg.AssetExecutionContext | None
"""The context of the asset that starts a run, or None if a command does."""


def site_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    """Return the assets of a site's whole run. Each key starts with the site's name."""
    site = graph.site.name
    return [*(_tables(graph, step) for step in graph.steps.values()), _version(graph), _report(site)]


def site_resources(site: str, site_resource: object) -> dict[str, Any]:
    """Return the resources of a site's assets, given the one that opens their `SiteRun`."""
    return {resource_key(site): site_resource, io_manager_key(site): io_manager_of(site)}


def bring_up_to_date(run: SiteRun, steps: Iterable[Step], parent: _Parent = None) -> None:
    """Materialise those of these steps and their needs that are out of date, if there are any."""
    if out_of_date := Runner(run).out_of_date(steps):
        _materialise(run, tables_of(out_of_date), parent)


def _repair(run: SiteRun, parent: _Parent) -> None:
    """Materialise again each damaged result of the latest version whose inputs are as they were."""
    bring_up_to_date(run, run.lost, parent)
    latest = run.store.latest(run.name)
    for record in latest.steps if latest else ():
        if not run.store.has_files(run.name, record.files) and (step := run.graph.steps.get(record.name)):
            for days in [(), *([[dt.date.fromisoformat(record.day)]] if record.day else [])]:
                of_days = replace(run, days=days)
                if Runner(of_days).for_step(step)[0].key_of(step) == record.key:
                    bring_up_to_date(of_days, [step], parent)


def run_and_publish(run: SiteRun, parent: _Parent = None) -> Publication:
    """Materialise what the run's version needs and is out of date, then the version and the report."""
    runner = Runner(run)
    names = [*tables_of(runner.out_of_date(steps_to_publish(runner))), "version", "report"]
    (version,) = _materialise(run, names, parent).asset_materializations_for_node(
        op_name(run.name, "version")
    )
    manifest, metadata = run.store.latest(run.name), dict[str, Any](version.metadata)
    assert manifest
    return Publication(manifest, metadata["is_new"].value, [Note(**note) for note in metadata["notes"].value])


def _materialise(run: SiteRun, names: Sequence[str], parent: _Parent) -> dg.ExecuteInProcessResult:
    """Materialise these assets in this process. Dagster records the run only if it has a parent."""
    name = f"update_{dagster_name(run.name)}"
    definitions = dg.Definitions(
        assets=site_assets(run.graph),
        jobs=[dg.define_asset_job(name, [asset_key(run.name, asset) for asset in names])],
        resources=site_resources(run.name, dg.ResourceDefinition.hardcoded_resource(lambda: run)),
    )
    quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    if parent:
        parent.log.info(f"Materialising {', '.join(names)} in a run of {name}.")
    instance, tags = (parent.instance, {"windh2/parent_run": parent.run.run_id}) if parent else (None, None)
    try:
        return definitions.resolve_job_def(name).execute_in_process(quiet, instance, tags=tags)
    except dg.DagsterError as error:
        raise (error.__cause__ or error) from None


def _open(context: dg.AssetExecutionContext, site: str) -> SiteRun:
    run: SiteRun = getattr(context.resources, resource_key(site))()
    return run


def _log(context: dg.AssetExecutionContext, notes: Iterable[Note]) -> None:
    for note in notes:
        (context.log.warning if note.warning else context.log.info)(note.text)


def _tables(graph: Graph, step: Step) -> dg.AssetsDefinition:
    site = graph.site.name
    key = functools.partial(asset_key, site)
    outs = {
        name: dg.AssetOut(
            key=key(name),
            description=table.description,
            group_name=step.stage,
            metadata={"dagster/column_schema": column_schema(table)},
            kinds={"parquet"},
            code_version=step_code_version(step),
            io_manager_key=io_manager_key(site),
            is_required=False,
        )
        for name, table in step.makes.items()
    }

    @dg.multi_asset(
        name=op_name(site, step.name),
        description=step.description,
        outs=outs,
        # An input is None if its table is out of date and was not selected.
        ins={
            name: dg.AssetIn(key(name), dagster_type=pd.DataFrame | None) for name in graph.tables_read(step)
        },
        check_specs=[
            dg.AssetCheckSpec(name, asset=key(table), description=description, blocking=blocking)
            for table in step.makes
            for name, description, blocking in step.checks_of(table)
        ],
        can_subset=True,
        op_tags={"dagster/priority": -1 if step.alongside else 0},
        required_resource_keys={resource_key(site)},
    )
    def tables(context: dg.AssetExecutionContext, **loaded: Any) -> Iterator[Any]:
        run, results = _open(context, site), []
        if step.name in run.graph.steps:  # The run's overrides may have switched the step off.
            bring_up_to_date(run, () if step in run.held else run.graph.needs(step), context)
            of_all_days = tables_of(run.graph.daily_steps) if run.days else ()
            loaded = {table: rows for table, rows in loaded.items() if table not in of_all_days}
            results = [runner.outputs(step, loaded) for runner in Runner(run).for_step(step)]
        _log(context, (note for outputs in results for note in outputs.record.notes))
        if not any(outputs.record.failures for outputs in results):
            for table in step.makes:
                if key(table) in context.selected_asset_keys:
                    yield dg.Output(results, output_name=table, data_version=data_version(table, results))
        yield from check_results(context.selected_asset_check_keys, results)
        for outputs in results:  # Also stops a run that has left the checks out of its selection.
            outputs.require_passed(site)

    return tables


def _issue_if_requested(context: dg.AssetExecutionContext, run: SiteRun) -> None:
    """Issue the plan before anything else is computed, so that no later fault can cost it."""
    if run.issue:
        bring_up_to_date(run, run.graph.daily_steps, context)
        try:
            _log(context, issue(Runner(run))[1])
        except AlreadyIssuedError as error:  # Someone may have issued it by hand before the schedule.
            context.log.warning(str(error).partition("; ")[0])


def _version(graph: Graph) -> dg.AssetsDefinition:
    site = graph.site.name

    @dg.asset(
        key=asset_key(site, "version"),
        deps=[asset_key(site, table) for table in graph.makers],
        group_name="report",
        required_resource_keys={resource_key(site)},
    )
    def version(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        """Publishes the site's current tables as one version. Those that are out of date are left out."""
        run = _open(context, site)
        if not run.for_plan:
            _issue_if_requested(context, run)
        bring_up_to_date(run, steps_to_publish(Runner(run)), context)
        _repair(run, context)
        publication = publish(Runner(run))
        manifest = publication.manifest
        _log(context, publication.notes)
        metadata: dict[str, Any] = {
            "version": manifest.version,
            "is_new": publication.is_new,
            **manifest.findings,
            "warnings": "\n".join(note.text for note in all_notes(manifest) if note.warning),
            "notes": [asdict(note) for note in publication.notes],
        }
        return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(str(manifest.version)))

    return version


def _report(site: str) -> dg.AssetsDefinition:
    @dg.asset(
        key=asset_key(site, "report"),
        deps=[asset_key(site, "version")],
        group_name="report",
        required_resource_keys={resource_key(site)},
        code_version=report_code_version(),
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        """The latest version as one HTML file that can be forwarded."""
        run = _open(context, site)
        if not (latest := run.store.latest(run.name)):
            raise dg.Failure("Nothing is published for this site yet. Materialise its version first.")
        if not report_is_current(run.store, latest):
            with run.progress.task(f"{run.name}: report"):
                write_report(run.store, latest)
        path = dg.MetadataValue.path(run.store.report_path(run.name))
        return dg.MaterializeResult(metadata={"path": path, "version": latest.version})

    return report


def plan_assets(site: str, days: dg.DailyPartitionsDefinition) -> list[dg.AssetsDefinition]:
    """Return the assets that publish day plans.

    Dagster's launch dialog hides the partitions after today, so tomorrow has an unpartitioned asset. Neither
    depends on ``version``, or the dialog would warn of every table that a plan does not need.
    """

    @dg.asset(
        key=asset_key(site, "day_plan"),
        deps=[asset_key(site, "dispatch_plan")],
        group_name="dispatch",
        required_resource_keys={resource_key(site)},
        partitions_def=days,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def day_plan(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        """The days that are planned and published. Materialise a day to plan it from its gate closure."""
        dates = [dt.date.fromisoformat(day) for day in context.partition_keys]
        run = replace(_open(context, site), for_plan=True, days=dates)
        _issue_if_requested(context, run)
        manifest = run_and_publish(run, context).manifest
        for day in dates:
            context.add_asset_metadata(plan_metadata(run.store, manifest, day), partition_key=str(day))
        records = [record for record in manifest.steps if record.day in context.partition_keys]
        rows = sum(stored.rows for record in records if (stored := record.file_of("dispatch_plan")))
        return dg.MaterializeResult(metadata={"rows": rows, "version": manifest.version})

    @dg.asset(
        key=asset_key(site, "next_plan"),
        deps=[asset_key(site, "dispatch_plan")],
        group_name="dispatch",
        required_resource_keys={resource_key(site)},
    )
    def next_plan(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        """Tomorrow's plan, published. With old files it is for their next day."""
        run = replace(_open(context, site), for_plan=True, days=())
        _issue_if_requested(context, run)
        manifest = run_and_publish(run, context).manifest
        record = manifest.record_of("dispatch_plan")
        if not (record and record.day):
            raise dg.Failure("No day has a full forecast. Check the files of wind.forecast.")
        shown = plan_metadata(run.store, manifest, dt.date.fromisoformat(record.day))
        context.log_event(
            dg.AssetMaterialization(asset_key(site, "day_plan"), partition=record.day, metadata=shown)
        )
        return dg.MaterializeResult(metadata={"day": record.day, **shown})

    return [day_plan, next_plan]
