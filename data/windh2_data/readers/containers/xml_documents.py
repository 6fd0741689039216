"""XML: ENTSO-E's market documents (IEC 62325-451), and any other as a tree of records.

In a market document each time series has periods, and a period has a start, a resolution and numbered points.
Under curve type A03 a point is left out where its value repeats the one before.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from windh2_data import limits
from windh2_data.errors import InputError, Note, counted, quoted
from windh2_data.readers.cells import Cells, RecordCells
from windh2_data.readers.containers.nested import Record, require_small, too_deep, tree_cells

_PRODUCTION_TYPES = {"B16": "Solar", "B18": "Wind Offshore", "B19": "Wind Onshore"}
_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh"}
_FIXED_BLOCKS = "A01"
_MAX_LABELS = 20
_NO_LABELS = ("mRID", "curveType")
_VALUE = re.compile(r"(?i)quantity|.*price\.amount")


def xml_cells(place: str, text: bytes) -> Cells:
    """Return the table in an XML document. Entities are refused, and nothing is fetched."""
    root = _parsed(place, text)
    if _name(root).endswith("_MarketDocument"):
        return _market_cells(place, root)
    return tree_cells(place, {_name(root): _tree(root)})


def _parsed(place: str, text: bytes) -> Any:
    import lxml.etree

    require_small(place, text)
    if b"<!ENTITY" in text:
        raise InputError(
            f"{place}: it declares XML entities, which are never expanded; export it without them"
        )
    parser = lxml.etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = lxml.etree.fromstring(text.lstrip(), parser)
    except lxml.etree.XMLSyntaxError as error:
        if "depth" in str(error):
            raise too_deep(place) from None
        raise InputError(f"{place}: not valid XML ({error}); is it cut short? Fetch it again") from None
    if root.xpath(f"boolean({'*/' * limits.NESTING}.)"):
        raise too_deep(place)
    return root


def _name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _text(element: Any, path: str) -> str:
    return str(element.findtext("/".join(f"{{*}}{name}" for name in path.split("/")), "")).strip()


def _tree(element: Any) -> Any:
    """Convert an element to mappings and lists, as in JSON. Children with one name become a list."""
    children, text = defaultdict(list), (element.text or "").strip()
    for child in element.iterchildren("*"):
        children[_name(child)].append(_tree(child))
    if not (children or element.attrib):
        return text
    fields = {name: nodes if len(nodes) > 1 else nodes[0] for name, nodes in children.items()}
    return dict(element.attrib) | fields | ({"value": text} if text else {})


def _market_cells(place: str, root: Any) -> Cells:
    records: list[Record] = []
    labels: dict[str, None] = {}
    assumed_repeats = 0
    for series in root.iterchildren("{*}TimeSeries"):
        series_labels, curve_type = _labels(series), _text(series, "curveType")
        for period in series.iterchildren("{*}Period"):
            series_labels["resolution"] = _text(period, "resolution")
            for record, is_repeat in _points(place, period, _unit(series), len(records)):
                if not (is_repeat and curve_type == _FIXED_BLOCKS):
                    records.append(record | series_labels)
                    assumed_repeats += is_repeat and not curve_type
        labels |= dict.fromkeys(series_labels)
    if not records:
        reason = _text(root, "Reason/text") or "it has no time series"
        raise InputError(f"{place}: the document holds no data: {quoted(reason, 200)}; fetch it again")
    names = list(dict.fromkeys(name for record in records for name in record))
    cells = RecordCells(place, records, names)
    cells.labels = {index for index, name in enumerate(names) if name in labels or "category" in name}
    if assumed_repeats:
        text = (
            f"{place} leaves out {counted(assumed_repeats, 'point')} and gives no curveType; each was taken "
            "to repeat the one before, as under A03"
        )
        cells.notes = [Note(text, warning=True)]
    return cells


def _labels(series: Any) -> Record:
    """Return the fields that tell a time series from the others, such as its production type and zone."""
    labels: Record = {}
    for child in series.iterchildren("*"):
        if _name(child) not in ("Period", *_NO_LABELS) and "_Unit" not in _name(child):
            leaves = (leaf for leaf in child.iter("*") if not len(leaf))
            labels |= {_name(leaf): (leaf.text or "").strip() for leaf in leaves}
    labels = dict(list(labels.items())[:_MAX_LABELS])
    if "psrType" in labels:
        labels = {"production type": _PRODUCTION_TYPES.get(labels["psrType"], labels["psrType"])} | labels
    if "inBiddingZone_Domain.mRID" in labels or "outBiddingZone_Domain.mRID" in labels:
        labels["direction"] = "generation" if "inBiddingZone_Domain.mRID" in labels else "consumption"
    return labels


def _unit(series: Any) -> str:
    if currency := _text(series, "currency_Unit.name"):
        return f"{currency}/{_UNITS.get(_text(series, 'price_Measure_Unit.name'), 'MWh')}"
    unit = _text(series, "quantity_Measure_Unit.name")
    return _UNITS.get(unit, unit)


def _points(place: str, period: Any, unit: str, rows_so_far: int) -> Iterator[tuple[Record, bool]]:
    """Yield a record for each of a period's intervals, and whether it repeats the one before."""
    try:
        start = dt.datetime.fromisoformat(_text(period, "timeInterval/start"))
        end = dt.datetime.fromisoformat(_text(period, "timeInterval/end"))
        step = _resolution(_text(period, "resolution"))
        count = (end - start) // step
        points = {int(_text(point, "position")): point for point in period.iterchildren("{*}Point")}
        if not all(1 <= position <= count for position in points):
            raise ValueError("a point lies outside it")
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{place}, line {period.sourceline}: the period cannot be read: {error}") from None
    if rows_so_far + count > limits.DOCUMENT_POINTS:
        raise InputError(f"{place}: more than the limit of {limits.DOCUMENT_POINTS:,} points; split it")
    values: Record = {}
    for position in range(min(points, default=count + 1), count + 1):
        if position in points:
            fields = ((_name(tag), (tag.text or "").strip()) for tag in points[position].iterchildren("*"))
            values = {
                f"{name} [{unit}]" if unit and _VALUE.fullmatch(name) else name: text
                for name, text in fields
                if _VALUE.fullmatch(name) or name.endswith(".category")
            }
        begins = start + (position - 1) * step
        interval = f"{begins.isoformat()}/{(begins + step).isoformat()}"
        yield ({"interval": interval} | values, position not in points)


def _resolution(text: str) -> dt.timedelta:
    if not (parts := re.fullmatch(r"PT([1-9]\d{0,3})([MH])|P1D", text)):
        raise ValueError(f"its resolution {quoted(text)} is not one of minutes, hours or a day")
    return (
        dt.timedelta(minutes=int(parts[1]) * (60 if parts[2] == "H" else 1)) if parts[1] else dt.timedelta(1)
    )
