"""The Dagster resource of one site: its settings, its results folder, and where it is solved."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg
from pydantic import Field

from windh2_assets.decorators.step import Step
from windh2_assets.defs.session import LaunchedSession
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.issuing import Request
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.run import Run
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
        """The file is read anew for every run and tick, so that an edit needs no reload."""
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
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[LaunchedSession]:
        source = self.source
        shared_scheduler = None if self.workers else os.environ.get("WINDH2_SCHEDULER")
        with ExitStack() as stack:

            def open_run() -> Run:
                pool = stack.enter_context(open_pool(self.workers, self.scheduler or shared_scheduler))
                site, store = source.load(self.set), Store(source.out)
                stack.enter_context(store.locked(store.work_folder(site.name)))
                graph = Graph(site, source.declared, source.loaded.policies)
                return Run(graph, store, pool=pool, overrides=override_texts(source.overrides_with(self.set)))

            session = LaunchedSession(open_run, source.loaded.steps, source.loaded.site.name)
            session.request = Request(replace=self.replace) if self.issue else None
            yield session
