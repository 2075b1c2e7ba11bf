"""One decision of resampled PC: is a draw from N(z, 1) within the threshold ±t?

If it is, the test finds independence. The draw is z + Φ⁻¹(u) for a uniform number u,
and that is within ±t exactly when

    Φ(−t − z) ≤ u < Φ(t − z).

These two bounds do not depend on the run. A search takes one of two ways to the same
decisions. In a small graph the runs ask mostly the same tests, and share the bounds
through a cache. In a large one they do not, and ``bands.py`` spares most tests the
computing of their bounds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Ints
from pcbridge._kernels.addresses import call_for_float
from pcbridge._kernels.bands import Bands, band_of, is_empty, outside_band
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.draws import ONE, next_uniform, uniform
from pcbridge._kernels.fisher import Moments, measure, to_z, width
from pcbridge._kernels.hypotheses import END_I, END_J, Workspace

# The slots of `Tester.state`.
RUN_CODE = 0  # the code of the run at hand, from which its uniform numbers follow
CALLS = 1  # how many tests tpc would have made so far in that run
STOP = 2  # Python sets this to 1, from any thread, to end the search.
RUNS_DONE = 3  # for the progress bar
STATE_SLOTS = 4

NO_ADDRESS = 0
_NEGLIGIBLE_BELOW = -9.0  # Φ of less is below the resolution of a uniform number.


class Tester(NamedTuple):
    """All that one thread needs to decide tests."""

    moments: Moments
    # For a test written in Python, the address of a C function that returns the z of
    # `test`. Otherwise NO_ADDRESS, and z comes from `moments`.
    callback: int
    threshold: float
    # The noise is truncated at ± this: inf for no truncation, 0 for no noise at all.
    cut: float
    # For per-call draws, the addresses that `next_uniform` takes. Otherwise NO_ADDRESS.
    stream: int
    stream_state: int
    # It has no rows where runs share few tests; then `bands` are used instead.
    cache: Ints
    bands: Bands
    # The test at hand, as (i, j, |S|, S...).
    test: Ints
    work: Workspace
    state: Ints


@inlined
def has_cache(tester: Tester) -> bool:
    """Whether decisions go through the cache. They do with a callback or a stream."""
    return len(tester.cache) > 0


@inlined
def draws_per_call(tester: Tester) -> bool:
    """Whether a test that is asked twice in a run gets a fresh draw the second time."""
    return tester.stream != NO_ADDRESS


@inlined
def must_give_up(tester: Tester, max_calls: int) -> bool:
    """Whether the search has been stopped, or the run is past its limit on tests."""
    return tester.state[STOP] != 0 or tester.state[CALLS] > max_calls


@inlined
def draw(tester: Tester, key: int, run_code: int) -> int:
    """The uniform number for one call of the test with this key."""
    if draws_per_call(tester):
        return next_uniform(tester.stream, tester.stream_state)
    return uniform(key, run_code)


@inlined
def decide(tester: Tester, u: int) -> bool:
    """Without a cache: whether ``tester.test`` finds independence with this u."""
    moments = tester.moments
    p = width(moments.starts, tester.test[END_I])
    q = width(moments.starts, tester.test[END_J])
    band = band_of(tester.bands, tester.bands.kinds[p, q], u)
    if is_empty(band, p, q):
        return False
    association = measure(moments, tester.test, tester.work)
    if outside_band(association, moments.efficiency, band):
        return False
    low, high = _bounds(tester, to_z(association, moments.efficiency))
    return low <= u < high


@helper
def compute_bounds(tester: Tester, key: int) -> tuple[int, int]:
    """With a cache: the bounds for ``tester.test``, which are also stored in it."""
    if tester.callback != NO_ADDRESS:
        z = call_for_float(tester.callback)
    else:
        association = measure(tester.moments, tester.test, tester.work)
        z = to_z(association, tester.moments.efficiency)
    low, high = _bounds(tester, z)
    _store(tester.cache, key, low, high)
    return low, high


@inlined
def _bounds(tester: Tester, z: float) -> tuple[int, int]:
    """A test with this z finds independence when low ≤ u < high."""
    low = _chance_of_noise_below(-tester.threshold - z, tester.cut)
    high = _chance_of_noise_below(tester.threshold - z, tester.cut)
    return low, high


@helper
def _chance_of_noise_below(x: float, cut: float) -> int:
    """The distribution function of N(0, 1) truncated at ± `cut`, out of ``ONE``."""
    if x >= cut:
        return ONE
    if x <= -cut:
        return 0
    tail = _normal_cdf(-cut)
    return int((_normal_cdf(x) - tail) / (1.0 - 2.0 * tail) * ONE)


@helper
def _normal_cdf(x: float) -> float:
    if x < _NEGLIGIBLE_BELOW:
        return 0.0
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


# The cache.

_PROBES = 4

# The columns of the table.
_CHECK = 0  # key ⊕ low ⊕ high, or 0 in a free row
_LOW = 1
_HIGH = 2
_COLUMNS = 3

_NOT_CACHED = (-1, 0)


def empty_cache(slots: int) -> Ints:
    """A hash table for the bounds of `slots` tests, which must be a power of two.

    The low bits of a test's key name a row, and its entry is in one of the `_PROBES`
    rows from there on.

    Threads share the table without locks. An entry holds key ⊕ low ⊕ high in place of
    the key, so one that is half written matches no key, and its test is computed again.
    """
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
def _store(cache: Ints, key: int, low: int, high: int) -> None:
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
