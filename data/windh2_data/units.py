"""The units that a series may have, and how to recognise one in a column's name."""

import math
import re
import unicodedata
from typing import Literal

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

_PRICE = re.compile(
    r"(?<![a-z])(?:(?P<cents>(?:euro?|us)?cents?|cts?|c€|c|¢|p|pence|øre|öre|ore)[ _]*)?(?:/|per)[ "
    r"_]*(?P<per>[km]wh|kg)(?![a-z])"
)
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
        spaced = re.sub(r"(?<![a-z])(eur|usd|gbp|[dns][koe]k|chf|pln)[ _]*(?=[km]wh|kg)", r"\1/", spaced)
        spaced = re.sub(r"(?<=[a-z])/", " /", spaced)
        match = _PRICE.search(spaced) or re.search(
            r"(?<![a-z])(?P<cents>cents?|ct)?[ _]*(?P<per>[km]wh|kg)\b", spaced
        )
        candidates = [f"{'cents_' if match['cents'] else ''}per_{match['per']}"] if match else []
        if spaced.strip() in ("cents", "cent", "ct"):
            candidates.append("cents_per_kwh")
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


def canonical_unit(text: str, quantity: Quantity) -> str:
    """Return a ``unit`` setting as a key of `UNITS`, or raise `ValueError` if it is no such unit."""
    unit = unit_in(text, quantity)
    one_spelling = quantity in ("power", "level")
    if unit is None or (one_spelling and unit.lower() != text.lower().replace(".", "").strip()):
        raise ValueError(f"{text!r} is not a unit of {quantity}; use one of {', '.join(UNITS[quantity])}")
    return unit
