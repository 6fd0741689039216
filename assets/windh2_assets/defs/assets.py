"""A site's Dagster assets: one for each table of each step, the version, the report and the day plans."""

import datetime as dt
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

import dagster as dg
import pandas as pd

from windh2_assets.decorators.step import Step
from windh2_assets.defs.events import catch_up, data_version, log_notes, log_tables, severity, worst_checks
from windh2_assets.defs.io_manager import io_manager_of
from windh2_assets.defs.metadata import column_schema, plan_metadata
from windh2_assets.defs.names import asset_key, dagster_name, io_manager_key, resource_key
from windh2_assets.defs.publishing import bring_version_up_to_date, draw_report, publish_version
from windh2_assets.defs.session import Session
from windh2_assets.engine.ahead import Ahead
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.keys import step_code_version
from windh2_assets.engine.run import Outputs
from windh2_assets.report.stamp import report_code_version

warnings.filterwarnings("ignore", "Parameter `(backfill_policy|data_version)`", dg.BetaWarning)


class SiteAssets:
    """Every asset's key starts with the site's name, so that one workspace holds many sites."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self._site = graph, graph.site.name
        self.name = dagster_name(self._site)
        self.whole_run = [*map(self._tables, graph.steps.values()), self._version(), self._report()]

    def key(self, table: str) -> dg.AssetKey:
        return asset_key(self._site, table)

    def keys_to_publish(self, steps: Iterable[Step]) -> list[dg.AssetKey]:
        """The tables of these steps, with the version and the report."""
        tables = [table for step in steps for table in step.makes]
        return [self.key(name) for name in (*tables, "version", "report")]

    def resources(self, site_resource: object) -> dict[str, Any]:
        """What the assets need, given the resource that provides their `Session`."""
        return {
            resource_key(self._site): site_resource,
            io_manager_key(self._site): io_manager_of(self._site),
        }

    def materialise(self, session: Session, steps: Collection[Step]) -> None:
        """Run these steps and publish, as a Dagster run of its own in this process."""
        with dg.DagsterInstance.ephemeral() as instance, closing(Ahead(session.run, steps)) as session.ahead:
            # Nobody can read this run's events, and storing them takes a tenth of a short run.
            vars(instance.event_log_storage)["store_event"] = lambda event: None
            dg.materialize(
                self.whole_run,
                instance=instance,
                selection=self.keys_to_publish(steps),
                resources=self.resources(dg.ResourceDefinition.hardcoded_resource(session)),
                run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            )

    def _session(self, context: dg.AssetExecutionContext) -> Session:
        session: Session = getattr(context.resources, resource_key(self._site))
        session.start(context.job_def, context.run.tags)
        return session

    def _tables(self, step: Step) -> dg.AssetsDefinition:
        outs = {
            name: dg.AssetOut(
                key=self.key(name),
                description=table.description,
                group_name=step.stage,
                metadata={"dagster/column_schema": column_schema(table)},
                kinds={"parquet"},
                code_version=step_code_version(step),
                io_manager_key=io_manager_key(self._site),
                is_required=False,
            )
            for name, table in step.makes.items()
        }
        # An input is None if its table is out of date and was not selected. It is then made here.
        ins = {
            table: dg.AssetIn(self.key(table), dagster_type=pd.DataFrame | None)
            for table in self.graph.tables_read(step)
        }
        check_specs = [
            dg.AssetCheckSpec(name, asset=self.key(table), description=description, blocking=blocking)
            for table in step.makes
            for name, description, blocking in step.checks_of(table)
        ]

        @dg.multi_asset(
            name=f"{self.name}__{step.name}",
            description=step.description,
            outs=outs,
            ins=ins,
            check_specs=check_specs,
            can_subset=True,
            op_tags={"dagster/priority": -1 if step.alongside else 0},
            required_resource_keys={resource_key(self._site)},
        )
        def tables(
            context: dg.AssetExecutionContext, **loaded: Any
        ) -> Iterator[dg.Output[Any] | dg.AssetCheckResult]:
            session = self._session(context)
            results = _results(context, session, step, loaded)
            log_notes(context, (note for outputs in results for note in outputs.record.notes))
            selected = [table for table in step.makes if self.key(table) in context.selected_asset_keys]
            if not any(outputs.record.failures for outputs in results):
                for table in selected:
                    yield dg.Output(results, output_name=table, data_version=data_version(table, results))
            yield from _check_results(context.selected_asset_check_keys, results)
            if not all(outputs.reused for outputs in results):
                log_tables(
                    context, session, step, results, [own for own in step.makes if own not in selected]
                )
            for outputs in results:  # Also stops a run that has left the checks out of its selection.
                session.run.require_passed(outputs.record)

        return tables

    def _version(self) -> dg.AssetsDefinition:
        @dg.asset(
            key=self.key("version"),
            deps=[self.key(table) for table in self.graph.makers],
            group_name="report",
            required_resource_keys={resource_key(self._site)},
        )
        def version(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
            """Publishes the site's current tables as one version. Those that are out of date are left out."""
            metadata = publish_version(context, self._session(context))
            return dg.MaterializeResult(
                metadata=metadata, data_version=dg.DataVersion(str(metadata["version"]))
            )

        return version

    def _report(self) -> dg.AssetsDefinition:
        @dg.asset(
            key=self.key("report"),
            deps=[self.key("version")],
            group_name="report",
            code_version=report_code_version(),
            required_resource_keys={resource_key(self._site)},
        )
        def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
            """The latest version as one HTML file that can be forwarded."""
            return dg.MaterializeResult(metadata=draw_report(self._session(context).run))

        return report

    def next_plan(self) -> dg.AssetsDefinition:
        """Dagster's launch dialog hides the partitions after today, so tomorrow has an asset with none."""

        @dg.asset(
            key=self.key("next_plan"),
            deps=[self.key("dispatch_plan")],
            group_name="dispatch",
            required_resource_keys={resource_key(self._site)},
        )
        def next_plan(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
            """Tomorrow's plan, published. With old files it is for their next day."""
            session = self._session(context)
            manifest, days = (
                bring_version_up_to_date(context, session),
                session.run.table("dispatch_plan")["day"],
            )
            if days.empty:
                raise dg.Failure("No day has a full forecast. Check the files of wind.forecast.")
            day = days.iloc[0].date()
            shown = plan_metadata(session.run, manifest, day)
            context.log_event(
                dg.AssetMaterialization(self.key("day_plan"), partition=str(day), metadata=shown)
            )
            return dg.MaterializeResult(metadata={"day": str(day), **shown})

        return next_plan

    def day_plan(self, days: dg.DailyPartitionsDefinition) -> dg.AssetsDefinition:
        @dg.asset(
            key=self.key("day_plan"),
            deps=[self.key("dispatch_plan")],
            partitions_def=days,
            backfill_policy=dg.BackfillPolicy.single_run(),
            group_name="dispatch",
            required_resource_keys={resource_key(self._site)},
        )
        def day_plan(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
            """The days that are planned and published. Materialise a day to plan it from its own gate."""
            session = self._session(context)
            manifest, days = bring_version_up_to_date(context, session), set(context.partition_keys)
            plans = [record.file_of("dispatch_plan") for record in manifest.steps if record.day in days]
            rows = sum(stored.rows for stored in plans if stored)
            for day in context.partition_keys:
                shown = plan_metadata(session.run, manifest, dt.date.fromisoformat(day))
                context.add_asset_metadata(shown, partition_key=day)
            return dg.MaterializeResult(metadata={"rows": rows, "version": manifest.version})

        return day_plan


def _results(
    context: dg.AssetExecutionContext, session: Session, step: Step, loaded: Mapping[str, pd.DataFrame | None]
) -> list[Outputs]:
    """One result, or one for each chosen day, or none if the run's settings switch the step off."""
    run = session.run
    if step.name not in run.graph.steps:
        return []
    catch_up(context, session, [need for need in run.with_needs([step]) if need is not step])
    if session.ahead:
        session.ahead.begin_ready()
        if outputs := session.ahead.take(step):
            return [outputs]
    of_all_days = {table for daily in run.graph.daily_steps for table in daily.makes}
    shared = {table: rows for table, rows in loaded.items() if not (session.days and table in of_all_days)}
    return [own.outputs(step, shared) for own in session.runs_of(step)]


def _check_results(
    keys: Collection[dg.AssetCheckKey], results: Sequence[Outputs]
) -> Iterator[dg.AssetCheckResult]:
    checks = worst_checks(results)
    for key in keys:
        check = checks.get((key.asset_key.path[-1], key.name))
        yield dg.AssetCheckResult(
            asset_key=key.asset_key,
            check_name=key.name,
            passed=check.passed if check else True,
            severity=severity(check) if check else dg.AssetCheckSeverity.WARN,
            description=check.detail if check else "There are no rows to check.",
        )
