"""Parts of a calculation that need not be done twice."""

import hashlib
from collections.abc import Callable, MutableMapping

import numpy as np

from windh2_solvers.arrays import Floats

Memo = MutableMapping[str, Floats]
"""Results by the `key_of` all that each was made from. An empty one changes no answer, only its time."""


def remembered(memo: Memo, key: str, make: Callable[..., Floats], *arguments: object) -> Floats:
    """What `make` gives for these arguments. It must not be changed in place."""
    if key not in memo:
        memo[key] = make(*arguments)
    return memo[key]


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
