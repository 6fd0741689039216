"""The description of one run of one site. It is all that the run's assets are given beside the store."""

import datetime as dt
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from windh2_assets.decorators.step import Step
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.held import HeldResult, held_result
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.keys import Keys
from windh2_assets.engine.pool import Pool
from windh2_assets.engine.progress import Progress
from windh2_assets.steps.trading.issuing import IssueRequest
from windh2_data.errors import Note
from windh2_data.store.manifest import StepRecord
from windh2_data.store.store import Store


@dataclass(frozen=True, kw_only=True)
class SiteRun:
    """What is to be run, and where. It holds no results, so each process of a run can build it anew.

    Attributes
    ----------
    graph : Graph
        The site's settings and steps.
    store : Store
        The results folder. Whoever builds the run holds the site's lock, unless nothing is to be written.
    files : InputFiles
        The site's data files, hashed when the run began.
    pool : Pool
        Where the steps' independent tasks run.
    progress : Progress
        Where the run reports what it is doing.
    overrides : sequence of str
        The settings that were set over the site file, for the version to record.
    requested : collection of Step
        The steps that the user asked for, without those that they only need.
    days : sequence of date
        The days to run the daily steps for, in place of the site's default day.
    for_plan : bool
        Whether the run's purpose is a day plan.
    issue : IssueRequest or None
        If given, the plan is issued before the version is published.
    in_ui : bool
        Whether Dagster's UI can show the run, and so whether its assets need charts and sample rows.
    """

    graph: Graph
    store: Store
    files: InputFiles
    pool: Pool = field(default_factory=Pool)
    progress: Progress = field(default_factory=Progress)
    overrides: Sequence[str] = ()
    requested: Collection[Step] = ()
    days: Sequence[dt.date] = ()
    for_plan: bool = False
    issue: IssueRequest | None = None
    in_ui: bool = False

    @property
    def name(self) -> str:
        return self.graph.site.name

    @cached_property
    def today(self) -> dt.date:
        return self.graph.site.clock.today()

    @cached_property
    def keys(self) -> Keys:
        return Keys(self.graph, self.graph.site, self.files)

    @cached_property
    def held(self) -> dict[Step, StepRecord]:
        """The published results that count as current whatever their key, such as the adopted design."""
        records = {step: result.record for step, result in self._to_hold.items()}
        return {
            step: record for step, record in records.items() if self.store.has_files(self.name, record.files)
        }

    @cached_property
    def lost(self) -> dict[Step, StepRecord]:
        """The results that would be held if their files were whole. No other result may take their place."""
        return {step: result.record for step, result in self._to_hold.items() if step not in self.held}

    @property
    def held_notes(self) -> list[Note]:
        """A warning for each result that this run holds although its settings have changed."""
        return [
            Note(
                f"{next(iter(step.makes))} is held as it was, although a setting that it depends on has "
                f"changed; run the whole site, or --only {step.stage}, to compute it again",
                warning=True,
            )
            for step, result in self._to_hold.items()
            if not result.has_same_settings
        ]

    @cached_property
    def _to_hold(self) -> dict[Step, HeldResult]:
        """A held result is given up if its step is requested in a partial run, or with changed settings."""
        is_whole, held = set(self.requested) == set(self.graph.steps.values()), {}
        for step in self.graph.steps.values():
            if (step.held or step.held_until) and (is_whole or step not in self.requested):
                result = held_result(step, self.name, self.store, self.keys)
                if result and (result.has_same_settings or not is_whole):
                    held[step] = result
        return held

    def with_needs(self, steps: Iterable[Step]) -> list[Step]:
        """Return these steps and all that they need, in order. A held result needs nothing."""
        return self.graph.with_needs(steps, settled=self.held)
