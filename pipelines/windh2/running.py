"""Run sites from the command line or the API, through the same Dagster assets as the UI."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from windh2.arguments import SiteLike, listed_stages
from windh2.console import progress
from windh2.sites import load_sites
from windh2_assets.engine.fingerprint import RunFingerprint
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.pool import Pool, check_choice, open_pool, process_pool
from windh2_assets.engine.progress import Progress
from windh2_assets.report.notes import STAGES, all_notes, skipped_stages
from windh2_data.errors import InputError, Note
from windh2_data.settings.loading import Overrides, override_texts
from windh2_data.settings.site import Site
from windh2_data.store.database_file import link_database
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store

if TYPE_CHECKING:
    from windh2_assets.decorators.policy import Policy
    from windh2_assets.decorators.step import Step

# On a cluster, this process only reads, checks and publishes, and the sites' solves fill the workers.
_SITES_AT_ONCE_ON_A_CLUSTER = 8


@dataclass(frozen=True)
class Outcome:
    """How a site's run ended: with a manifest, or with an error."""

    manifest: Manifest | None = None
    is_new: bool = False
    notes: list[Note] = field(default_factory=list)
    error: Exception | None = None


@dataclass(frozen=True)
class _Command:
    """What is asked of every site."""

    store: Store
    stages: tuple[str, ...] | None
    extensions: tuple[str, ...]
    overrides: list[str]

    @functools.cached_property
    def declared(self) -> tuple[list["Step"], list["Policy"]]:
        """The steps and policies. Importing them takes seconds, which a run with nothing to do is spared."""
        from windh2_assets.engine.catalogue import declared_policies, declared_steps
        from windh2_assets.engine.extensions import load_extensions

        extensions = load_extensions(self.extensions)
        return declared_steps(extensions), declared_policies(extensions)


def run_sites(
    names: Sequence[SiteLike],
    *,
    only: str | Iterable[str] | None,
    out: str | Path | None,
    overrides: Overrides,
    workers: int | None,
    scheduler: str | None,
    extensions: Sequence[str],
) -> Iterator[Outcome]:
    """Run the sites and yield an outcome for each, those with a faulty site file first.

    One site's failure does not stop the others. Among several sites, each note names its site.
    """
    check_choice(workers, scheduler)
    command = _Command(Store(out), listed_stages(only), tuple(extensions), override_texts(overrides))
    loaded = load_sites(names, overrides)
    extended_steps, _ = command.declared if extensions else ([], [])
    known = dict.fromkeys([*STAGES, *(step.stage for step in extended_steps)])
    if unknown := [stage for stage in command.stages or () if stage not in known]:
        raise InputError(f"--only: {unknown[0]!r} is not a stage; the stages are {', '.join(known)}")
    yield from (Outcome(error=error) for error in loaded if isinstance(error, InputError))
    sites = [site for site in loaded if isinstance(site, Site)]
    for site, outcome in zip(sites, _run_each(command, sites, workers, scheduler), strict=True):
        prefix = f"{site.name}: " if len(names) > 1 else ""
        yield replace(outcome, notes=[replace(note, text=prefix + note.text) for note in outcome.notes])


def _run_each(
    command: _Command, sites: list[Site], workers: int | None, scheduler: str | None
) -> Iterator[Outcome]:
    if workers and len(sites) >= workers > 1:
        without_steps = replace(command)  # Each process loads them for itself.
        with process_pool(workers) as processes:
            futures = [
                processes.submit(_run_site, without_steps, Pool(), progress(in_worker=True), site)
                for site in sites
            ]
            for future in futures:
                try:
                    yield future.result()
                except BrokenProcessPool as error:
                    yield Outcome(error=error)
    elif sites:
        with open_pool(workers, scheduler) as pool:
            at_once = bool(scheduler) and len(sites) > 1
            run_site = functools.partial(_run_site, command, pool, progress(in_worker=at_once))
            with ThreadPoolExecutor(_SITES_AT_ONCE_ON_A_CLUSTER) as drivers:
                yield from (drivers.map if at_once else map)(run_site, sites)


def _run_site(command: _Command, pool: Pool, progress: Progress, site: Site) -> Outcome:
    """Run a site. The store's warnings go into the outcome, since this may be another process."""
    warnings: list[str] = []
    outcome = _outcome(command, Store(command.store.root, warnings.append), pool, progress, site)
    return replace(outcome, notes=[*(Note(text, warning=True) for text in warnings), *outcome.notes])


def _outcome(command: _Command, store: Store, pool: Pool, progress: Progress, site: Site) -> Outcome:
    try:
        with store.site_locked(site.name, progress.say):
            files = InputFiles(site)
            fingerprint = RunFingerprint(site, files, store, command.stages)
            if not command.extensions and (latest := fingerprint.unchanged_version()):
                link_database(store)
                return Outcome(latest, False, all_notes(latest))
            outcome = _run_assets(command, store, site, files, pool, progress)
            if outcome.manifest and not command.extensions:
                fingerprint.write(outcome.manifest)
            return outcome
    except Exception as error:
        return Outcome(error=error)


def _run_assets(
    command: _Command, store: Store, site: Site, files: InputFiles, pool: Pool, progress: Progress
) -> Outcome:
    from windh2_assets.defs.assets import run_and_publish
    from windh2_assets.engine.graph import Graph
    from windh2_assets.engine.site_run import SiteRun

    graph = Graph(site, *command.declared)
    skipped, requested = skipped_stages(site, graph.stages, command.stages), graph.of_stages(command.stages)
    if not (requested or store.latest(site.name)):
        raise InputError(f"{site.name}: {skipped or 'nothing is published yet'}")
    run = SiteRun(
        graph=graph,
        store=store,
        files=files,
        pool=pool,
        progress=progress,
        overrides=command.overrides,
        requested=requested,
    )
    publication = run_and_publish(run)
    notes = [*all_notes(publication.manifest), *publication.notes]
    if skipped and site.paper:
        notes.append(Note(skipped))
    return Outcome(publication.manifest, publication.is_new, notes)
