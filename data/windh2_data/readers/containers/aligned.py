"""Text whose columns are lined up for the eye, by runs of tabs or spaces."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from windh2_data.errors import InputError
from windh2_data.readers.cells import Page, RowCells
from windh2_data.readers.containers.delimited import Delimited
from windh2_data.readers.layout import cell_kind, holds_readings, is_words

_PHRASE = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r"\S+")
_WORD_WITH_UNIT = re.compile(r"(?:^#+ +)?\S+(?: [(\[][^)\]]*[)\]])*")
_WORD_WITH_TIME = re.compile(r"\S+(?: (?=\d\d?:\d\d|[AP]M\b)\S+)*")
_BETWEEN_TABS = re.compile(r"[^\t\s](?:[^\t]*[^\t\s])?")
_SPLITS_BY_SPACES = (
    (_PHRASE, _PHRASE),
    (_PHRASE, _WORD_WITH_TIME),
    (_PHRASE, _WORD),
    (_WORD_WITH_UNIT, _WORD),
    (_WORD_WITH_UNIT, _WORD_WITH_TIME),
)
"""The ways to find a header's names and a row's cells, likeliest first."""
_HEADER_ROWS = 3
Span = tuple[int, int]


class _Layout(NamedTuple):
    header_row: int
    name: re.Pattern[str]
    cell: re.Pattern[str]


def lined_up(page: Page) -> Page:
    """Return a table with each cell under its name, if runs of tabs or spaces line it up, or else as is."""
    if not isinstance(page, Delimited) or page.delimiter not in ("\t", " "):
        return page
    data = [number for number, row in enumerate(page.head) if holds_readings(row)]
    above = [number for number in range(data[0] if data else 0) if _is_header(page.head[number])]
    headers, lines = above[-_HEADER_ROWS:][::-1], page.first_lines
    if not headers or any('"' in lines[number] for number in (*headers, data[0])):
        return page
    find_layout = _layout_by_tabs if page.delimiter == "\t" else _layout_by_spaces
    layout = find_layout({number: lines[number] for number in headers}, [lines[number] for number in data])
    if layout is None:
        return page
    cells = RowCells(page.place, _rows(page, layout, data[0]), page.sheet)
    cells.delimiter, cells.code_page, cells.lines_above = "\t", page.code_page, page.lines_above
    return cells


def _is_header(row: Sequence[str]) -> bool:
    """Return whether a row may be a header. Split at each space, ``Speed 100 m`` has a number in it."""
    return sum(cell_kind(cell) == "text" for cell in row) > 1 or is_words(row)


def _spans(pattern: re.Pattern[str], line: str) -> list[Span]:
    """Return where each cell starts and ends on a screen."""
    return [
        (len(line[: match.start()].expandtabs()), len(line[: match.end()].expandtabs()))
        for match in pattern.finditer(line)
    ]


def _filled(line: str) -> list[int]:
    return [index for index, cell in enumerate(line.split("\t")) if cell.strip()]


def _layout_by_tabs(headers: dict[int, str], data: list[str]) -> _Layout | None:
    """Return the layout if the header names the rows' cells, but after other numbers of tabs."""
    used = {index for line in data for index in _filled(line)}
    if any(used <= set(_filled(line)) for line in headers.values()):
        return None
    row = max(headers, key=lambda number: len(_filled(headers[number])))
    header, fullest = headers[row], max(data, key=lambda line: len(_filled(line)))
    names, cells = _filled(header), _filled(fullest)
    starts = [{start for start, _ in _spans(_BETWEEN_TABS, line)} for line in (header, fullest)]
    is_ragged = len({line.count("\t") for line in (header, *data)}) > 1
    is_lined_up = starts[1] <= starts[0] or (len(names) == len(cells) and is_ragged)
    return _Layout(row, _BETWEEN_TABS, _BETWEEN_TABS) if is_lined_up and names[0] == cells[0] else None


def _layout_by_spaces(headers: dict[int, str], data: list[str]) -> _Layout | None:
    """Return the first layout that gives the header as many names as the fullest rows have cells."""
    counts = {
        cell: max(Counter(len(cell.findall(line)) for line in data[:50]))
        for cell in (_PHRASE, _WORD_WITH_TIME, _WORD)
    }
    phrases = (phrase for line in data[:50] for phrase in _PHRASE.findall(line))
    if any(cell_kind(phrase) == "text" and re.search(r"\d [-\d]", phrase) for phrase in phrases):
        del counts[_PHRASE]  # A single space parts some of the cells.
    for row, header in headers.items():
        for name, cell in _SPLITS_BY_SPACES:
            if len(name.findall(header)) == counts.get(cell, 0) > 1:
                return _Layout(row, name, cell)
        if len(_PHRASE.findall(header)) > counts.get(_PHRASE, len(header)):  # A column is blank.
            return _Layout(row, _PHRASE, _PHRASE)
    return None


def _rows(page: Delimited, layout: _Layout, first_data_row: int) -> list[list[str]]:
    lines, rows = page.all_lines(), []
    full_line, full_pattern = lines[layout.header_row], layout.name
    width = len(layout.name.findall(full_line))
    for number, line in enumerate(lines):
        pattern = layout.name if number < first_data_row else layout.cell
        cells = pattern.findall(line)
        if len(cells) == width:
            full_line, full_pattern = line, pattern
        elif number < layout.header_row:
            cells = (_BETWEEN_TABS if page.delimiter == "\t" else _PHRASE).findall(line)
        elif len(cells) < width:
            cells = _placed(cells, _spans(pattern, line), _spans(full_pattern, full_line))
        elif holds_readings(cells):
            raise InputError(
                f"{page.place}, {page.position(number)}: {len(cells)} cells where the table has {width}; "
                "export it as CSV"
            )
        rows.append(cells)
    return rows


def _placed(cells: list[str], spans: list[Span], columns: list[Span]) -> list[str]:
    """Put each cell of a row with blanks into the column that it stands in."""
    row, free = [""] * len(columns), 0
    for number, (cell, (start, end)) in enumerate(zip(cells, spans, strict=True)):
        overlaps = [min(end, right) - max(start, left) for left, right in columns]
        index = max(range(free, len(columns) - len(cells) + number + 1), key=overlaps.__getitem__)
        row[index], free = cell, index + 1
    return row
