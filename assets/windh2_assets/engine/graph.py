"""The steps that one site runs, in the order that their signatures imply."""

import graphlib
from collections.abc import Collection, Iterable, Sequence

from windh2_assets.decorators.inputs import Upstream, UserPolicies, sources_of, suggestion
from windh2_assets.decorators.policy import Policy
from windh2_assets.decorators.step import Step
from windh2_data.errors import InputError
from windh2_data.settings.site import Site


class Graph:
    """The steps of one site. It has each step whose condition it meets, and whose required tables it has."""

    def __init__(self, site: Site, declared: Sequence[Step], policies: Iterable[Policy] = ()) -> None:
        self.site, self.policies = site, UserPolicies(policies)
        self.steps: dict[str, Step] = {}
        """By name, each after those that it needs."""
        self.makers: dict[str, Step] = {}
        """The step that makes each table."""
        for step in _in_order(declared):
            required = {source.table for source in _upstream(step, site) if not source.optional}
            if required <= self.makers.keys() and (step.when is None or step.when(site)):
                self._add(step)

    def _add(self, step: Step) -> None:
        if step.name in self.steps:
            raise InputError(f"two steps are called {step.name}; rename one")
        for table in step.makes:
            if table in self.makers:
                raise InputError(f"{step.name}: {self.makers[table].name} already makes {table}")
            self.makers[table] = step
        self.steps[step.name] = step

    def tables_read(self, step: Step) -> list[str]:
        """Return the upstream tables that the step reads at this site."""
        read = [source.table for source in _upstream(step, self.site) if source.table in self.makers]
        return list(dict.fromkeys(read))

    def needs(self, step: Step) -> list[Step]:
        """Return the steps that make the tables that this one reads."""
        return list(dict.fromkeys(self.makers[table] for table in self.tables_read(step)))

    def with_needs(self, steps: Iterable[Step], settled: Collection[Step] = ()) -> list[Step]:
        """Return these steps and all that they need, in order. A settled step needs nothing."""
        wanted = set(steps)
        for step in reversed(self.steps.values()):
            if step in wanted and step not in settled:
                wanted.update(self.needs(step))
        return [step for step in self.steps.values() if step in wanted]

    def with_companions(self, steps: Collection[Step]) -> list[Step]:
        """Return these steps, and those that go with one of their tables."""
        tables = {table for step in steps for table in step.makes}
        return [step for step in self.steps.values() if step in steps or step.goes_with in tables]

    def of_stages(self, stages: Collection[str] | None) -> list[Step]:
        """Return the steps of these stages, or of all, with those that every run has."""
        return [step for step in self.steps.values() if stages is None or step.stage in stages or step.always]

    @property
    def stages(self) -> set[str]:
        return {step.stage for step in self.steps.values()}

    @property
    def daily_steps(self) -> list[Step]:
        return [step for step in self.steps.values() if step.daily]


def _upstream(step: Step, site: Site | None = None) -> list[Upstream]:
    """Return the other steps' tables that a step reads. Its checks may read the tables that it makes too."""
    return [source for source in step.takes(Upstream, site) if source.table not in step.makes]


def _in_order(declared: Sequence[Step]) -> list[Step]:
    """Sort all steps, whichever sites have them, so that a misspelt table is found on any site."""
    known = {table for step in declared for table in step.makes}
    for step in declared:
        for table in [*(source.table for source in step.takes(Upstream)), step.goes_with]:
            if table and table not in known:
                remedy = suggestion(table, known, f"the tables are {', '.join(sorted(known))}")
                raise InputError(f"{step.name}: no step makes a table {table}; {remedy}")
        for source in sources_of(step.inputs):
            if isinstance(source, Upstream) and source.table in step.makes:
                raise InputError(f"{step.name}: it cannot read {source.table}, which it makes itself")
    needs = {
        step: [other for source in _upstream(step) for other in declared if source.table in other.makes]
        for step in declared
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        circle = " → ".join(step.name for step in error.args[1])
        raise InputError(f"these steps need each other's tables in a circle: {circle}") from None
