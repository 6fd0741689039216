"""Detect a file's format from its content."""

import re
from collections.abc import Iterator

from windh2_data.encoding import decode, with_plain_digits
from windh2_data.readers.cells import Cells
from windh2_data.readers.containers.delimited import Delimited
from windh2_data.readers.containers.nested import json_cells
from windh2_data.readers.containers.parquet import Parquet
from windh2_data.readers.containers.workbooks import html_tables, workbook_sheets
from windh2_data.readers.containers.xml_documents import xml_cells

_TABLE_TAGS = (rb"(?i)<table[\s>]", rb"(?i)<(td|cell)[\s>/]")
_JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[{\]])')
_JSON_ABOVE_TABLE = re.compile(rb'\s*\{[^\r\n]{0,10000}\}\s*\n\s*[^\s{}\[\]",]')


def open_cells(
    place: str, content: bytes, sheet: int | str | None, expected: tuple[str, ...]
) -> Iterator[Cells]:
    """Open a file as grids of cells.

    Parameters
    ----------
    place : str
        The file's name, for messages.
    content : bytes
        Parquet, a workbook, HTML, XML, JSON or delimited text.
    sheet : int or str or None
        The sheet or HTML table to open, by name or position from 1. None opens each in turn.
    expected : tuple[str, ...]
        Column names that the file should have, which help to detect its encoding.

    Yields
    ------
    Cells
        One sheet or table.
    """
    if content.startswith(b"PAR1"):
        yield Parquet(place, content)
    elif content.startswith((b"PK", b"\xd0\xcf\x11\xe0")):
        yield from workbook_sheets(place, content, sheet)
    else:
        text, code_page = decode(content, place, expected)
        text = with_plain_digits(text)
        is_markup = text[:1000].lstrip().startswith(b"<")
        if is_markup and all(re.search(tag, text) for tag in _TABLE_TAGS):
            yield from html_tables(place, text, sheet)
        elif (is_markup and text[-1000:].rstrip().endswith(b">")) or text.startswith(b"<?xml"):
            yield xml_cells(place, text)
        elif _JSON_START.match(text) and not _JSON_ABOVE_TABLE.match(text):
            yield json_cells(place, text)
        else:
            yield Delimited(place, text, code_page)
