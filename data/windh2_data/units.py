"""The units that a series may have, and how to recognise one in a column's name."""

import math
import re
import unicodedata
from typing import Literal

from windh2_data.currencies import money_in

Quantity = Literal["power", "price", "hydrogen price", "hydrogen flow", "level", "speed", "direction"]

POWER_MW = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "万kW": 10.0}
ENERGY_MWH = {f"{unit}h": size for unit, size in POWER_MW.items()}
SHARES = {"pu": 1.0, "%": 0.01}
_PRICES_PER_MWH = {"per_mwh": 1.0, "per_kwh": 1e3, "cents_per_kwh": 10.0, "cents_per_mwh": 0.01}
UNITS: dict[Quantity, dict[str, float]] = {
    "power": {"MW": 1.0} | POWER_MW | ENERGY_MWH | SHARES,
    "price": _PRICES_PER_MWH,
    "hydrogen price": {"per_kg": 1.0, "cents_per_kg": 0.01},
    "hydrogen flow": {"kg/h": 1.0, "t/h": 1e3, "kg/day": 1 / 24, "t/day": 1e3 / 24},
    "level": {"MWh": 1.0} | ENERGY_MWH | SHARES | {"kg": 1.0},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704},
    "direction": {"deg": 1.0, "rad": 180 / math.pi},
}
"""For each quantity, the size of each unit. The first unit is the default. A level in kg stays in kg."""

USUAL_EUR_PER_MWH = (2.0, 1500.0)
"""The range in which the median price of electricity lies, on any market."""
TYPICAL_EUR_PER_MWH = 70.0

_PRICE_PER = re.compile(r"(?:/|per)[ _(]*([km]wh|kg)(?:r|s)?(?![a-z])")
_PRICE_BESIDE = re.compile(r"([km]wh|(?<![a-z])kg)r?(?![a-z])")
_MASSES = {"kg": "kg", "t": "t", "tonne": "t", "tonnes": "t"}
_PERIODS = {"h": "h", "hr": "h", "hour": "h", "d": "day", "day": "day"}
_FLOW = re.compile(rf"(?<![a-z])({'|'.join(_MASSES)})[ _]*(?:/|per|_)[ _]*({'|'.join(_PERIODS)})(?![a-z])")
_WORD = re.compile(r"(?<![a-z])(万kwh?|[kmg]wh?|p\.?u|kg)(?![a-z])|[(\[_] *(wh?) *(?:[)\]]|$)|(%)")
_SPELLINGS = {
    r"megawatt[ -]?hours?|мвт[·*. ]?ч|兆瓦时": "mwh",
    r"kilowatt[ -]?hours?|квт[·*. ]?ч|千瓦时": "kwh",
    r"megawatts?|мвт|兆瓦|千kw(?!h)": "mw",
    r"kilowatts?|квт|千瓦": "kw",
    r"千kwh": "mwh",
    r"km/?h|kph": "km/h",
    r"knots?|(?<![a-z])kts?(?![a-z])": "kn",
    r"m s-1|(?<![a-z])m_?s(?![a-z])|m_per_s": "m/s",
    r"°|degrees?": "deg",
}
_NAMES_A_UNIT = re.compile(
    r"(^|_)(per|[km]wh?|kg|t|h|s|pa|[kcva]|m[23]?|years|days|hour|cycles)($|_)|price|cost"
)


def is_share(name: str) -> bool:
    """Return whether a setting is a share, and so may be given in per cent: its name carries no unit."""
    return not _NAMES_A_UNIT.search(name) or bool(re.search("degradation|share", name))


def unit_in(text: str, quantity: Quantity) -> str | None:
    """Find the unit that a text states for a quantity.

    Parameters
    ----------
    text : str
        A column's name such as ``Power (kW)``, or a unit as a user writes it.
    quantity : Quantity
        What the series measures.

    Returns
    -------
    str or None
        A key of ``UNITS[quantity]``, or None if the text states no such unit.
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[kKMG]Wh?$)", " ", unicodedata.normalize("NFKC", text)).lower()
    for spellings, unit in _SPELLINGS.items():
        spaced = re.sub(spellings, unit, spaced)
    if "price" in quantity:
        match, money = _PRICE_PER.search(spaced) or _PRICE_BESIDE.search(spaced), money_in(text)
        if money and money.is_minor:
            candidates = [f"cents_per_{match[1] if match else 'kwh'}"]
        else:
            candidates = [f"per_{match[1]}"] if match else []
    elif quantity in ("speed", "direction"):
        candidates = re.findall(r"[a-z]+(?:/[a-z])?", spaced)
    elif quantity == "hydrogen flow":
        candidates = [f"{_MASSES[mass]}/{_PERIODS[period]}" for mass, period in _FLOW.findall(spaced)]
    else:
        candidates = [
            "".join(groups).replace(".", "")
            for groups in _WORD.findall(spaced.replace("mwh/h", "mw").replace("kwh/h", "kw"))
        ]
        candidates += [spaced.strip()]
    known = {unit.lower(): unit for unit in UNITS[quantity]}
    # In "5 MW turbine (kW)" the last is the unit.
    return next((known[unit] for unit in reversed(candidates) if unit in known), None)


def oddness(eur_per_mwh: float) -> float:
    """Return by how many orders of magnitude a positive price differs from a typical one."""
    return abs(math.log10(eur_per_mwh / TYPICAL_EUR_PER_MWH))


def likeliest_price_unit(*written_eur: float) -> str | None:
    """Return the unit that makes a number the most usual price, given what it may be worth in euros."""
    lowest, highest = USUAL_EUR_PER_MWH
    levels = [(worth * size, unit) for worth in written_eur for unit, size in _PRICES_PER_MWH.items()]
    usual = [(oddness(level), unit) for level, unit in levels if lowest <= level <= highest]
    return min(usual)[1] if usual else None


def canonical_unit(text: str, quantity: Quantity) -> str:
    """Return a ``unit`` setting as a key of `UNITS`, or raise `ValueError` if it is no such unit."""
    unit = unit_in(text, quantity)
    one_spelling = quantity in ("power", "level")
    if unit is None or (one_spelling and unit.lower() != text.lower().replace(".", "").strip()):
        raise ValueError(f"{text!r} is not a unit of {quantity}; use one of {', '.join(UNITS[quantity])}")
    return unit
