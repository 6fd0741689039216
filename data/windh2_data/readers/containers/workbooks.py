"""Spreadsheet workbooks, and the HTML tables that are often exported in their place."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import python_calamine

from windh2_data import limits
from windh2_data.errors import InputError, quoted
from windh2_data.readers.cells import Cells, RowCells

_LAST_CELL = re.compile(r'<dimension ref="[A-Z]+[0-9]+:(?P<column>[A-Z]+)(?P<row>[0-9]+)"')


def _chosen_sheets(names: list[str], sheet: int | str | None, place: str) -> list[int]:
    """Return the indices of the sheets to read. A number is a position, unless it is a sheet's name."""
    if sheet is None:
        return list(range(len(names)))
    for index, name in enumerate(names):
        if name.strip().lower() == str(sheet).strip().lower():
            return [index]
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return [sheet - 1]
    raise InputError(
        f"{place}: no sheet {quoted(sheet)}; set sheet to one of {', '.join(map(quoted, names))}"
    )


def workbook_sheets(place: str, content: bytes, sheet: int | str | None) -> Iterator[Cells]:
    """Yield the chosen sheet of a workbook, or each sheet if ``sheet`` is None."""
    try:
        if content.startswith(b"PK"):
            _check_extent(place, content)
        workbook = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        for index in _chosen_sheets(names, sheet, place):
            rows = workbook.get_sheet_by_index(index).to_python(skip_empty_area=False)
            if len(names) > 1:
                yield RowCells(f"{place}, sheet {quoted(names[index])}", rows, sheet=names[index])
            else:
                yield RowCells(place, rows)
    except (python_calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{place}: the workbook cannot be read ({error}); save it again, with no password"
        ) from None


def _check_extent(place: str, content: bytes) -> None:
    """Refuse a sheet with too large a used range, since it is unpacked as a full rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            with archive.open(name) as stream:
                corner = _LAST_CELL.search(stream.read(4096).decode("latin-1"))
            if corner and _column_number(corner["column"]) * int(corner["row"]) > limits.WORKBOOK_CELLS:
                raise InputError(
                    f"{place}: a sheet reaches to {corner['column']}{corner['row']}, above the limit of "
                    f"{limits.WORKBOOK_CELLS:,} cells; delete the stray cells, or save it as CSV"
                )


def _column_number(letters: str) -> int:
    """Return a spreadsheet column's number: A is 1, and AA is 27."""
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters)))


def html_tables(place: str, text: bytes, sheet: int | str | None) -> Iterator[Cells]:
    """Yield the chosen innermost table of an HTML page, or each if ``sheet`` is None."""
    import lxml.etree
    import lxml.html

    page = lxml.etree.fromstring(text, lxml.html.HTMLParser(encoding="utf-8", no_network=True))
    tables = [] if page is None else page.xpath("//table[not(.//table)]")
    for index in _chosen_sheets([str(number + 1) for number in range(len(tables))], sheet, place):
        # Excel's XML spreadsheets have "row" and "cell" where HTML has "tr" and "td".
        rows = [_html_row(row) for row in tables[index].iter("tr", "row")]
        if len(tables) > 1:
            yield RowCells(f"{place}, table {index + 1}", rows, sheet=index + 1)
        else:
            yield RowCells(place, rows)


def _html_row(row: Any) -> list[str]:
    """Return a row's texts, with an empty one for each column that a cell skips or spans."""
    texts: list[str] = []
    for cell in row.iter("td", "th", "cell"):
        skipped = _small_number(cell.get("ss:index")) - 1 - len(texts)
        spanned = _small_number(cell.get("colspan")) - 1
        texts += [""] * skipped + [" ".join(cell.text_content().split())] + [""] * spanned
    return texts


def _small_number(text: str | None) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,3}", text) else 1
