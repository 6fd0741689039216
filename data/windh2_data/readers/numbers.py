"""Parse numbers in any locale: with decimal commas, thousands separators, currencies and units."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from windh2_data.currencies import CODES
from windh2_data.errors import Guess, quoted
from windh2_data.readers.shapes import Rows, ShapeGroup, shape_of, shapes

_MISSING = re.compile(
    r"|[-–—.?*/x]+|n[/.]?[aevd]\.?|-?nan|nat|null|none|nil|missing|no ?data"
    r"|k\.? ?a\.?|s/d|<na>|\\n|#[\w/ ]+[!?]?|#+",
    re.IGNORECASE,
)
_SIGN = rf"[€$£¥₺₹₩₴₽¤\ufffd]|{'|'.join(CODES)}|kr\.?|zł|S?Fr\.|(?:[ACRU]S?|AU|CA|NZ)\$"
_CURRENCY = rf"(?:{_SIGN}|\s)*"
# In front of a number, these would be names such as c1.
_LATE_SIGN = (
    r"(?:Kč|Ft|[Ll]ei|TL|лв|грн|円|[Ee]uros?"
    r"|[øöo]re|snt|senti|[Cc]ents?|cts?|Rp|Rappen|pence|gr|[cp¢])\.?"
)
_MONEY = rf"(?:{_SIGN}|{_LATE_SIGN}|\s)*(?:/ ?(?:[kM]Wh|kg))?"
_GROUP = " '’\xa0\u202f\u2009"
_NUMBER = re.compile(
    rf"'?{_CURRENCY}(?P<open>\()?(?P<sign>[-+−–])?{_CURRENCY}(?P<digits>[.,]?0(?:[0.,{_GROUP}]*0)?[.,]?)"
    rf"(?P<exponent>[eE][-+]?0+)?(?P<late_sign>-)?{_MONEY}(?P<unit>[kMG]?Wh?|%)?(?(open)\))\s*"
)
_VALID = {
    mark: re.compile(rf"(0*|0{{1,3}}([{other}{_GROUP}]000)+|0{{1,2}}(,00)+,000)([{mark}]0*)?")
    for mark, other in (".,", ",.")
}


class CellError(ValueError):
    """A cell cannot be parsed. `layout.located` adds the file and the line."""

    def __init__(self, row: SupportsInt, problem: str, guess: Guess | None = None) -> None:
        super().__init__(problem)
        self.row, self.guess = int(row), guess


@dataclass(frozen=True)
class Numbers:
    """A parsed column. A missing or unreadable cell is NaN."""

    values: NDArray[np.float64]
    unreadable: Rows
    """The rows with text that is neither a number nor a known way to write "missing"."""
    unit: str | None = None
    """The unit written in the cells themselves."""
    guessed: str | None = None
    """A cell whose separator was taken for a decimal mark with nothing to confirm it."""
    signs: dict[str, Rows] = field(default_factory=dict)
    """The rows of each currency sign or price unit that is written in the cells, such as "öre/kWh"."""


def is_missing(text: str) -> bool:
    """Return whether a cell is a known way to write "no value"."""
    return bool(_MISSING.fullmatch(text.strip()))


def is_number(text: str) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    return bool(_possible_marks(shape_of(text)))


def _possible_marks(shape: str) -> str:
    """Return the decimal marks with which a shape is a number."""
    match = _NUMBER.fullmatch(shape) if len(shape) < 100 else None
    if match is None:
        return ""
    if match["exponent"]:
        return "".join(mark for mark in ".," if re.fullmatch(rf"0*[{mark}]?0*", match["digits"]))
    return "".join(mark for mark in ".," if _VALID[mark].fullmatch(match["digits"]))


def decimal_mark_in(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that these cells prove, such as the comma of 12,5, or None."""
    proven = {_possible_marks(shape_of(cell)) for cell in cells if "e" not in cell} & {".", ","}
    return proven.pop() if len(proven) == 1 else None


def parse_numbers(
    column: pa.Array,
    decimal: str | None = None,
    *,
    delimiter: str | None = None,
    file_mark: str | None = None,
    missing: tuple[str, ...] = (),
) -> Numbers:
    """Parse a column of numbers.

    Parameters
    ----------
    column : pyarrow.Array
        Text or floats.
    decimal : str, optional
        The decimal mark. By default the one that the cells prove, or else ``file_mark``.
    delimiter : str, optional
        The file's delimiter, if it is delimited text.
    file_mark : str, optional
        The decimal mark that the file's other cells prove.
    missing : tuple[str, ...], optional
        More texts or numbers that mean "no value".

    Returns
    -------
    Numbers
        The values, with NaN for a cell that is missing, unreadable or infinite.

    Raises
    ------
    CellError
        If the decimal mark is ambiguous, or the cells have several units.
    """
    if pa.types.is_floating(column.type):
        numbers = Numbers(column.to_numpy(zero_copy_only=False, writable=True), np.empty(0, dtype=np.int64))
    else:
        if missing:
            column = pc.if_else(pc.is_in(pc.utf8_trim_whitespace(column), pa.array(missing)), "", column)
        plain = _plain_numbers(column) if has_decimal_point(decimal, delimiter, file_mark) else None
        numbers = plain or _written_numbers(column, decimal, delimiter, file_mark)
    values = numbers.values
    missing_codes = [float(text) for text in missing if re.fullmatch(r"-?\d+(\.\d*)?", text)]
    values[np.isin(values, missing_codes)] = np.nan
    infinite = np.flatnonzero(np.isinf(values))
    values[infinite] = np.nan
    return replace(numbers, unreadable=np.union1d(numbers.unreadable, infinite))


def has_decimal_point(decimal: str | None, delimiter: str | None, file_mark: str | None) -> bool:
    """Return whether the decimal mark is known to be a point, without looking at the column."""
    return decimal == "." or (decimal is None and delimiter == "," and file_mark != ",")


def _plain_numbers(column: pa.Array) -> Numbers | None:
    try:
        values = column.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    return Numbers(values, np.empty(0, np.int64))


@dataclass(frozen=True)
class _Evidence:
    """What a column's cells show about its decimal mark."""

    proven: list[str]
    """The marks that some cell can only be read with, as 12,5 proves the comma."""
    ambiguous: dict[str, int]
    """For each separator that may mark decimals or thousands, as in 1,234, the first such row."""
    has_whole_numbers: bool


def _evidence(groups: list[tuple[ShapeGroup, str]]) -> _Evidence:
    proven: list[str] = []
    ambiguous: dict[str, int] = {}
    has_whole_numbers = False
    for shape, marks in groups:
        match = _NUMBER.fullmatch(shape.text) if marks else None
        if match is None or match["exponent"]:
            continue
        first_digit = shape.number(match.start("digits"), match.start("digits") + 1)
        separator = re.search("[.,]", match["digits"])
        if len(marks) == 1:
            proven.append(marks)
        elif separator and not first_digit.all():  # No thousands start with 0.
            proven.append(separator.group())
        elif separator:
            ambiguous.setdefault(separator.group(), shape.rows[0])
        elif first_digit.any():
            has_whole_numbers = True
    return _Evidence(proven, ambiguous, has_whole_numbers)


def _infer_mark(
    column: pa.Array, evidence: _Evidence, delimiter: str | None, file_mark: str | None
) -> tuple[str, str | None]:
    """Return the column's decimal mark and, if nothing confirms it, the cell that it was guessed from."""
    known = evidence.proven[0] if evidence.proven else file_mark
    if not evidence.ambiguous:
        return known or ".", None
    separator, row = next(iter(evidence.ambiguous.items()))
    reason = 'numbers like 1,234 or 1.234 were taken for thousands; candidates: ".", ","'
    as_thousands = Guess("decimal", "." if separator == "," else ",", reason)
    if len(set(evidence.proven)) == 2:
        raise CellError(
            row,
            f"{quoted(column[row])} is ambiguous among both decimal points and commas; set decimal",
            as_thousands,
        )
    if known:
        return known, None
    if separator == "." and delimiter == ",":
        return ".", None
    if evidence.has_whole_numbers or separator == delimiter or len(evidence.ambiguous) > 1:
        problem = (
            f"{quoted(column[row])} is ambiguous: its {quoted(separator)} may mark decimals or thousands"
        )
        raise CellError(row, f'{problem}; set decimal to "." or ","', as_thousands)
    return separator, column[row].as_py()


def _written_numbers(
    column: pa.Array, decimal: str | None, delimiter: str | None, file_mark: str | None
) -> Numbers:
    """Read numbers that may have separators, currencies, units or brackets, one shape at a time."""
    groups = [(shape, _possible_marks(shape.text)) for shape in shapes(column)]
    if decimal is None:
        mark, guessed = _infer_mark(column, _evidence(groups), delimiter, file_mark)
    else:
        mark, guessed = decimal, None
    values, unreadable = np.full(len(column), np.nan), [np.empty(0, dtype=np.int64)]
    units: dict[str, int] = {}
    signs: dict[str, Rows] = {}
    for shape, marks in groups:
        match = _NUMBER.fullmatch(shape.text) if marks else None
        if match and (decimal is None or decimal in marks or match["exponent"]):
            shape_mark = marks if len(marks) == 1 else mark
            values[shape.rows] = _convert(column.take(shape.rows), match, shape_mark)
            if match["unit"]:
                units[match["unit"]] = shape.rows[0]
            elif sign := _sign_in(match):
                signs[sign] = np.append(signs[sign], shape.rows) if sign in signs else shape.rows
        elif ("0" in shape.text and not shape.text.startswith("#")) or not is_missing(shape.text):
            unreadable.append(shape.rows)
    if len(units) > 1:
        raise CellError(
            max(units.values()), f"the column mixes {' and '.join(units)}; convert it to one unit"
        )
    unit = next(iter(units), None)
    return Numbers(values, np.sort(np.concatenate(unreadable)), unit=unit, guessed=guessed, signs=signs)


def _sign_in(match: re.Match[str]) -> str:
    """Return the text around a number, without its plus or minus."""
    end = max(match.end("digits"), match.end("exponent"))
    around = f"{match.string[: match.start('digits')]} {match.string[end:]}"
    return " ".join(re.sub(r"[-+−–()']", " ", around).split())


def _convert(cells: pa.Array, match: re.Match[str], mark: str) -> NDArray[np.float64]:
    cells = pc.utf8_slice_codeunits(
        cells, match.start("digits"), max(match.end("digits"), match.end("exponent"))
    )
    for separator in set(match["digits"]) - {"0", mark}:
        cells = pc.replace_substring(cells, separator, "")
    values: NDArray[np.float64] = pc.replace_substring(cells, ",", ".").cast(pa.float64()).to_numpy()
    negative = match["open"] or match["late_sign"] or match["sign"] not in (None, "+")
    return -values if negative else values
