"""Flatten a JSON document, or any other tree of mappings and lists, into a table.

A list of mappings is a list of records, and lists of values that have one length are columns. Of several
tables, the longest is taken. A record inherits the scalar fields of each list item that it lies in.
"""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from windh2_data import limits
from windh2_data.errors import InputError
from windh2_data.readers.cells import Cells, RecordCells, RowCells

Record = dict[str, Any]
_DATE_OR_COUNT = re.compile(r"\d[\d\W_TZ]*")


def require_small(place: str, text: bytes) -> None:
    """Refuse a document above the size limit, as parsing takes ten times its size in memory."""
    if len(text) > limits.DOCUMENT_BYTES:
        raise InputError(
            f"{place}: larger than the limit of {limits.DOCUMENT_BYTES // 2**20} MiB for JSON or XML; split "
            "it, or export it as CSV"
        )


def too_deep(place: str) -> InputError:
    """Return the error for a document that is nested beyond the limit."""
    return InputError(
        f"{place}: nested beyond the limit of {limits.NESTING} levels; export it as a flat table"
    )


def json_cells(place: str, text: bytes) -> Cells:
    """Return the table in a JSON document, or in JSON Lines."""
    require_small(place, text)
    try:
        documents = list(_documents(text.decode()))
    except RecursionError:
        raise too_deep(place) from None
    except ValueError as error:
        raise InputError(f"{place}: not valid JSON ({error}); is it cut short? Fetch it again") from None
    return tree_cells(place, documents[0] if len(documents) == 1 else documents)


def _documents(text: str) -> Iterator[Any]:
    decoder, content, end = json.JSONDecoder(strict=False), re.compile(r"\S"), 0
    while start := content.search(text, end):
        document, end = decoder.raw_decode(text, start.start())
        yield document


def tree_cells(place: str, tree: Any) -> Cells:
    """Return the longest table in a tree of mappings and lists."""
    _require_shallow(place, tree)
    if isinstance(tree, list) and all(map(_is_values, tree)):  # Rows, as a CSV file has them.
        return RowCells(place, [[_encodable(cell) for cell in row] for row in tree])
    records = _Flattening(place).records(tree)
    cells = RecordCells(place, records, list(dict.fromkeys(chain.from_iterable(records))))
    if isinstance(tree, dict):
        beside = _plain_fields(tree)
        cells.titles = [f"{name}: {value}" for name, value in beside.items() if value is not None]
        cells.head[0] = [_with_unit(name, beside) for name in cells.head[0]]
    return cells


def _with_unit(name: str, beside: Record) -> str:
    """Append a field's unit from a mapping such as ``"hourly_units": {"speed": "km/h"}``."""
    units = [unit for path, unit in beside.items() if path.lower().endswith(f"units.{name.lower()}")]
    return f"{name} [{units[0]}]" if units else name


def _require_shallow(place: str, tree: Any) -> None:
    level = [tree]
    for _ in range(limits.NESTING):
        children = chain.from_iterable(node.values() if isinstance(node, dict) else node for node in level)
        if not (level := [node for node in children if isinstance(node, dict | list)]):
            return
    raise too_deep(place)


def _encodable(value: Any) -> Any:
    """Replace lone surrogates, which JSON can spell and UTF-8 cannot."""
    return (
        value.encode(errors="replace").decode() if isinstance(value, str) and not value.isascii() else value
    )


def _is_values(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(child, dict | list) for child in node)


def _is_keyed_by_row(node: Any) -> bool:
    """Return whether a mapping's keys are timestamps or row numbers, as pandas writes them."""
    return isinstance(node, dict) and bool(node) and all(map(_DATE_OR_COUNT.fullmatch, node))


def _plain_fields(node: Record, prefix: str = "") -> Record:
    fields: Record = {}
    for name, value in node.items():
        if isinstance(value, dict) and not _is_keyed_by_row(value):
            fields |= _plain_fields(value, f"{prefix}{name}.")
        elif not isinstance(value, dict | list):
            fields[_encodable(prefix + name)] = _encodable(value)
    return fields


class _Flattening:
    """Flattens a tree into records, and counts the cells against a limit, as inherited fields multiply."""

    def __init__(self, place: str) -> None:
        self._place, self._cells = place, 0

    def records(self, node: Any) -> list[Record]:
        if isinstance(node, list):
            return [record for item in node for record in self._of_item(item)]
        if not isinstance(node, dict):
            return []
        if _is_keyed_by_row(node):
            return [record | {"index": key} for key, item in node.items() for record in self._of_row(item)]
        names, rows = node.get("columns"), node.get("data")
        if _is_values(names) and isinstance(rows, list) and all(map(_is_values, rows)):
            index = node["index"] if _is_values(node.get("index")) else []
            columns: Record = dict(zip(map(str, names or ()), zip(*rows, strict=False), strict=False))
            return self._of_columns(({"index": index} if index else {}) | columns)
        if len(node) > 0 and all(map(_is_keyed_by_row, node.values())):
            keys = list(dict.fromkeys(chain.from_iterable(node.values())))
            self._count(len(keys) * len(node))
            columns = {name: [*map(by_row.get, keys)] for name, by_row in node.items()}
            return self._of_columns({"index": keys} | columns)
        tables = [self._of_columns(_columns_in(node)), *map(self.records, node.values())]
        return max(tables, key=len)

    def _of_row(self, item: Any) -> list[Record]:
        return self._of_item(item) if isinstance(item, dict | list) else [{"value": _encodable(item)}]

    def _of_item(self, item: Any) -> list[Record]:
        if _is_values(item):
            return [{str(number): _encodable(value) for number, value in enumerate(item, 1)}]
        if not isinstance(item, dict):
            return self.records(item)
        fields = _plain_fields(item)
        is_flat = not any(isinstance(child, dict | list) for child in item.values())
        if is_flat or not (inner := self.records(item)):
            return [fields]
        self._count(len(inner) * len(fields))
        return [record | {name: fields[name] for name in fields if name not in record} for record in inner]

    def _of_columns(self, columns: dict[str, Any]) -> list[Record]:
        length = max(map(len, columns.values()), default=0)
        longest = {_encodable(name): values for name, values in columns.items() if len(values) == length > 1}
        rows = zip(*longest.values(), strict=True)
        return [dict(zip(longest, map(_encodable, row), strict=True)) for row in rows]

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.DOCUMENT_CELLS:
            raise InputError(
                f"{self._place}: as a table it is above the limit of {limits.DOCUMENT_CELLS:,} cells; split "
                "it"
            )


def _columns_in(node: Record) -> dict[str, Any]:
    """Return a mapping's lists of values, and named ones such as ``[{"name": "Wind", "data": [...]}]``."""
    columns = {name: child for name, child in node.items() if _is_values(child)}
    if columns:
        for item in chain.from_iterable(child for child in node.values() if isinstance(child, list)):
            if isinstance(item, dict) and isinstance(item.get("name"), str):
                for values in filter(_is_values, item.values()):
                    columns[item["name"]] = values
    return columns
