"""Any number of sites as Dagster definitions: assets, jobs, sensors and a schedule for each."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dagster as dg

from windh2.arguments import PATHS, SETTINGS, Paths, listed, takes
from windh2.automation import change_sensor, daily_schedule, failure_sensor, gate_sensor, issuing_config
from windh2.sites import load_sites
from windh2_assets.defs.assets import SiteAssets
from windh2_assets.defs.names import dagster_name
from windh2_assets.defs.partitions import days_of_site
from windh2_assets.defs.resource import SiteResource, SiteSource
from windh2_assets.engine.catalogue import declared_policies, declared_steps, load_extensions
from windh2_assets.engine.graph import Graph
from windh2_assets.steps.trading.carried_levels import can_issue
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
    """The Dagster definitions of these sites, to serve or to merge with your own.

    ``overrides`` sets settings of every site, by their dotted names. ``extend`` names Python files, whose
    steps, policies and Dagster assets are added. A site whose file is faulty shows as one asset that says
    why, and the others work on.
    """
    names, overrides = listed(sites), parsed_overrides(overrides or {})
    extensions = load_extensions(listed(extend))
    declared, parts = declared_steps(extensions), []
    for name, site in zip(names, load_sites(names, overrides), strict=True):
        if isinstance(site, InputError):
            parts.append(_faulty_site(name, site))
        else:
            graph = Graph(site, declared, declared_policies(extensions))
            parts.append(
                _site(
                    SiteSource(
                        path=site_path(name), out=out, overrides=overrides, declared=declared, loaded=graph
                    )
                )
            )
    shared = dg.Definitions(
        assets=dg.load_assets_from_modules(extensions),
        # A process per step would spend far longer on imports than on the work.
        executor=dg.in_process_executor,
    )
    return dg.Definitions.merge(*parts, shared)


def _site(source: SiteSource) -> dg.Definitions:
    graph, site = source.loaded, source.loaded.site
    assets = SiteAssets(graph)
    job = dg.define_asset_job(
        f"run_{assets.name}", assets.whole_run, description="Run all that has changed, and publish a version."
    )
    # Bundled data never changes, and has no forecast for tomorrow.
    name, running = assets.name, source.path.parent != EXAMPLES
    all_assets, jobs, schedules = list(assets.whole_run), [job], []
    sensors = [change_sensor(name, job, source, running=running)]
    if can_issue(site):
        tables = [assets.key(table) for step in graph.with_needs(graph.daily_steps) for table in step.makes]
        of_days, of_tomorrow = ([*tables, assets.key(own)] for own in ("day_plan", "next_plan"))
        plan_job = dg.define_asset_job(
            f"plan_{name}", of_days, description="Plan the chosen days, and publish them."
        )
        jobs += [
            plan_job,
            dg.define_asset_job(
                f"tomorrow_{name}", of_tomorrow, description="Plan tomorrow, and publish it."
            ),
            dg.define_asset_job(
                f"issue_{name}",
                of_tomorrow,
                config=issuing_config(site.name),
                description="Make tomorrow's plan final.",
            ),
        ]
        all_assets += [assets.day_plan(days_of_site(graph, Store(source.out))), assets.next_plan()]
        schedules.append(daily_schedule(name, plan_job, site, running=running))
        sensors.append(gate_sensor(name, plan_job, source, running=running))
    return dg.Definitions(
        assets=all_assets,
        jobs=jobs,
        schedules=schedules,
        sensors=[*sensors, failure_sensor(name, jobs, source, running=running)],
        resources=assets.resources(SiteResource(source=source)),
    )


def _faulty_site(name: str, error: InputError) -> dg.Definitions:
    @dg.asset(
        key=[dagster_name(name), "site_file"], group_name="faulty_sites", description=f"```\n{error}\n```"
    )
    def site_file() -> None:
        raise error

    return dg.Definitions(assets=[site_file])
