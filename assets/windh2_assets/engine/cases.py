"""Compute some tables for several cases of one site. Results are checked and stored, but not published."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor

from windh2_assets.decorators.step import Step
from windh2_assets.engine.progress import Progress
from windh2_assets.engine.runner import Runner
from windh2_data.errors import CheckError, InputError
from windh2_solvers.errors import SolveError


def steps_for(runner: Runner, tables: Collection[str]) -> list[Step]:
    """Return the steps that make these tables, and all that they need."""
    return runner.run.with_needs(step for table, step in runner.graph.makers.items() if table in tables)


def compute_cases(
    runners: Mapping[str, Runner], tables: Collection[str], at_once: int, progress: Progress
) -> None:
    """Make these tables current for each runner, which is given under its case's name.

    The cases advance together, a step a round, so that a step on which they agree is computed once. The
    caller holds the site's lock.
    """
    steps = {case: steps_for(runner, tables) for case, runner in runners.items()}
    drivers = ThreadPoolExecutor(at_once)
    try:
        while due := _next_steps(runners, steps):
            made = ", ".join(dict.fromkeys(next(iter(step.makes)) for _, step in due))
            with progress.task(f"what-if: {made}") as advance:
                futures = [drivers.submit(_compute, case, runners[case], step) for case, step in due]
                for done, future in enumerate(futures):
                    advance(done, len(due))
                    future.result()
    finally:
        drivers.shutdown(wait=False, cancel_futures=True)


def _next_steps(runners: Mapping[str, Runner], steps: Mapping[str, list[Step]]) -> list[tuple[str, Step]]:
    """Return each case's first step with no result, and of those with the same key only the first."""
    by_key: dict[str | None, tuple[str, Step]] = {}
    for case, runner in runners.items():
        if step := next((step for step in steps[case] if not runner.find(step)), None):
            by_key.setdefault(runner.key_of(step), (case, step))
    return list(by_key.values())


def _compute(case: str, runner: Runner, step: Step) -> None:
    try:
        runner.record(step)
    except (InputError, CheckError, SolveError) as error:
        raise type(error)(f"with {case}: {error}") from None
