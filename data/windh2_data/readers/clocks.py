"""Convert wall-clock times to UTC, across the daylight saving time (DST) changes."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windh2_data.readers.numbers import CellError
from windh2_data.readers.stamp_forms import ZONE_NAMES
from windh2_data.readers.stamps import DAY_S, NO_OFFSET, Stamps
from windh2_data.settings.base import time_zone

Seconds = NDArray[np.signedinteger]
_NAT = np.iinfo(np.int64).min
_COMMON_ZONES = ("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "Australia/Sydney")


@dataclass(frozen=True)
class Instants:
    """Times in UTC. An ambiguous time, in the autumn's repeated hour, is the earlier of its two readings."""

    utc_s: Seconds
    repeated: NDArray[np.int64]
    """The rows that fall in a repeated hour."""
    later_by_s: Seconds
    """For each of those rows, how much later its other possible time is."""
    skipped: NDArray[np.int64]
    """The rows that fall in the spring's skipped hour."""


def localise(wall_s: Seconds, zone: dt.tzinfo) -> Instants:
    """Convert wall-clock times to UTC.

    Parameters
    ----------
    wall_s : Seconds
        Seconds since 1970 by the zone's wall clock.
    zone : datetime.tzinfo
        The time zone.

    Returns
    -------
    Instants
        The times in UTC, and the rows that a DST change makes ambiguous or nonexistent.
    """
    if (offset := zone.utcoffset(None)) is not None or not len(wall_s):
        offset_s = int(offset.total_seconds()) if offset else 0
        none = np.empty(0, dtype=np.int64)
        return Instants(utc_s=wall_s - offset_s, repeated=none, later_by_s=none, skipped=none)
    # Clocks change on the quarter hour, so only each distinct quarter needs looking up.
    quarter_of_row, quarters = pd.factorize(wall_s // 900)
    starts = pd.DatetimeIndex((quarters * 900).astype("datetime64[s]"))
    first, second = (
        starts.tz_localize(zone, ambiguous=np.full(len(starts), summer), nonexistent="NaT").as_unit("s").asi8
        for summer in (True, False)
    )
    exists = first != _NAT
    offsets_s = np.where(exists, quarters * 900 - np.minimum(first, second), 0)
    repeated = np.flatnonzero((first != second)[quarter_of_row])
    later_by_s = np.abs(second - first)[quarter_of_row[repeated]]
    return Instants(
        utc_s=wall_s - offsets_s[quarter_of_row],
        repeated=repeated,
        later_by_s=later_by_s,
        skipped=np.flatnonzero(~exists[quarter_of_row]),
    )


def zone_named_in(text: str) -> str | None:
    """Return the time zone that a header such as "MTU (CET/CEST)" or "time_utc" names, if any."""
    if offset := re.search(r"(?:UTC|GMT) ?([+-]\d\d?(?::?\d\d)?)", text, re.IGNORECASE):
        return offset[1]
    if re.search(r"(?<![A-Za-z])(utc|gmt)(?![a-z])|UTC", text.replace("GMT", "gmt")) and "BST" not in text:
        return "UTC"
    words = set(re.findall(r"[A-Za-z]+", text))
    return next((zone for zone, names in ZONE_NAMES.items() if words & names.keys()), None)


def apply_zone_names(stamps: Stamps) -> str | None:
    """Turn the timestamps' zone abbreviations into UTC offsets, in place, where they are exact.

    CET beside CEST is exact. CET alone often labels summer hours too, so it stands for a zone with DST.

    Parameters
    ----------
    stamps : Stamps
        The parsed timestamps.

    Returns
    -------
    str or None
        The IANA zone that the inexact abbreviations stand for, if there are any.

    Raises
    ------
    CellError
        If an abbreviation is unknown.
    """
    zone = None
    for name, row_groups in stamps.zone_rows.items():
        rows = np.concatenate(row_groups)
        place = next((place for place, names in ZONE_NAMES.items() if name.split("/")[0] in names), None)
        hours = ZONE_NAMES[place] if place else {}
        summer_named = any(
            hours[other] == max(hours.values()) for other in stamps.zone_rows if other in hours
        )
        if name in ("Z", "UTC", "GMT"):
            stamps.offset_s[rows] = 0
        elif name in hours and summer_named:
            stamps.offset_s[rows] = 3600 * hours[name]
        elif place:
            zone = place
        else:
            raise CellError(
                rows[0], f"{name} is not a known time zone; take it out of the stamps, and set timezone"
            )
    return zone


def count_periods_from_midnight(
    wall_s: Seconds, stamps_s: NDArray[np.int32], offset_s: NDArray[np.int32], zone: dt.tzinfo
) -> None:
    """Set UTC offsets, in place, for days whose period numbers run through a DST change."""
    midnight_of_row, midnights = pd.factorize(wall_s - stamps_s)
    starts_s, ends_s = localise(midnights, zone).utc_s, localise(midnights + DAY_S, zone).utc_s
    for day in np.flatnonzero(np.abs(ends_s - starts_s - DAY_S) == 3600):
        rows = (midnight_of_row == day) & (offset_s == NO_OFFSET)
        last_hour = stamps_s[rows].max(initial=0) // 3600
        if last_hour == 24 or (ends_s[day] - starts_s[day] < DAY_S and last_hour < 23):
            offset_s[rows] = midnights[day] - starts_s[day]


def standard_time(zone: dt.tzinfo) -> dt.timezone:
    """Return the fixed offset that a zone keeps in its winter."""
    noons = (dt.datetime(2025, month, 15, 12, tzinfo=zone) for month in (1, 7))
    return dt.timezone(min(noon.utcoffset() or dt.timedelta() for noon in noons))


def clock_changes_shown(wall_s: Seconds, zone: dt.tzinfo) -> int:
    """Score how clearly wall-clock times show a zone's DST changes. 0 if they do not, or contradict them."""
    return _changes_shown(*np.unique(wall_s, return_counts=True), zone)


def _changes_shown(times_s: Seconds, counts: NDArray[np.int64], zone: dt.tzinfo) -> int:
    hours_s = np.arange(times_s[0] // 3600, times_s[-1] // 3600 + 1) * 3600
    readings, hourly = localise(times_s, zone), localise(hours_s, zone)
    doubled = int((counts[readings.repeated] > np.median(counts)).any())
    before_gap = np.isin(hours_s[hourly.skipped] - 3600, times_s // 3600 * 3600).sum()
    return 0 if len(readings.skipped) else 2 * doubled + int(before_gap)


def zones_that_fit(wall_s: Seconds) -> list[str]:
    """Return the common zones whose DST changes show in these wall-clock times, best fit first."""
    times_s, counts = np.unique(wall_s, return_counts=True)
    scores = {name: _changes_shown(times_s, counts, time_zone(name)) for name in _COMMON_ZONES}
    return sorted((name for name in scores if scores[name]), key=lambda name: -scores[name])


def standard_offset(zone: dt.tzinfo) -> str:
    """Return a zone's `standard_time` as a setting gives it, such as ``+01:00``."""
    return dt.datetime(2025, 1, 1, tzinfo=standard_time(zone)).isoformat()[-6:]
