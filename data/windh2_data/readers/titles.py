"""Metadata in the lines above a table and in its file's name: unit, date, turbine and interval ends."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from windh2_data.readers.layout import FileTable, cell_kind, plain_name, without_unit
from windh2_data.units import Quantity, unit_in

EXPORT_WORDS = re.compile(r"export|creat|generated|print|publish|updat|download|issue|emisi|erstellt")
_ENDS = re.compile(
    r"(hour|interval|period)[ -]end(ing|ed)|end of (the |each )?(hour|interval|period|time ?step)"
)
_RATING = re.compile(r"capacity|rated|nominal|install|nennleistung|loss|humid")
_DATE = re.compile(
    r"\d{1,4}[-/.年] ?\w{1,3}[-/.月] ?\d{1,4}|\d\d?\.? [^\W\d]{3,10},? \d{4}|[^\W\d]{3,10}\.? \d\d?,? \d{4}"
)
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")
_UNIT = re.compile(r"[(\[][^\d()\[\]]+[)\]]|(?:units?|einheit|unité|unidad|単位|单位|단위|\bin)\b[:, ]+\S+")
_TURBINE = r"turbine|wtg|wea|wec|éolienne|aerogenerador|风机|風車"
_TURBINE_IN_TITLE = re.compile(
    rf"\W*(?:wind )?(?:{_TURBINE}) ?(?:name|id|no\.?|nr\.?|number)? ?(?:[:=,] ?|(?=\d+$))(.+)"
)
_TURBINE_IN_NAME = re.compile(rf"(?<![a-z])(?:{_TURBINE}|wt|t)[ _-]*(?:data[ _-]*)?(\d{{1,3}})(?![\d:-])")


def said_of_column(statements: Sequence[str], name: str) -> list[str]:
    """Return the clauses about a column, such as ``power in kW`` or ``Wind Speed Units: m/s``."""
    if not (name := without_unit(name).strip()):
        return []
    link = r"(?: units?)?(?: *[:=]| +in | *[(\[]| {2}|,(?=[^,]*$))"
    clause = re.compile(rf"(?:^|[,;:] *)({re.escape(name)}{link}[^,;]*)", re.IGNORECASE)
    return [match[1] for text in statements if (match := clause.search(text))]


def says_stamps_end(table: FileTable) -> bool:
    """Return whether a title says that the timestamps label interval ends."""
    return any(_ENDS.search(plain_name(text)) for block in table.metadata for text in block)


def unit_in_titles(table: FileTable, quantity: Quantity, index: int | None = None) -> str | None:
    """Return the unit that the titles state for a column, or else the only one that they state at all.

    A rating's unit does not count, nor does one that is stated for another column.
    """
    for block in table.metadata:
        clauses = [] if index is None else said_of_column(block, table.names[index])
        if units := {unit_in(clause, quantity) for clause in clauses} - {None}:
            return units.pop() if len(units) == 1 else None
        text = "\n".join(line for line in block if not _RATING.search(line.lower()))
        for clause in (clause for name in table.names for clause in said_of_column(block, name)):
            text = text.replace(clause, "")
        stated = (match for line in text.splitlines() for match in _UNIT.findall(plain_name(line)))
        if units := {unit_in(match, quantity) for match in stated} - {None}:
            return units.pop() if len(units) == 1 else None
    return None


def dates_in_titles(table: FileTable) -> list[str]:
    """Return the dates that a table may cover: those in its titles, in those above, or in its file's name."""
    for number, block in enumerate(table.metadata):
        dates = list(dict.fromkeys(_data_dates(block)))
        if len(dates) == 1 or (dates and number == 0):
            return dates
    return ["-".join(parts) for parts in _DATE_IN_NAME.findall(PurePosixPath(table.place).name)]


def _data_dates(statements: Sequence[str]) -> Iterator[str]:
    for text in statements:
        start = 0
        for match in _DATE.finditer(text):
            label, start = text[start : match.start()].lower(), match.end()
            has_time = re.match(r"[ T,-]{1,3}(?!0?0:00)\d\d?:\d\d", text[start:])
            if cell_kind(match[0]) == "date" and not (has_time or EXPORT_WORDS.search(label[-30:])):
                yield match[0]


def turbine_of(table: FileTable) -> str | None:
    """Return the turbine that a table's title, or else its file's or sheet's name, gives."""
    in_titles = (_TURBINE_IN_TITLE.fullmatch(plain_name(text)) for text in table.metadata[0])
    match = next(filter(None, in_titles), None) or _TURBINE_IN_NAME.search(plain_name(table.place))
    return match[1] if match else None
