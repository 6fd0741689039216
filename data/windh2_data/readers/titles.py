"""What the lines above a table, and its file's name, say about it."""

import functools
import re
import zoneinfo
from collections.abc import Iterator
from pathlib import PurePosixPath

from windh2_data.readers.clocks import zone_named_in
from windh2_data.readers.layout import FileTable, cell_kind, plain_name
from windh2_data.units import Quantity, unit_in

_ABOUT_THE_EXPORT = re.compile(r"export|creat|generated|print|publish|updat|download|issue|emisi|erstellt")
_ABOUT_THE_ZONE = re.compile(r"time ?_?zone|zeitzone|fuseau|zona horaria|tidszone|tijdzone|时区|\btz\b")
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
    """The title that is about the stamps' zone. The zone of the moment of export is not theirs."""
    about_the_zone = [title for title in table.titles if _ABOUT_THE_ZONE.search(plain_name(title))]
    naming_one = [
        title
        for title in table.titles
        if zone_named_in(title) and not (_CLOCK_TIME.search(title) or _ABOUT_THE_EXPORT.search(title.lower()))
    ]
    return next(iter(about_the_zone + naming_one), None)


def zone_in(title: str) -> str | None:
    """Windows writes a zone with summer time as its winter offset and cities, so a city counts first."""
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
    return any(_ENDS.search(plain_name(title)) for title in table.titles)


def unit_in_titles(table: FileTable, quantity: Quantity) -> str | None:
    """A unit that stands by itself, and not after a number as a turbine's rating does."""
    units = {unit_in(found, quantity) for title in table.titles for found in _UNIT.findall(plain_name(title))}
    known = units - {None}
    return known.pop() if len(known) == 1 else None


def dates_in_titles(table: FileTable) -> list[str]:
    """The dates that the table may be for: those of its titles, or else that of its file's name."""
    if dates := list(dict.fromkeys(_dates_of_the_data(table))):
        return dates
    return ["-".join(parts) for parts in _DATE_IN_NAME.findall(PurePosixPath(table.place).name)]


def _dates_of_the_data(table: FileTable) -> Iterator[str]:
    for title in table.titles:
        start = 0
        for found in _DATE.finditer(title):
            label, start = title[start : found.start()].lower(), found.end()
            has_time = re.match(r"[ T,-]{1,3}(?!0?0:00)\d\d?:\d\d", title[start:])
            if cell_kind(found[0]) == "date" and not (has_time or _ABOUT_THE_EXPORT.search(label[-30:])):
                yield found[0]


def turbine_of(table: FileTable) -> str | None:
    """The turbine that a title, or else the name of the file or sheet, says that the table is of."""
    in_titles = (_TURBINE_IN_TITLE.fullmatch(plain_name(title)) for title in table.titles)
    found = next(filter(None, in_titles), None) or _TURBINE_IN_NAME.search(plain_name(table.place))
    return found[1] if found else None
