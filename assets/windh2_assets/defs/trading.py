"""The part of a run that plans or issues: which steps it publishes, and how its plan reaches the ledger."""

import datetime as dt

from windh2_assets.decorators.inputs import inputs_of
from windh2_assets.decorators.step import Step
from windh2_assets.engine.code import code_version
from windh2_assets.engine.input_files import inputs_and_settings_hashes
from windh2_assets.engine.runner import Runner
from windh2_assets.steps.trading.issuing import SCORE_TABLES, DayPlan, issue_plan, require_issuable
from windh2_data.errors import InputError, Note


def steps_to_publish(runner: Runner) -> list[Step]:
    """Return the steps that must be current before the run's version is published."""
    run, graph = runner.run, runner.graph
    steps = [*graph.of_stages([]), *run.requested]
    if run.for_plan or run.issue:
        steps += graph.daily_steps
        if runner.ledger.latest():
            steps += [graph.makers[table] for table in SCORE_TABLES]
    return steps if run.issue else graph.with_companions(run.with_needs(steps))


def current_plan(runner: Runner) -> DayPlan:
    """Return the tables of the runner's plan, which must be current."""
    return DayPlan(**runner.arguments(inputs_of(DayPlan), {}))


def issue(runner: Runner) -> tuple[dt.date, list[Note]]:
    """Issue the plan of the run's one day, or of the default day. Return that day and the notes on it."""
    run = runner.run
    assert run.issue
    if len(run.days) > 1:
        raise InputError(f"{run.name}: each day starts where the last one ends, so issue one at a time")
    require_issuable(runner.ledger, runner.site, None, run.issue)
    runner = runner.for_day(run.days[0]) if run.days else runner
    inputs_hash, settings_hash = inputs_and_settings_hashes(runner.site, run.files)
    provenance = {
        "inputs_hash": inputs_hash,
        "settings_hash": settings_hash,
        "code_version": code_version(),
        "overrides": "; ".join(run.overrides) or None,
    }
    plan = current_plan(runner)
    notes = issue_plan(plan, runner.site, run.store, run.issue, run.files.by_setting(), provenance)
    return plan.day, notes
