"""Leave a second auction's prices out of a series that has those of the coupled auction."""

import numpy as np
import pandas as pd

from windh2_data.errors import InputError, Note, counted
from windh2_data.readers.auctions import WHICH_IS_COUPLED, names_only_second, sequence_column
from windh2_data.readers.timeline import Timeline
from windh2_data.settings.series import Series
from windh2_data.settings.zones import COUPLED_AUCTION_ZONE


def keep_coupled_auction(timeline: Timeline, series: Series, setting: str) -> None:
    """Drop the rows of a second auction from a timeline, in place, and name the days that have no others.

    Parameters
    ----------
    timeline : Timeline
        The rows of a price series. Notes are added to it.
    series : Series
        The series' settings.
    setting : str
        The series' dotted name, for messages.

    Raises
    ------
    InputError
        If ``where`` asks for the coupled auction, and the files have only the other.
    """
    frame, pieces = timeline.frame, timeline.pieces
    if not any(piece.is_second_auction.any() for piece in pieces):
        return
    starts = np.cumsum([0, *(len(piece.rows) for piece in pieces)])
    is_second = np.concatenate([piece.is_second_auction for piece in pieces])
    is_second = is_second[starts[frame["piece"]] + frame["row"].to_numpy()]
    if is_second.all():
        _only_second(timeline, series, setting)
        return
    times = pd.to_datetime(frame["utc_s"], unit="s", utc=True).dt.tz_convert(COUPLED_AUCTION_ZONE)
    days, is_priced = times.dt.tz_localize(None).dt.normalize(), frame["value"].notna()
    coupled_days = days[~is_second & is_priced]
    lacking = days[is_second & is_priced & ~days.isin(coupled_days)].drop_duplicates().sort_values()
    pieces[0].skipped["of a second auction"] += int(is_second.sum())
    timeline.frame = frame[~is_second].reset_index(drop=True)
    if len(lacking):
        piece = pieces[frame["piece"][lacking.index[0]]]
        text = (
            f"{setting} has only sequence 2 on {counted(len(lacking), 'day')}, such as "
            f"{lacking.iloc[0]:%Y-%m-%d} in {piece.table.place}; {WHICH_IS_COUPLED}, so those prices were "
            "taken as missing. Fetch them again once the coupled auction is published"
        )
        timeline.notes.append(Note(text, warning=True))


def _only_second(timeline: Timeline, series: Series, setting: str) -> None:
    table = timeline.pieces[0].table
    problem = f"{table.place}: {setting} has only sequence 2; {WHICH_IS_COUPLED}. Fetch sequence 1"
    if any(table.matches(name) == [sequence_column(table)] for name in series.where):
        raise InputError(f"{problem}, or correct {setting}.where")
    if not names_only_second(map(str, series.column)):
        remedy = f"or select sequence 2 with {setting}.where if you trade there"
        timeline.notes.append(Note(f"{problem}, {remedy}", warning=True))
