"""Read a time series from a user's files, and report what was read."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windh2_data.errors import InputError, Note, counted
from windh2_data.readers.across_tables import mixed_unit_notes, settle_blank_columns
from windh2_data.readers.clocks import Seconds
from windh2_data.readers.layout import plain_name
from windh2_data.readers.pieces import Piece, read_pieces
from windh2_data.readers.price_clocks import Clues, clock_clues, is_midnight
from windh2_data.readers.repeats import IssueWindow, one_row_per_stamp
from windh2_data.readers.resolution import infer_durations, stated_durations, step_means, without_jitter
from windh2_data.readers.running_totals import energies, looks_like_total
from windh2_data.readers.second_auction import keep_coupled_auction
from windh2_data.readers.stamps import DAY_S
from windh2_data.readers.stated_units import StatedCurrency
from windh2_data.readers.table_body import is_forecast
from windh2_data.readers.timeline import Timeline, build_timeline
from windh2_data.settings.base import duration_s, duration_text
from windh2_data.settings.series import Series
from windh2_data.settings.zones import market_zone_of

_MAX_NOTES = 12


@dataclass(frozen=True)
class Readings:
    """A time series at its native resolution, in order of time.

    Attributes
    ----------
    starts_s : Seconds
        Each reading's start, in seconds since 1970 UTC.
    durations_s : Seconds
        Each reading's duration, in seconds.
    values : ndarray[float64]
        Each reading, or NaN. Power is in MW, and prices are per MWh or kg.
    unit : str
        The unit in the files.
    unit_is_known : bool
        False if neither the files nor the settings state the unit.
    unit_changes : bool
        Whether some of the files or rows are in another unit. Each was converted from its own.
    currencies : list[StatedCurrency]
        For a price, each currency that the files name, in their order.
    clock_clues : Clues or None
        For a price whose zone neither the settings nor offsets give, what the files show of it.
    is_running_total : bool
        Whether the files hold a cumulative meter's readings.
    stamps_end : bool
        Whether the files' timestamps label the ends of their intervals.
    ends_are_guessed : bool
        Whether ``stamps_end`` rests only on where the series starts and stops.
    resolution : str
        The main resolutions in words, such as ``1h and 15min``.
    notes : list[Note]
        What was read, skipped and assumed.
    sources : pandas.DataFrame
        For a forecast, each table's ``file``, ``file_start_utc`` and ``file_end_utc``.
    source : ndarray[integer]
        Each reading's row in ``sources``.
    issued_s : Seconds or None
        Each reading's issue time or `NOT_ISSUED`, if any of the files give issue times.
    unreadable : ndarray[bool]
        Whether each reading is NaN because its cell holds text such as ERR, or a code such as -9999.
    """

    starts_s: Seconds
    durations_s: Seconds
    values: NDArray[np.float64]
    unit: str
    unit_is_known: bool
    unit_changes: bool
    currencies: list[StatedCurrency]
    clock_clues: Clues | None
    is_running_total: bool
    stamps_end: bool
    ends_are_guessed: bool
    resolution: str
    notes: list[Note]
    sources: pd.DataFrame
    source: NDArray[np.integer]
    issued_s: Seconds | None
    unreadable: NDArray[np.bool_]

    def on_grid(self, step_s: int) -> pd.Series:
        """Resample to time-weighted means over UTC steps of ``step_s`` seconds, as `step_means` does."""
        return step_means(self.starts_s, self.durations_s, self.values, step_s)


def read_series(
    series: Series, setting: str, zone: dt.tzinfo, full_scale: float = 1.0, window: IssueWindow | None = None
) -> Readings:
    """Read a time series from its files.

    Whatever the settings leave open is detected: the file format, the header, the timestamp's columns, the
    date order, the decimal mark, the unit and the resolution. Energy is converted to mean power.

    Parameters
    ----------
    series : Series
        The files, and how to read them.
    setting : str
        The series' dotted name in the site file, which messages use.
    zone : datetime.tzinfo
        The time zone of timestamps for which neither the files nor ``series`` give one.
    full_scale : float, default 1.0
        The value of 1 per unit, such as the farm's capacity in MW.
    window : IssueWindow, optional
        For a forecast with issue times: the usable ones. By default the last forecast counts.

    Returns
    -------
    Readings
        The series at its native resolution.

    Raises
    ------
    InputError
        If the files cannot be read, or are ambiguous. The message gives the place and the remedy.
    """
    pieces = read_pieces(series, setting, full_scale)
    pieces[0].notes += [*mixed_unit_notes(pieces, setting), *settle_blank_columns(pieces, setting)]
    clues = clock_clues(pieces, series, setting)
    timeline = build_timeline(pieces, series, setting, zone)
    if series.quantity == "price":
        if timeline.ends_are_guessed and _begins_market_day(timeline, zone):
            timeline = build_timeline(pieces, series.model_copy(update={"stamp": "start"}), setting, zone)
        keep_coupled_auction(timeline, series, setting)
    frame = one_row_per_stamp(timeline, series, setting, window)
    values = frame["value"].to_numpy()
    if np.isnan(values).all():
        raise InputError(
            f"{pieces[0].table.place}: {setting} has no usable data: every value is missing; "
            f"check {setting}.column"
        )
    is_total = _is_running_total(pieces, frame, series)
    starts_s, durations_s = _intervals(frame, series, timeline.stamps_end and not is_total)
    is_energy = np.array([piece.is_energy for piece in pieces])
    if is_total:
        values = _from_running_total(starts_s, durations_s, values, timeline) * 3600 / durations_s
        if np.isnan(values[-1]) and len(values) > 1:
            starts_s, durations_s, values, frame = starts_s[:-1], durations_s[:-1], values[:-1], frame[:-1]
        if series.running_total is None:
            text = f"{setting}: its readings keep rising, so they were read as a meter's running total"
            timeline.notes.append(Note(f"{text}; set {setting}.running_total to confirm", warning=True))
    elif is_energy.any():
        values = np.where(is_energy[frame["piece"]], values * 3600 / durations_s, values)

    resolution = _resolutions(durations_s)
    period = f"{_utc_text(starts_s[0])} to {_utc_text(starts_s[-1] + durations_s[-1])} UTC"
    summary = f"{setting}: read {_source(pieces)}, {period}, at a resolution of {resolution}"
    if skipped := sum((piece.skipped for piece in pieces), Counter[str]()):
        summary += "; skipped " + ", ".join(_skipped_text(reason, count) for reason, count in skipped.items())
    notes = [note for piece in pieces for note in piece.notes] + timeline.notes
    return Readings(
        starts_s=starts_s,
        durations_s=durations_s,
        values=values,
        unit=pieces[0].unit,
        unit_is_known=pieces[0].unit_is_known,
        unit_changes=len({unit for piece in pieces for unit in piece.units}) > 1,
        currencies=[currency for piece in pieces for currency in piece.currencies],
        clock_clues=clues,
        is_running_total=is_total,
        stamps_end=timeline.stamps_end,
        ends_are_guessed=timeline.ends_are_guessed,
        resolution=resolution,
        notes=[Note(summary), *first_notes(notes, setting)],
        sources=_sources(timeline) if is_forecast(setting) else pd.DataFrame(),
        source=frame["piece"].to_numpy(),
        issued_s=frame["issued_s"].to_numpy() if "issued_s" in frame else None,
        unreadable=_unreadable(timeline, frame),
    )


def _begins_market_day(timeline: Timeline, zone: dt.tzinfo) -> bool:
    """Return whether the first timestamp is the start of a market day, as 01:00 is in Helsinki."""
    market_zone = market_zone_of(str(zone)) if zone.utcoffset(None) is None else None
    return market_zone is not None and is_midnight(int(timeline.frame["utc_s"].min()), market_zone)


def _unreadable(timeline: Timeline, frame: pd.DataFrame) -> NDArray[np.bool_]:
    """Mark the rows of ``frame`` that lack a value because a cell with their timestamp is unreadable."""
    if not any(len(piece.unreadable) for piece in timeline.pieces):
        return np.zeros(len(frame), dtype=bool)
    times_s = [
        rows["utc_s"][rows["row"].isin(timeline.pieces[number].unreadable)]
        for number, rows in timeline.frame.groupby("piece")
    ]
    return np.asarray(frame["utc_s"].isin(pd.concat(times_s)) & frame["value"].isna())


def _is_running_total(pieces: list[Piece], frame: pd.DataFrame, series: Series) -> bool:
    first = pieces[0]
    if series.running_total is not None:
        return series.running_total
    may_be_energy = series.quantity == "power" and (first.is_energy or not first.unit_is_known)
    name = plain_name(first.table.names[first.value_columns[0]])
    return may_be_energy and looks_like_total(frame["utc_s"].to_numpy(), frame["value"].to_numpy(), name)


def _from_running_total(
    times_s: Seconds, durations_s: Seconds, totals: NDArray[np.float64], timeline: Timeline
) -> NDArray[np.float64]:
    """Return the energy of the interval that each reading begins. A gap's energy is dropped."""
    changes, includes_interval = energies(times_s, totals, timeline.zone)
    changes[np.diff(times_s) > durations_s[:-1]] = np.nan
    if includes_interval or timeline.frame["duration_s"].any():
        first = pd.Timestamp(times_s[0], unit="s", tz="UTC").tz_convert(timeline.zone)
        begins_day = includes_interval and first.time() == dt.time()
        return np.append(totals[0] if begins_day else np.nan, changes)
    return np.append(changes, np.nan)


def _sources(timeline: Timeline) -> pd.DataFrame:
    spans = timeline.frame.groupby("piece")["utc_s"].agg(file_start_utc="min", file_end_utc="max")
    spans = spans.apply(pd.to_datetime, unit="s", utc=True)
    return spans.assign(file=[timeline.pieces[piece].table.place for piece in spans.index])


def _intervals(frame: pd.DataFrame, series: Series, stamps_end: bool) -> tuple[Seconds, Seconds]:
    """Return each reading's start and duration, in seconds."""
    times_s, stated_s = without_jitter(frame["utc_s"].to_numpy()), frame["duration_s"].to_numpy()
    # With time run backward, stamps that mark ends mark starts.
    forward_s = -times_s[::-1] if stamps_end else times_s
    if series.resolution:
        spacings_s = np.diff(forward_s, append=forward_s[-1] + DAY_S)
        durations_s = np.minimum(duration_s(series.resolution), spacings_s)
    elif stated_s.all():
        durations_s = stated_durations(times_s, stated_s)
    else:
        durations_s = infer_durations(forward_s, fallback_s=3600)
    if stamps_end:
        return times_s - durations_s[::-1], durations_s[::-1]
    return times_s, durations_s


def _utc_text(since_1970_s: int) -> str:
    return f"{dt.datetime.fromtimestamp(0, dt.UTC) + dt.timedelta(seconds=int(since_1970_s)):%Y-%m-%d %H:%M}"


def _source(pieces: list[Piece]) -> str:
    """Describe which columns were read, in which unit, and from where."""
    first, files = pieces[0], len({piece.file_number for piece in pieces})
    columns = " + ".join(map(first.table.label, first.value_columns))
    place = first.table.place if files == 1 else f"{files} files"
    return f"{columns} in {first.unit} from {place}"


def _skipped_text(reason: str, count: int) -> str:
    return counted(count, "blank row") if reason == "blank" else f"{counted(count, 'row')} {reason}"


def first_notes(notes: list[Note], setting: str) -> list[Note]:
    """Return the first few distinct notes, and a count of the rest."""
    notes = list(dict.fromkeys(notes))
    if len(notes) <= _MAX_NOTES:
        return notes
    rest = Note(f"{setting}: and {len(notes) - _MAX_NOTES} more remarks like these", warning=True)
    return [*notes[:_MAX_NOTES], rest]


def _resolutions(durations_s: Seconds) -> str:
    """Describe the resolutions that cover at least 1% of the time, as in "1h and 15min"."""
    counts = pd.Series(durations_s[:: max(len(durations_s) // 100_003, 1)]).value_counts(sort=False)
    time_s = counts * counts.index
    return " and ".join(
        duration_text(seconds)
        for seconds in time_s.index[time_s >= min(0.01 * time_s.sum(), time_s.max())][:4]
    )
