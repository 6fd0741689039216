"""A site's jobs, the executor that runs them, and the assets that a launched run has selected."""

from collections.abc import Iterable
from typing import Any

import dagster as dg

from windh2_assets.decorators.step import Step
from windh2_assets.defs.names import asset_key, dagster_name, op_name, resource_key
from windh2_assets.engine.graph import Graph
from windh2_assets.steps.trading.carried_levels import can_issue

_DESCRIPTIONS = {
    "run": "Run all that has changed, and publish a version.",
    "plan": "Plan the chosen days, and publish them.",
    "tomorrow": "Plan tomorrow, and publish it.",
    "issue": "Make tomorrow's plan final.",
}
_EXECUTORS = dg.Selector({"in_process": dict, "multiprocess": dict})  # type: ignore[no-untyped-call]


@dg.configured(dg.multi_or_in_process_executor, dg.Field(_EXECUTORS, default_value={"in_process": {}}))
def executor(config: dict[str, Any]) -> dict[str, Any]:
    """Run the steps in one process unless told otherwise, since each new process imports for seconds."""
    return config


def site_jobs(graph: Graph) -> dict[str, Any]:
    """Return a site's jobs by their kind: run, and if it can issue plans also plan, tomorrow and issue."""
    site = graph.site.name
    return {
        kind: dg.define_asset_job(
            f"{kind}_{dagster_name(site)}",
            [asset_key(site, name) for name in names],
            config=issuing_config(site) if kind == "issue" else None,
            description=_DESCRIPTIONS[kind],
        )
        for kind, names in _selections(graph).items()
    }


def issuing_config(site: str) -> dict[str, Any]:
    """Return the run config that makes a site's job issue its plan."""
    return {"resources": {resource_key(site): {"config": {"issue": True}}}}


def tables_of(steps: Iterable[Step]) -> list[str]:
    """Return the names of the tables that these steps make."""
    return [table for step in steps for table in step.makes]


def _selections(graph: Graph) -> dict[str, list[str]]:
    """Return the assets of each kind of job."""
    selections = {"run": [*graph.makers, "version", "report"]}
    if can_issue(graph.site):
        tables = tables_of(graph.with_needs(graph.daily_steps))
        selections["plan"] = [*tables, "day_plan"]
        selections["tomorrow"] = selections["issue"] = [*tables, "next_plan"]
    return selections


def selected_assets(run: dg.DagsterRun, graph: Graph) -> set[str]:
    """Return the names of the site's assets that a run has selected.

    Dagster records no selection for the whole of a user's own job that the daemon launches. None of its
    assets then counts as requested, so a held design stays.
    """
    site, name = graph.site.name, dagster_name(graph.site.name)
    if run.asset_selection:
        return {key.path[-1] for key in run.asset_selection if key == asset_key(site, key.path[-1])}
    for kind, names in _selections(graph).items():
        if run.job_name == f"{kind}_{name}":
            return set(names)
    ops = set(run.step_keys_to_execute or ())
    tables = tables_of(step for step in graph.steps.values() if op_name(site, step.name) in ops)
    return {*tables, *(plan for plan in ("day_plan", "next_plan") if op_name(site, plan) in ops)}
