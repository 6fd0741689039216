"""A site file under construction, with the reason for each guessed setting."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from windh2_data.settings.base import nested_value
from windh2_data.settings.loading import overridden, validated
from windh2_data.settings.series import Series

_Series = TypeVar("_Series", bound=Series)
_NEEDS_NO_QUOTES = re.compile(r"(?!(true|false|null)$)[a-z_][\w./-]*", re.IGNORECASE | re.ASCII)
_MAX_CANDIDATES = 12
_LEADING_KEYS = ("name", "capacity_mw", "timezone", "market_timezone", "defaults", "step", "wind", "prices")


class Draft:
    """The settings inferred so far, by dotted name. A value that the user gave is never replaced.

    Parameters
    ----------
    given : Mapping[str, Any]
        The user's settings, by dotted name.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.settings = overridden({}, given)
        self._reasons: dict[str, str] = {}
        self._comments: dict[str, list[str]] = {}

    def get(self, name: str) -> Any:
        """Return a setting's value, or None if it has none."""
        return nested_value(self.settings, name)

    def put(self, name: str, value: Any, reason: str | None = None) -> None:
        """Set a setting unless it has a value. With a ``reason``, the value is marked as a guess."""
        if self.get(name) is None:
            overridden(self.settings, {name: value})
            self._reasons |= {name: reason} if reason else {}

    def is_guess(self, name: str) -> bool:
        """Return whether a setting is marked as a guess."""
        return name in self._reasons

    def mark_guess(self, name: str, reason: str) -> None:
        """Mark a setting as a guess, unless it is marked already."""
        self._reasons.setdefault(name, reason)

    def drop(self, name: str) -> None:
        """Remove a setting or a section, with its comments and the marks of its guesses."""
        section, _, key = name.rpartition(".")
        self.get(section).pop(key, None)
        self._comments.pop(name, None)
        for guessed in [key for key in self._reasons if f"{key}.".startswith(f"{name}.")]:
            del self._reasons[guessed]

    def comment_on(self, section: str, text: str) -> None:
        """Add a comment at the end of a section, or of the file if ``section`` is empty."""
        self._comments.setdefault(section, []).append(text)

    def series(self, setting: str, model: type[_Series]) -> _Series:
        """Validate one of the draft's series, and return it."""
        return validated(model, self.get(setting), setting)

    def text(self) -> str:
        """Return the site file as YAML, with each guess commented and listed under ``assumed``."""
        ordered = {
            key: self.settings[key] for key in (*_LEADING_KEYS, *self.settings) if key in self.settings
        }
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
            dotted = f"{name}.{key}".lstrip(".")
            comment = f"  # ASSUMED: {_printable(self._reasons[dotted])}" if dotted in self._reasons else ""
            if isinstance(value, dict) and value and key != "where":
                yield f"{indent}{as_yaml(key)}:{comment}"
                yield from self._lines(value, dotted)
            else:
                yield f"{indent}{as_yaml(key)}: {as_yaml(value)}{comment}"
        yield from (f"{indent}# {_printable(text)}" for text in self._comments.get(name, ()))


def as_yaml(value: Any) -> str:
    """Return a value as one line of YAML. Non-ASCII text is double-quoted, so a console can escape it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value):
        return value
    return _printable(json.dumps(value, ensure_ascii=False, default=str))


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def candidates(values: list[Any]) -> str:
    """List a guess's alternatives, for its comment."""
    more = ", ..." if len(values) > _MAX_CANDIDATES else ""
    return f"candidates: {', '.join(map(as_yaml, values[:_MAX_CANDIDATES]))}{more}"


def one_or_list(values: list[Any]) -> Any:
    """Return the only element of a list, or else the list."""
    return values[0] if len(values) == 1 else values
