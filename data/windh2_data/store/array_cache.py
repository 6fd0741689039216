"""The arrays that a step keeps from one run to the next. Losing them costs only time."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.ipc
from numpy.typing import NDArray

from windh2_data.errors import StoreError
from windh2_data.store.files import write_atomically

Arrays = dict[str, NDArray[np.float64]]


def read_array_cache(path: Path, code_version: str) -> Arrays:
    """Nothing, if the file is absent or damaged, or was written by other code."""
    with suppress(OSError, pa.ArrowException):
        rows = pa.ipc.open_file(pa.BufferReader(path.read_bytes())).read_all()
        if rows.schema.metadata == {b"code": code_version.encode()}:
            values = rows["values"].combine_chunks()
            numbers, spans = values.values.to_numpy(), pairwise(values.offsets.to_pylist())
            listed = zip(rows["key"].to_pylist(), rows["shape"].to_pylist(), spans, strict=True)
            return {key: numbers[first:last].reshape(shape) for key, shape, (first, last) in listed}
    return {}


def write_array_cache(path: Path, code_version: str, arrays: Arrays) -> None:
    ends = np.cumsum([0, *(own.size for own in arrays.values())])
    values = pa.LargeListArray.from_arrays(ends, np.concatenate([own.ravel() for own in arrays.values()]))
    columns = {"key": list(arrays), "shape": [own.shape for own in arrays.values()], "values": values}
    rows, sink = pa.table(columns, metadata={"code": code_version}), pa.BufferOutputStream()
    with pa.ipc.new_file(sink, rows.schema) as writer:
        writer.write_table(rows)
    with suppress(StoreError):
        write_atomically(path, sink.getvalue().to_pybytes())
