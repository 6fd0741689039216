"""The errors that a user can act on, and the remarks that a run makes."""

from dataclasses import dataclass


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message gives the place, the cause and the remedy."""


@dataclass(frozen=True)
class Guess:
    """The likeliest value of a series' setting, and why."""

    key: str
    value: object
    reason: str


class UnsettledError(InputError):
    """The files leave a setting open. A run stops, and `init` goes on with the guess."""

    def __init__(self, message: str, guess: Guess | None = None) -> None:
        super().__init__(message)
        self.guess = guess


class CheckError(RuntimeError):
    """A table failed a blocking check, so nothing was published."""


class StoreError(RuntimeError):
    """The results folder cannot be read or written."""


@dataclass(frozen=True)
class Note:
    """Something the user should be told. A warning may call for action."""

    text: str
    warning: bool = False


def quoted(text: object, longest: int = 60) -> str:
    """A user's text for a message: short, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def counted(number: float, noun: str) -> str:
    """``3 rows``, or ``1 row``."""
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"
