"""Read tables in which no faulty cell is tolerated: sizing cases, scenario files and control traces."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from windh2_data import limits
from windh2_data.errors import InputError, Note, quoted
from windh2_data.readers.files import find_files
from windh2_data.readers.layout import FileTable, located, plain_name
from windh2_data.readers.numbers import CellError, Numbers
from windh2_data.readers.shapes import Rows, as_text, blank_rows, contains
from windh2_data.readers.tables import open_tables
from windh2_data.settings.sizing import ERROR_REACH_SD, ERROR_REMEDY, PAPER_BOUNDS
from windh2_data.units import is_share

_TOTAL = r"^(grand |sub)?(total|sum|summe|gesamt|average|mean)\b|^(# |```|source|generated|exported|end of)"


@dataclass(frozen=True)
class Records:
    """A table's rows, without blank ones and totals."""

    table: FileTable
    rows: Rows
    frame: pd.DataFrame

    def require(self, holds: NDArray[np.bool_] | pd.Series, problem: str, column: str | None = None) -> None:
        """Raise `InputError` at the first row where ``holds`` is false, showing its ``column``."""
        if np.all(holds):
            return
        row = int(np.argmin(holds))
        if column:
            problem = f"{column} is {_cell_text(self.frame[column].iloc[row])}; {problem}"
        raise InputError(f"{self.table.at(self.rows[row])}: {problem}")

    def reversed(self) -> "Records":
        return Records(self.table, self.rows[::-1], self.frame[::-1].reset_index(drop=True))


def _cell_text(value: str | float) -> str:
    if pd.isna(value):
        return "missing"
    return quoted(value) if isinstance(value, str) else f"{value:g}"


def _only_table(path: str | Path, expected: Sequence[str]) -> FileTable:
    tables = list(open_tables(find_files([str(Path(path).absolute())]), expected))
    if len(tables) > 1:
        raise InputError(f"{path}: holds {len(tables)} tables, where one is needed; give a file with one")
    return tables[0]


def _read(table: FileTable, *, numbers: dict[str, int], texts: dict[str, int], max_rows: int) -> Records:
    """Read the columns at these indices, under these names."""
    indices = [0, *texts.values(), *numbers.values()]  # The first column is where a total is labelled.
    columns = dict(zip(indices, table.read(indices), strict=True))
    if len(columns[0]) > max_rows:
        raise InputError(
            f"{table.place}: {len(columns[0]):,} rows, above the limit of {max_rows:,}; split the file"
        )
    trimmed = {index: pc.utf8_trim_whitespace(as_text(column)) for index, column in columns.items()}
    blank = blank_rows(trimmed.values())
    footer = contains(trimmed[0], f"(?i){_TOTAL}")
    if "technology" in texts:  # A case may well be called "mean".
        footer &= ~contains(trimmed[texts["technology"]], "[a-zA-Z]")
    rows = np.flatnonzero(~blank & ~footer)
    if not len(rows):
        raise InputError(f"{table.place}: has no rows of data")
    frame = {name: trimmed[index].take(rows).to_pandas() for name, index in texts.items()}
    with located(table, rows):
        for name, index in numbers.items():
            column = columns[index]
            parsed = table.numbers(column.take(rows))
            if len(parsed.unreadable):
                row = rows[parsed.unreadable[0]]
                raise InputError(
                    f"{table.at(row)}: {name} is {quoted(column[row])}, which is not a number; correct it"
                )
            frame[name] = _in_declared_unit(parsed, trimmed[index].take(rows), name, table.names[index])
    return Records(table, rows, pd.DataFrame(frame))


def _in_declared_unit(numbers: Numbers, texts: pa.Array, name: str, header: str) -> NDArray[np.float64]:
    """Convert a share from per cent, and refuse any other unit than the one in the column's name."""
    in_percent = contains(texts, "%") | ("%" in header)
    if is_share(name) and numbers.unit in (None, "%"):
        return np.where(in_percent, numbers.values / 100, numbers.values)
    unit = "%" if in_percent.any() else numbers.unit
    if unit and not name.endswith(f"_{unit.lower()}"):
        row = contains(texts, unit).argmax()
        raise CellError(row, f"{name} is given in {unit}, which is not its unit; give it as a plain number")
    return numbers.values


def _positions(
    table: FileTable, names: Sequence[str], required: Sequence[str], purpose: str
) -> dict[str, int]:
    """Return the index of each named column that the table has. With no header, all must be in order."""
    if not any(table.names) and len(table.names) == len(names):
        return {name: index for index, name in enumerate(names)}
    return {name: table.find(name, purpose) for name in names if name in required or table.matches(name)}


def read_cases(path: str | Path, parameters: dict[str, tuple[str, ...]]) -> tuple[pd.DataFrame, list[Note]]:
    """Read cases for the sizing paper's method.

    Parameters
    ----------
    path : str or Path
        A file with a row for each case: ``technology``, its parameters, and optionally ``case``.
    parameters : dict[str, tuple[str, ...]]
        The parameters that each technology needs.

    Returns
    -------
    cases : pandas.DataFrame
        ``case``, ``technology`` and every parameter of `PAPER_BOUNDS`. Those that the file lacks are NaN.
    notes : list[Note]
        A warning if the encoding of the cases' names was guessed.

    Raises
    ------
    InputError
        At the first value that is missing or out of bounds.
    """
    table = _only_table(path, ["technology"])
    names = ["case", "technology", *PAPER_BOUNDS]
    positions = _positions(table, names, required=["technology"], purpose="the cases")
    texts = {name: positions.pop(name) for name in names[:2] if name in positions}
    records = _read(table, numbers=positions, texts=texts, max_rows=limits.SIZING_CASES)
    frame = records.frame
    frame["technology"] = frame["technology"].str.lower()
    _check_cases(records, parameters)
    if "case" not in frame:
        frame.insert(0, "case", (frame.index + 1).astype(str))
    notes = []
    if table.cells.code_page and not all(map(str.isascii, frame["case"])):
        text = (
            f"{table.place} does not say its encoding, and was read as {table.cells.code_page}; "
            "if names look wrong, save it as UTF-8"
        )
        notes.append(Note(text, warning=True))
    return frame.reindex(columns=names), notes


def _check_cases(records: Records, parameters: dict[str, tuple[str, ...]]) -> None:
    frame = records.frame
    records.require(frame["technology"].isin(parameters), "it must be hydrogen or battery", "technology")
    for name, (lowest, highest) in PAPER_BOUNDS.items():
        technologies = [technology for technology, names in parameters.items() if name in names]
        needed = frame["technology"].isin(technologies)
        if needed.any():
            if name not in frame:
                records.table.find(name, "the cases")  # Raises, and names the nearest column.
            bounds = f"at least {lowest:g}" if highest > 1e6 else f"between {lowest:g} and {highest:g}"
            records.require(~needed | frame[name].between(lowest, highest), f"it must be {bounds}", name)
    largest_error = frame["error_mean"] + ERROR_REACH_SD * frame["error_sd"]
    records.require(largest_error <= 1 + 1e-9, ERROR_REMEDY, "error_sd")
    prices = frame["electricity_price_per_mwh"] + frame["subsidy_per_mwh"] + frame["imbalance_price_per_mwh"]
    records.require(prices > 0, "the electricity price, subsidy and imbalance price cannot all be 0")


def read_trace(path: str | Path) -> tuple[pd.DataFrame, float]:
    """Read the inputs of a controller's run.

    Parameters
    ----------
    path : str or Path
        A file with evenly spaced rows of ``time_s``, ``wind_mw``, ``load_mw`` and ``schedule_mw``.

    Returns
    -------
    trace : pandas.DataFrame
        The four columns.
    step_s : float
        The time step, in seconds.

    Raises
    ------
    InputError
        If a value is missing or negative, or the steps are uneven.
    """
    powers = ["wind_mw", "load_mw", "schedule_mw"]
    names = ["time_s", *powers]
    table = _only_table(path, names)
    positions = _positions(table, names, required=names, purpose="the trace")
    records = _read(table, numbers=positions, texts={}, max_rows=limits.CONTROL_RECORDS)
    frame = records.frame
    records.require(frame["time_s"].notna(), "every row needs its time", "time_s")
    for name in powers:
        records.require(frame[name].between(0, 1e7), "power must be given, and be 0 or more", name)
    if len(frame) < 2:
        raise InputError(f"{table.place}: one row gives no step length; a trace needs at least two")
    steps_s = frame["time_s"].diff()
    records.require(~(steps_s <= 0), "time must not stand still or run backward; sort the rows", "time_s")
    step_s = float(steps_s.median())
    even = ~((steps_s - step_s).abs() > 1e-3 * step_s)
    records.require(
        even, f"the steps are uneven, and the others are {step_s:g} s; fill or resample the trace", "time_s"
    )
    return frame, float(np.ptp(frame["time_s"]) / (len(frame) - 1))


@dataclass(frozen=True)
class ScenarioFile:
    """One day's wind forecast and scenarios.

    Attributes
    ----------
    step_h : float
        The length of a time step, in hours.
    forecast_mw : ndarray[float64]
        The forecast for each time step.
    load_factor : ndarray[float64] or None
        The factor on the grid's load in each time step, if the file gives it.
    scenarios_mw : ndarray[float64]
        The wind power, with a row for each scenario and a column for each time step.
    """

    step_h: float
    forecast_mw: NDArray[np.float64]
    load_factor: NDArray[np.float64] | None
    scenarios_mw: NDArray[np.float64]


def read_scenarios(path: str | Path, capacity_mw: float) -> ScenarioFile:
    """Read one day's wind scenarios.

    Parameters
    ----------
    path : str or Path
        A file with ``forecast_mw``, ``scenario_1_mw`` onward, and optionally ``hour`` and ``load_factor``.
    capacity_mw : float
        The farm's capacity. Power above twice this is refused as a wrong unit.

    Returns
    -------
    ScenarioFile
        The day, in order of time.

    Raises
    ------
    InputError
        If a value is missing or implausible, or the rows are not one day in even steps.
    """
    table = _only_table(path, ["forecast_mw"])
    names = ["hour", "forecast_mw", "load_factor"]
    positions = _positions(table, names, required=["forecast_mw"], purpose="the scenarios")
    scenarios = _scenario_columns(table)
    records = _read(table, numbers=positions | scenarios, texts={}, max_rows=200)
    frame = records.frame
    for name in frame:
        records.require(frame[name] >= 0, "it must be given, and be 0 or more", name)
    for name in ["forecast_mw", *scenarios]:
        problem = f"that is far above the capacity of {capacity_mw:g} MW; check the unit"
        records.require(frame[name] <= 2 * capacity_mw, problem, name)
    if len(frame) * len(scenarios) > limits.SCENARIO_STEPS:
        raise InputError(
            f"{table.place}: scenarios × steps is above the limit of {limits.SCENARIO_STEPS:,}; use fewer"
        )
    if "hour" in frame and frame["hour"].is_monotonic_decreasing:
        records = records.reversed()
        frame = records.frame
    step_h = _step_h(records)
    if len(frame) * step_h > 25:
        raise InputError(
            f"{table.place}: covers {len(frame) * step_h:g} hours; a plan is for one day, of 25 at most"
        )
    load_factor = frame["load_factor"].to_numpy() if "load_factor" in frame else None
    return ScenarioFile(
        step_h=step_h,
        forecast_mw=frame["forecast_mw"].to_numpy(copy=True),
        load_factor=load_factor,
        scenarios_mw=frame[list(scenarios)].to_numpy().T.copy(),
    )


def _scenario_columns(table: FileTable) -> dict[str, int]:
    """Return each scenario's column by name, in the order of the numbers in the names."""
    indices = {}
    for index, name in enumerate(table.names):
        if plain_name(name).startswith("scenario"):
            unique_name = f"{name} ({index + 1})" if table.names.count(name) > 1 else name
            indices[unique_name] = index
    if not 0 < len(indices) <= limits.SCENARIOS:
        raise InputError(
            f"{table.place}: {len(indices):,} columns like scenario_1_mw; "
            f"it needs 1 to the limit of {limits.SCENARIOS:,}"
        )
    names = sorted(indices, key=lambda name: [int(digits) for digits in re.findall(r"[0-9]+", name)])
    return {name: indices[name] for name in names}


def _step_h(records: Records) -> float:
    """Return the spacing of ``hour``. Without that column, more than 25 rows are quarter-hours."""
    frame = records.frame
    if "hour" not in frame or len(frame) < 2:
        return 0.25 if len(frame) > 25 else 1.0
    steps_h = frame["hour"].diff()
    step_h = float(steps_h.median())
    uneven = (steps_h - step_h).abs() > 1e-6
    records.require(~uneven & (step_h > 0), "the hours must rise evenly", "hour")
    return step_h
