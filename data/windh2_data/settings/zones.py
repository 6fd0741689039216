"""The time zone of a site's day-ahead market."""

import datetime as dt

from windh2_data.settings.base import time_zone

_COUPLED_AUCTION_ZONE = "CET"
# The zones in Europe's single day-ahead coupling (SDAC) whose local time is not CET.
_COUPLED_ZONES_OFF_CET = (
    "Europe/Lisbon",
    "Europe/Dublin",
    "Europe/Belfast",
    "Europe/Helsinki",
    "Europe/Mariehamn",
    "Europe/Tallinn",
    "Europe/Riga",
    "Europe/Vilnius",
    "Europe/Bucharest",
    "Europe/Sofia",
    "Europe/Athens",
    "Portugal",
    "Eire",
    "EET",
    "WET",
)


def same_clock(zone: str, other: str) -> bool:
    """Return whether two zones have the same UTC offset, in winter and in summer."""
    moments = (dt.datetime(2025, 1, 15), dt.datetime(2025, 7, 15))
    return all(time_zone(zone).utcoffset(moment) == time_zone(other).utcoffset(moment) for moment in moments)


def market_zone_of(zone: str) -> str | None:
    """Return the zone of the market that a site in this zone most likely trades on, or None if unknown."""
    if zone in _COUPLED_ZONES_OFF_CET or same_clock(zone, _COUPLED_AUCTION_ZONE):
        return _COUPLED_AUCTION_ZONE
    return None
