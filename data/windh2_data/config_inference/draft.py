"""A site file in the making, with the reason for each guess."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from windh2_data.settings.base import nested_value
from windh2_data.settings.loading import overridden, validated
from windh2_data.settings.series import Series

_Series = TypeVar("_Series", bound=Series)
_NEEDS_NO_QUOTES = re.compile(r"(?!(true|false|null)$)[a-z_][\w./-]*", re.IGNORECASE | re.ASCII)
_MOST_CANDIDATES = 12
_FIRST = ("name", "capacity_mw", "timezone", "market_timezone", "defaults", "step", "wind", "prices")


class Draft:
    """Settings are given by their dotted names. What the user has told is never changed."""

    def __init__(self, told: Mapping[str, Any]) -> None:
        self.settings = overridden({}, told)
        self._reasons: dict[str, str] = {}
        self._remarks: dict[str, list[str]] = {}

    def get(self, name: str) -> Any:
        return nested_value(self.settings, name)

    def put(self, name: str, value: Any, reason: str | None = None) -> None:
        """Give a setting this value unless it has one. With a reason, the value is a guess."""
        if self.get(name) is None:
            overridden(self.settings, {name: value})
            self._reasons |= {name: reason} if reason else {}

    def doubt(self, name: str, reason: str) -> None:
        """Mark a setting as a guess, if it is not yet one."""
        self._reasons.setdefault(name, reason)

    def drop(self, name: str) -> None:
        section, _, key = name.rpartition(".")
        self.get(section).pop(key, None)
        self._remarks.pop(name, None)
        self._reasons = {
            own: why for own, why in self._reasons.items() if not f"{own}.".startswith(f"{name}.")
        }

    def remark(self, section: str, text: str) -> None:
        """A comment at the end of a section, or with an empty name at the end of the file."""
        self._remarks.setdefault(section, []).append(text)

    def series(self, setting: str, model: type[_Series]) -> _Series:
        return validated(model, self.get(setting), setting)

    def text(self) -> str:
        ordered = {key: self.settings[key] for key in (*_FIRST, *self.settings) if key in self.settings}
        lines = ["# Written by windh2 init. Paths are relative to this file.", *self._lines(ordered, "")]
        if self._reasons:
            lines += [
                "# Check each guess, then take it off this list. Runs warn until you do.",
                f"assumed: [{', '.join(self._reasons)}]",
            ]
        return "".join(f"{line}\n" for line in lines)

    def _lines(self, section: dict[str, Any], name: str) -> Iterator[str]:
        indent = "  " * (name.count(".") + bool(name))
        for key, value in section.items():
            own = f"{name}.{key}".lstrip(".")
            remark = f"  # ASSUMED: {_printable(self._reasons[own])}" if own in self._reasons else ""
            if isinstance(value, dict) and value and key != "where":
                yield f"{indent}{as_yaml(key)}:{remark}"
                yield from self._lines(value, own)
            else:
                yield f"{indent}{as_yaml(key)}: {as_yaml(value)}{remark}"
        yield from (f"{indent}# {_printable(text)}" for text in self._remarks.get(name, ()))


def as_yaml(value: Any) -> str:
    """Text that is not ASCII is in double quotes, so it can be escaped for a console that lacks it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value):
        return value
    return _printable(json.dumps(value, ensure_ascii=False, default=str))


def _printable(text: str) -> str:
    return "".join(own if own.isprintable() else own.encode("unicode_escape").decode() for own in text)


def candidates(values: list[Any]) -> str:
    more = ", ..." if len(values) > _MOST_CANDIDATES else ""
    return f"candidates: {', '.join(map(as_yaml, values[:_MOST_CANDIDATES]))}{more}"


def one_or_list(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values
