"""The Dagster resource of one site: its settings, its results folder, and where it is solved."""

import datetime as dt
import functools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg
from pydantic import Field

from windh2_assets.decorators.step import Step
from windh2_assets.defs.jobs import selected_assets
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.steps.trading.issuing import IssueRequest
from windh2_data.settings.loading import load_site, override_texts, parsed_overrides
from windh2_data.settings.site import Site
from windh2_data.store.store import Store


@dataclass(frozen=True, kw_only=True)
class SiteSource:
    """What a workspace was told of a site, and the graph that it loaded from that."""

    path: Path
    out: str | Path | None
    overrides: Mapping[str, Any]
    declared: Sequence[Step]
    loaded: Graph

    def load(self, more_overrides: Sequence[str] = ()) -> Site:
        """Read the site file anew, so that an edit needs no reload of the definitions."""
        return load_site(self.path, self.overrides_with(more_overrides))

    def overrides_with(self, more_overrides: Sequence[str]) -> dict[str, Any]:
        return {**self.overrides, **parsed_overrides(more_overrides)}


class SiteResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The settings and results of one site. A run holds its lock, so two runs take turns."""

    source: dg.ResourceDependency[SiteSource]
    set: list[str] = Field(
        default=[], description="Overrides of the site's settings, such as prices.hydrogen_per_kg=5."
    )
    workers: int | None = Field(default=None, description="Local processes to solve on.")
    scheduler: str | None = Field(default=None, description="The address of a Dask cluster to solve on.")
    issue: bool = Field(default=False, description="Make the planned day final, as windh2 issue does.")
    replace: bool = Field(default=False, description="With issue: a new revision, if the day has one.")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Callable[[], SiteRun]]:
        """Yield a function that opens the site on first use, so that a bad file fails its own site alone."""
        with ExitStack() as stack:
            yield functools.cache(lambda: self._open(context, stack))

    def _open(self, context: dg.InitResourceContext, stack: ExitStack) -> SiteRun:
        assert context.run and context.log
        source, scheduler = self.source, None if self.workers else os.environ.get("WINDH2_SCHEDULER")
        pool = stack.enter_context(open_pool(self.workers, self.scheduler or scheduler))
        site, store = source.load(self.set), Store(source.out, context.log.warning)
        stack.enter_context(store.site_locked(site.name, context.log.info, run_id=context.run.run_id))
        graph = Graph(site, source.declared, source.loaded.policies)
        selected = selected_assets(context.run, source.loaded)
        for_plan = not selected.isdisjoint(("day_plan", "next_plan"))
        return SiteRun(
            graph=graph,
            store=store,
            files=InputFiles(site),
            pool=pool,
            overrides=override_texts(source.overrides_with(self.set)),
            requested=() if for_plan else _requested_steps(graph, source.loaded, selected),
            days=_partition_days(context.run.tags) if "day_plan" in selected else (),
            for_plan=for_plan,
            issue=IssueRequest(replace=self.replace) if self.issue else None,
            in_ui=True,
        )


def _requested_steps(graph: Graph, loaded: Graph, selected: set[str]) -> list[Step]:
    """Return the selected steps. A whole run has those too that the site has gained since it was loaded."""
    steps = {step for table, step in loaded.makers.items() if table in selected}
    return [step for step in graph.steps.values() if step in steps or len(steps) == len(loaded.steps)]


def _partition_days(tags: Mapping[str, str]) -> list[dt.date]:
    one = tags.get("dagster/partition", "")
    first = dt.date.fromisoformat(tags.get("dagster/asset_partition_range_start", one))
    last = dt.date.fromisoformat(tags.get("dagster/asset_partition_range_end", one))
    return [first + dt.timedelta(days=days) for days in range((last - first).days + 1)]
