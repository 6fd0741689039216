"""What Dagster is told of a table: its schema, data version, check results and metadata."""

import base64
import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import dagster as dg
import pandas as pd

from windh2_assets.engine.publish import draft
from windh2_assets.engine.runner import Outputs, Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.report.charts import CHARTS
from windh2_assets.report.drawing import render
from windh2_assets.report.version import Version
from windh2_data.schema import Table
from windh2_data.schema.columns import SITE, SQL_TYPES
from windh2_data.store.files import digest
from windh2_data.store.ledger import Ledger
from windh2_data.store.manifest import Manifest, StoredFile
from windh2_data.store.store import Store

_MOST_ROWS_SHOWN, _FIRST_ROWS_SHOWN = 30, 5


def column_schema(table: Table) -> dg.TableSchema:
    """Return a table's columns as Dagster shows them."""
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


def _files(table: str, results: Sequence[Outputs]) -> list[StoredFile]:
    return [stored for outputs in results for stored in outputs.record.files if stored.table == table]


def data_version(table: str, results: Sequence[Outputs]) -> dg.DataVersion:
    """Return a hash of the table's content."""
    return dg.DataVersion(digest(" ".join(stored.file for stored in _files(table, results)), 24))


def check_results(
    keys: Collection[dg.AssetCheckKey], results: Sequence[Outputs]
) -> Iterator[dg.AssetCheckResult]:
    """Yield the result of each of these checks. Over several days, a failure is the one that counts."""
    checks = [check for outputs in results for check in outputs.record.checks]
    worst = {
        (check.table_name, check.check_name): check
        for check in sorted(checks, key=lambda check: not check.passed)
    }
    for key in keys:
        check = worst.get((key.asset_key.path[-1], key.name))
        yield dg.AssetCheckResult(
            asset_key=key.asset_key,
            check_name=key.name,
            passed=check.passed if check else True,
            severity=dg.AssetCheckSeverity.ERROR if check and check.blocking else dg.AssetCheckSeverity.WARN,
            description=check.detail if check else "There are no rows to check.",
        )


def table_metadata(run: SiteRun, table: str, results: Sequence[Outputs]) -> dict[str, Any]:
    """Return the row count and schema; for the UI also key figures, the first rows and the table's charts."""
    if not results:
        return {"dagster/row_count": 0, "note": "The settings of this run switch the table off."}
    declared, files = run.graph.makers[table].makes[table], _files(table, results)
    metadata: dict[str, Any] = {
        "dagster/row_count": sum(stored.rows for stored in files),
        "dagster/column_schema": column_schema(declared),
        "reused": all(outputs.reused for outputs in results),
    }
    if run.in_ui and metadata["dagster/row_count"]:
        metadata |= _figures_and_rows(run.store.read(run.name, declared, files))
        metadata |= _charts(Version(run.store, draft(Runner(run))), table)
    return metadata


def plan_metadata(store: Store, manifest: Manifest, day: dt.date) -> dict[str, Any]:
    """Return one day's plan: its totals, its time steps by the market's clock, and its charts."""
    of_other_days = {
        stored for record in manifest.steps if record.day not in (None, str(day)) for stored in record.files
    }
    files = [stored for stored in manifest.files if stored not in of_other_days]
    version = Version(store, manifest.model_copy(update={"files": files}))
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
        "issued_revisions": Ledger(store, manifest.site).revisions(day),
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
