"""Group a column's cells by their shape: their text with every digit written as 0.

A column of millions of cells has a handful of shapes. Each shape is understood once, in Python, and the
digits of all its cells are then read together.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Rows = NDArray[np.signedinteger]
_ZEROED = bytes.maketrans(b"123456789", b"000000000")


@dataclass(frozen=True)
class ShapeGroup:
    """The rows of a column whose cells have one shape, which is ``text``."""

    text: str
    rows: Rows
    _starts: NDArray[np.int32]
    _data: NDArray[np.uint8]

    def number(self, start: int, end: int) -> NDArray[np.int32]:
        """Return each row's integer, of up to nine digits, between two positions of the shape."""
        first = len(self.text[:start].encode())
        value = np.zeros(len(self.rows), dtype=np.int32)
        for position in range(first, first + end - start):
            value *= 10
            value += self._data[position:][self._starts] - ord("0")
        return value


def shape_of(text: str) -> str:
    """Return a text with every digit written as 0."""
    return re.sub(r"[0-9]", "0", text)


def as_text(column: pa.Array) -> pa.Array:
    """Cast a column to text, with empty text for null."""
    return column.cast(pa.string()).fill_null("")


def contains(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Return the mask of the texts in which a regular expression matches."""
    return np.asarray(pc.match_substring_regex(texts, pattern))


def blank_rows(columns: Iterable[pa.Array]) -> NDArray[np.bool_]:
    """Return the mask of the rows that are empty in all these columns of text."""
    return np.asarray(np.all([np.asarray(pc.equal(column, "")) for column in columns], axis=0))


def row_indexer(rows: Rows, count: int) -> Rows | slice:
    """Return an indexer for sorted rows. For all ``count`` rows it is a slice, which copies nothing."""
    return slice(None) if len(rows) == count else rows


def shapes(column: pa.Array) -> Iterator[ShapeGroup]:
    """Yield a text column's groups of cells with one shape, in the order of their first rows."""
    if not len(column):
        return
    _, offset_buffer, data_buffer = column.buffers()
    offsets = np.frombuffer(offset_buffer, dtype=np.int32)[column.offset : column.offset + len(column) + 1]
    text = data_buffer[offsets[0] : offsets[-1]].to_pybytes() if data_buffer else b""
    offsets = offsets - offsets[0]
    zeroed = pa.StringArray.from_buffers(
        len(column), pa.py_buffer(offsets), pa.py_buffer(text.translate(_ZEROED))
    )
    encoded = zeroed.dictionary_encode()
    codes = encoded.indices.to_numpy()
    order = np.argsort(codes.astype(np.min_scalar_type(len(encoded.dictionary))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(encoded.dictionary.to_pylist(), groups, strict=True):
        yield ShapeGroup(shape, rows, offsets[rows], np.frombuffer(text, dtype=np.uint8))
