"""A site's days as Dagster's partitions: from the first of its history to tomorrow."""

import datetime as dt
import zoneinfo

import dagster as dg

from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.runner import Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_data.errors import InputError, StoreError
from windh2_data.schema import TABLES
from windh2_data.store.store import Store

PLANNING_LEAD = dt.timedelta(hours=1)
"""How long before gate closure the schedule plans."""
_WITHOUT_FILES = dt.date(2000, 1, 1)


def days_of_site(graph: Graph, store: Store) -> dg.DailyPartitionsDefinition:
    """Return the site's partitions. Dagster knows only named zones, so an offset gets UTC and a day more."""
    clock = graph.site.clock
    tomorrow = clock.today() + dt.timedelta(days=1)
    is_named = isinstance(clock.zone, zoneinfo.ZoneInfo) or clock.zone is dt.UTC
    plans_on_the_eve = clock.gate_utc(tomorrow) - PLANNING_LEAD < clock.midnight_utc(clock.today())
    return dg.DailyPartitionsDefinition(
        start_date=str(min(_first_day(graph, store), tomorrow)),
        timezone=str(clock.zone) if is_named else "UTC",
        end_offset=2 + plans_on_the_eve + (not is_named),
    )


def _first_day(graph: Graph, store: Store) -> dt.date:
    """Return the first day of the published history, or else of the files. A run reports their faults."""
    site = graph.site
    try:
        if (latest := store.latest(site.name)) and latest.record_of("wind_history"):
            history = store.read(site.name, TABLES["wind_history"], latest.files)
        else:
            run = SiteRun(graph=graph, store=store, files=InputFiles(site))
            history = Runner(run, in_memory=True).rows("wind_history")
    except (InputError, StoreError):
        return _WITHOUT_FILES
    return dt.date.fromordinal(history["start_utc"].iloc[0].tz_convert(site.clock.zone).toordinal())
