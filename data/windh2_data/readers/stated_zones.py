"""The time zone, or the offset from UTC, that the lines above a table give for its timestamps."""

import functools
import re
import zoneinfo
from collections.abc import Sequence
from dataclasses import dataclass

from windh2_data.readers.clocks import zone_named_in
from windh2_data.readers.layout import FileTable, plain_name
from windh2_data.readers.titles import EXPORT_WORDS, said_of_column

_ZONE_WORDS = re.compile(
    r"time[ _]*zone|zeitzone|fuseau|zona horaria|tidszone|tijdzone|时区|(?<![a-z])tz(?![a-z])"
)
_OFFSET_WORDS = re.compile(
    r"(utc|gmt|tz|zone)[\W_]*(offset|versatz|diff)|(offset|diff|hours|versatz).*(utc|gmt)|^time[ _]?offset"
    r"|^offset[\W_]*(sec|min|h(ou)?r|h\b)"
)
_OFFSET = re.compile(
    r"(?P<name>[^:=,;]+?)(?:\s*[:=,;][\s,]*|\s+)(?:utc|gmt)? ?(?P<sign>[-+−]?)"
    r"(?P<number>\d{1,5}(?:\.\d+)?)(?:e0)?(?::(?P<minutes>[0-5]\d)(?::00)?)? ?(?P<unit>[a-z]*)\.?(?: \(.*\))?"
)
_BETWEEN_PAIRS = re.compile(r"[,;|] *(?=[^,;|:=]+[:=])| (?=\w+=)")
_THOUSANDS_OF_SECONDS = re.compile(r"(seconds\W+\d\d?)[,. ](?=\d00$)")
_UNITS_S = {r"s|secs?|seconds?|sekunden": 1, r"mins?|minutes?|minuten": 60, r"h|hrs?|hours?|stunden": 3600}
_LARGEST_OFFSET_S = 14 * 3600
_OF_THE_PLACE = re.compile(r"local|site|station|user|browser")
_CLOCK_TIME = re.compile(r"(?<![+\-\d])\d\d?:\d\d")
_STANDARD_TIME = re.compile(r"local standard time|\blst\b|(no|without) (dst|daylight)")
_LONGITUDE = re.compile(r"longitude\W+?(-?\d{1,3}(?:\.\d+)?)")


@dataclass(frozen=True)
class StatedZone:
    """What a table's metadata says of its clock.

    Attributes
    ----------
    text : str
        The statement, for messages.
    zone : str or None
        The zone or the fixed offset. None if the statement names none that is known.
    beside : str or None
        A zone that is named beside a fixed offset, where it is not known which of them the rows follow.
    is_standard_time : bool
        Whether the clock is said to keep the place's standard time all year.
    """

    text: str
    zone: str | None
    beside: str | None = None
    is_standard_time: bool = False


def stated_zone(table: FileTable, time_columns: Sequence[int]) -> StatedZone | None:
    """Return what the lines above a table say of the clock of these columns, if anything."""
    stated = (_in_block(block, table.names[time_columns[0]]) for block in table.metadata)
    return next(filter(None, stated), None)


def _in_block(block: Sequence[str], column: str) -> StatedZone | None:
    for text in said_of_column(block, column):
        if zone := _zone_in(text):
            return StatedZone(text, zone)
    block = [clause for text in block for clause in _clauses(text)]
    # The zone of the place, or of the export's time, need not be that of the rows.
    about_the_zone = sorted(
        (
            text
            for text in block
            if _ZONE_WORDS.search(plain_name(text)) or _OFFSET_WORDS.search(plain_name(text))
        ),
        key=lambda text: bool(_OF_THE_PLACE.search(plain_name(text)) or EXPORT_WORDS.search(text.lower())),
    )
    naming_one = [
        text
        for text in block
        if zone_named_in(text)
        and not (_CLOCK_TIME.search(text) or EXPORT_WORDS.search(text.lower()))
        and not _OFFSET_WORDS.search(plain_name(text))
    ]
    named = [
        StatedZone(text, zone, is_standard_time=bool(_STANDARD_TIME.search(plain_name(text))))
        for text in about_the_zone + naming_one
        if (zone := _zone_in(text))
    ]
    if offsets := [text for text in about_the_zone if _offset_in(text)]:
        text, beside = offsets[0], next((one.zone for one in named if "/" in str(one.zone)), None)
        if (
            named
            and _OF_THE_PLACE.search(plain_name(text))
            and not _OF_THE_PLACE.search(named[0].text.lower())
        ):
            return named[0]
        # Open-Meteo shifts every row by the offset of the day of the request.
        return StatedZone(text, _offset_in(text), None if "utc_offset_seconds" in text else beside)
    unknown = (StatedZone(text, None) for text in about_the_zone)
    return next(iter(named), None) or _by_convention(block) or next(unknown, None)


def _clauses(text: str) -> list[str]:
    """Split a line such as ``lat=54.5, utc_offset=1`` into its pairs, if one of them is an offset."""
    clauses = _BETWEEN_PAIRS.split(text)
    return clauses if not _offset_in(text) and any(map(_offset_in, clauses)) else [text]


def _by_convention(block: Sequence[str]) -> StatedZone | None:
    whole = plain_name(" ".join(block))
    if text := next((text for text in block if _STANDARD_TIME.search(plain_name(text))), None):
        # NASA POWER's LST is local solar time, in whole hours.
        if "nasa/power" in whole and (longitude := _LONGITUDE.search(whole)):
            return StatedZone(text, _offset_text(3600 * round(float(longitude[1]) / 15)))
        return StatedZone(text, None, is_standard_time=True)
    return next((StatedZone(text, "UTC") for text in block if "PVGIS" in text), None)


def _offset_in(statement: str) -> str | None:
    """Return the offset in a statement such as ``utc_offset_seconds: 7200`` or ``Time Zone, -7``."""
    match = _OFFSET.fullmatch(_THOUSANDS_OF_SECONDS.sub(r"\1", plain_name(statement)))
    if not match or not (_OFFSET_WORDS.search(match["name"]) or _ZONE_WORDS.search(match["name"])):
        return None
    label = " ".join(re.split(r"[\W_]+", f"{match['name']} {match['unit']}"))
    stated_s = [size_s for unit, size_s in _UNITS_S.items() if re.search(rf"\b({unit})\b", label)]
    number = float(match["number"])
    if match["minutes"]:
        sizes_s = [3600 * number + 60 * int(match["minutes"])]
    elif not stated_s and match["sign"] and re.fullmatch(r"(0\d|1[0-4])(00|30|45)", match["number"]):
        sizes_s = [3600 * (number // 100) + 60 * (number % 100)]
    else:  # Offsets are whole quarters of an hour, so only one unit fits a number.
        sizes_s = [number * size_s for size_s in stated_s or (3600, 60, 1)]
    sign = 1 if match["sign"] in ("", "+") else -1
    fitting = (size_s for size_s in sizes_s if size_s <= _LARGEST_OFFSET_S and size_s % 900 == 0)
    return next((_offset_text(sign * int(size_s)) for size_s in fitting), None)


def _offset_text(offset_s: int) -> str:
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}" if offset_s else "UTC"


def _zone_in(text: str) -> str | None:
    """Return the zone that a text names. A city counts first, as Windows adds its winter offset."""
    if fixed := re.search(r"Etc/GMT[-+]\d\d?", text):  # Its sign is the opposite of an offset's.
        return fixed[0]
    cities = _zones_by_city()
    named = [cities[word] for word in re.findall(r"[a-z_]+", text.lower()) if word in cities]
    if named and re.search(r"/|\)", text):
        return named[0]
    # The "UTC" of "UTC offset" names no zone.
    return zone_named_in(
        re.split("[:=,;]", text, maxsplit=1)[-1] if _OFFSET_WORDS.search(plain_name(text)) else text
    )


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
