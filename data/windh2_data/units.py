"""The units that a series may be in, and how to spot one in a column's name."""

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
"""The first unit of each quantity is its default. A level in kg stays in kg."""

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
    """Names carry their unit, so a number whose name has none is a share, and may be given in per cent."""
    return not _NAMES_A_UNIT.search(name) or bool(re.search("degradation|share", name))


def unit_in(text: str, quantity: Quantity) -> str | None:
    """The unit that a column's name, or a unit as a user writes it, states for this quantity."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[kKMG]Wh?$)", " ", unicodedata.normalize("NFKC", text)).lower()
    for spellings, unit in _SPELLINGS.items():
        spaced = re.sub(spellings, unit, spaced)
    if "price" in quantity:
        spaced = re.sub(r"(?<![a-z])(eur|usd|gbp|[dns][koe]k|chf|pln)[ _]*(?=[km]wh|kg)", r"\1/", spaced)
        spaced = re.sub(r"(?<=[a-z])/", " /", spaced)
        match = _PRICE.search(spaced) or re.search(
            r"(?<![a-z])(?P<cents>cents?|ct)?[ _]*(?P<per>[km]wh|kg)\b", spaced
        )
        found = [f"{'cents_' if match['cents'] else ''}per_{match['per']}"] if match else []
        if spaced.strip() in ("cents", "cent", "ct"):
            found.append("cents_per_kwh")
    elif quantity in ("speed", "direction"):
        found = re.findall(r"[a-z]+(?:/[a-z])?", spaced)
    elif quantity == "hydrogen flow":
        found = [f"{_MASSES[mass]}/{_PERIODS[period]}" for mass, period in _FLOW.findall(spaced)]
    else:
        found = [
            "".join(groups).replace(".", "")
            for groups in _WORD.findall(spaced.replace("mwh/h", "mw").replace("kwh/h", "kw"))
        ]
        found += [spaced.strip()]
    known = {unit.lower(): unit for unit in UNITS[quantity]}
    # In "5 MW turbine (kW)" the last is the unit.
    return next((known[unit] for unit in reversed(found) if unit in known), None)


def canonical_unit(text: str, quantity: Quantity) -> str:
    unit = unit_in(text, quantity)
    one_spelling = quantity in ("power", "level")
    if unit is None or (one_spelling and unit.lower() != text.lower().replace(".", "").strip()):
        raise ValueError(f"{text!r} is not a unit of {quantity}; use one of {', '.join(UNITS[quantity])}")
    return unit
