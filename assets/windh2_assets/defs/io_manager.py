"""The IO manager: it stages what a step has made, and loads a table for whatever asset takes it."""

import typing
from collections.abc import Callable, Sequence

import dagster as dg
import pandas as pd

from windh2_assets.defs.metadata import table_metadata
from windh2_assets.defs.names import resource_key
from windh2_assets.engine.runner import Outputs, Runner
from windh2_assets.engine.site_run import SiteRun


class StoreIOManager(dg.IOManager):
    """Keeps a site's tables in the results folder, as Parquet."""

    def __init__(self, open_run: Callable[[], SiteRun]) -> None:
        self._open_run = open_run

    def handle_output(self, context: dg.OutputContext, obj: Sequence[Outputs]) -> None:
        """Stage a step's result, or one for each day. A result's tables are staged together."""
        run = self._open_run()
        for outputs in obj:
            run.store.save_step(run.name, outputs.record, outputs.contents)
        context.add_output_metadata(table_metadata(run, context.asset_key.path[-1], obj))

    def load_input(self, context: dg.InputContext) -> pd.DataFrame | None:
        """Return the table's current rows, published or not. If it has none, an optional input gets None."""
        runner, table = Runner(self._open_run()), context.asset_key.path[-1]
        step = runner.graph.makers.get(table)
        by_day = runner.for_step(step) if step else []
        if by_day and all(of_day.file_of(table) for of_day in by_day):
            return pd.concat([of_day.table(table) for of_day in by_day], ignore_index=True)
        if type(None) in typing.get_args(context.dagster_type.typing_type):
            return None
        raise dg.Failure(f"{table} has not been made, or is out of date. Materialise it too.")


def io_manager_of(site: str) -> dg.IOManagerDefinition:
    """Return the definition of a site's IO manager."""

    @dg.io_manager(required_resource_keys={resource_key(site)}, description="The site's tables, as Parquet.")
    def store(context: dg.InitResourceContext) -> StoreIOManager:
        return StoreIOManager(getattr(context.resources, resource_key(site)))

    return store
