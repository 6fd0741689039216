"""Currencies: the countries that use them, and how a file names them and their hundredths."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple


class _Currency(NamedTuple):
    per_euro: float
    """A rough rate, which only judges the order of magnitude of a price. Nothing is converted with it."""
    countries: str


_CURRENCIES = {
    "EUR": _Currency(1, "AT AX BE BG CY DE EE ES FI FR GR HR IE IT LT LU LV ME MT NL PT SI SK"),
    "AUD": _Currency(1.7, "AU"),
    "BAM": _Currency(2, "BA"),
    "BGN": _Currency(2, ""),
    "BRL": _Currency(6, "BR"),
    "CAD": _Currency(1.5, "CA"),
    "CHF": _Currency(1, "CH LI"),
    "CLP": _Currency(1000, "CL"),
    "CNY": _Currency(8, "CN"),
    "CZK": _Currency(25, "CZ"),
    "DKK": _Currency(7.5, "DK FO GL"),
    "GBP": _Currency(1, "GB"),
    "HRK": _Currency(7.5, ""),
    "HUF": _Currency(400, "HU"),
    "INR": _Currency(90, "IN"),
    "ISK": _Currency(150, "IS"),
    "JPY": _Currency(160, "JP"),
    "KRW": _Currency(1500, "KR"),
    "MKD": _Currency(62, "MK"),
    "MXN": _Currency(20, "MX"),
    "NOK": _Currency(11, "NO"),
    "NZD": _Currency(1.9, "NZ"),
    "PHP": _Currency(60, "PH"),
    "PLN": _Currency(4.3, "PL"),
    "RON": _Currency(5, "RO"),
    "RSD": _Currency(117, "RS"),
    "RUB": _Currency(90, "RU"),
    "SEK": _Currency(11, "SE"),
    "SGD": _Currency(1.5, "SG"),
    "TRY": _Currency(40, "TR"),
    "TWD": _Currency(35, "TW"),
    "UAH": _Currency(45, "UA"),
    "USD": _Currency(1, "US PR"),
    "ZAR": _Currency(20, "ZA"),
}
CODES = tuple(_CURRENCIES)
"""The ISO 4217 codes that are recognised."""
_DOLLARS = "USD CAD AUD NZD SGD TWD MXN CLP"
_CENTS = f"EUR {_DOLLARS} ZAR CHF"


class _Sign(NamedTuple):
    currencies: str
    """Those that it may stand for, likeliest first."""
    anywhere: str
    in_unit: str = ""
    """Spellings that are other words too, and count only in a unit, in brackets or alone."""


_WORDLIKE_CODES = ("BAM", "CAD", "PHP", "RON", "RUB", "TRY")
_MAJOR = (
    *(
        _Sign(code, "", code.lower()) if code in _WORDLIKE_CODES else _Sign(code, code.lower())
        for code in CODES
    ),
    _Sign("EUR", "€|euros?|eura|eurot|euroa|eiro|ευρώ|евро"),
    _Sign("GBP", "£|pounds?|sterling"),
    _Sign(_DOLLARS, r"\$|dollars?"),
    _Sign("SEK NOK DKK ISK", "kronor|kroner", "kr|krona|krone"),
    _Sign("SEK", "", "skr"),
    _Sign("NOK", "", "nkr"),
    _Sign("DKK", "", "dkr"),
    _Sign("CHF", "franken", "s?fr"),
    _Sign("PLN", "zł|z[lł]otych|z[lł]oty", "zl"),
    _Sign("CZK", "kč", "kc"),
    _Sign("HUF", "forint", "ft"),
    _Sign("RON", "lei", "leu"),
    _Sign("BGN", "лв|лева", "lv|leva"),
    _Sign("TRY", "₺", "tl"),
    _Sign("UAH", "₴|грн"),
    _Sign("RUB", "₽|руб"),  # noqa: RUF001
    _Sign("INR", "₹|rupees?", "rs"),
    _Sign("JPY", "円|yen"),
    _Sign("JPY CNY", "¥"),
    _Sign("CNY TWD", "rmb|yuan", "元"),
    _Sign("KRW", "₩", "원|won"),
    _Sign("ZAR", "", "r|rand"),
)
_MINOR = (
    _Sign(
        "EUR", "euro?[ -]?c(?:ents?|ts?)?|€ ?c(?:ents?|ts?)?|c(?:ents?|ts?)? ?(?:€|eur)|snt|sentti[äa]?|senti"
    ),
    _Sign("EUR", "c[eé]ntimos?|cêntimos?|centesimi|centai|λεπτά|евроцента?", "s|sent|centi|centų|cnt"),
    _Sign("USD", "usd? ?c(?:ents?)?"),
    _Sign(_CENTS, r"¢|(?<!per )cents?|centimes?|centavos?|c\$|(?:price|preis|prijs) ct", "cts?|c"),
    _Sign("SEK NOK DKK", "ören?|oere"),
    _Sign("NOK DKK SEK", "ører?|pri(?:s|ce) ore", "ore|\ufffdre"),
    _Sign("GBP", "pence|penny|gbx", "p"),
    _Sign("CHF", "rappen", "rp"),
    _Sign("PLN", "grosz[ey]?", "gr"),
    _Sign("CZK", "haléř[eů]?", "hal"),
    _Sign("HUF", "fillér"),
    _Sign("RON", "", "bani"),
    _Sign("BGN", "стотинки|stotinki", "ст"),
    _Sign("TRY", "kuru[sş]|krş", "krs"),
    _Sign("RUB UAH", "", "коп"),
    _Sign("INR", "pais[ae]"),
)
# Case tells these apart: C$ from c$, GBp from GBP, Central Time from cents, and Italian hours from øre.
_CASED = {
    r"\bUS ?\$|\$ ?US\b": " usd ",
    r"\bCA?\$|\$ ?CAD?\b": " cad ",
    r"\bAU?\$": " aud ",
    r"\bNZ\$": " nzd ",
    r"\bR\$": " brl ",
    r"\bGBp\b": " gbx ",
    r"[(\[](CT|[A-Z])[)\]]|^(CT|Ore|[A-Z])$|\bCT$": "",
    rf"(?<![A-Z])({'|'.join(_WORDLIKE_CODES)})\b": r" (\1) ",
}
_NEED_A_UNIT = ("fr", "gr", "lv", "rs", "r", "s")
"""By themselves, these are countries or seconds."""
_LETTER = "a-zà-žα-ωа-я"
_PER = r"(?:/|per|pro?|je|par|por|pe|za)\.?"
_ENERGY = "[km]wh|kg|[км]вт|[千兆]瓦|(?:kilo|mega)watt"
_BEFORE_UNIT = re.compile(rf"\.? ?[)\]]? ?(?:{_PER} ?[(\[]?(?:{_ENERGY})|kwh)")
_BEFORE_BARE_UNIT = re.compile(rf" ?(?:{_ENERGY})")


@dataclass(frozen=True)
class Money:
    """What a text says that its amounts are in.

    Attributes
    ----------
    currencies : tuple[str, ...]
        The codes that it may stand for, likeliest first: one for "zł", and several for "kr".
    is_minor : bool
        Whether the amounts are in hundredths, such as cents or øre.
    """

    currencies: tuple[str, ...]
    is_minor: bool = False

    def narrowed_by(self, other: "Money") -> "Money":
        """Return this money with only the currencies that another may be too, if there are any."""
        return Money(self.shared_with(other) or self.currencies, self.is_minor)

    def shared_with(self, other: "Money") -> tuple[str, ...]:
        """Return the currencies that both may stand for."""
        return tuple(code for code in self.currencies if code in other.currencies)

    def likeliest(self, local: str | None) -> str:
        """Return the ``local`` currency if it is one of these, or else the first."""
        return local if local in self.currencies else self.currencies[0]


class _Found(NamedTuple):
    start: int
    money: Money
    is_in_unit: bool


@functools.lru_cache(4096)
def money_in(text: str) -> Money | None:
    """Find the currency that a text names, by its code, its symbol or the name of its hundredth.

    Parameters
    ----------
    text : str
        A column's name such as ``Pris (öre/kWh)``, a title, or a cell.

    Returns
    -------
    Money or None
        None if the text names no currency, or names several and none of them in a unit.
    """
    words = _words(text)
    found = [*_signs(words, _MAJOR, is_minor=False)]
    for minor in _signs(words, _MINOR, is_minor=True):
        # In "€ p/kWh" the letter stands for "per".
        if not found or any(minor.money.shared_with(other.money) for other in found):
            found.append(minor)
    if not found:
        return None
    found.sort(key=lambda sign: (not sign.is_in_unit, sign.start, not sign.money.is_minor))
    first, money = found[0], found[0].money
    for other in found[1:]:
        if shared := money.shared_with(other.money):
            is_minor = money.is_minor or (other.money.is_minor and not first.is_in_unit)
            money = Money(shared, is_minor)
        elif not first.is_in_unit:
            return None
    return money


def _words(text: str) -> str:
    """Return a text in lower case, with the words of ``PriceEURPerMWh`` or ``ore_kwh`` set apart."""
    text = unicodedata.normalize("NFKC", text).replace("_", " ").strip()
    text = re.sub(r"(?i)(per)? ?([km]wh)r?", r" \1 \2 ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-ZÖØ])", " ", text)
    for pattern, replacement in _CASED.items():
        text = re.sub(pattern, replacement, text)
    return " ".join(text.lower().split())


def _signs(words: str, signs: tuple[_Sign, ...], *, is_minor: bool) -> list[_Found]:
    found = []
    for sign in signs:
        for pattern in filter(None, (sign.anywhere, sign.in_unit)):
            for match in _whole_word(pattern).finditer(words):
                before, after = words[: match.start()], words[match.end() :]
                may_stand_alone = match[0] not in _NEED_A_UNIT
                is_beside_unit = may_stand_alone and len(match[0]) > 1 and _BEFORE_BARE_UNIT.match(after)
                is_in_unit = bool(_BEFORE_UNIT.match(after) or is_beside_unit)
                is_apart = re.search(r"(^|[(\[]|: )$", before) and re.match(r"\.?($|[)\]])", after)
                if pattern == sign.anywhere or is_in_unit or (is_apart and may_stand_alone):
                    money = Money(tuple(sign.currencies.split()), is_minor)
                    found.append(_Found(match.start(), money, is_in_unit))
    return found


@functools.cache
def _whole_word(pattern: str) -> re.Pattern[str]:
    """Compile a pattern that no match may start or end within a word. A symbol may touch one."""
    boundary = rf"(?:(?<![{_LETTER}])|(?![{_LETTER}]))"
    return re.compile(rf"{boundary}(?:{pattern}){boundary}")


def currency_of(country: str | None) -> str | None:
    """Return the currency of a country, given by its ISO 3166 code, or None if it is not known."""
    return next((code for code, known in _CURRENCIES.items() if country in known.countries.split()), None)


def rough_rate(label: str, local: str | None = None) -> float | None:
    """Return about how many units of a currency make a euro. An empty label counts as euros."""
    money = money_in(label or "EUR")
    return _CURRENCIES[money.likeliest(local)].per_euro if money else None
