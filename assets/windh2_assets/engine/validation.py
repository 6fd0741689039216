"""Run a table's checks: those that follow from its declaration, and those that its step adds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import COLUMN_CHECKS, Check, Measured
from windh2_assets.decorators.inputs import Inputs
from windh2_assets.decorators.step import Step
from windh2_data.schema import Column, Table
from windh2_data.schema.columns import SITE
from windh2_data.schema.suites import Expectation, expectation_suite
from windh2_data.store.manifest import CheckResult


def run_checks(
    step: Step, table_name: str, frame: pd.DataFrame, arguments_for: Callable[[Inputs], dict[str, object]]
) -> list[CheckResult]:
    """Check one of a step's tables.

    The types are checked first, then the table's expectation suite, and then the step's checks. Each relies
    on those before it, so it is not run after a failure. A table with no rows passes every check.

    Parameters
    ----------
    step : Step
        The step that made the table.
    table_name : str
        One of the step's tables.
    frame : pandas.DataFrame
        One site's rows, with the declared columns.
    arguments_for : callable
        Returns the keyword arguments of a check's function, given the inputs that it declares.

    Returns
    -------
    list of CheckResult
        One for each check of the table.
    """
    failures: dict[str, list[str]] = defaultdict(list)
    if len(frame):
        table = step.makes[table_name]
        for name, fault in list(_wrong_types(table, frame)) or _wrong_values(table, frame):
            failures[name].append(f"{COLUMN_CHECKS[name]} But {fault}")
        for check in () if failures else step.checks.get(table_name, ()):
            if failure := _failure_of(check, check.measure(frame, **arguments_for(check.inputs))):
                failures[check.name].append(failure)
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


def _wrong_types(table: Table, frame: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield the check's name and the fault for each column that does not fit its Arrow type."""
    for column in table.columns:
        values = frame[column.name].dropna()
        if len(values) and (kind := _kind(values, column)) != column.kind:
            yield "types", f"{column.name} is {kind} and not {column.kind}, such as {values.iloc[0]}"


def _kind(values: pd.Series, column: Column) -> str:
    """Return the kind of column that these non-null values could be stored as."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return "time"
    inferred = pd.api.types.infer_dtype(values)
    if inferred in ("integer", "floating"):
        return "integer" if column.kind == "integer" and (values % 1 == 0).all() else "number"
    return {"string": "text", "boolean": "switch", "datetime64": "day", "date": "day"}.get(
        inferred, str(inferred)
    )


def _wrong_values(table: Table, frame: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield the check's name and the fault for each expectation of the table's suite that is not met."""
    if table.intermediate:
        validate = _unmet_by_pandas
    else:
        from windh2_assets.engine.expectations import unmet_expectations as validate
    frame = frame.reset_index(drop=True).assign(site="")
    for expectation, cause in validate(expectation_suite(table), frame):
        names = [name for name in _columns_of(expectation) if name != SITE.name]
        if isinstance(cause, str):
            fault = f"could not be validated: {cause}"
        elif names:
            example = ", ".join(str(frame.at[cause[0], name]) for name in names)
            fault = f"has {len(cause)} wrong, such as {example} in row {cause[0] + 1}"
        else:
            fault = f"has {len(cause)} rows, and no key"
        yield expectation["meta"]["check"], f"{', '.join(names) or 'the table'} {fault}"


def _columns_of(expectation: Expectation) -> list[str]:
    arguments = expectation["kwargs"]
    return [arguments["column"]] if "column" in arguments else list(arguments.get("column_list", ()))


def _unmet_by_pandas(suite: dict[str, Any], frame: pd.DataFrame) -> list[tuple[Expectation, list[int] | str]]:
    """Stand in for Great Expectations on an intermediate table, which is large and carries no answer."""
    unmet: list[tuple[Expectation, list[int] | str]] = []
    for expectation in suite["expectations"]:
        values = frame[_columns_of(expectation)]
        match expectation["meta"]["check"], expectation["kwargs"]:
            case "unique", _:
                wrong = values.duplicated(keep=False)
            case "complete", _:
                wrong = values.isna().any(axis=1)
            case "ranges", {"value_set": choices}:
                wrong = (values.notna() & ~values.isin(choices)).any(axis=1)
            case "ranges", {"min_value": lowest, "max_value": highest}:
                wrong = (values.lt(lowest) | values.gt(highest)).any(axis=1)
            case _:
                continue
        if wrong.any():
            unmet.append((expectation, list(frame.index[wrong])))
    return unmet


def _failure_of(check: Check, returned: Any) -> str | None:
    """Return the failure's text if a value that the check's function returned is out of range."""
    measured = returned if isinstance(returned, Measured) else Measured(returned, "")
    values = np.asarray(measured.values, dtype=float).ravel()
    values = values[~np.isnan(values)]
    clipped = np.clip(values, check.lowest, check.highest)
    if not (outside := values != clipped).any():
        return None
    worst = values[outside][np.abs(values[outside] - clipped[outside]).argmax()]
    if check.warning:
        return check.warning.format(count=outside.sum(), worst=worst, detail=measured.detail)
    return f"{check.description} But {outside.sum()} values are off, the worst at {worst:.3g}"
