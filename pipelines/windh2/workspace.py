"""Any number of sites as Dagster definitions: assets, jobs, sensors and a schedule for each."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dagster as dg

from windh2.arguments import PATHS, SETTINGS, Paths, listed, takes
from windh2.automation import change_sensor, daily_schedule, failure_sensor, gate_sensor
from windh2.sites import load_sites
from windh2_assets.defs.assets import plan_assets, site_assets, site_resources
from windh2_assets.defs.jobs import executor, site_jobs
from windh2_assets.defs.names import dagster_name
from windh2_assets.defs.partitions import days_of_site
from windh2_assets.defs.resource import SiteResource, SiteSource
from windh2_assets.engine.catalogue import declared_policies, declared_steps
from windh2_assets.engine.extensions import load_extensions
from windh2_assets.engine.graph import Graph
from windh2_data.errors import InputError
from windh2_data.settings.loading import EXAMPLES, parsed_overrides, site_path
from windh2_data.store.store import Store


@takes(sites=PATHS, overrides=SETTINGS)
def build_definitions(
    sites: Paths,
    out: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    extend: Paths = (),
) -> dg.Definitions:
    """Return the Dagster definitions of these sites, to serve or to merge with your own.

    Parameters
    ----------
    sites : path or list of paths
        Site files, or the names of bundled sites.
    out : path, optional
        The results folder.
    overrides : mapping, optional
        Settings for every site, by their dotted names.
    extend : path or list of paths, optional
        Python files, whose steps, policies and Dagster assets are added.

    Returns
    -------
    dagster.Definitions
        Each site's assets, jobs, sensors and schedule. A site whose file is faulty shows as one asset that
        says why, and the others work on.
    """
    names, overrides = listed(sites), parsed_overrides(overrides or {})
    extensions = load_extensions(listed(extend))
    declared, parts = declared_steps(extensions), []
    for name, site in zip(names, load_sites(names, overrides), strict=True):
        if isinstance(site, InputError):
            parts.append(_faulty_site(name, site))
        else:
            graph = Graph(site, declared, declared_policies(extensions))
            path = site_path(name)
            source = SiteSource(path=path, out=out, overrides=overrides, declared=declared, loaded=graph)
            parts.append(_site(source))
    users_assets = dg.load_assets_from_modules(extension.module for extension in extensions)
    return dg.Definitions.merge(*parts, dg.Definitions(assets=users_assets, executor=executor))


def _site(source: SiteSource) -> dg.Definitions:
    graph, site = source.loaded, source.loaded.site
    assets, jobs, schedules = site_assets(graph), site_jobs(graph), []
    # Bundled data never changes, and has no forecast for tomorrow.
    name, running = dagster_name(site.name), source.path.parent != EXAMPLES
    sensors = [change_sensor(name, jobs["run"], source, running=running)]
    if "plan" in jobs:
        assets += plan_assets(site.name, days_of_site(graph, Store(source.out)))
        schedules.append(daily_schedule(name, jobs["plan"], site, running=running))
        sensors.append(gate_sensor(name, jobs["plan"], source, running=running))
    return dg.Definitions(
        assets=assets,
        jobs=jobs.values(),
        schedules=schedules,
        sensors=[*sensors, failure_sensor(name, list(jobs.values()), source, running=running)],
        resources=site_resources(site.name, SiteResource(source=source)),
    )


def _faulty_site(name: str, error: InputError) -> dg.Definitions:
    @dg.asset(
        key=[dagster_name(name), "site_file"], group_name="faulty_sites", description=f"```\n{error}\n```"
    )
    def site_file() -> None:
        raise error

    return dg.Definitions(assets=[site_file])
