"""Regular expressions for the formats of timestamps. They match shapes, in which every digit is 0."""

import functools
import re
import unicodedata

_MONTH_NAMES = (
    "january januar janvier enero januari gennaio janeiro jänner ene gen jän",
    "february februar février febrero februari febbraio fevereiro fév févr fev",
    "march märz mars marzo maart marts março mrz mrt mär",
    "april avril abril aprile avr abr",
    "may mai mayo mei maj maggio maio mag",
    "june juni juin junio giugno junho giu",
    "july juli juillet julio luglio julho juil lug",
    "august août agosto augustus augusti ago",
    "september septembre septiembre settembre setembro sept set",
    "october oktober octobre octubre ottobre outubro okt ott out",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro desember dez déc dic des",
)
_MONTHS = {
    name: number for number, names in enumerate(_MONTH_NAMES, start=1) for name in (names[:3], *names.split())
}

# For each IANA zone, the UTC offset in hours of its winter and summer abbreviations.
ZONE_NAMES = {
    "Europe/Berlin": {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    "Europe/Helsinki": {"EET": 2, "EEST": 3},
    "Europe/London": {"WET": 0, "WEST": 1, "GMT": 0, "BST": 1},
    "America/New_York": {"EST": -5, "EDT": -4},
    "America/Chicago": {"CST": -6, "CDT": -5},
    "America/Denver": {"MST": -7, "MDT": -6},
    "America/Los_Angeles": {"PST": -8, "PDT": -7},
    "Australia/Sydney": {"AEST": 10, "AEDT": 11},
}

_NAME = r"[^\W\d_]{3,10}"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,?\s+)??"
_DATE = (
    rf"(?:(?P<first>0000|00?)(?:st|nd|rd|th)?(?P<separator>[-/.年]\s?|\s+)(?:de\s)?(?P<middle>00?|{_NAME})(?:[-/.,月]+\s?|\s+)(?:de\s)?(?P<last>0000|00?)[.日]?"
    rf"|(?P<month_name>{_NAME})\.?[-/\s]+(?P<day>00?)(?:st|nd|rd|th)?[-/,\s]+(?P<year>0000|00)"
    rf"|(?P<sas_day>00)(?P<sas_month>{_NAME})(?P<sas_year>0000|00)"
    r"|(?P<compact>00000000))"
)
_TIME = (
    r"(?P<hour>00?)(?:(?:[:.h]|(?=00(?:00)?(?!0)))(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<fraction>0+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|h|hrs|Uhr)?"
)
_ZONE = (
    r"(?:\s*\(?(?P<zone>(?:UTC|GMT)?\s?(?P<sign>[-+−])(?P<offset_h>00?)(?::?(?P<offset_min>00))?|[A-Z]{1,4}(?:/[A-Z]{3,4})?)\)?)?"
    r"(?:\s*\[[\w/]+\])?"
)
_JOIN = r"(?:\s*[T,_@:]\s*|\s+(?:-\s+|at\s+)?|-|(?<=00000000))"
_STAMP = rf"{_WEEKDAY}{_DATE}(?:{_JOIN}{_TIME}{_ZONE})?"


def _at_end(pattern: str) -> str:
    """Return a pattern for an interval's end: its group "hour" becomes "end_hour", and so on."""
    return pattern.replace("(?P<", "(?P<end_")


# "10:00-11:00" could be an offset. Offsets follow seconds or a T, so only those are read that way.
_UNTIL = r"(?:\s+(?:[-–—]|to|bis)\s+|\s*[–/]\s*)"
_TIME_WITHOUT_SECONDS = _TIME.replace("(?P<second>00)", "(?P<second>(?!))")
_DASHED_INTERVAL, *_OTHER_FORMS = (
    re.compile(rf"['\s]*{form}\s*", re.IGNORECASE)
    for form in (
        rf"{_WEEKDAY}(?!0000-00-00T){_DATE}\s+{_TIME_WITHOUT_SECONDS}-{_at_end(_TIME)}{_at_end(_ZONE)}",
        _STAMP,
        rf"{_STAMP}{_UNTIL}(?:{_at_end(_DATE)}{_JOIN})?{_at_end(_TIME)}{_at_end(_ZONE)}",
        rf"{_TIME}[,\s]+{_DATE}",
    )
)
TIME_ALONE = re.compile(rf"\s*{_TIME}(?:(?:{_UNTIL}|-){_at_end(_TIME)})?{_at_end(_ZONE)}\s*", re.IGNORECASE)


def month_number(name: str) -> int | None:
    """Return the number of a month's name or abbreviation in a European language, or None."""
    return _MONTHS.get(unicodedata.normalize("NFC", name).lower())


@functools.lru_cache(maxsize=4096)
def stamp_form(shape: str, dash_is_offset: bool = False) -> re.Match[str] | None:
    """Match a cell's shape as a date, with or without a time, a zone and the interval's end."""
    if len(shape) > 120:
        return None
    forms = _OTHER_FORMS if dash_is_offset else [_DASHED_INTERVAL, *_OTHER_FORMS]
    for form in forms:
        if match := form.fullmatch(shape):
            month = match["middle"] or match["month_name"] or match["sas_month"]
            if not month or month.startswith("0") or month_number(month):
                return match
    return None
