"""A table's Great Expectations suite, generated from its declaration.

A suite is built in its JSON form, so that the pipeline validates with exactly what is exported, and so that
exporting does not import Great Expectations.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from windh2_data.schema import TABLES
from windh2_data.schema.columns import SITE, START, Table

Expectation = dict[str, Any]

_TOLERANCE = 1e-9  # Rounding may leave a share at 1 + 1e-16.
_LARGEST_FINITE = 1e300  # Great Expectations has no expectation of finite values, and JSON has no infinity.
_WITHOUT_KEY = ("checks", "notes")  # Any other table that declares no key has one row per site.


def expectation_suite(table: Table, sites: Sequence[str] = ()) -> dict[str, Any]:
    """Return a table's suite, as the keyword arguments of ``great_expectations.ExpectationSuite``.

    The suite expects no data types, because those depend on how the rows were read: a day is a date from
    Parquet, and text from CSV.

    Parameters
    ----------
    table : Table
        The declaration. The suite is for its columns and ``site``.
    sites : sequence of str
        The sites whose rows are validated together. If there are several, a history's times are expected to
        increase within each.

    Returns
    -------
    dict
        The suite, ready for JSON. Each expectation's ``meta["check"]`` names the check that it is part of.
    """
    expectations = [*_of_the_rows(table, sites), *_of_the_columns(table)]
    return {"name": table.name, "notes": table.description, "expectations": expectations}


def _of_the_rows(table: Table, sites: Sequence[str]) -> Iterator[Expectation]:
    """Yield the expectations of the key and of the rows' order."""
    if table.key:
        yield _expect("compound_columns_to_be_unique", "unique", column_list=[SITE.name, *table.key])
    elif table.name not in _WITHOUT_KEY:
        yield _expect("column_values_to_be_unique", "unique", column=SITE.name)
    # These are the histories. A user's table with the same key has promised no order.
    if table.name in TABLES and table.key == (START.name,):
        site_is = {"type": "comparison", "column": {"name": SITE.name}, "operator": "=="}
        each_site = [{"row_condition": site_is | {"parameter": site}} for site in sites]
        for rows in each_site if len(sites) > 1 else [{}]:
            yield _expect(
                "column_values_to_be_increasing", "unique", column=START.name, strictly=True, **rows
            )


def _of_the_columns(table: Table) -> Iterator[Expectation]:
    """Yield the expectations that each column exists, is complete and is within its range or choices."""
    names = [SITE.name, *table.column_names]
    yield _expect("table_columns_to_match_set", "types", column_set=names, exact_match=False)
    for column in table.columns:
        if not column.nullable:  # A range alone would pass a column of nulls.
            yield _expect("column_values_to_not_be_null", "complete", column=column.name)
        if column.choices:
            choices = list(column.choices)
            yield _expect("column_values_to_be_in_set", "ranges", column=column.name, value_set=choices)
        elif column.kind in ("number", "integer"):
            bounds = {"min_value": _bound(column.lowest, -1), "max_value": _bound(column.highest, 1)}
            yield _expect("column_values_to_be_between", "ranges", column=column.name, **bounds)


def _bound(declared: float | None, sign: int) -> float:
    """Return a finite lower (sign -1) or upper (sign 1) bound that allows for rounding."""
    if declared is None or abs(declared) > _LARGEST_FINITE:
        return sign * _LARGEST_FINITE
    return declared + sign * _TOLERANCE


def _expect(condition: str, check_name: str, **arguments: object) -> Expectation:
    return {"type": f"expect_{condition}", "kwargs": arguments, "meta": {"check": check_name}}
