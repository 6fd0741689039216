"""What Dagster's UI shows of a table."""

import base64
import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg
import pandas as pd

from windh2_assets.defs.session import Session
from windh2_assets.engine.publish import draft
from windh2_assets.engine.run import Outputs, Run
from windh2_assets.report.charts import CHARTS
from windh2_assets.report.drawing import render
from windh2_assets.report.version import Version
from windh2_data.schema import Table
from windh2_data.schema.columns import SITE, SQL_TYPES
from windh2_data.store.manifest import Manifest

_MOST_ROWS_SHOWN, _FIRST_ROWS_SHOWN = 30, 5


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                name=column.name,
                type=SQL_TYPES[column.kind],
                description=column.description,
                constraints=dg.TableColumnConstraints(nullable=column.nullable),
            )
            for column in (SITE, *table.columns)
        ]
    )


def table_metadata(session: Session, table: str, results: Sequence[Outputs]) -> dict[str, Any]:
    """The row count and the schema; for the UI also key figures, the first rows and the table's charts."""
    if not results:
        return {"dagster/row_count": 0, "note": "The settings of this run switch the table off."}
    run, declared = session.run, session.run.graph.makers[table].makes[table]
    files = [stored for outputs in results for stored in outputs.record.files if stored.table == table]
    metadata: dict[str, Any] = {
        "dagster/row_count": sum(stored.rows for stored in files),
        "dagster/column_schema": column_schema(declared),
        "reused": all(outputs.reused for outputs in results),
    }
    if session.shows_charts and metadata["dagster/row_count"]:
        metadata |= _figures_and_rows(run.store.read(run.site.name, declared, files))
        metadata |= _charts(Version(run.store, draft(run, session.days)), table)
    return metadata


def plan_metadata(run: Run, manifest: Manifest, day: dt.date) -> dict[str, Any]:
    """One day's plan: its totals, its time steps by the market's clock, and its charts."""
    of_other_days = {
        own for record in manifest.steps if record.day not in (None, str(day)) for own in record.files
    }
    files = [stored for stored in manifest.files if stored not in of_other_days]
    version = Version(run.store, manifest.model_copy(update={"files": files}))
    if "dispatch_plan" not in version:
        return {}
    plan, summary = version["dispatch_plan"], version["dispatch_summary"].iloc[0]
    rows = plan[["commitment_mw", "forecast_mw", "expected_price_per_mwh"]].round(2)
    rows.insert(0, "time", version.local(plan["start_utc"]).dt.strftime("%H:%M"))
    return {
        **{
            name: round(float(summary[name]), 2)
            for name in ("commitment_mwh", "forecast_mwh", "expected_profit")
        },
        "issued_revisions": run.ledger.revisions(day),
        "plan": _as_table(rows),
        **dict(_charts(version, "dispatch_plan")),
    }


def _as_table(rows: pd.DataFrame) -> dg.TableMetadataValue:
    records = [dg.TableRecord(row) for row in rows.astype(str).fillna("").to_dict("records")]
    return dg.MetadataValue.table(records, dg.TableSchema([dg.TableColumn(name) for name in rows]))


def _figures_and_rows(frame: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    means = frame.select_dtypes("number").mean().dropna()
    for name, mean in means.items():
        yield name if len(frame) == 1 else f"mean {name}", float(mean)
    shown = frame if len(frame) <= _MOST_ROWS_SHOWN else frame.head(_FIRST_ROWS_SHOWN)
    yield "rows", _as_table(shown.round(dict.fromkeys(means.index, 4)))


def _charts(version: Version, table: str) -> Iterator[tuple[str, Any]]:
    for chart in CHARTS:
        if chart.tables[0] == table and (figure := render(chart, version, "png")):
            image = f"![{chart.title}](data:image/png;base64,{base64.b64encode(figure.image).decode()})"
            yield chart.title, dg.MetadataValue.md(f"{image}\n\n{figure.caption}")
