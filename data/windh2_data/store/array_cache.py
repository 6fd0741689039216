"""The array cache: intermediate arrays that a step reuses between runs. Losing it costs only time."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.ipc
from numpy.typing import NDArray

from windh2_data.errors import StoreError
from windh2_data.store.checksums import BLANK_CHECKSUM, Fault, checksum_matches, fill_checksum
from windh2_data.store.files import write_atomically
from windh2_data.store.store import Store

Arrays = dict[str, NDArray[np.float64]]


def read_array_cache(store: Store, path: Path, code_version: str) -> Arrays:
    """Read a step's array cache from an Arrow IPC file that is followed by its checksum.

    Parameters
    ----------
    store : Store
        The results folder. It is warned of a damaged cache, which is deleted.
    path : Path
        The cache file.
    code_version : str
        Hash of the running code. A cache that other code wrote is ignored.

    Returns
    -------
    Arrays
        The arrays by cache key. Empty if the file is missing, damaged, stale or without a checksum.
    """
    with suppress(OSError, pa.ArrowException):
        content = path.read_bytes()
        if not store.checks.apply(checksum_matches, path):
            if not content.endswith(b"ARROW1"):  # Earlier releases wrote no checksum.
                store.warn(str(Fault.of(path, "this cache is dropped, and its arrays are computed again")))
                path.unlink()
            return {}
        rows = pa.ipc.open_file(pa.py_buffer(content)[: -len(BLANK_CHECKSUM)]).read_all()
        if rows.schema.metadata == {b"code": code_version.encode()}:
            values = rows["values"].combine_chunks()
            numbers, spans = values.values.to_numpy(), pairwise(values.offsets.to_pylist())
            entries = zip(rows["key"].to_pylist(), rows["shape"].to_pylist(), spans, strict=True)
            return {key: numbers[first:last].reshape(shape) for key, shape, (first, last) in entries}
    return {}


def write_array_cache(path: Path, code_version: str, arrays: Arrays) -> None:
    """Replace a step's array cache. A failed write is ignored, as the arrays can be recomputed.

    Parameters
    ----------
    path : Path
        The cache file.
    code_version : str
        Hash of the code that computed the arrays.
    arrays : Arrays
        At least one array, by cache key.
    """
    ends = np.cumsum([0, *(array.size for array in arrays.values())])
    values = pa.LargeListArray.from_arrays(ends, np.concatenate([array.ravel() for array in arrays.values()]))
    columns = {"key": list(arrays), "shape": [array.shape for array in arrays.values()], "values": values}
    rows, sink = pa.table(columns, metadata={"code": code_version}), pa.BufferOutputStream()
    with pa.ipc.new_file(sink, rows.schema) as writer:
        writer.write_table(rows)
    sink.write(BLANK_CHECKSUM)
    with suppress(StoreError):
        write_atomically(path, fill_checksum(sink.getvalue().to_pybytes()))
