"""Parts of a calculation that need not be done twice."""

import hashlib
from collections.abc import Callable, Iterable, MutableMapping
from itertools import pairwise

import numpy as np

from windh2_solvers.arrays import Floats, Integers

Cache = MutableMapping[str, Floats]
"""Results by the `key_of` all that each was made from. An empty one changes no answer, only its time."""


def get_or_compute(cache: Cache, key: str, make: Callable[..., Floats], *arguments: object) -> Floats:
    """What `make` gives for these arguments. It must not be changed in place."""
    if key not in cache:
        cache[key] = make(*arguments)
    return cache[key]


def key_of(*parts: object) -> str:
    """A hash of arrays by their bytes, and of all else by its `repr`."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode())
            digest.update(part.tobytes())
        else:
            digest.update(repr(part).encode())
    return digest.hexdigest()[:24]


def keys_by_day(subject: object, series: Iterable[Floats | Integers], starts: Integers) -> list[str]:
    """For each day, a hash of the subject and of these series up to that day's end.

    `starts` has each day's first index and then the end. A day more leaves the earlier keys as they were.
    """
    digest, rows, keys = hashlib.sha256(repr(subject).encode()), np.column_stack(list(series)), []
    for first, last in pairwise(starts.tolist()):
        digest.update(b"%d " % (last - first) + rows[first:last].tobytes())
        keys.append(digest.hexdigest()[:24])
    return keys
