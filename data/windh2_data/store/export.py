"""Export the results as CSV, Parquet or one workbook, or their Great Expectations suites as JSON."""

import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq
import xlsxwriter

from windh2_data.errors import InputError
from windh2_data.schema import TABLES, UNVERSIONED, Table
from windh2_data.schema.suites import expectation_suite
from windh2_data.store.database import query
from windh2_data.store.declarations import known_tables
from windh2_data.store.files import write_atomically
from windh2_data.store.investor import INVESTOR_TABLES, investor_sheets
from windh2_data.store.store import Store
from windh2_data.store.views import literal

FORMATS = ("csv", "parquet", "xlsx", "investor", "expectations")
_WRITTEN = ["table_name", "rows", "file"]
_ROWS_PER_SHEET = 1_048_575


def export(
    store: Store, target: Path, file_format: str, names: Sequence[str], site: str | None, version: int | None
) -> pd.DataFrame:
    """Write a file per table into a folder, or one workbook.

    Parameters
    ----------
    store : Store
        The results folder.
    target : Path
        The folder to write into, or a workbook's file.
    file_format : str
        One of `FORMATS`.
    names : sequence of str
        The tables. With none, every table that has rows, or every suite of a table that is not intermediate.
    site : str or None
        The one site to export, or None for all.
    version : int or None
        The version at which to read the results, or None for the newest.

    Returns
    -------
    pandas.DataFrame
        For each table: ``table_name``, its ``rows`` (or a suite's ``expectations``) and ``file``.
    """
    known = known_tables(store) | UNVERSIONED
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no table {unknown[0]!r}; the tables are {', '.join(known)}")
    if file_format not in FORMATS:
        raise InputError(f"{file_format!r} is not a format; use one of {', '.join(FORMATS)}")
    tables = [known[name] for name in names or known]
    if file_format == "expectations" and not names:
        tables = [table for table in tables if not table.intermediate]
    if file_format == "expectations" and site is None and version is None and not store.manifest_paths():
        return _write_suites(tables, target, [])  # A suite follows from a declaration, and needs no results.
    versions = query(store, "FROM versions", version).to_pydict()
    if site is not None and site not in versions["site"]:
        raise InputError(
            f"{store.root}: has no site {site!r}; its sites are {', '.join(sorted(set(versions['site'])))}"
        )
    if file_format == "expectations":
        return _write_suites(tables, target, sorted(set(versions["site"])) if site is None else [site])
    written, sheets = [], {}
    if file_format in ("xlsx", "investor") and target.suffix.lower() != ".xlsx":
        target = target / "windh2.xlsx"
    if file_format == "investor":
        return _write_investor_workbook(store, target, names, site, versions)
    for table in tables:
        arrow = query(store, _rows_in_order(table, site), max(versions["version"]))
        if not arrow.num_rows and not names:  # An empty table is written only if it was asked for.
            continue
        path = target if file_format == "xlsx" else target / f"{table.name}.{file_format}"
        if file_format == "parquet":
            pq.write_table(arrow, buffer := io.BytesIO(), compression="zstd")
            write_atomically(path, buffer.getvalue())
        elif file_format == "csv":
            write_atomically(path, _as_csv(arrow.to_pandas()))
        else:
            sheets[table] = arrow.to_pandas()
        written.append((table.name, arrow.num_rows, str(path)))
    if sheets:
        frames = {table.name: frame for table, frame in sheets.items()}
        for_investors = {} if names else investor_sheets(frames, _currencies(store, versions))
        write_atomically(target, _as_workbook(sheets, for_investors))
    return pd.DataFrame(written, columns=_WRITTEN)


def _write_suites(tables: Sequence[Table], folder: Path, sites: Sequence[str]) -> pd.DataFrame:
    """Write each table's expectation suite, for the rows of these sites together."""
    written = []
    for table in tables:
        suite, path = expectation_suite(table, sites), folder / f"{table.name}.json"
        write_atomically(path, f"{json.dumps(suite, indent=2)}\n".encode())
        written.append((table.name, len(suite["expectations"]), str(path)))
    return pd.DataFrame(written, columns=["table_name", "expectations", "file"])


def _write_investor_workbook(
    store: Store, target: Path, names: Sequence[str], site: str | None, versions: dict[str, list[Any]]
) -> pd.DataFrame:
    """Write a workbook of the investor's sheets alone."""
    if names:
        raise InputError("the investor's workbook has its own sheets; leave out --table, or use xlsx")
    tables = {
        name: query(store, _rows_in_order(TABLES[name], site), max(versions["version"])).to_pandas()
        for name in INVESTOR_TABLES
    }
    if not (sheets := investor_sheets(tables, _currencies(store, versions))):
        raise InputError(
            f"{store.root}: has no recommendation with its financing; run the stage sizing first"
        )
    write_atomically(target, _as_workbook({}, sheets))
    return pd.DataFrame([(name, len(rows), str(target)) for name, rows in sheets.items()], columns=_WRITTEN)


def _currencies(store: Store, versions: dict[str, list[Any]]) -> dict[str, str]:
    """Return each site's currency, from its newest version."""
    latest = dict(sorted(zip(versions["site"], versions["version"], strict=True)))
    return {
        site: store.manifest(number).settings["prices"].get("currency", "") for site, number in latest.items()
    }


def _rows_in_order(table: Table, site: str | None) -> str:
    """Return the SQL for a table's rows, of one site or of all."""
    where = "" if site is None else f" WHERE site = {literal(site)}"
    order = ", ".join(f'"{name}"' for name in ("site", *table.key))
    return f"FROM {table.name}{where} ORDER BY {order}"


def _as_csv(frame: pd.DataFrame) -> bytes:
    """Return the rows as CSV, with an apostrophe before text that a spreadsheet would run as a formula."""
    for name in frame.select_dtypes("str"):
        frame[name] = frame[name].str.replace(re.compile(r"^(?=\s*[=+\-@]|[\t\r])"), "'", regex=True)
    return str(frame.to_csv(index=False, lineterminator="\n")).encode()


def _as_workbook(sheets: dict[Table, pd.DataFrame], for_investors: dict[str, pd.DataFrame]) -> bytes:
    """Return a workbook of the tables and then the investor's sheets, which opens at the first of those."""
    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "remove_timezone": True,
        "constant_memory": True,
    }
    with xlsxwriter.Workbook(buffer := io.BytesIO(), options) as workbook:
        bold = workbook.add_format({"bold": True})
        dates = {
            "time": workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
            "day": workbook.add_format({"num_format": "yyyy-mm-dd"}),
        }
        for table, frame in sheets.items():
            styles = [None, *(dates.get(column.kind) for column in table.columns)]
            for part, first in enumerate(range(0, max(len(frame), 1), _ROWS_PER_SHEET), start=1):
                sheet = workbook.add_worksheet(table.name if part == 1 else f"{table.name} {part}")
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(styles), 18)
                sheet.write_row(0, 0, list(frame.columns), bold)
                _write_rows(sheet, frame.iloc[first : first + _ROWS_PER_SHEET], styles)
        amounts = workbook.add_format({"num_format": "[>=1000]#,##0;[<=-1000]-#,##0;0.000"})
        for place, (name, frame) in enumerate(for_investors.items()):
            sheet = workbook.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, (title, cells) in enumerate(frame.items()):
                longest = cells.str.len().max() if cells.dtype == "str" else 0
                sheet.set_column(column, column, min(max(len(title), longest, 12) + 2, 60))
            sheet.write_row(0, 0, list(frame.columns), bold)
            _write_rows(sheet, frame, [amounts] * len(frame.columns))
            if place == 0:
                sheet.activate()
                sheet.set_first_sheet()
    return buffer.getvalue()


def _write_rows(
    sheet: xlsxwriter.worksheet.Worksheet, frame: pd.DataFrame, styles: list[xlsxwriter.format.Format | None]
) -> None:
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    for row, cells in enumerate(rows, start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):  # write() would still take "{=...}" for an array formula.
                sheet.write_string(row, column, cell, styles[column])
            else:
                sheet.write(row, column, cell, styles[column])
