"""Run sites from the command line or the API, through the same Dagster assets as the UI."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from windh2.console import progress
from windh2_assets.graph import select, skipped_stages, steps_for
from windh2_assets.progress import Progress
from windh2_assets.publish import Publication, all_notes, is_published
from windh2_assets.report.page import report_is_current
from windh2_assets.run import Run
from windh2_assets.session import Session, open_run
from windh2_assets.workers import Workers, check_choice, open_workers, process_pool
from windh2_data import limits
from windh2_data.errors import InputError, Note
from windh2_data.settings.loading import Overrides, load_site
from windh2_data.settings.site import Site
from windh2_data.store.database import link_database
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store

# On a cluster, this process only reads, checks and publishes, and the sites' solves fill the workers.
_SITES_AT_ONCE_ON_A_CLUSTER = 8


@dataclass(frozen=True)
class Outcome:
    """How a site's run ended: with a manifest, or with an error."""

    manifest: Manifest | None = None
    is_new: bool = False
    notes: list[Note] = field(default_factory=list)
    error: Exception | None = None


def load_sites(names: Sequence[str], overrides: Overrides) -> list[Site | InputError]:
    if not 0 < len(names) <= limits.SITES:
        raise InputError(
            f"{len(names)} sites were given; give from 1 to the limit of {limits.SITES} at a time"
        )
    sites: list[Site | InputError] = []
    for name in names:
        try:
            site = load_site(name, overrides)
            if any(
                isinstance(other, Site) and other.name.casefold() == site.name.casefold() for other in sites
            ):
                raise InputError(f"{name}: another site is also called {site.name!r}; give each its own name")
            sites.append(site)
        except InputError as error:
            sites.append(error)
    return sites


def run_sites(
    names: Sequence[str],
    only: str | Iterable[str] | None,
    out: str | Path | None,
    overrides: Overrides,
    workers: int | None,
    scheduler: str | None,
) -> Iterator[Outcome]:
    """An outcome per site, those with a faulty site file first.

    One site's failure does not stop the others. Among several sites, each note names its own.
    """
    check_choice(workers, scheduler)
    store, loaded = Store(out), load_sites(names, overrides)
    listed = [only] if isinstance(only, str) else only
    stages = None if listed is None else [stage.strip() for text in listed for stage in text.split(",")]
    select({}, stages)
    yield from (Outcome(error=error) for error in loaded if isinstance(error, InputError))
    sites = [site for site in loaded if isinstance(site, Site)]
    for site, outcome in zip(sites, _run_each(sites, store, stages, workers, scheduler), strict=True):
        prefix = f"{site.name}: " if len(names) > 1 else ""
        yield replace(outcome, notes=[replace(note, text=prefix + note.text) for note in outcome.notes])


def _run_each(
    sites: list[Site], store: Store, stages: list[str] | None, workers: int | None, scheduler: str | None
) -> Iterator[Outcome]:
    if workers and len(sites) >= workers > 1:
        with process_pool(workers) as pool:
            futures = [
                pool.submit(_run_site, store, stages, Workers(), progress(in_worker=True), site)
                for site in sites
            ]
            for future in futures:
                try:
                    yield future.result()
                except BrokenProcessPool as error:
                    yield Outcome(error=error)
    elif sites:
        with open_workers(workers, scheduler) as shared:
            at_once = bool(scheduler) and len(sites) > 1
            run_site = functools.partial(_run_site, store, stages, shared, progress(in_worker=at_once))
            with ThreadPoolExecutor(_SITES_AT_ONCE_ON_A_CLUSTER) as drivers:
                yield from (drivers.map if at_once else map)(run_site, sites)


def _run_site(
    store: Store, stages: list[str] | None, workers: Workers, progress: Progress, site: Site
) -> Outcome:
    try:
        skipped, asked = skipped_stages(site, stages), select(steps_for(site), stages)
        if not asked and not store.latest(site.name):
            raise InputError(f"{site.name}: {skipped or 'nothing is published yet'}")
        with ExitStack() as stack:
            run = open_run(stack, site, store, workers, progress)
            run.choose(asked)
            needed = run.needed(asked)
            if (
                all(map(run.find, needed))
                and is_published(run)
                and run.previous
                and report_is_current(store, run.previous)
            ):
                publication = Publication(run.previous, False, link_database(store))
            else:
                publication = _materialise(run, needed)
    except Exception as error:
        return Outcome(error=error)
    notes = [
        *all_notes(publication.manifest),
        *publication.notes,
        *([Note(skipped)] if skipped and site.paper else []),
    ]
    return Outcome(publication.manifest, publication.is_new, notes)


def _materialise(run: Run, steps: list[str]) -> Publication:
    import dagster as dg

    from windh2_assets.factory import SiteAssets

    assets, session = SiteAssets(run.site), Session(lambda: run, interactive=False)
    try:
        dg.materialize(
            assets.whole_run(),
            selection=[*assets.keys_of(steps), assets.key("version"), assets.key("report")],
            resources={assets.resource_key: dg.ResourceDefinition.hardcoded_resource(session)},
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
        )
    except dg.DagsterError as error:
        for name in steps:  # Dagster's own word on a failed check does not say what was found.
            if run.find(name):
                run.require(name)
        raise (error.__cause__ or error) from None
    assert session.publication
    return session.publication
