"""Compute some tables for several cases of one site. Results are checked and stored, but not published."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor

from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.decorators.step import Step
from windh2_assets.engine.progress import Progress
from windh2_assets.engine.run import Outputs, Run
from windh2_data.errors import CheckError, InputError
from windh2_solvers.errors import SolveError

# The first cases leave what all can use. Later ones would only add what is their own.
_MOST_BYTES_SHARED = 2**27


class CaseRun(Run):
    """It leaves on disk what the site's own runs have kept, which the next morning's plan needs."""

    def _keep_work(self, step: Step, kept: ArrayCache, *, is_new: bool) -> None:
        if kept and sum(own.nbytes for own in list(self._kept_so_far.values())) < _MOST_BYTES_SHARED:
            super()._keep_work(step, kept, is_new=False)


def steps_for(run: Run, tables: Collection[str]) -> list[Step]:
    """The steps that make these tables, and all that they need. What a whole run would hold is held."""
    run.choose(run.graph.steps.values())
    return run.with_needs([run.graph.makers[table] for table in tables if table in run.graph.makers])


def compute_cases(runs: Mapping[str, Run], tables: Collection[str], at_once: int, progress: Progress) -> None:
    """Make these tables current in each run, which is given under its case's name. The caller holds the lock.

    The cases advance together, a step a round, so that a step on which they agree is computed once.
    """
    steps = {case: steps_for(run, tables) for case, run in runs.items()}
    drivers = ThreadPoolExecutor(at_once)
    try:
        while due := _next_steps(runs, steps):
            made = ", ".join(dict.fromkeys(next(iter(step.makes)) for _, step in due))
            with progress.task(f"what-if: {made}") as advance:
                futures = [drivers.submit(_compute, case, runs[case], step) for case, step in due]
                for done, ((case, _), future) in enumerate(zip(due, futures, strict=True)):
                    advance(done, len(due))
                    runs[case].keep(future.result())
    finally:
        drivers.shutdown(wait=False, cancel_futures=True)


def _next_steps(runs: Mapping[str, Run], steps: Mapping[str, list[Step]]) -> list[tuple[str, Step]]:
    """Each case's first step with no result, and of those with the same key only the first."""
    by_key: dict[str | None, tuple[str, Step]] = {}
    for case, run in runs.items():
        if step := next((step for step in steps[case] if not run.find(step)), None):
            by_key.setdefault(run.key_of(step), (case, step))
    return list(by_key.values())


def _compute(case: str, run: Run, step: Step) -> Outputs:
    try:
        outputs = run.outputs(step, {})
        run.require_passed(outputs.record)
    except (InputError, CheckError, SolveError) as error:
        raise type(error)(f"with {case}: {error}") from None
    return outputs
