"""Write a Series or a DataFrame as a file, so that it is read, checked and hashed as any other."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windh2_data import limits
from windh2_data.errors import InputError, quoted
from windh2_data.readers.containers.parquet import FRAME_MARK
from windh2_data.readers.outlook.vocabulary import role_of


def write_frame(data: pd.Series | pd.DataFrame, path: Path) -> None:
    """Write a pandas object as a Parquet file. Equal names and values give equal bytes.

    Parameters
    ----------
    data : pandas.Series or pandas.DataFrame
        A Series with an index of times, or a DataFrame. The index is written as columns.
    path : Path
        The file to write. Messages call the data by its name.

    Raises
    ------
    InputError
        If the data is empty or too long, or its names or types cannot be read as a table.
    """
    place = path.name
    if data.empty:
        raise InputError(f"{place}: it is empty")
    if len(data) > limits.ROWS:
        raise InputError(f"{place}: more than the limit of {limits.ROWS:,} rows; resample it")
    frame = _series_as_frame(data, place) if isinstance(data, pd.Series) else data
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError(f"{place}: its columns have several levels; give each column one name")
    if len(levels := _time_levels(frame.index)) > 1 and None in levels:
        raise InputError(
            f"{place}: several levels of its index hold times; name them, such as issued and time"
        )
    columns = [*_index_columns(frame), *((str(name), column) for name, column in frame.items())]
    names = pd.Index([name for name, _ in columns])
    if names.has_duplicates:
        twice = names[names.duplicated()][0]
        raise InputError(f"{place}: {quoted(twice)} names two of its columns or its index; rename one")
    table = pa.table({name: _as_arrow(column, f"{place}: {quoted(name)}") for name, column in columns})
    pq.write_table(table.combine_chunks().replace_schema_metadata({FRAME_MARK: b""}), path)


def with_named_years(data: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Return an outlook whose index holds years as a frame that keeps them. Return any other as it is."""
    index = data.index
    years = [name for name in index.names if role_of(str(name)) == "year"]
    if index.names == [None] and pd.api.types.is_integer_dtype(index):
        names = data.columns if isinstance(data, pd.DataFrame) else []
        is_years = index.to_series().between(limits.FIRST_YEAR, limits.LAST_YEAR).all()
        if is_years and "year" not in (role_of(str(name)) for name in names):
            data, years = data.rename_axis("year"), ["year"]
    return data.to_frame(data.name or "value") if years and isinstance(data, pd.Series) else data


def _series_as_frame(series: pd.Series, place: str) -> pd.DataFrame:
    if not _time_levels(series.index):
        raise InputError(
            f"{place}: its index holds {series.index.dtype}, not times; give it a DatetimeIndex, as "
            "pd.to_datetime makes"
        )
    series = series.infer_objects()
    if not pd.api.types.is_any_real_numeric_dtype(series):
        raise InputError(f"{place}: it holds {series.dtype}, not numbers; convert it with pd.to_numeric")
    return series.to_frame("value" if series.name is None else str(series.name))


def _time_levels(index: pd.Index) -> list[object]:
    """Return the names of the index levels that hold times."""
    levels = map(index.get_level_values, range(index.nlevels))
    kinds = ("date", "datetime", "period")
    return [level.name for level in levels if level.dtype.kind == "M" or level.inferred_type in kinds]


def _index_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """Return the index levels as columns, except one that only numbers the rows or repeats a column."""
    columns = []
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        only_numbers_rows = name is None and pd.api.types.is_integer_dtype(level)
        repeats_column = list(frame.columns).count(name) == 1 and level.equals(pd.Index(frame[name]))
        if not (only_numbers_rows or repeats_column):
            unnamed = "index" if frame.index.nlevels == 1 else f"level_{number}"
            columns.append((unnamed if name is None else str(name), level.to_series()))
    return columns


def _as_arrow(column: pd.Series, place: str) -> pa.Array:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind in "mc" or isinstance(column.dtype, pd.IntervalDtype):
        raise InputError(f"{place} holds {column.dtype}; convert it to numbers, times or text, or drop it")
    if column.dtype == object and pd.api.types.infer_dtype(column) in ("datetime", "mixed", "mixed-integer"):
        # Arrow would take a time with no zone for UTC where others have one. As text, each keeps its own.
        column = column.map(str, na_action="ignore")
    try:
        values = pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise InputError(f"{place} cannot be read ({error}); convert it to numbers, times or text") from None
    if pa.types.is_timestamp(values.type):
        return values.cast(pa.timestamp("ms", "UTC" if values.type.tz else None), safe=False)
    return values
