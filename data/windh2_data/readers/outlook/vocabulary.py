"""The words with which an outlook names its years, its cases and its figures."""

import functools
import re
from collections.abc import Collection
from typing import NamedTuple

from windh2_data import limits
from windh2_data.currencies import CODES
from windh2_data.errors import InputError
from windh2_data.readers.layout import plain_name, without_unit

MEAN, SPREAD, CAPTURE_RATE = "spot_mean_per_mwh", "spot_spread_per_mwh", "wind_capture_rate"
HYDROGEN, RESERVE, WEIGHT = "hydrogen_per_kg", "reserve_factor", "weight"
FIGURES = (MEAN, SPREAD, CAPTURE_RATE, HYDROGEN, RESERVE)
CAPTURE_PRICE = "wind_capture_price"
OTHER = "other"
"""Something that outlooks publish and windh2 does not use, such as the price of gas."""
UNNAMED_CASE = "central"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


_PRICE = _words(r"prices?|preise?|prix|precios?|prezzo|prijs|pris|power|electricity|energy|strom")
_SPOT = _words(
    r"base[ -]?load|spot(?:preis|pris|price)?|day[ -]?ahead|wholesale|time[ -]weighted|twa|base(?= price)"
    r"|(?:strom|base|grundlast|großhandels|börsen)preise?|grundlast|elpris"
)
_CAPTURE = _words(r"captured?|(?:wind|generation)[ -]weighted|gwa|marktwert|market value")
_NOT_USED = _words(
    r"(?:off[ -]?)?peak(?:load)?|solar|pv|gas|ttf|coal|oil|brent|carbon|co2|euas?|ets|spark|dark|ammonia"
    r"|methanol|inflation|cpi|deflator|index|fx|exchange rate|demand|(?<!base )(?<!base-)load|consumption"
    r"|generation(?![ -]weighted)|production|output|volumes?|installed|margin|[tg]wh?|hours|growth|cagr"
    r"|change|yoy|discount|cannibali[sz]ation|fees?|tariffs?|tax|retail|intraday|imbalance|ppa|premium"
    r"|(?:probability|scenario)[ -]weighted|(?<![ -])weighted|expected value|costs?|lcoh|lcoe"
)
_WIND = _words(r"wind|onshore|offshore")
_FIGURE_WORDS = {
    WEIGHT: _words(
        r"weight(?:s|ing)?|probabilit(?:y|ies|é)|prob|likelihood|gewicht(?:ung)?|wahrscheinlichkeit"
    ),
    OTHER: _NOT_USED,
    CAPTURE_RATE: _words(
        r"capture[ -]?(?:price )?(?:rate|ratio|factor)s?|(?:value|quality|profile) factor|marktwertfaktor"
    ),
    CAPTURE_PRICE: _CAPTURE,
    SPREAD: _words(r"(?:(?:high|max|min)[ -]+(?:low|min|max) )?spreads?|preisspanne|tagesspread"),
    HYDROGEN: _words(r"hydrogen|h2|wasserstoff(?:preis)?"),
    RESERVE: _words(r"(?:reserves?|ancillary(?: services?)?)(?: prices?)? (?:factor|multiplier)"),
    MEAN: _SPOT,
}
"""The first that matches counts, so "wind capture price" is not the mean price."""
_FILLER = _words(
    r"real(?: terms)?(?: \d{4})?|\d{4} (?:money|real)|mean|average|avg|annual|yearly|daily|hourly|values?"
    rf"|wert|market|wind|of|the|in|per|pct|percent|[km]wh|kg|euros?|ct|cents?|{'|'.join(CODES)}"
)
_NOMINAL = _words("nominal")
_CASE_NOUN = r"cases?|scenarios?|s[zc]enari[eo]n?|scénario|escenario"
_CASE_NOUNS = _words(_CASE_NOUN)
_CASE_WORDS = _words(
    r"(?:very )?(?:low|high)(?:er)?|central|base(?:line)?|mid(?:dle)?|medium|ref(?:erence)?|(?:up|down)side"
    r"|bull|bear|best|worst|stress|optimistic|pessimistic|conservative|p\d\d|net[ -]?zero|niedrig|mittel|hoch"
    rf"|zentral|basis|referenz|lav|høj|høy|låg|hög|bas|haut|bajo|alto|laag|hoog|{_CASE_NOUN}"
)
_ROLES = {
    "year": r"((calendar|delivery|forecast|model|cal\.?) )?(years?|yr)|(kalender|liefer)?jahr|année|annee|año"
    r"|anno|ano|år|jaar|rok|vuosi",
    "case": rf"((price|market) )?({_CASE_NOUN})( name)?|fall|pathway|sensitivity",
    "unit": r"units?|uom|einheit|unité|currency|währung",
    "figure": r"variable|metric|parameter|item|series|indicator|figure|measure|quantity|name|description"
    r"|product|commodity|größe|kennzahl|index",
    "remark": r"comments?|notes?|remarks?|sources?|kommentar|bemerkung|quelle",
}
_YEAR = re.compile(
    r"(?:(?:cal|cy|year)[ -]?)?(\d[,.'’ ]?\d{3})(?:[.,]0{1,2})?(?: ?[aefp*¹²³]| ?\([aefp1-9]\))?"
    r"|cal[ -]?(\d\d)"
    r"|(\d{4})[-/.](?:0?1[-/.]0?1|12[-/.]31)(?:[ t]00:00[:.0]*(?:z|\+00:?00)?)?"
    r"|(?:0?1[-/.]0?1|31[-/.]12|12/31|0?1[- ]jan|31[- ]dec)[-/. ](\d{4})(?: 00:00(?::00)?)?"
)
_REMARK = re.compile(
    r"#(?!\S+[!?]$|N/A$)|[*©†¹²³]|//|\(?\d\)|(sources?|notes?|quelle|hinweis|copyright)\b|sep=", re.IGNORECASE
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BARE_UNIT = re.compile(r"\S*/ ?(?:[km]wh|kg)\b|[%€$£*¹²³]", re.IGNORECASE)


class Meaning(NamedTuple):
    """What a label says.

    Attributes
    ----------
    figure : str or None
        The figure that it names, if any.
    rest : str
        Its other words, which may name a case.
    is_nominal : bool
        Whether it says that the money includes inflation.
    """

    figure: str | None
    rest: str
    is_nominal: bool


@functools.lru_cache(4096)
def meaning_of(label: str) -> Meaning:
    """Part a label such as ``Baseload price, low (EUR/MWh)`` into its figure and its other words."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", " ".join(label.replace("_", " ").split()))
    figure = next((name for name, words in _FIGURE_WORDS.items() if words.search(text)), None)
    rest = functools.reduce(lambda rest, words: words.sub(" ", rest), _FIGURE_WORDS.values(), text)
    rest = _BRACKETS.sub(lambda inner: f" {inner[1]} " if names_a_case(inner[1]) else " ", rest)
    rest = _BARE_UNIT.sub(" ", rest)
    for words in (_NOMINAL, _FILLER, _PRICE):
        rest = words.sub(" ", rest)
    rest = " ".join(re.findall(r"[^\W_]+(?:[-.+][^\W_]+)*", rest))
    if figure == CAPTURE_PRICE and not (_PRICE.search(text) or re.search(r"(?i)[km]wh", text)):
        figure = CAPTURE_RATE
    elif figure in (None, MEAN) and _WIND.search(text):
        figure = OTHER
    elif figure is None and _PRICE.search(text) and (not rest or names_a_case(rest)):
        figure = MEAN
    if figure == OTHER and _CASE_WORDS.match(text) and not _PRICE.search(text):
        # "High demand" may as well be a case, so the user is asked.
        return Meaning(None, without_unit(label), False)
    return Meaning(figure, rest, bool(_NOMINAL.search(text)))


def is_weight(label: str) -> bool:
    """Return whether a label is that of the cases' weights."""
    return meaning_of(label).figure == WEIGHT


def require_few_cases(cases: Collection[str], place: str) -> None:
    """Raise `InputError` if there are more cases than the limit."""
    if len(cases) > limits.OUTLOOK_CASES:
        raise InputError(
            f"{place}: more than the limit of {limits.OUTLOOK_CASES} cases; keep some with outlook.where or "
            "outlook.column"
        )


def names_a_case(text: str) -> bool:
    """Return whether a text has a word that cases are named with, such as "low" or "scenario"."""
    return bool(_CASE_WORDS.search(text)) and not _NOT_USED.search(text)


def is_only_a_case(text: str) -> bool:
    """Return whether a text is a usual name of a case, and nothing else."""
    return names_a_case(text) and not re.search(r"[^\W\d_]{2}", _CASE_WORDS.sub("", text))


@functools.lru_cache(4096)
def case_key(name: str) -> str:
    """Return what all spellings of a case's name share, so that "Low case" is "low"."""
    plain = plain_name(name).replace("_", " ")
    return " ".join(re.findall(r"[^\s:*.,-]+(?:[.,]\d+)?", _CASE_NOUNS.sub(" ", plain))) or plain


@functools.lru_cache(4096)
def role_of(name: str) -> str | None:
    """Return what a row or a column of this name holds: ``year``, ``case``, ``unit`` and so on."""
    bare = without_unit(plain_name(name)).replace("_", " ").strip("#:* ")
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, bare)), None)


@functools.lru_cache(4096)
def year_in(text: str) -> int | None:
    """Return the year that a cell stands for, as 2030, 2030E, Cal-30 and 2030-01-01 do."""
    if not (match := _YEAR.fullmatch(plain_name(text))):
        return None
    digits = re.sub(r"\D", "", next(filter(None, match.groups())))
    return int(digits) if len(digits) == 4 else 2000 + int(digits)


def is_remark(text: str) -> bool:
    """Return whether a cell begins a comment, a footnote or a credit."""
    return bool(_REMARK.match(text))
