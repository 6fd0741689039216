"""The errors that a user can act on, and the notes that a run reports."""

from collections.abc import Sequence
from dataclasses import dataclass


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message gives the place, the cause and the remedy."""


@dataclass(frozen=True)
class Guess:
    """The likeliest value of a series setting that its files leave ambiguous, and the reason."""

    key: str
    value: object
    reason: str


class AmbiguityError(InputError):
    """The files leave a setting ambiguous. A run stops, while `windh2 init` goes on with ``guess``."""

    def __init__(self, message: str, guess: Guess | None = None) -> None:
        super().__init__(message)
        self.guess = guess


class CheckError(RuntimeError):
    """A table failed a blocking check, so nothing was published."""


class StoreError(RuntimeError):
    """The results folder cannot be read or written."""


@dataclass(frozen=True)
class Note:
    """A message for the user. A warning may call for action."""

    text: str
    warning: bool = False


def quoted(text: object, longest: int = 60) -> str:
    """Quote a user's text for a message: at most ``longest`` characters, with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def quoted_list(texts: Sequence[object], most: int) -> str:
    """Quote up to ``most`` texts for a message, with an ellipsis for the rest."""
    return ", ".join(map(quoted, texts[:most])) + (", ..." if len(texts) > most else "")


def counted(number: float, noun: str) -> str:
    """Return a number with its noun in the singular or plural: ``1 row``, ``3 rows``."""
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"
