"""What only all the tables of a series together show: a change of unit, and a column with no reading."""

from collections.abc import Iterator

import numpy as np

from windh2_data.errors import Note
from windh2_data.readers.pieces import Piece


def mixed_unit_notes(pieces: list[Piece], setting: str) -> Iterator[Note]:
    """Say that the unit changes within a series, and warn if some of its tables do not state theirs."""
    places: dict[str, str] = {}
    for piece in pieces:
        places |= {unit: piece.table.place for unit in piece.units if unit not in places}
    if len(places) < 2:
        return
    listed = " and ".join(f"{unit} in {place}" for unit, place in places.items())
    if silent := next((piece for piece in pieces if not piece.unit_is_known), None):
        text = f"{silent.table.place} names no unit; add it to the header, or set {setting}.unit for all"
        yield Note(f"{setting} was read as {listed}, but {text}", warning=True)
    else:
        yield Note(f"{setting} changes its unit, and each was converted: {listed}")


def settle_blank_columns(pieces: list[Piece], setting: str) -> Iterator[Note]:
    """Leave out a summed column that is blank in every table. A table in which another is has no sums."""
    with_readings = [piece for piece in pieces if len(piece.blank_columns) < len(piece.value_columns)]
    if not with_readings:
        return
    always = set.intersection(*(set(piece.blank_columns) for piece in with_readings))
    first = with_readings[0]
    for position in sorted(always):
        yield no_readings_note(first.table.place, first.table.label(first.value_columns[position]), setting)
    for piece in with_readings:
        if only_here := set(piece.blank_columns) - always:
            piece.values[:] = np.nan
            label = piece.table.label(piece.value_columns[min(only_here)])
            text = f"{piece.table.place}: {label} has no reading, so {setting} is missing in that period"
            yield Note(text, warning=True)


def no_readings_note(place: str, part: str, setting: str) -> Note:
    """Return the warning that a part of the farm is left out of a sum, because it is blank throughout."""
    return Note(
        f"{place}: {part} has no reading at all, so {setting} is the sum of the other parts; if it did "
        "produce, the history is too low by its share",
        warning=True,
    )
