"""Turn the rows above a table into statements: ``name: value`` where they pair up, or else a line's text."""

import re
from collections.abc import Sequence

from windh2_data.readers.numbers import is_number

COMMENT = re.compile(r"\s*(#+|//|%|!|\*)\s*(?=\S)")
_JSON_PAIR = re.compile(r"(\w[\w ]{0,60}): *([^\s,{}\[\]][^,{}\[\]]*)")


def is_names_over_values(names: Sequence[str], values: Sequence[str]) -> bool:
    """Return whether one row names the cells of the next, as ``latitude,longitude`` does ``53.1,6.2``."""
    named = [name for name in names if name]
    fits = all(index < len(names) and names[index] for index, value in enumerate(values) if value)
    if len(named) < 2 or not fits or any(map(is_number, named)) or named[0].endswith((":", "=")):
        return False
    # Two cells over two cells are as often two lines of a name and a value.
    has_two_names = len(named) > 2 or re.search(r"(?i)offset|zone", named[1])
    return any(map(is_number, values if has_two_names else values[:1]))


def statements(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return what the rows above a table state.

    Parameters
    ----------
    rows : Sequence[Sequence[str]]
        The stripped cells of each row that is not blank.

    Returns
    -------
    list[str]
        ``name: value`` for each pair in a row of names over a row of values, in a row in which names and
        values alternate, or in JSON. For any other row, its text without a comment's mark.
    """
    found, remaining = list[str](), list(reversed(rows))
    while remaining:
        row = remaining.pop()
        if remaining and is_names_over_values(row, remaining[-1]):
            found += [f"{name}: {value}" for name, value in zip(row, remaining.pop(), strict=False) if value]
        else:
            found += _of_row([cell for cell in row if cell])
    return found


def _of_row(cells: list[str]) -> list[str]:
    line = ", ".join(cells)
    line = line[mark.end() :] if (mark := COMMENT.match(line)) else line
    if line.startswith("{"):  # Splitting the line into cells has taken some of its quotes.
        return [f"{name}: {value}" for name, value in _JSON_PAIR.findall(line.replace('"', ""))]
    names, values = cells[::2], cells[1::2]
    if len(names) == len(values) > 1 and any(map(is_number, values)) and not any(map(is_number, names)):
        return [f"{name.rstrip(':= ')}: {value}" for name, value in zip(names, values, strict=True)]
    return [line]
