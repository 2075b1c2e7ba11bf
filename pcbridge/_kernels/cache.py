"""The hash table in which the runs of a search share each test's two bounds.

``decisions.py`` says what the bounds are. The table has a power of two of rows, and
`_PROBES` more. The low bits of a test's key name a row, and its entry is in one of the
`_PROBES` rows from there on.

Threads share the table without locks. An entry holds key ⊕ low ⊕ high in place of the
key, so one that is half written matches no key, and its test is computed again.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Ints
from pcbridge._kernels.compiler import helper, inlined

_PROBES = 4

# The columns of the table.
_CHECK = 0  # key ⊕ low ⊕ high, or 0 in a free row
_LOW = 1
_HIGH = 2
_COLUMNS = 3

_NOT_CACHED = (-1, 0)


def empty_cache(slots: int) -> Ints:
    """A table with room for `slots` tests, which must be a power of two."""
    return np.zeros((slots + _PROBES, _COLUMNS), np.int64)


def no_cache() -> Ints:
    """A table without rows, which tells a search to use the bands instead."""
    return np.zeros((0, _COLUMNS), np.int64)


@helper
def look_up(cache: Ints, key: int) -> tuple[int, int]:
    """The low and the high bound of a test. The low one is negative if it has none."""
    first = _first_row(cache, key)
    for row in range(first, first + _PROBES):
        low = cache[row, _LOW]
        high = cache[row, _HIGH]
        if cache[row, _CHECK] ^ low ^ high == key:
            return low, high
    return _NOT_CACHED


@inlined
def store(cache: Ints, key: int, low: int, high: int) -> None:
    """Keep the bounds in the first free row of the key's, or else over its last."""
    row = _first_row(cache, key)
    last = row + _PROBES - 1
    while row < last and cache[row, _CHECK] != 0:
        row += 1
    cache[row, _CHECK] = key ^ low ^ high
    cache[row, _LOW] = low
    cache[row, _HIGH] = high


@inlined
def _first_row(cache: Ints, key: int) -> int:
    slots = len(cache) - _PROBES
    return key & (slots - 1)
