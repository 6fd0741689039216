"""Join the tables of a series on one UTC timeline."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windh2_data import limits
from windh2_data.errors import AmbiguityError, Guess, InputError, Note, counted, quoted
from windh2_data.readers.clocks import (
    Instants,
    Seconds,
    apply_zone_names,
    clock_changes_shown,
    count_periods_from_midnight,
    localise,
    standard_offset,
    standard_time,
    zone_named_in,
)
from windh2_data.readers.dates import NOT_A_DATE, days_since_1970, most_compact, possible_orders, reads_all
from windh2_data.readers.faulty_rows import warn_or_raise
from windh2_data.readers.half_days import is_twelve_hour_clock, on_full_clock
from windh2_data.readers.interval_ends import ends_by_edges, ends_by_label
from windh2_data.readers.layout import located
from windh2_data.readers.periods import infer_period_lengths
from windh2_data.readers.pieces import Piece
from windh2_data.readers.shapes import Rows, row_indexer
from windh2_data.readers.stamps import DAY_S, NO_OFFSET, DateGroup, Stamps
from windh2_data.readers.stated_zones import StatedZone, stated_zone
from windh2_data.settings.base import duration_s, time_zone
from windh2_data.settings.series import Series

_YEAR_S = 365.25 * DAY_S
_STRAY_DAYS = 300
NOT_ISSUED = -(2**62)
DateOrders = dict[tuple[int, str], str]
"""The order of each group of ambiguous dates, by the piece's number and the dates' separator."""


@dataclass
class Timeline:
    """The timestamped rows of all of a series' tables, each table running forward in time."""

    pieces: Sequence[Piece]
    frame: pd.DataFrame
    """The columns ``piece``, ``row``, ``utc_s``, ``later_by_s``, ``value``, ``duration_s`` and ``issued_s``.

    ``later_by_s`` is the shift if the row turns out to be the repeated hour's second pass. ``issued_s`` is
    there only if the series has issue times.
    """
    stamps_end: bool
    ends_are_guessed: bool
    zone: dt.tzinfo
    notes: list[Note]

    def at(self, position: int) -> tuple[str, str]:
        """Return a row's file and line, and its timestamp as written."""
        piece, row = self.pieces[self.frame["piece"].iloc[position]], self.frame["row"].iloc[position]
        return piece.at(row), piece.stamp_text(row)


def _ambiguous_groups(piece: Piece) -> list[DateGroup]:
    """Return the groups of dates and issue dates whose format allows more than one order."""
    groups = piece.stamps.groups + (piece.issued.groups if piece.issued else [])
    return [group for group in groups if len(group.orders) > 1]


def infer_date_orders(pieces: Sequence[Piece], series: Series, setting: str) -> DateOrders:
    """Infer the order of day and month in a series' dates.

    One order serves the whole series if it can. Failing that, each file and separator may prove an order of
    its own.

    Parameters
    ----------
    pieces : Sequence[Piece]
        The series' tables.
    series : Series
        Its ``date_order``, if set, is used as it is.
    setting : str
        The series' dotted name, for messages.

    Returns
    -------
    DateOrders
        The order, such as "dmy", of each group of dates whose format allows several.

    Raises
    ------
    AmbiguityError
        If the dates fit more than one order.
    """
    by_style: dict[tuple[int, str], list[DateGroup]] = defaultdict(list)
    for number, piece in enumerate(pieces):
        for group in _ambiguous_groups(piece):
            by_style[number, group.style].append(group)
    groups = list(chain.from_iterable(by_style.values()))
    if not groups or series.date_order:
        return dict.fromkeys(by_style, series.date_order or "")
    orders = possible_orders(groups)
    if len(orders) > 1:
        piece = next(piece for piece in pieces if _ambiguous_groups(piece))
        row = _ambiguous_groups(piece)[0].rows[-1]
        reason = f"no day is above 12; candidates: {', '.join(orders)}"
        raise AmbiguityError(
            f"{piece.at(row)}: dates like {piece.stamp_text(row)} are ambiguous, since none shows whether "
            f"the day or the month comes first; set {setting}.date_order to {' or '.join(orders)}",
            Guess("date_order", most_compact(groups, orders), reason),
        )
    if not reads_all(groups, orders[0]):
        fitting = {style: possible_orders(dates) for style, dates in by_style.items()}
        if all(len(fits) == 1 and reads_all(by_style[style], fits[0]) for style, fits in fitting.items()):
            return {style: fits[0] for style, fits in fitting.items()}
    return dict.fromkeys(by_style, orders[0])


def wall_clocks_s(pieces: Sequence[Piece], orders: DateOrders, setting: str) -> list[Seconds]:
    """Return each piece's timestamps, in seconds since 1970 by the wall clock."""
    return [_wall_s(piece, piece.stamps, number, orders, setting) for number, piece in enumerate(pieces)]


def _wall_s(piece: Piece, stamps: Stamps, number: int, orders: DateOrders, setting: str) -> Seconds:
    """Return a piece's timestamps or issue times, in seconds since 1970 by the wall clock."""
    if stamps.wall_s is not None:
        return stamps.wall_s
    days = np.zeros(len(stamps.seconds), dtype=np.int64)
    for group in stamps.groups:
        order = orders.get((number, group.style), "") if len(group.orders) > 1 else group.orders[0]
        group_days = days_since_1970(group, order) if order in group.orders else NOT_A_DATE
        days[row_indexer(group.rows, len(days))] = group_days
    if (wrong := days == NOT_A_DATE).any():
        row = int(wrong.argmax())
        order = next((order for (other, _), order in orders.items() if other == number), "")
        hint = f" in the order {order}; correct it, or set {setting}.date_order" if order else "; correct it"
        raise InputError(
            f"{piece.at(row)}: {piece.stamp_text(row)} is not a date between 1900 and 2200{hint}"
        )
    days *= DAY_S
    days += stamps.seconds
    return days


def _zone_in_columns(piece: Piece) -> str | None:
    with located(piece.table, piece.rows):
        in_stamps = apply_zone_names(piece.stamps)
    return in_stamps or zone_named_in(" ".join(piece.table.names[index] for index in piece.time_columns))


def zone_in_file(piece: Piece) -> str | None:
    """Return the time zone that a table's timestamps, their header or a title name, if any."""
    stated = stated_zone(piece.table, piece.time_columns)
    return _zone_in_columns(piece) or (stated.zone if stated else None)


def _zone_of(
    piece: Piece, wall_s: Seconds, series: Series, setting: str, site_zone: dt.tzinfo, notes: list[Note]
) -> dt.tzinfo:
    in_columns, stamps = _zone_in_columns(piece), piece.stamps
    stated = stated_zone(piece.table, piece.time_columns)
    try:
        if name := series.timezone or in_columns:
            return time_zone(name)
        zone, is_sure = (
            _as_stated(stated, wall_s[stamps.present], site_zone) if stated else (site_zone, False)
        )
    except ValueError as error:
        raise InputError(f"{piece.table.place}: {error}; set {setting}.timezone") from None
    if not (stated or piece.table.cells.is_frame) or NO_OFFSET not in stamps.offset_s[stamps.present]:
        return zone
    if stated:
        said = quoted(stated.text) + (f" beside {stated.beside}" if stated.beside else "")
        text = f"{setting}: its files say {said}, and were read in {zone}; set {setting}.timezone if not"
    else:
        text = (
            f"{setting}: its times have no zone, so they were read in the site's, {zone}; if they are "
            f"in another, use tz_localize or set {setting}.timezone"
        )
    notes.append(Note(text, warning=not is_sure))
    return zone


def _as_stated(stated: StatedZone, wall_s: Seconds, site_zone: dt.tzinfo) -> tuple[dt.tzinfo, bool]:
    """Return the zone that a table's metadata means, and whether the file leaves no doubt of it."""
    zone = time_zone(stated.zone) if stated.zone else site_zone
    if stated.is_standard_time:
        return standard_time(zone), True
    if not stated.beside:
        return zone, bool(stated.zone)
    named = time_zone(stated.beside)
    by_name = localise(wall_s, named)
    if len(by_name.skipped) or np.array_equal(by_name.utc_s, localise(wall_s, zone).utc_s):
        return zone, True
    return (named, True) if clock_changes_shown(wall_s, named) else (zone, False)


@dataclass(frozen=True)
class _LocalPiece:
    """A piece's timestamped rows, running forward, with their wall-clock times and their zone."""

    piece: Piece
    rows: Rows
    pick: Rows | slice
    """The fastest indexer for those rows."""
    wall_s: Seconds
    zone: dt.tzinfo


def _local_piece(piece: Piece, wall_s: Seconds, zone: dt.tzinfo, notes: list[Note]) -> _LocalPiece:
    stamps = piece.stamps
    if stamps.counted:
        count_periods_from_midnight(wall_s, stamps.seconds, stamps.offset_s, zone)
    rows, pick = _stamped_rows_forward(stamps, wall_s)
    forward_s = wall_s[pick]
    if not stamps.counted and stamps.lead_s is None and not piece.issued and is_twelve_hour_clock(forward_s):
        forward_s, unclear = on_full_clock(forward_s)
        text = "the clock has 12 hours and no AM or PM"
        notes.append(Note(f"{piece.table.place}: {text}, so the order of the rows told the halves apart"))
        if unclear.any():
            place = piece.at(rows[unclear.argmax()])
            problem = f"{place}: {text}, and the order of this day's rows does not tell"
            remedy = "export it with a clock of 24 hours"
            notes.append(warn_or_raise(problem, int(unclear.sum()), len(rows), "skipped", remedy))
        rows = pick = rows[~unclear]
        forward_s = forward_s[~unclear]
    return _LocalPiece(piece, rows, pick, forward_s, zone)


def _has_issue_times(pieces: Sequence[Piece]) -> bool:
    return any(piece.issued or piece.stamps.lead_s is not None for piece in pieces)


def _stamps_end(
    local_pieces: Sequence[_LocalPiece], series: Series, setting: str, notes: list[Note]
) -> tuple[bool, bool]:
    """Return whether the timestamps label interval ends, and whether that is only a guess."""
    pieces, first = [local.piece for local in local_pieces], local_pieces[0]
    if any(piece.stamps.duration_s.any() for piece in pieces):
        return False, False  # An interval, or a period's number, is read as its start.
    if series.stamp:
        return series.stamp == "end", False
    subject = f"{setting}: the stamps were read as the ends of their intervals"
    remedy = f"set {setting}.stamp"
    if ends_by_label(pieces):
        notes.append(Note(f"{subject}; {remedy} if not"))
        return True, False
    # The times that a forecast is for begin after its issue, wherever that falls.
    may_show = not (series.running_total or _has_issue_times(pieces))
    offset_s = first.piece.stamps.offset_s[first.rows[0]]
    if may_show and ends_by_edges([local.wall_s for local in local_pieces], first.zone, offset_s):
        text = f"{subject}, since they run from one step after midnight to a whole hour; {remedy} to confirm"
        notes.append(Note(text, warning=True))
        return True, True
    return False, False


def build_timeline(pieces: Sequence[Piece], series: Series, setting: str, site_zone: dt.tzinfo) -> Timeline:
    """Convert the timestamps of a series' tables to UTC, and join the tables.

    Parameters
    ----------
    pieces : Sequence[Piece]
        The tables. Their timestamps are completed in place.
    series : Series
        The series' settings.
    setting : str
        The series' dotted name, for messages.
    site_zone : datetime.tzinfo
        The time zone of timestamps for which neither the files nor ``series`` give one.

    Returns
    -------
    Timeline
        All the rows. Timestamps may still repeat.

    Raises
    ------
    InputError
        If a date is ambiguous or invalid, a reading falls in the hour that DST skips, or a year is mistyped.
    """
    orders, notes = infer_date_orders(pieces, series, setting), list[Note]()
    walls_s = wall_clocks_s(pieces, orders, setting)
    infer_period_lengths(
        [(piece.stamps, wall_s) for piece, wall_s in zip(pieces, walls_s, strict=True)],
        duration_s(series.resolution) if series.resolution else None,
    )
    local_pieces = [
        _local_piece(piece, wall_s, _zone_of(piece, wall_s, series, setting, site_zone, notes), notes)
        for piece, wall_s in zip(pieces, walls_s, strict=True)
    ]
    stamps_end, is_guess = _stamps_end(local_pieces, series, setting, notes)
    has_issues = _has_issue_times(pieces)
    frames = []
    for number, local in enumerate(local_pieces):
        piece, pick, lead_s = local.piece, local.pick, local.piece.stamps.lead_s
        utc_s, later_by_s, skipped = _to_utc(
            local.wall_s,
            offset_s=piece.stamps.offset_s[pick],
            values=piece.values[pick],
            zone=local.zone,
            stamps_end=stamps_end and lead_s is None,
        )
        columns = {
            "piece": np.full(len(local.rows), number, np.min_scalar_type(-len(pieces))),
            "row": local.rows,
            "utc_s": utc_s,
            "later_by_s": later_by_s,
            "value": piece.values[pick],
            "duration_s": piece.stamps.duration_s[pick],
        }
        if lead_s is not None:
            columns |= {"issued_s": utc_s, "utc_s": utc_s + lead_s[pick], "later_by_s": 0 * later_by_s}
        elif has_issues:
            columns["issued_s"] = _issued_s(piece, local.zone, number, orders, setting)[pick]
        frame = pd.DataFrame(columns, copy=False)
        if len(skipped):
            notes += _skipped_hour_notes(piece, local.rows[skipped], local.zone, setting)
            frame = frame.drop(index=skipped)
        frames.append(frame)
    timeline = Timeline(
        pieces=pieces,
        frame=pd.concat(frames, ignore_index=True),
        stamps_end=stamps_end,
        ends_are_guessed=is_guess,
        zone=local_pieces[-1].zone,
        notes=notes,
    )
    if timeline.frame.empty:
        raise InputError(f"{pieces[0].table.place}: no row has a time that exists; check {setting}.timezone")
    _check_span(timeline)
    return timeline


def _stamped_rows_forward(stamps: Stamps, wall_s: Seconds) -> tuple[Rows, Rows | slice]:
    """Return the timestamped rows, reversed if the newest is first, and their fastest indexer."""
    rows, present = np.arange(len(wall_s), dtype=np.int32), stamps.present
    if not present.all():
        rows = rows[present]
    steps_s = np.diff(wall_s[rows[:: max(len(rows) // 5000, 1)]])
    if (steps_s < 0).sum() > (steps_s > 0).sum():
        return rows[::-1], rows[::-1]
    return rows, row_indexer(rows, len(wall_s))


def _to_utc(
    wall_s: Seconds,
    *,
    offset_s: NDArray[np.int32],
    values: NDArray[np.float64],
    zone: dt.tzinfo,
    stamps_end: bool,
) -> tuple[Seconds, NDArray[np.int32], NDArray[np.int64]]:
    """Return each row's ``utc_s`` and ``later_by_s``, and the rows in the hour that DST skips."""
    if (fixed := zone.utcoffset(None)) is not None:
        if len(offset_s) and offset_s.min() == offset_s.max():
            offset_s = offset_s[:1]
        offset_s = np.where(offset_s == NO_OFFSET, np.int32(fixed.total_seconds()), offset_s)
        utc_s = wall_s - offset_s if offset_s.any() else wall_s
        return utc_s, np.zeros(len(wall_s), dtype=np.int32), np.empty(0, dtype=np.int64)
    naive = np.flatnonzero(offset_s == NO_OFFSET)
    naive_s = wall_s[naive]
    local, nudge_s = localise(naive_s, zone), 0
    if stamps_end:
        # At a clock change, an end is written either by the new clock or by that of the interval it closes.
        def misfits(instants: Instants) -> int:
            repeats = pd.Series(np.delete(naive_s, instants.repeated)).duplicated().sum()
            return int(repeats + np.isfinite(values[naive[instants.skipped]]).sum())

        by_old_clock = localise(naive_s - 1, zone)
        if misfits(by_old_clock) <= misfits(local):
            local, nudge_s = by_old_clock, 1
    utc_s, later_by_s = wall_s - offset_s, np.zeros(len(wall_s), dtype=np.int32)
    utc_s[naive] = local.utc_s + nudge_s
    later_by_s[naive[local.repeated]] = local.later_by_s
    return utc_s, later_by_s, naive[local.skipped]


def _issued_s(piece: Piece, zone: dt.tzinfo, number: int, orders: DateOrders, setting: str) -> Seconds:
    if piece.issued is None:
        return np.full(len(piece.rows), NOT_ISSUED)
    with located(piece.table, piece.rows):
        zone_name = apply_zone_names(piece.issued)
    wall_s = _wall_s(piece, piece.issued, number, orders, setting)
    local_s = localise(wall_s, time_zone(zone_name) if zone_name else zone).utc_s
    return np.where(piece.issued.offset_s == NO_OFFSET, local_s, wall_s - piece.issued.offset_s)


def _skipped_hour_notes(piece: Piece, rows: Rows, zone: dt.tzinfo, setting: str) -> list[Note]:
    """Allow blanks and zeros in the hour that DST skips. A reading there means that the zone is wrong."""
    values = piece.values[rows]
    piece.skipped["in the hour that the clocks skip"] += len(rows)
    if np.isnan(values).all():
        return []
    row = rows[np.nanargmax(np.abs(values))]
    problem = (
        f"{piece.at(row)}: {piece.stamp_text(row)} does not exist in {zone}, where the clocks skip that hour"
    )
    remedy = (
        f"if the file is in UTC or keeps winter time all year, set {setting}.timezone to UTC or that offset"
    )
    if np.nanmax(np.abs(values)) > 0:
        winter = standard_offset(zone)
        reason = f"it has the hour that {zone} skips in spring; candidates: its winter time, UTC"
        raise AmbiguityError(f"{problem}; {remedy}", Guess("timezone", winter, reason))
    return [Note(f"{problem}, so {counted(len(rows), 'row')} of zeros were skipped; {remedy}", warning=True)]


def _check_span(timeline: Timeline) -> None:
    """Refuse a mistyped year before any row is made for the time in between."""
    utc_s = timeline.frame["utc_s"].to_numpy()
    first_s, last_s = utc_s.min(), utc_s.max()
    too_long = last_s - first_s > limits.SPAN_YEARS * _YEAR_S
    sample_s = np.sort(np.append(utc_s[:: max(len(utc_s) // 5000, 1)], [first_s, last_s]))
    # The rows outside the sample can only narrow its gaps.
    if not too_long and np.diff(sample_s).max() < _STRAY_DAYS * DAY_S:
        return
    days = np.flatnonzero(np.bincount((utc_s - first_s) // DAY_S))
    gaps = np.diff(days)
    widest = int(gaps.argmax())
    early = utc_s < first_s + days[widest + 1] * DAY_S
    strays = early if 2 * early.sum() < len(early) else ~early
    isolated = gaps[widest] > _STRAY_DAYS and strays.sum() <= 3 and len(early) > 5 * strays.sum()
    if isolated or too_long:
        place, stamp = timeline.at(int(strays.argmax()))
        if gaps[widest] <= _STRAY_DAYS:
            raise InputError(
                f"{place}: the series spans more than the limit of {limits.SPAN_YEARS} years; split it"
            )
        limit = f", and a series may span {limits.SPAN_YEARS} years at most" if too_long else ""
        raise InputError(
            f"{place}: {stamp} is {gaps[widest] / 365.25:.0f} years from the other stamps{limit}; "
            "correct its year"
        )
