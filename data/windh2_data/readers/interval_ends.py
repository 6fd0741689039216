"""Detect whether a series' timestamps label the ends of their intervals."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from windh2_data.readers.clocks import Seconds, localise
from windh2_data.readers.pieces import Piece
from windh2_data.readers.stamps import DAY_S, NO_OFFSET, Stamps
from windh2_data.readers.time_columns import ends_by_convention, has_time, names_an_end
from windh2_data.readers.titles import says_stamps_end


def ends_by_label(pieces: Sequence[Piece]) -> bool:
    """Return whether a 24:00, the column's name or a title marks the timestamps as interval ends."""

    def closes_days(stamps: Stamps) -> bool:
        return bool(stamps.seconds.max() == DAY_S and stamps.seconds[stamps.present].min() > 0)

    def is_labelled(piece: Piece) -> bool:
        name = piece.table.names[piece.time_columns[-1]]
        by_convention = ends_by_convention(name) and has_time(piece.table.sample(piece.time_columns[-1]))
        return names_an_end(name) or by_convention or says_stamps_end(piece.table)

    return any(closes_days(piece.stamps) for piece in pieces) or all(map(is_labelled, pieces))


def ends_by_edges(forward_s: Sequence[Seconds], zone: dt.tzinfo, offset_s: int) -> bool:
    """Return whether the timestamps start one step after midnight and stop on the hour.

    The interval ends of whole days do so. A UTC day on a clock that is one hour ahead does too, and does not
    count.
    """
    earliest = min(forward_s, key=lambda times_s: times_s[0])
    step_s = earliest[0] % DAY_S
    if not 0 < step_s <= 3600 or np.diff(np.unique(earliest[:1000])).min(initial=DAY_S) != step_s:
        return False
    first_s, last_s = min(times_s.min() for times_s in forward_s), max(times_s.max() for times_s in forward_s)
    first_utc_s = localise(earliest[:1], zone).utc_s[0] if offset_s == NO_OFFSET else first_s - offset_s
    closes = last_s % (DAY_S if step_s == 3600 else 3600) == 0 and last_s - first_s >= 3600
    return bool(first_s == earliest[0] and closes and first_utc_s % DAY_S)
