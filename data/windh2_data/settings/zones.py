"""What a site's time zone shows: its country, and the zone of its day-ahead market."""

import datetime as dt
import functools
from importlib import resources

from windh2_data.settings.base import time_zone

COUPLED_AUCTION_ZONE = "CET"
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
    if zone in _COUPLED_ZONES_OFF_CET or same_clock(zone, COUPLED_AUCTION_ZONE):
        return COUPLED_AUCTION_ZONE
    return None


def country_of(zone: str) -> str | None:
    """Return the ISO 3166 code of a zone's country, or None for one such as UTC, CET or an offset."""
    return _countries().get(zone)


@functools.cache
def _countries() -> dict[str, str]:
    def rows(name: str) -> list[list[str]]:
        text = resources.files("tzdata").joinpath("zoneinfo", name).read_text(encoding="utf-8")
        return [line.split() for line in text.splitlines() if line and not line.startswith("#")]

    countries = {zone: country for country, _, zone, *_ in rows("zone.tab")}
    links = (row[1:] for row in rows("tzdata.zi") if row[0] == "L")
    # A name such as CET links to one city, but stands for many countries.
    former = {name: countries[zone] for zone, name in links if zone in countries and not name.endswith("T")}
    return {name: country for name, country in former.items() if "Etc/" not in name} | countries
