"""Tell the coupled day-ahead auction from a second one in the same files.

For Germany and Austria, ENTSO-E publishes the single day-ahead coupling (SDAC) as sequence 1, and the earlier
auction of EXAA as sequence 2. A file fetched in the morning has only the second for tomorrow.
"""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from windh2_data.readers.layout import FileTable, plain_name
from windh2_data.readers.shapes import as_text, contains

WHICH_IS_COUPLED = "sequence 1 is the coupled day-ahead auction, and sequence 2 a separate one"
_COLUMN = re.compile(r"sequen[cz]|^(seq|auction|auktion)$")
_LABEL = re.compile(r"(seq[a-z]*|au[ck]tion|\W)*([123](\.0)?)?|(without|no) sequence|n/[ae]", re.IGNORECASE)
_LATER_LABEL = r"^\D*[23](\.0)?\s*$"
_NAMED = re.compile(r"(?<![a-z])seq(?:uence|uenz)?[ _:,=-]*([123])(?!\d)")


def sequence_column(table: FileTable) -> int | None:
    """Return the column that gives each row's auction, if there is one. A count of the rows is not one."""
    for index, name in enumerate(map(plain_name, table.names)):
        is_named = _COLUMN.search(name) and not _NAMED.search(name)
        if is_named and all(
            _LABEL.fullmatch(cell) or plain_name(cell) == name for cell in table.sample(index)
        ):
            return index
    return None


def is_second(label: str) -> bool:
    """Return whether a cell of the sequence column stands for an auction other than the coupled one."""
    return bool(re.search(_LATER_LABEL, label))


def second_rows(sequences: pa.Array) -> NDArray[np.bool_]:
    """Return the mask of the sequence column's cells for which `is_second` holds."""
    return contains(as_text(sequences), _LATER_LABEL)


def names_only_second(texts: Iterable[str]) -> bool:
    """Return whether these names or titles speak of a later sequence, and not of the first."""
    named = {number for text in texts for number in _NAMED.findall(plain_name(text))}
    return bool(named) and "1" not in named
