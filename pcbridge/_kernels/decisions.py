"""One independence decision: does a uniform number fall between two bounds?

A draw z + Φ⁻¹(u) is within ±t exactly when Φ(−t − z) ≤ u < Φ(t − z). The bounds do not
depend on the run, so in a small graph all runs share them through a hash table. Threads
share it without locks: an entry is (key ⊕ low ⊕ high, low, high), so one that is half
written matches no key and is computed again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcbridge._common.types import Array
from pcbridge._kernels.bands import band_of, outside_band
from pcbridge._kernels.bits import call
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.draws import ONE, uniform
from pcbridge._kernels.fisher import Moments, Workspace, measure, to_z, width

PROBES = 4
# The cells of ``Tester.state``.
RUN, CALLS, STOP, DONE = range(4)


class Tester(NamedTuple):
    """All that one thread needs to decide tests."""

    moments: Moments
    callback: int  # if not 0, a C function that leaves the statistic in factor[0, 0]
    threshold: float
    cut: float  # the noise's truncation: inf for none, 0 for no noise at all
    stream: int  # if not 0, a C function that gives the next 64 bits for per-call draws
    stream_state: int
    cache: Array  # empty where runs share few tests; then `bands` are used instead
    bands: Array
    kinds: Array
    test: Array  # the test at hand: (i, j, |S|, S...)
    work: Workspace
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


@inlined
def _bounds(tester: Tester, z: float) -> tuple[int, int]:
    low = bound(-tester.threshold - z, tester.cut)
    return low, bound(tester.threshold - z, tester.cut)


@inlined
def decide(tester: Tester, u: int) -> bool:
    """Whether ``tester.test`` finds independence with this uniform number."""
    m, i, j = tester.moments, tester.test[0], tester.test[1]
    p, q = width(m.starts, i), width(m.starts, j)
    least, most = band_of(tester.bands, tester.kinds[p, q], u)
    if p * q > 1 and most < 0:
        return False
    value, given = measure(m, tester.test, tester.work)
    if outside_band(value, m.rows - given, p, q, m.efficiency, least, most):
        return False
    low, high = _bounds(tester, to_z(m, i, j, value, given))
    return low <= u < high


@helper
def compute(tester: Tester, key: int) -> tuple[int, int]:
    """The bounds for ``tester.test``, which also go into the cache."""
    if tester.callback:
        call(tester.callback, 0)
        z = tester.work.factor[0, 0]
    else:
        value, given = measure(tester.moments, tester.test, tester.work)
        z = to_z(tester.moments, tester.test[0], tester.test[1], value, given)
    low, high = _bounds(tester, z)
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
