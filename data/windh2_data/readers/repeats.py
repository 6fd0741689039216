"""Resolve duplicate timestamps.

They may come from the autumn's repeated hour, repeated rows, overlapping files, parts of the farm, or
forecasts that were issued again.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windh2_data.errors import InputError, Note, counted, quoted, quoted_list
from windh2_data.readers.across_tables import no_readings_note
from windh2_data.readers.clocks import Seconds
from windh2_data.readers.faulty_rows import too_many, warn_or_raise
from windh2_data.readers.shapes import as_text
from windh2_data.readers.stamps import DAY_S
from windh2_data.readers.timeline import NOT_ISSUED, Timeline
from windh2_data.readers.titles import turbine_of
from windh2_data.settings.series import Series

IssueWindow = Callable[[Seconds], tuple[Seconds, Seconds]]
"""Gives the earliest and the latest usable issue time of a forecast for each time."""
_MAX_COLUMNS_TRIED = 20


@dataclass(frozen=True)
class Parts:
    """The column that tells rows with one timestamp apart, such as the turbine's name."""

    column: int
    labels: pd.Categorical
    """Each row's value in that column."""


def issue_keys(frame: pd.DataFrame) -> list[str]:
    """Return the columns that tell forecasts for one time apart: the issue time, if the series has it."""
    return ["issued_s"] if "issued_s" in frame else []


def one_row_per_stamp(
    timeline: Timeline, series: Series, setting: str, window: IssueWindow | None
) -> pd.DataFrame:
    """Resolve a timeline's duplicate timestamps.

    The repeated hour's second pass is moved to its UTC time. Conflicting values within a file become NaN, and
    of overlapping files the last by name counts. Parts of the farm are summed. Of several forecasts, the last
    that was issued by gate closure counts.

    Parameters
    ----------
    timeline : Timeline
        The rows of all tables. Warnings are added to its notes.
    series : Series
        The series' settings.
    setting : str
        The series' dotted name, for messages.
    window : IssueWindow or None
        The usable issue times. With None, the last forecast counts.

    Returns
    -------
    pandas.DataFrame
        The rows in order of ``utc_s``, which is unique.

    Raises
    ------
    InputError
        If duplicates are too many, or are parts that the settings do not say how to treat.
    """
    frame = timeline.frame
    reissued = "issued_s" in frame
    if not (reissued or series.combine):  # The usual file needs no sorting.
        plain = frame
        if frame["later_by_s"].any():
            later_s = _second_pass_s(frame, ["piece"], unlabelled_parts=False)
            plain = frame.assign(utc_s=frame["utc_s"] + later_s)
        utc_s = plain["utc_s"].to_numpy()
        if (utc_s[1:] > utc_s[:-1]).all():
            return plain

    keys = issue_keys(frame)
    parts = turbines_by_file(timeline) if series.quantity == "power" else None
    if parts is not None and not series.combine:
        text = f"{setting}: its files are of {len(parts.categories)} turbines, which were added up"
        timeline.notes.append(Note(f"{text}; set {setting}.combine: sum to confirm", warning=True))
    elif parts is None and series.combine:
        parts = labelled.labels if (labelled := find_parts(timeline, keys)) else None
    elif parts is None:
        _refuse_parts(timeline, keys, series, setting)
    if parts is not None:
        frame, keys = _without_blank_parts(timeline, parts, setting), [*keys, "part"]
    unlabelled_parts = bool(series.combine) and parts is None
    later_s = _second_pass_s(frame, ["piece", *keys], unlabelled_parts)
    frame = frame.assign(utc_s=frame["utc_s"] + later_s, later_by_s=0)
    if not unlabelled_parts:
        frame = _blank_conflicts(timeline, frame, keys, setting)
        frame = _blank_spill_after_short_day(timeline, frame, keys, setting)
        frame = _latest_file_wins(timeline, frame, keys, setting)
    if series.combine or parts is not None:
        frame = _add_parts(frame, setting, timeline.notes)
    if reissued and window:
        is_declared = any(piece.issued for piece in timeline.pieces)
        frame = _last_before_gate_closure(frame, window, setting, timeline.notes, keep_late=not is_declared)
    elif reissued:
        frame = frame.sort_values("issued_s", kind="stable").drop_duplicates("utc_s", keep="last")
    return frame.sort_values("utc_s", kind="stable", ignore_index=True)


def _without_blank_parts(timeline: Timeline, parts: pd.Categorical, setting: str) -> pd.DataFrame:
    """Return the rows with their ``part``, but not those of a part that has no reading at all."""
    frame = timeline.frame.assign(part=parts.codes)
    is_read = frame["part"].isin(frame["part"][frame["value"].notna()].unique())
    if is_read.all() or not is_read.any():
        return frame
    for position, code in frame["part"][~is_read].drop_duplicates().items():
        place, _ = timeline.at(position)
        timeline.notes.append(no_readings_note(place, f"the part {quoted(parts.categories[code])}", setting))
    timeline.frame = timeline.frame[is_read].reset_index(drop=True)
    return frame[is_read].reset_index(drop=True)


def turbines_by_file(timeline: Timeline) -> pd.Categorical | None:
    """Return each row's turbine, if the files name several and disagree on the same times."""
    names = [turbine_of(piece.table) for piece in timeline.pieces]
    if None in names or len(set(names)) < 2 or not files_contradict(timeline):
        return None
    return pd.Categorical(names).take(timeline.frame["piece"].to_numpy())


def files_contradict(timeline: Timeline) -> bool:
    """Return whether the files disagree on the same times so often that each may be one turbine."""
    frame, keys = timeline.frame, issue_keys(timeline.frame)
    across_files = _conflicts(frame, keys).sum() - _conflicts(frame, ["piece", *keys]).sum()
    return bool(across_files > (frame["value"].abs() > 0).sum() / 8)


def _refuse_parts(timeline: Timeline, keys: list[str], series: Series, setting: str) -> None:
    """Raise `InputError` if the rows are parts of the farm that the settings neither select nor sum."""
    frame = timeline.frame
    within_files = int(_conflicts(frame, ["piece", *keys]).sum())
    may_be_parts = too_many(within_files, len(frame)) or _conflicts(frame, keys).sum() > len(frame) / 4
    if may_be_parts and (parts := find_parts(timeline, keys)):
        table, listed = timeline.pieces[0].table, quoted_list(list(parts.labels.categories), 8)
        adding = f", or, if they are parts of the farm, add them up with {setting}.combine: sum"
        raise InputError(
            f"{table.place}: rows share their stamps, and {table.label(parts.column)} tells them apart "
            f"({listed}); keep one with {setting}.where{adding if series.quantity == 'power' else ''}"
        )


def _second_pass_s(frame: pd.DataFrame, keys: list[str], unlabelled_parts: bool) -> Seconds:
    """Return the seconds to add to the repeated hour's second pass, sequential or interleaved."""
    later_s = np.zeros(len(frame), dtype=np.int64)
    ambiguous = frame[frame["later_by_s"].to_numpy() > 0]
    for _, night in ambiguous.groupby([*keys, ambiguous["utc_s"] // (7 * DAY_S)]):
        going_back = night["utc_s"].diff() < 0
        same = night.groupby("utc_s")["value"]
        turn, count = same.cumcount(), same.transform("size")
        if going_back.sum() == 1 and (unlabelled_parts or count.max() <= 2):
            second = going_back.cumsum() > 0
        elif unlabelled_parts:
            second = 2 * turn >= count
        else:  # Some rows may be plain repeats too.
            differs = night["value"] != same.transform("first", skipna=False)
            last_of_equals = (turn == count - 1) & (same.transform("nunique") <= 1)
            second = (turn > 0) & (differs | last_of_equals)
        later_s[night.index[second]] = night["later_by_s"][second]
    return later_s


def _conflicts(frame: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Mark the rows that give a timestamp a second, different value, outside the repeated hour."""
    known = frame[(frame["later_by_s"] == 0) & frame["value"].notna()]
    shared = known[known.duplicated([*keys, "utc_s"], keep=False)]
    return shared.drop_duplicates([*keys, "utc_s", "value"]).duplicated([*keys, "utc_s"])


def find_parts(timeline: Timeline, keys: list[str]) -> Parts | None:
    """Find a column that explains why rows share timestamps, trying text columns first."""
    frame, first = timeline.frame, timeline.pieces[0]
    most_per_stamp = frame.groupby([*keys, "utc_s"]).size().max()
    if most_per_stamp <= 1:
        return None
    unexplained = 0.01 * frame.duplicated([*keys, "utc_s"]).sum()
    is_one_a_file = not too_many(int(frame.duplicated(["piece", *keys, "utc_s"]).sum()), len(frame))
    kinds, taken = first.table.kinds, first.time_columns + first.value_columns
    others = [index for index, kind in enumerate(kinds) if index not in taken and kind != "date"]
    others.sort(key=lambda index: kinds[index] == "number")
    for index in others[:_MAX_COLUMNS_TRIED]:
        labels = _labels(timeline, first.table.names[index] or index + 1)
        if labels is None or not 1 < len(labels.categories) <= 2 * most_per_stamp:
            continue
        if is_one_a_file and frame.assign(part=labels.codes).groupby("piece")["part"].nunique().max() > 1:
            continue
        if _conflicts(frame.assign(part=labels.codes), ["piece", *keys, "part"]).sum() <= unexplained:
            return Parts(index, labels)
    return None


def _labels(timeline: Timeline, name: int | str) -> pd.Categorical | None:
    """Return each row's text in a column, or None if a table lacks that column."""
    frame, labels = timeline.frame, []
    for number, piece in enumerate(timeline.pieces):
        matches = piece.table.matches(name)
        if not matches:
            return None
        [column] = piece.table.read(matches[:1])
        rows = piece.rows[frame["row"].to_numpy()[frame["piece"].to_numpy() == number]]
        labels.append(as_text(column).take(rows).to_pandas().str.strip())
    return pd.Categorical(pd.concat(labels))


def _blank_conflicts(timeline: Timeline, frame: pd.DataFrame, keys: list[str], setting: str) -> pd.DataFrame:
    """Set to NaN the timestamps for which one file has two values, as neither can be trusted."""
    frame = frame.assign(file=np.array([piece.file_number for piece in timeline.pieces])[frame["piece"]])
    conflicts = _conflicts(frame, ["file", *keys])
    if not conflicts.any():
        return frame
    position = conflicts.idxmax()
    place, stamp = timeline.at(position)
    same_stamp = (frame["utc_s"] == frame["utc_s"][position]) & (frame["file"] == frame["file"][position])
    if frame["piece"][same_stamp].nunique() > 1:
        raise InputError(
            f"{place}: several sheets have other values for {stamp}; choose one with {setting}.sheet"
        )
    other_place, _ = timeline.at(same_stamp.idxmax())
    _, _, other_line = other_place.rpartition(", ")
    problem = f"{place}: {stamp} is a duplicate of the stamp at {other_line}, with another value"
    remedy = (
        "if the clocks went back then, set the timezone; "
        f"if the rows are parts, set {setting}.combine or where; "
        f"if the hour is in another column, set {setting}.time"
    )
    timeline.notes.append(
        warn_or_raise(problem, int(conflicts.sum()), len(frame), "taken as missing", remedy)
    )
    ambiguous = frame.groupby(["file", *keys, "utc_s"])["value"].transform("nunique") > 1
    return frame.assign(value=frame["value"].mask(ambiguous))


def _blank_spill_after_short_day(
    timeline: Timeline, frame: pd.DataFrame, keys: list[str], setting: str
) -> pd.DataFrame:
    """Set to NaN the midnight onto which a 24-row export spills the spring DST day's last row.

    That timestamp has the rows of two different days. Even if they agree, they are not a plain repeat.
    """
    repeats = frame[frame.duplicated(["piece", *keys, "utc_s"]) & frame["value"].notna()]
    alone = repeats[~(repeats["utc_s"] // DAY_S).duplicated(keep=False)]
    local = pd.to_datetime(alone["utc_s"], unit="s", utc=True).dt.tz_convert(timeline.zone)
    spills = alone[(local.dt.hour == 0) & ((local - pd.Timedelta(hours=23)).dt.hour == 0)]
    for position in spills.index:
        place, stamp = timeline.at(position)
        problem = f"{place}: {stamp} is also the 24th row of the 23-hour day before it"
        timeline.notes.append(
            Note(f"{problem}, and was taken as missing; delete the extra row of {setting}", warning=True)
        )
    spilt = frame["utc_s"].isin(spills["utc_s"]) & frame["piece"].isin(spills["piece"])
    return frame.assign(value=frame["value"].mask(spilt))


def _latest_file_wins(timeline: Timeline, frame: pd.DataFrame, keys: list[str], setting: str) -> pd.DataFrame:
    """Where files overlap, keep the row of the last one by name."""
    frame = _drop_other_resolutions(frame)
    if changed := int(_conflicts(frame, keys).sum()):
        text = f"{setting}: files overlap, and the later one by name changed {counted(changed, 'value')}"
        if changed > len(frame) / 8:
            text += f"; if each file is a part of the farm, set {setting}.combine: sum"
        timeline.notes.append(Note(text, warning=True))
    # A reading is never lost to a blank.
    ordered = frame.iloc[np.argsort(frame["value"].notna().to_numpy(), kind="stable")]
    unique = ordered.drop_duplicates([*keys, "utc_s"], keep="last")
    timeline.pieces[0].skipped["repeating a stamp"] += len(frame) - len(unique)
    return unique


def _drop_other_resolutions(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop an earlier, finer file's rows within the span of a later, coarser one."""
    times = frame.groupby("piece")["utc_s"]
    spacing = times.agg(lambda utc_s: utc_s.drop_duplicates().diff().abs().median())
    spans = times.agg(["min", "max"]).assign(spacing=spacing)
    keep = np.ones(len(frame), dtype=bool)
    for number, span in spans[spans["spacing"] > spans["spacing"].min()].iterrows():
        finer = spans.index[
            (spans.index < number) & (spans["spacing"] < span["spacing"]) & (spans["max"] >= span["min"])
        ]
        if len(finer):
            covered = frame["utc_s"].between(span["min"], span["max"] + span["spacing"], "left")
            keep &= ~(frame["piece"].isin(finer) & covered).to_numpy()
    return frame[keep]


def _add_parts(frame: pd.DataFrame, setting: str, notes: list[Note]) -> pd.DataFrame:
    """Sum the parts of the farm at each timestamp. A sum that lacks a part is NaN."""
    groups = frame.groupby([*issue_keys(frame), "utc_s"], as_index=False)
    sums = groups.agg(
        piece=("piece", "last"),
        duration_s=("duration_s", "min"),
        value=("value", "sum"),
        known=("value", "count"),
    )
    if "part" in frame:
        # A part is expected from a day before its first row to a day after its last: turbines come and go.
        spans = frame.groupby("part")["utc_s"].agg(["min", "max"])
        times_s = sums["utc_s"].to_numpy()
        begun = np.searchsorted(np.sort(spans["min"] - DAY_S), times_s, "right")
        expected = begun - np.searchsorted(np.sort(spans["max"] + DAY_S), times_s, "left")
        if expected.min() < len(spans):
            text = (
                f"{setting}: its {len(spans)} parts cover different periods, "
                f"so some sums are of {expected.min()}"
            )
            notes.append(Note(text, warning=True))
    else:
        expected = groups.size()["size"].mode().max()
        if 0 < (most := sums["known"].max()) < expected:
            text = f"{setting}: no stamp has a reading in more than {most} of its {expected} rows"
            notes.append(Note(f"{text}, so the sums are of {most} parts", warning=True))
            expected = most
    incomplete = sums["known"] != expected
    if incomplete.any():
        text = f"{setting}: {counted(incomplete.sum(), 'stamp')} lack a part, and were taken as missing"
        notes.append(Note(text, warning=True))
    return sums.assign(value=sums["value"].mask(incomplete))


def _last_before_gate_closure(
    frame: pd.DataFrame, window: IssueWindow, setting: str, notes: list[Note], *, keep_late: bool
) -> pd.DataFrame:
    """Keep the last forecast for each time that was issued within its window.

    With ``keep_late``, a time that has none takes the first forecast issued after gate closure.
    """
    earliest_s, latest_s = window(frame["utc_s"].to_numpy())
    in_time = frame["issued_s"].between(earliest_s, latest_s) | (frame["issued_s"] == NOT_ISSUED)
    usable = in_time & frame["value"].notna()
    ranked = frame.assign(value=frame["value"].where(usable), usable=usable).sort_values(
        ["usable", "issued_s"], kind="stable"
    )
    chosen = ranked.drop_duplicates("utc_s", keep="last")
    if keep_late:
        lacking = frame["utc_s"].isin(chosen["utc_s"][~chosen["usable"]]) & frame["value"].notna()
        first_late = frame[lacking & (frame["issued_s"] > latest_s)].sort_values("issued_s", kind="stable")
        first_late = first_late.drop_duplicates("utc_s").assign(usable=True)
        chosen = pd.concat([chosen, first_late]).drop_duplicates("utc_s", keep="last")
        if len(first_late):
            text = (
                f"{setting}: {counted(len(first_late), 'stamp')} have only a forecast from after their gate, "
                f"which flatters plans for them; to leave those out, set {setting}.issued to the column that "
                "the leads count from"
            )
            notes.append(Note(text, warning=True))
    late = int((frame["issued_s"] > latest_s).sum())
    text = f"{setting}: the last forecast issued by each gate was used; {counted(late, 'row')} came too late"
    notes.append(Note(text))
    if stale := int((~chosen["usable"]).sum()):
        text = f"{setting}: {counted(stale, 'stamp')} have only stale or late forecasts, and are missing"
        notes.append(Note(text, warning=True))
    return chosen
