"""Numbers that remember how they were typed, since turbine 1.10 is not turbine 1.1."""

from collections.abc import Mapping
from typing import Any


class Typed:
    """A number whose ``str`` is the text that was typed."""

    text: str

    def __str__(self) -> str:
        return self.text


class _TypedInt(Typed, int):
    pass


class _TypedFloat(Typed, float):
    pass


def typed_number(number: float, text: str) -> float:
    """Return a number that keeps its source text, if ``str`` would not reproduce that text."""
    if str(number) == text:
        return number
    typed = _TypedInt(number) if isinstance(number, int) else _TypedFloat(number)
    typed.text = text
    return typed


def as_typed(value: Any) -> Any:
    """Replace each `Typed` number in nested settings by its text, which a numeric setting also accepts."""
    if isinstance(value, Mapping):
        return {as_typed(key): as_typed(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(as_typed, value))
    return value.text if isinstance(value, Typed) else value
