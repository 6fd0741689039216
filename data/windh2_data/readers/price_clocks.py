"""Infer the clock of prices whose timestamps name no zone. An exchange keeps its own, wherever a farm is."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windh2_data.readers.clocks import Seconds, localise, standard_offset
from windh2_data.readers.interval_ends import ends_by_label
from windh2_data.readers.layout import plain_name
from windh2_data.readers.pieces import Piece
from windh2_data.readers.stamps import DAY_S, NO_OFFSET
from windh2_data.readers.timeline import infer_date_orders, wall_clocks_s, zone_in_file
from windh2_data.settings.base import time_zone
from windh2_data.settings.prices import AUCTIONED
from windh2_data.settings.series import Series
from windh2_data.settings.zones import COUPLED_AUCTION_ZONE, country_of, market_zone_of, same_clock

_NORD_POOL = r"nord ?pool|n2ex|elspot"
_EXCHANGES = {
    rf"{_NORD_POOL}|omie|omel|mibel|marginalpdbc|epex|opcom|pzu|ibex|henex|enex": COUPLED_AUCTION_ZONE,
    r"ces?t|central european?|europei centrale|hora (de )?espa\w+|hora peninsular": COUPLED_AUCTION_ZONE,
    r"rrp|nemweb|nem time": "+10:00",
    r"miso|ieso|hoep|hours-ending are eastern standard": "-05:00",
    r"pjm|ept|nyiso|lbmp|iso[ -]?ne": "America/New_York",
    r"ercot": "America/Chicago",
    r"caiso": "America/Los_Angeles",
}
"""The words by which a file shows its exchange or that exchange's clock, and the clock."""
_LOCAL_TIME = (
    r"local|eesti aeg|suomen aika\w*|ora rom[aâ]niei|hora (legal|de portugal|portuguesa|de lisboa)"
    r"|(finnish|estonian|latvian|lithuanian|greek|romanian|bulgarian|portuguese|irish|uk) time"
)
_GRID_OPERATORS = r"elering|fingrid|litgrid|eirgrid|elexon|bmrs|admie|ipto|transelectrica"
_TRADED_HOURS = r"delivery|mtu|exchange|auction|bolsa|b[oö]rse|burs[aă]|mercado di[aá]rio"


@dataclass(frozen=True)
class Clues:
    """What a price series' files show of their clock.

    Attributes
    ----------
    wall_s : Seconds
        The wall-clock time of each price whose timestamp has no offset, in order.
    words : str
        The files' names, titles and headers, in lower case.
    numbered : int
        The most hours or periods in a day, if they are numbered from 1, and otherwise 0.
    has_hour_ranges : bool
        Whether hours are written as an exchange lists them: as "00 - 01", or from 01:00 to 24:00.
    stamps_end : bool
        Whether the timestamps are known to label interval ends, which blurs the hour of a clock change.
    is_per_kwh : bool
        Whether the prices are per kWh, as no European exchange quotes them.
    named_zones : frozenset[str or None]
        The zone that each table names, or None for one that names none.
    """

    wall_s: Seconds
    words: str
    numbered: int
    has_hour_ranges: bool
    stamps_end: bool
    is_per_kwh: bool
    named_zones: frozenset[str | None]

    def mention(self, pattern: str) -> str | None:
        """Return the first whole words that match a pattern, if any do."""
        match = re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", self.words)
        return match[0] if match else None


@dataclass(frozen=True)
class Clock:
    """The likeliest zone of a price series, and why.

    Attributes
    ----------
    zone : str
        A value for the series' ``timezone``.
    other : str
        The zone that it is, if not this one.
    reason : str
        The evidence, as a clause.
    is_supported : bool
        Whether anything in the files speaks for the zone.
    is_proven : bool
        Whether the timestamps rule the other zone out.
    """

    zone: str
    other: str
    reason: str
    is_supported: bool = True
    is_proven: bool = False


def clock_clues(pieces: Sequence[Piece], series: Series, setting: str) -> Clues | None:
    """Collect the clues to a market price's clock, or return None if its settings or offsets give it."""
    if setting.removeprefix("prices.") not in AUCTIONED or series.timezone or pieces[0].table.cells.is_frame:
        return None
    priced = [
        piece.stamps.present & (piece.stamps.offset_s == NO_OFFSET) & np.isfinite(piece.values)
        for piece in pieces
    ]
    if not any(rows.any() for rows in priced):
        return None
    walls_s = wall_clocks_s(pieces, infer_date_orders(pieces, series, setting), setting)
    wall_s = np.sort(np.concatenate([times_s[rows] for times_s, rows in zip(walls_s, priced, strict=True)]))
    if not (wall_s % DAY_S).any():  # A price for each day or month is a tariff's.
        return None
    first = pieces[0]
    labels = (label for wanted in series.where.values() for label in wanted)
    titles = (text for block in first.table.metadata for text in block)
    texts = (first.table.place, *titles, *first.table.names, *labels)
    durations_s = [piece.stamps.duration_s.max() for piece in pieces if piece.stamps.counted]
    times = first.table.sample(first.time_columns[-1])[:3]
    closes_days = first.stamps.seconds.max() == DAY_S
    return Clues(
        wall_s=wall_s,
        words=plain_name(" ; ".join(texts)).replace("_", " "),
        numbered=int(DAY_S // min(durations_s)) if durations_s else 0,
        has_hour_ranges=any(re.fullmatch(r"\d\d?\s*[-–]\s*\d\d?", cell) for cell in times) or closes_days,
        stamps_end=not durations_s and (series.stamp == "end" if series.stamp else ends_by_label(pieces)),
        is_per_kwh=first.unit.endswith("kwh"),
        named_zones=frozenset(
            zone_in_file(piece) for piece, rows in zip(pieces, priced, strict=True) if rows.any()
        ),
    )


def likeliest_clock(clues: Clues, farm_zone: str, market_zone: str | None) -> Clock | None:
    """Choose between the farm's clock and the market's for a price series.

    The clock changes in the timestamps decide, or else the hour at which the days begin. Failing those,
    numbered hours and an exchange's name speak for the market's clock, and a national source for the farm's.

    Parameters
    ----------
    clues : Clues
        What the files show.
    farm_zone : str
        The site's ``timezone``.
    market_zone : str or None
        The site's ``market_timezone``, if it has one.

    Returns
    -------
    Clock or None
        None if there is no doubt, because the files name their zone or the two clocks agree.
    """
    exchange, exchange_zone = next(
        ((name, zone) for pattern, zone in _EXCHANGES.items() if (name := clues.mention(pattern))),
        (None, None),
    )
    if named := min(filter(None, clues.named_zones), default=None):
        if (
            exchange_zone
            and exchange_zone == standard_offset(time_zone(named))
            and not same_clock(named, exchange_zone)
        ):
            return Clock(
                exchange_zone, named, f"a market that writes {exchange!r} keeps standard time all year"
            )
        lacks_one = None in clues.named_zones and not same_clock(named, farm_zone)
        return Clock(named, farm_zone, "only some of the files name that zone") if lacks_one else None
    is_british = country_of(farm_zone) == "GB" and not market_zone_of(market_zone or farm_zone)
    market = exchange_zone or market_zone or market_zone_of(farm_zone)
    if is_british:  # Its hourly auctions keep the continent's day, but settlement periods are local.
        market = COUPLED_AUCTION_ZONE
    if market is None or same_clock(market, farm_zone):
        return None
    shown = _by_clock_changes(clues, farm_zone, market) or _by_first_hour(clues, farm_zone, market)
    if shown and not clues.stamps_end:
        return shown
    clock = (
        _in_britain(clues, farm_zone, exchange)
        if is_british
        else _by_form(clues, farm_zone, market, exchange)
    )
    if clock and not clues.stamps_end and _has_skipped_hour(clues, clock.zone):
        reason = f"{clock.reason}, and they have the hour that {clock.zone} skips in spring"
        return Clock(standard_offset(time_zone(clock.zone)), "UTC", reason)
    return clock


def _by_form(clues: Clues, farm_zone: str, market: str, exchange: str | None) -> Clock:
    if words := clues.mention(_LOCAL_TIME) or (not exchange and clues.mention(_GRID_OPERATORS)):
        return Clock(farm_zone, market, f"the files say {words!r}")
    if clues.numbered or clues.has_hour_ranges:
        return Clock(
            market, farm_zone, "the hours are numbered, as an exchange numbers them by its own clock"
        )
    if words := clues.mention(_GRID_OPERATORS):
        return Clock(farm_zone, market, f"the files say {words!r}")
    if clues.is_per_kwh and exchange not in ("cet", "cest"):
        return Clock(farm_zone, market, "prices per kWh are published for consumers, in local time")
    if words := exchange or clues.mention(_TRADED_HOURS):
        return Clock(market, farm_zone, f"the files say {words!r}, and an exchange keeps its own clock")
    return Clock(farm_zone, market, "the stamps name no zone", is_supported=False)


def _in_britain(clues: Clues, farm_zone: str, exchange: str | None) -> Clock | None:
    if clues.numbered > 24 or clues.is_per_kwh or clues.mention(f"{_LOCAL_TIME}|{_GRID_OPERATORS}"):
        return None
    if words := clues.mention(f"{_NORD_POOL}|ces?t|central european?"):
        return Clock(COUPLED_AUCTION_ZONE, farm_zone, f"the files say {words!r}, whose days begin at 23:00")
    if exchange or clues.numbered or clues.has_hour_ranges:
        reason = "the hours name no zone, and those of Britain's auctions may count from 23:00"
        return Clock(farm_zone, COUPLED_AUCTION_ZONE, reason, is_supported=False)
    return None


def _by_clock_changes(clues: Clues, farm_zone: str, market: str) -> Clock | None:
    """Return the one zone whose skipped or repeated hour the timestamps show."""
    times_s, counts = np.unique(clues.wall_s, return_counts=True)
    hours_s = np.arange(times_s[0] // 3600, times_s[-1] // 3600 + 1) * 3600

    def fits(zone: str) -> bool:
        prices, hourly = localise(times_s, time_zone(zone)), localise(hours_s, time_zone(zone))
        skipped_s = hours_s[hourly.skipped]
        is_gap = np.isin(skipped_s - 3600, times_s) & np.isin(skipped_s + 3600, times_s)
        is_doubled = counts[prices.repeated] > np.median(counts)
        return not len(prices.skipped) and bool(is_gap.any() or is_doubled.any())

    if fits(farm_zone) == fits(market):
        return None
    zone, other = (farm_zone, market) if fits(farm_zone) else (market, farm_zone)
    return Clock(zone, other, f"the stamps change clocks at the hour at which {zone} does", is_proven=True)


def _by_first_hour(clues: Clues, farm_zone: str, market: str) -> Clock | None:
    """Return the farm's zone if, in that zone, the prices begin with a market day and not at midnight."""
    first_s = clues.wall_s[:1]
    if clues.numbered or first_s[0] % DAY_S == 0 or _has_skipped_hour(clues, farm_zone):
        return None
    if not is_midnight(int(localise(first_s, time_zone(farm_zone)).utc_s[0]), market):
        return None
    return Clock(farm_zone, market, "the prices begin with the market's day, in local time")


def is_midnight(utc_s: int, zone: str) -> bool:
    """Return whether a day begins in a zone at this time, given in seconds since 1970 UTC."""
    moment = dt.datetime.fromtimestamp(0, dt.UTC) + dt.timedelta(seconds=utc_s)
    return moment.astimezone(time_zone(zone)).time() == dt.time()


def _has_skipped_hour(clues: Clues, zone: str) -> bool:
    """Return whether a price stands in the hour that DST skips. Numbered hours may count through it."""
    skipped_s = clues.wall_s[localise(clues.wall_s, time_zone(zone)).skipped]
    if clues.numbered:
        return bool(
            np.isin(skipped_s // DAY_S * DAY_S + 23 * 3600, clues.wall_s).any() and clues.numbered == 24
        )
    return bool(len(skipped_s))
