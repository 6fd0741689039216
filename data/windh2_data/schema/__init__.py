"""Every table and column, declared once. Parquet schemas, checks and the data dictionary derive from it."""

from windh2_data.schema import control, dispatch, records, sizing, trading, wind
from windh2_data.schema.columns import Column, Table

TABLES: dict[str, Table] = {
    table.name: table
    for module in (wind, dispatch, trading, sizing, control, records)
    for table in module.TABLES
}
"""The versioned tables, by name."""
UNVERSIONED = {table.name: table for table in (trading.ISSUED_PLANS, trading.ISSUED_BIDS, records.VERSIONS)}
"""The tables that are read from the ledger or the manifests, and so belong to no version."""

__all__ = ["TABLES", "UNVERSIONED", "Column", "Table"]
