"""The forms that the public functions' arguments take, and the refusal of any other."""

import datetime as dt
import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from windh2_data.errors import InputError, quoted

PathLike = str | Path
Paths = PathLike | Iterable[PathLike]
SiteLike = PathLike | Mapping[str, Any]
Overrides = Mapping[str, Any] | Sequence[str]
Variations = Mapping[str, Iterable[Any]] | Sequence[str]
_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")


class Kind(NamedTuple):
    """A kind of argument: its description in an error message, and the test of a value."""

    words: str
    fits: Callable[[Any], bool]


def is_frame(value: object) -> bool:
    """Whether it is a Series or a DataFrame. Where pandas is not imported there is none, so it stays out."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_many(value: object) -> bool:
    """Whether it is a list of values. A mapping or a DataFrame would give its keys, and bytes their codes."""
    return isinstance(value, Iterable) and not (
        isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) != 1
    )


def _one_or_many(kind: Kind) -> Kind:
    return Kind(
        f"{kind.words}, or a list of them",
        lambda value: kind.fits(value) or (_is_many(value) and all(map(kind.fits, value))),
    )


TEXT = Kind("text", lambda value: isinstance(value, str))
NUMBER = Kind("a number", _is_number)
WHOLE = Kind("a whole number", lambda value: _is_number(value) and value % 1 == 0)
COUNT = Kind("an int", lambda value: _is_number(value) and isinstance(value, Integral))
VERSION = Kind("a version's number", lambda value: WHOLE.fits(value) or str(value).strip().isdecimal())
DAY = Kind("a date", lambda value: isinstance(value, dt.date | str))
SWITCH = Kind("True or False", lambda value: not hasattr(value, "__len__") and value in (True, False, None))
PATH = Kind("a path", lambda value: isinstance(value, str | os.PathLike))
TABLE = Kind("a path or a DataFrame", lambda value: PATH.fits(value) or (is_frame(value) and value.ndim == 2))
SITE = Kind("a path or a mapping of settings", lambda value: PATH.fits(value) or isinstance(value, Mapping))
TEXTS, PATHS, SITES = map(_one_or_many, (TEXT, PATH, SITE))
SETTINGS = Kind(
    "a mapping by dotted names, or a list of texts like KEY=VALUE",
    lambda value: isinstance(value, Mapping) or TEXTS.fits(value),
)
WHOLES = Kind("a list of whole numbers", lambda value: _is_many(value) and all(map(WHOLE.fits, value)))
_USUAL = {"out": PATH, "set": SETTINGS, "extend": PATHS, "only": TEXTS, "workers": COUNT, "scheduler": TEXT}


def takes(**kinds: Kind) -> Callable[[Callable[_Parameters, _Returned]], Callable[_Parameters, _Returned]]:
    """Make a function refuse arguments of other kinds. Those that many functions share need not be named."""

    def guard(function: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def guarded(*positional: _Parameters.args, **keywords: _Parameters.kwargs) -> _Returned:
            bound = signature.bind(*positional, **keywords)
            for name, value in bound.arguments.items():
                if isinstance(value, Iterator):  # The check would use it up.
                    value = bound.arguments[name] = list(value)
                kind = (_USUAL | kinds).get(name)
                if kind and value is not signature.parameters[name].default and not kind.fits(value):
                    raise InputError(f"{function.__name__}: {name} must be {kind.words}, not {_shown(value)}")
            return function(*bound.args, **bound.kwargs)

        return guarded

    return guard


def _shown(value: object) -> str:
    kind = type(value).__name__
    return f"a {kind}" if hasattr(value, "shape") and value.shape else f"the {kind} {quoted(value)}"


def listed(values: Paths) -> list[str]:
    """Return one or several paths as a list of texts."""
    return (
        [os.fspath(values)] if isinstance(values, str | os.PathLike) else [os.fspath(path) for path in values]
    )


def listed_sites(sites: SiteLike | Iterable[SiteLike]) -> list[SiteLike]:
    """Return one or several sites as a list."""
    return [sites] if isinstance(sites, str | os.PathLike | Mapping) else list(sites)


def listed_stages(only: str | Iterable[str] | None) -> tuple[str, ...] | None:
    """Return the stages of ``--only``, which may be separated by commas, or None for all."""
    if only is None:
        return None
    joined = only if isinstance(only, str) else ",".join(only)
    return tuple(stage.strip() for stage in joined.split(","))
