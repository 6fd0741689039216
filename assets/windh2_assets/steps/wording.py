"""Numbers and names formatted for sentences."""

import math
from collections.abc import Sequence


def rounded(value: float, digits: int = 3) -> str:
    """Format a number to `digits` significant digits, such as 1,230 or 0.0457 or 12.3 million."""
    if not math.isfinite(value):
        return "n/a"
    value = float(f"{value:.{digits}g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,g} {word}"
    return f"{value:,.6f}".rstrip("0").rstrip(".") if abs(value) >= 1e-6 else "0"


def percent(share: float) -> str:
    """Format a share as a percentage, with a decimal only below 10% and above 99%."""
    if math.isnan(share):
        return "n/a"
    if 0 < share < 0.001 or 0.999 < share < 1:  # Never "0%" or "100%" for what is not.
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}".replace(".0%", "%") if 0 < share < 0.1 or 0.99 < share < 1 else f"{share:.0%}"


def listed(parts: Sequence[str]) -> str:
    """Join words as a sentence does: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def in_words(name: str) -> str:
    """Return a column's name without its unit, such as "hydrogen price" for hydrogen_price_per_kg."""
    words = name.split("_per_")[0].removesuffix("_years").replace("_", " ")
    return {"error sd": "forecast error spread", "error mean": "forecast bias"}.get(words, words)
