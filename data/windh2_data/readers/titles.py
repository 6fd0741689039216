"""Metadata in the lines above a table and in its file's name: time zone, unit, date and turbine."""

import functools
import re
import zoneinfo
from collections.abc import Iterator
from pathlib import PurePosixPath

from windh2_data.readers.clocks import zone_named_in
from windh2_data.readers.layout import FileTable, cell_kind, plain_name
from windh2_data.units import Quantity, unit_in

_EXPORT_WORDS = re.compile(r"export|creat|generated|print|publish|updat|download|issue|emisi|erstellt")
_ZONE_WORDS = re.compile(r"time ?_?zone|zeitzone|fuseau|zona horaria|tidszone|tijdzone|时区|\btz\b")
_CLOCK_TIME = re.compile(r"(?<![+\-\d])\d\d?:\d\d")
_ENDS = re.compile(r"(hour|interval|period)[ -]end(ing|ed)|end of (the |each )?(hour|interval|period)")
_DATE = re.compile(
    r"\d{1,4}[-/.年] ?\w{1,3}[-/.月] ?\d{1,4}|\d\d?\.? [^\W\d]{3,10},? \d{4}|[^\W\d]{3,10}\.? \d\d?,? \d{4}"
)
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")
_UNIT = re.compile(r"[(\[][^\d()\[\]]+[)\]]|(?:units?|einheit|unité|unidad|単位|单位|단위|\bin)\b[:, ]+\S+")
_TURBINE = r"turbine|wtg|wea|wec|éolienne|aerogenerador|风机|風車"
_TURBINE_IN_TITLE = re.compile(rf"\W*(?:wind )?(?:{_TURBINE}) ?(?:name|id|no\.?|nr\.?|number)? ?[:=,] ?(.+)")
_TURBINE_IN_NAME = re.compile(rf"(?<![a-z])(?:{_TURBINE}|wt|t)[ _-]*(?:data[ _-]*)?(\d{{1,3}})(?![\d:-])")


def zone_title(table: FileTable) -> str | None:
    """Return the title that gives the timestamps' zone. The zone of the export's time does not count."""
    about_the_zone = [title for title in table.titles if _ZONE_WORDS.search(plain_name(title))]
    naming_one = [
        title
        for title in table.titles
        if zone_named_in(title) and not (_CLOCK_TIME.search(title) or _EXPORT_WORDS.search(title.lower()))
    ]
    return next(iter(about_the_zone + naming_one), None)


def zone_in(title: str) -> str | None:
    """Return the zone that a title names. A city counts first, as Windows adds its winter offset."""
    cities = _zones_by_city()
    named = [cities[word] for word in re.findall(r"[a-z_]+", title.lower()) if word in cities]
    return named[0] if named and re.search(r"/|\)", title) else zone_named_in(title)


@functools.cache
def _zones_by_city() -> dict[str, str]:
    zones = sorted(zoneinfo.available_timezones())
    of_cities = (
        zone for zone in zones if re.match(r"A(frica|merica|sia|tlantic|ustralia)/|Europe/|Pacific/", zone)
    )
    return {
        zone.rpartition("/")[2].lower(): zone
        for zone in of_cities
        if not re.search("/(North|South|West|Center)$", zone)
    }


def says_stamps_end(table: FileTable) -> bool:
    """Return whether a title says that the timestamps label interval ends."""
    return any(_ENDS.search(plain_name(title)) for title in table.titles)


def unit_in_titles(table: FileTable, quantity: Quantity, index: int | None = None) -> str | None:
    """Return the one unit that the titles state. One after a number, as in a rating, does not count."""
    units = {unit_in(match, quantity) for title in table.titles for match in _UNIT.findall(plain_name(title))}
    known = units - {None}
    return known.pop() if len(known) == 1 else None


def dates_in_titles(table: FileTable) -> list[str]:
    """Return the dates that a table may cover: those in its titles, or else in its file's name."""
    if dates := list(dict.fromkeys(_data_dates(table))):
        return dates
    return ["-".join(parts) for parts in _DATE_IN_NAME.findall(PurePosixPath(table.place).name)]


def _data_dates(table: FileTable) -> Iterator[str]:
    for title in table.titles:
        start = 0
        for match in _DATE.finditer(title):
            label, start = title[start : match.start()].lower(), match.end()
            has_time = re.match(r"[ T,-]{1,3}(?!0?0:00)\d\d?:\d\d", title[start:])
            if cell_kind(match[0]) == "date" and not (has_time or _EXPORT_WORDS.search(label[-30:])):
                yield match[0]


def turbine_of(table: FileTable) -> str | None:
    """Return the turbine that a table's title, or else its file's or sheet's name, gives."""
    in_titles = (_TURBINE_IN_TITLE.fullmatch(plain_name(title)) for title in table.titles)
    match = next(filter(None, in_titles), None) or _TURBINE_IN_NAME.search(plain_name(table.place))
    return match[1] if match else None
