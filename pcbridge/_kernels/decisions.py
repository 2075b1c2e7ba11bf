"""One independence decision: does a uniform number fall between two bounds?

A draw z + Φ⁻¹(u) is within ±t exactly when Φ(−t − z) ≤ u < Φ(t − z). The bounds do not
depend on the run, so all runs share them through a hash table of fixed size. Threads
share it without locks: an entry is (key ⊕ low ⊕ high, low, high), so one that is half
written matches no key and is computed again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcbridge._kernels.bits import call
from pcbridge._kernels.compiler import helper
from pcbridge._kernels.draws import ONE, uniform
from pcbridge._kernels.fisher import fisher_z
from pcbridge._types import Array

PROBES = 4
# The cells of ``Tester.state``.
RUN, CALLS, STOP, DONE = range(4)


class Tester(NamedTuple):
    """All that one thread needs to decide tests."""

    correlation: Array
    rows: int
    callback: int  # if not 0, a C function that leaves the statistic in factor[0, 0]
    threshold: float
    cut: float  # the noise's truncation: inf for none, 0 for no noise at all
    stream: int  # if not 0, a C function that gives the next 64 bits for per-call draws
    stream_state: int
    cache: Array
    test: Array  # the test at hand: (i, j, |S|, S...)
    held: Array
    factor: Array
    state: Array


@helper
def normal_cdf(x: float) -> float:
    if x < -9.0:  # below the resolution of a uniform number
        return 0.0
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@helper
def bound(x: float, cut: float) -> int:
    """The chance that the noise is below `x`, out of ``ONE``."""
    if x >= cut:
        return ONE
    if x <= -cut:
        return 0
    tail = normal_cdf(-cut)
    return int((normal_cdf(x) - tail) / (1.0 - 2.0 * tail) * ONE)


@helper
def look_up(cache: Array, key: int) -> tuple[int, int]:
    """The cached bounds; the lower one is -1 if there are none."""
    slot = key & (len(cache) - PROBES - 1)
    for probe in range(slot, slot + PROBES):
        low, high = cache[probe, 1], cache[probe, 2]
        if cache[probe, 0] ^ low ^ high == key:
            return low, high
    return -1, 0


@helper
def compute(tester: Tester, key: int) -> tuple[int, int]:
    """The bounds for ``tester.test``, which also go into the cache."""
    if tester.callback:
        call(tester.callback, 0)
        z = tester.factor[0, 0]
    else:
        z = fisher_z(
            tester.correlation, tester.rows, tester.test, tester.held, tester.factor
        )
    low = bound(-tester.threshold - z, tester.cut)
    high = bound(tester.threshold - z, tester.cut)
    cache = tester.cache
    slot = key & (len(cache) - PROBES - 1)
    last = slot + PROBES - 1
    while slot < last and cache[slot, 0] != 0:
        slot += 1
    cache[slot, 0], cache[slot, 1], cache[slot, 2] = key ^ low ^ high, low, high
    return low, high


@helper
def draw(stream: int, stream_state: int, key: int, run: int) -> int:
    """The uniform number for one call of a test."""
    if stream == 0:
        return uniform(key, run)
    # R's normal deviate inverts 27 bits of one 32-bit word and all of the next.
    both = call(stream, stream_state)
    return (((both >> 37) & 0x7FFFFFF) << 35) | ((both & 0xFFFFFFFF) << 3)
