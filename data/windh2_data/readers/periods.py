"""Times of day that are given as counts: hours from 0 or 1, and numbered settlement periods."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from windh2_data.errors import quoted
from windh2_data.readers.clocks import Seconds
from windh2_data.readers.numbers import CellError, parse_numbers
from windh2_data.readers.shapes import as_text
from windh2_data.readers.stamps import DAY_S, DateGroup, Stamps

_PER_DAY = np.array([24, 48, 96, 144, 288, 1440])
_COUNT = re.compile(
    r"(?:(?:hour|he|hr|h|stunde|heure|hora|ora|uur|time|period|periode|periodo|sp|ph?|qh?|lead|t?\+)"
    r"(?:[ _]?ending)?[ _.]*)?(?P<count>[0-9]{1,4})(?:[ _]?q(?P<quarter>[1-4]))? ?[abx*h시時时]?",
    re.IGNORECASE,
)


def count_in(text: str) -> int | None:
    """Return the number in a label such as "Hour 3" or "3B". H2Q1 is the day's fifth quarter-hour."""
    if not (match := _COUNT.fullmatch(text.strip())):
        return None
    return 4 * (int(match["count"]) - 1) + int(match["quarter"]) if match["quarter"] else int(match["count"])


def counts_quarters(cells: Sequence[str]) -> bool:
    """Return whether any label numbers a quarter-hour, as H2Q1 and QH 5 do."""
    matches = filter(None, (_COUNT.fullmatch(cell.strip()) for cell in cells))
    return any(match["quarter"] or match[0].upper().startswith("QH") for match in matches)


def read_counts(column: pa.Array) -> NDArray[np.float64]:
    """Parse a column of plain numbers, or of labels that `count_in` reads."""
    numbers = parse_numbers(column)
    if len(numbers.unreadable):
        labels = as_text(column.take(numbers.unreadable)).dictionary_encode()
        counts = np.array([count_in(label) for label in labels.dictionary.to_pylist()], dtype=float)
        numbers.values[numbers.unreadable] = counts[labels.indices.to_numpy()]
    return numbers.values


def keep_stamps(stamps: Stamps, selected: NDArray[np.bool_]) -> None:
    """Remove the timestamps of the rows that are not selected, in place."""

    def only(group: DateGroup, keep: NDArray[np.bool_]) -> DateGroup:
        first, middle, last = group.parts
        return replace(group, rows=group.rows[keep], parts=(first[keep], middle[keep], last[keep]))

    stamps.groups = [only(group, keep) for group in stamps.groups if (keep := selected[group.rows]).any()]


def _periods_per_day(count: NDArray[np.number] | float) -> NDArray[np.int64]:
    """Return the fewest periods a day that allow this count, given that a DST day has 25 hours."""
    return np.asarray(_PER_DAY[np.minimum(np.searchsorted(_PER_DAY * 25 / 24, count), len(_PER_DAY) - 1)])


def add_time_of_day(stamps: Stamps, parts: list[str | None], columns: list[pa.Array]) -> None:
    """Add a time of day that is given as numbers, in place. A row without one loses its timestamp.

    Parameters
    ----------
    stamps : Stamps
        The dates.
    parts : list[str or None]
        What each column's name says that it holds: "hour", "minute", "period" or None.
    columns : list[pyarrow.Array]
        The first counts hours from 0, or hours or periods from 1. A second holds minutes, or periods of the
        hour.
    """
    count, *finer = map(read_counts, columns)
    timed = stamps.present & np.isfinite(np.sum([count, *finer], axis=0))
    keep_stamps(stamps, timed)
    if not timed.any():
        return
    count = np.where(timed, count, count[timed][0])
    first, last = count.min(), count.max()
    if 0 <= first <= last <= 1 and (count % 1).any():  # A spreadsheet's time, as a share of the day.
        stamps.seconds += (60 * np.round(count * DAY_S / 60)).astype(np.int32)
        return
    counts_hours = parts[0] == "hour" and not counts_quarters(columns[0].unique()[:200].to_pylist())
    from_one = first >= 1 and (last >= 24 or not counts_hours or first == 1)
    _require(columns[0], (count >= 0) & (count % 1 == 0) & (count <= (25 if counts_hours else 1500)))
    count -= from_one
    duration_s = DAY_S // int(_periods_per_day(count.max() + 1))
    seconds = count * duration_s
    if finer:
        within = np.where(timed, finer[0], 1)
        _require(columns[1], (within >= (parts[1] == "period")) & (within <= 1500))
        duration_s = int(3600 // within.max()) if parts[1] == "period" else 0
        seconds += (within - 1) * duration_s if duration_s else 60 * within
    elif not counts_hours:
        stamps.period = count.astype(np.int32)
    stamps.seconds += seconds.astype(np.int32)
    if from_one:
        stamps.duration_s[:], stamps.counted = duration_s, True


def _require(column: pa.Array, holds: NDArray[np.bool_]) -> None:
    if not holds.all():
        row = holds.argmin()
        raise CellError(row, f"{quoted(column[row])} is not an hour or a period of a day; correct it")


def infer_period_lengths(columns: Sequence[tuple[Stamps, Seconds]], resolution_s: int | None) -> None:
    """Infer the length of each day's numbered periods, and correct the times in place.

    A day's highest number shows its period length. A day that stops early takes that of the last complete
    day.

    Parameters
    ----------
    columns : Sequence[tuple[Stamps, Seconds]]
        Each table's timestamps, with their wall-clock times.
    resolution_s : int or None
        The period length in seconds, if the user set one.
    """
    numbered = [(stamps, wall_s, stamps.period) for stamps, wall_s in columns if stamps.period is not None]
    if not numbered:
        return
    by_day = [
        pd.Series(period + 1)[stamps.present].groupby((wall_s - stamps.seconds)[stamps.present]).max()
        for stamps, wall_s, period in numbered
    ]
    highest = pd.concat(dict(enumerate(by_day))).sort_index(level=1)
    fewest = pd.Series(_periods_per_day(highest.to_numpy()), highest.index)
    whole = fewest[highest >= fewest * 23 / 24]
    # Quarter-hours that stop at 06:00 look like a day of hours, so a lone coarser day is not believed.
    trusted = whole[~((whole < whole.shift()) & (whole != whole.shift(-1)))].reindex(fewest.index)
    before, after = trusted.ffill(), trusted.bfill()
    per_day = np.fmax(fewest, before.where(before >= fewest, after))
    if resolution_s:
        per_day = np.fmax(fewest, DAY_S // resolution_s)
    for number, (stamps, wall_s, period) in enumerate(numbered):
        periods_a_day = per_day[number].reindex(wall_s - stamps.seconds, fill_value=24)
        duration_s = (DAY_S // periods_a_day.to_numpy()).astype(np.int32)
        wall_s += period * duration_s - stamps.seconds
        stamps.seconds, stamps.duration_s = period * duration_s, duration_s
