"""Run a table's checks as Great Expectations suites."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import COLUMN_CHECKS, Check, Measured
from windh2_assets.decorators.inputs import Inputs
from windh2_assets.decorators.step import Step
from windh2_assets.engine import aside
from windh2_data.schema import Column, Table
from windh2_data.store.manifest import CheckResult

# Rounding may leave a share at 1 + 1e-16.
_ROUNDING, _LARGEST = 1e-9, 1e300


def run_checks(
    step: Step, table_name: str, frame: pd.DataFrame, arguments_for: Callable[[Inputs], dict[str, object]]
) -> list[CheckResult]:
    """A result for each check of the table. A table with no rows has nothing that can be wrong."""
    failures: dict[str, list[str]] = defaultdict(list)
    if len(frame):
        _check_columns(step.makes[table_name], frame, failures)
        if not failures:
            for check in step.checks.get(table_name, ()):
                _judge(check, check.measure(frame, **arguments_for(check.inputs)), failures)
    return [
        CheckResult(
            table_name=table_name,
            check_name=name,
            passed=name not in failures,
            blocking=blocking,
            detail="; ".join(failures[name]) if name in failures else description,
        )
        for name, description, blocking in step.checks_of(table_name)
    ]


def _kind(values: pd.Series, column: Column) -> str:
    if values.isna().all():
        return column.kind
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return "time"
    found = pd.api.types.infer_dtype(values, skipna=True)
    if found in ("integer", "floating"):
        return "integer" if column.kind == "integer" and (values.dropna() % 1 == 0).all() else "number"
    return {"string": "text", "boolean": "switch", "datetime64": "day", "date": "day"}.get(found, str(found))


def _check_columns(table: Table, frame: pd.DataFrame, failures: dict[str, list[str]]) -> None:
    """The suite judges a row of counts for each column. An expectation for each is far slower."""
    kinds = {column.name: _kind(frame[column.name], column) for column in table.columns}
    faults = {
        ("types", column.name): pd.Series([kinds[column.name]])
        for column in table.columns
        if kinds[column.name] != column.kind
    }
    faults = faults or _faulty_values(
        table, frame
    )  # Nothing else can be judged of a column of the wrong type.
    counts = pd.Series({place: len(values) for place, values in faults.items()}).unstack(0, fill_value=0)
    for name in _beyond_bounds(counts, dict.fromkeys(counts, (0, 0))):
        for subject in counts.index[counts[name] > 0]:
            values = faults[name, subject]
            wrong = f"{subject} has {len(values)} wrong, such as {values.iloc[0]}"
            failures[name].append(f"{COLUMN_CHECKS[name]} But {wrong}")


def _faulty_values(table: Table, frame: pd.DataFrame) -> dict[tuple[str, str], pd.Series]:
    """By the check and the column."""
    keys = frame[list(table.key)]
    repeated = keys[keys.duplicated(keep=False)] if table.key else frame[1:]
    faults = {
        ("unique", ", ".join(table.key) or "the table"): pd.Series(repeated.astype(str).to_numpy().tolist())
    }
    for column in table.columns:
        values = frame[column.name]
        if not column.nullable:
            faults["complete", column.name] = values[values.isna()]
        if column.choices:
            faults["ranges", column.name] = values[values.notna() & ~values.isin(column.choices)]
        elif column.kind in ("number", "integer") and values.notna().any():
            lowest = -_LARGEST if column.lowest is None else column.lowest - _ROUNDING
            highest = _LARGEST if column.highest is None else column.highest + _ROUNDING
            faults["ranges", column.name] = values[values.notna() & ~values.between(lowest, highest)]
    return faults


def _beyond_bounds(frame: pd.DataFrame, bounds: Mapping[str, tuple[float | None, float | None]]) -> list[str]:
    return aside.call(_validate, frame, bounds)


def _validate(frame: pd.DataFrame, bounds: Mapping[str, tuple[float | None, float | None]]) -> list[str]:
    from windh2_assets.engine.expectations import beyond_bounds

    return beyond_bounds(frame, bounds)


def _judge(check: Check, measured: Any, failures: dict[str, list[str]]) -> None:
    own = measured if isinstance(measured, Measured) else Measured(measured, "")
    values = np.asarray(own.values, dtype=float).ravel()
    values = values[~np.isnan(values)]
    if not len(values):
        return
    if _beyond_bounds(pd.DataFrame({check.name: values}), {check.name: (check.lowest, check.highest)}):
        beyond = np.abs(values - np.clip(values, check.lowest, check.highest))
        found = {"count": np.count_nonzero(beyond), "worst": values[beyond.argmax()], "detail": own.detail}
        if check.warning:
            failures[check.name] = [check.warning.format(**found)]
        else:
            detail = "But {count} values are off, the worst at {worst:.3g}".format(**found)
            failures[check.name] = [f"{check.description} {detail}"]
