"""The table in a JSON document, or in any other tree of mappings and lists.

A list of mappings is a list of records, and lists of values that have one length are columns. Of several
tables, the longest is taken. A record inherits the plain fields of each list item that it lies in.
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
    """A parsed document takes ten times its size in memory."""
    if len(text) > limits.DOCUMENT_BYTES:
        raise InputError(
            f"{place}: larger than the limit of {limits.DOCUMENT_BYTES // 2**20} MiB for JSON or XML; split "
            "it, or export it as CSV"
        )


def too_deep(place: str) -> InputError:
    return InputError(
        f"{place}: nested beyond the limit of {limits.NESTING} levels; export it as a flat table"
    )


def json_cells(place: str, text: bytes) -> Cells:
    """Of one document, or of one on each line."""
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
    _require_shallow(place, tree)
    if isinstance(tree, list) and all(map(_is_values, tree)):  # Rows, as a CSV file has them.
        return RowCells(place, [[_encodable(cell) for cell in row] for row in tree])
    records = _Flattening(place).records(tree)
    cells = RecordCells(place, records, list(dict.fromkeys(chain.from_iterable(records))))
    if isinstance(tree, dict):
        beside = _plain_fields(tree)
        cells.titles = [f"{name}: {value}" for name, value in beside.items() if isinstance(value, str)]
        cells.head[0] = [_with_unit(name, beside) for name in cells.head[0]]
    return cells


def _with_unit(name: str, beside: Record) -> str:
    """Units may stand in a mapping of their own, as in ``"hourly_units": {"speed": "km/h"}``."""
    units = [unit for path, unit in beside.items() if path.lower().endswith(f"units.{name.lower()}")]
    return f"{name} [{units[0]}]" if units else name


def _require_shallow(place: str, tree: Any) -> None:
    level = [tree]
    for _ in range(limits.NESTING):
        children = chain.from_iterable(own.values() if isinstance(own, dict) else own for own in level)
        if not (level := [own for own in children if isinstance(own, dict | list)]):
            return
    raise too_deep(place)


def _encodable(value: Any) -> Any:
    """JSON can spell half of a surrogate pair, which is no text."""
    return (
        value.encode(errors="replace").decode() if isinstance(value, str) and not value.isascii() else value
    )


def _is_values(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(own, dict | list) for own in node)


def _is_keyed_by_row(node: Any) -> bool:
    """Whether a mapping's keys are stamps or row numbers, as pandas writes them."""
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
    """Counts the cells that it makes, since inherited fields multiply."""

    def __init__(self, place: str) -> None:
        self._place, self._cells = place, 0

    def records(self, node: Any) -> list[Record]:
        if isinstance(node, list):
            return [record for item in node for record in self._of_item(item)]
        if not isinstance(node, dict):
            return []
        if _is_keyed_by_row(node):
            return [own | {"index": key} for key, item in node.items() for own in self._of_row(item)]
        names, rows = node.get("columns"), node.get("data")
        if _is_values(names) and isinstance(rows, list) and all(map(_is_values, rows)):
            index = node["index"] if _is_values(node.get("index")) else []
            columns = dict(zip(map(str, names or ()), zip(*rows, strict=False), strict=False))
            return self._of_columns(({"index": index} if index else {}) | columns)
        if len(node) > 0 and all(map(_is_keyed_by_row, node.values())):
            keys = list(dict.fromkeys(chain.from_iterable(node.values())))
            self._count(len(keys) * len(node))
            return self._of_columns(
                {"index": keys} | {name: [*map(own.get, keys)] for name, own in node.items()}
            )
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
        is_flat = not any(isinstance(own, dict | list) for own in item.values())
        if is_flat or not (inner := self.records(item)):
            return [fields]
        self._count(len(inner) * len(fields))
        return [own | {name: fields[name] for name in fields if name not in own} for own in inner]

    def _of_columns(self, columns: dict[str, Any]) -> list[Record]:
        length = max(map(len, columns.values()), default=0)
        longest = {_encodable(name): own for name, own in columns.items() if len(own) == length > 1}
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
    """Its lists of values, and named ones such as ``[{"name": "Wind", "data": [...]}]``."""
    columns = {name: own for name, own in node.items() if _is_values(own)}
    if columns:
        for item in chain.from_iterable(own for own in node.values() if isinstance(own, list)):
            if isinstance(item, dict) and isinstance(item.get("name"), str):
                for values in filter(_is_values, item.values()):
                    columns[item["name"]] = values
    return columns
