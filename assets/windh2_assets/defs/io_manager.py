"""Dagster's way into the store: it stages what a step has made, and loads a table for whatever takes it."""

from collections.abc import Sequence

import dagster as dg
import pandas as pd

from windh2_assets.defs.metadata import table_metadata
from windh2_assets.defs.names import resource_key
from windh2_assets.defs.session import Session
from windh2_assets.engine.run import Outputs


class StoreIOManager(dg.IOManager):
    def __init__(self, session: Session) -> None:
        self._session = session

    def handle_output(self, context: dg.OutputContext, obj: Sequence[Outputs]) -> None:
        """Stage a step's result, or one for each day. Its tables are kept together, as its record has all."""
        for outputs in obj:
            self._session.run.keep(outputs)
        context.add_output_metadata(table_metadata(self._session, context.asset_key.path[-1], obj))

    def load_input(self, context: dg.InputContext) -> pd.DataFrame | None:
        """The table's current rows, published or not. If it has none, an optional input gets None."""
        session, table = self._session, context.asset_key.path[-1]
        session.start(context.step_context.job_def, context.step_context.dagster_run.tags)
        step = session.run.graph.makers.get(table)
        runs = session.runs_of(step) if step else []
        if runs and all(run.file_of(table) for run in runs):
            return pd.concat([run.table(table) for run in runs], ignore_index=True)
        if context.dagster_type.kind.name == "NULLABLE":
            return None
        raise dg.Failure(f"{table} has not been made, or is out of date. Materialise it too.")


def io_manager_of(site: str) -> dg.IOManagerDefinition:
    @dg.io_manager(required_resource_keys={resource_key(site)}, description="The site's tables, as Parquet.")
    def store(context: dg.InitResourceContext) -> StoreIOManager:
        return StoreIOManager(getattr(context.resources, resource_key(site)))

    return store
