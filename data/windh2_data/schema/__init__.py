"""Every table and column, declared once. The Parquet schemas, the checks and the data dictionary follow."""

from windh2_data.schema import control, dispatch, records, sizing, wind
from windh2_data.schema import trading as desk
from windh2_data.schema.columns import Column, Table

TABLES: dict[str, Table] = {
    table.name: table
    for module in (wind, dispatch, desk, sizing, control, records)
    for table in module.TABLES
}
UNVERSIONED = {table.name: table for table in (desk.ISSUED_PLANS, desk.ISSUED_BIDS, records.VERSIONS)}
"""The tables that no step makes, and no version holds."""

__all__ = ["TABLES", "UNVERSIONED", "Column", "Table"]
