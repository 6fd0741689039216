"""The array cache, and the keys under which results are found in it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping
from dataclasses import fields, is_dataclass
from itertools import pairwise

import numpy as np

from windh2_solvers.arrays import Floats, Integers

Cache = MutableMapping[str, Floats]
"""Arrays by the hash of all that each was computed from. An empty cache costs time, and changes no result."""


def get_or_compute(cache: Cache, key: str, make: Callable[..., Floats], *arguments: object) -> Floats:
    """Return the array that is cached under a key, computing and caching it first if it is missing.

    Parameters
    ----------
    cache : Cache
        The array cache.
    key : str
        A hash of all that the result depends on, as from `key_of`.
    make : callable
        The function that computes the array. It is called only on a cache miss.
    *arguments : object
        The arguments of `make`.

    Returns
    -------
    ndarray
        The cache's array itself, which the caller must not modify.
    """
    if key not in cache:
        cache[key] = make(*arguments)
    return cache[key]


def _leaves(value: object) -> Iterator[object]:
    """Yield the arrays and scalars within dataclasses, mappings and sequences, and the names between them."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, tuple | list):
        yield len(value)
        for member in value:
            yield from _leaves(member)
    else:
        yield value


def key_of(*inputs: object) -> str:
    """Return a cache key: a hash of the inputs of a computation.

    Parameters
    ----------
    *inputs
        Dataclasses are hashed by all of their fields, mappings and sequences by their members, arrays by
        their shape and bytes, and anything else by its `repr`.
    """
    digest = hashlib.sha256()
    for leaf in _leaves(inputs):
        if isinstance(leaf, np.ndarray):
            digest.update(repr(leaf.shape).encode() + leaf.tobytes())
        else:
            digest.update(f"{leaf!r},".encode())
    return digest.hexdigest()[:24]


def keys_by_day(subject: object, series: Iterable[Floats | Integers], starts: Integers) -> list[str]:
    """Return a cache key for each day, which covers some series up to that day's end.

    One more day of data leaves the keys of the earlier days as they were.

    Parameters
    ----------
    subject : object
        What is computed, with any inputs that hold for all days. It is hashed by `key_of`.
    series : iterable of ndarray
        Each has a value for every time step.
    starts : ndarray
        The index of each day's first time step, and then the number of time steps.

    Returns
    -------
    list of str
        A key for each day.
    """
    digest, rows, keys = hashlib.sha256(key_of(subject).encode()), np.column_stack(list(series)), []
    for first, last in pairwise(starts.tolist()):
        digest.update(b"%d " % (last - first) + rows[first:last].tobytes())
        keys.append(digest.hexdigest()[:24])
    return keys


def field_keys_by_day(inputs: object, starts: Integers) -> list[str]:
    """Return `keys_by_day` of all the fields of an object, so that no field can be left out.

    An array whose last axis runs over the calendar's time steps, days or day boundaries counts up to each
    day's end. All else counts whole, on every day.

    Parameters
    ----------
    inputs : object
        A dataclass, which may hold others.
    starts : ndarray
        The index of each day's first time step, and then the number of time steps.

    Returns
    -------
    list of str
        A key for each day.
    """
    days, constants, series = len(starts) - 1, [], list[Floats]()
    for leaf in _leaves(inputs):
        if not isinstance(leaf, np.ndarray) or leaf.shape[-1:] not in [(starts[-1],), (days,), (days + 1,)]:
            constants.append(leaf)
        elif leaf.shape[-1] == starts[-1]:
            series.extend(leaf.reshape(-1, starts[-1]))
        else:
            constants.append(leaf[..., :-days])
            series.extend(np.repeat(leaf[..., -days:].reshape(-1, days), np.diff(starts), axis=1))
    return keys_by_day(constants, series, starts)
