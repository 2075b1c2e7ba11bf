"""The arrays of a compiled search, which cannot allocate any for itself.

The plan, and mostly the cache, are shared by all threads. Each thread has a tester and
a scratch of its own. The kernels' records say what each array holds.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Ints
from pcbridge._independence.interface import Correlations, Statistics
from pcbridge._kernels.bands import tabulate_bands
from pcbridge._kernels.bits import words
from pcbridge._kernels.decisions import (
    NO_ADDRESS,
    STATE_SLOTS,
    Tester,
    empty_cache,
    no_cache,
)
from pcbridge._kernels.determinants import LAYERS_FOR_LAMBDA
from pcbridge._kernels.fisher import Moments, make_workspace
from pcbridge._kernels.hypotheses import MEMBERS
from pcbridge._kernels.plan import (
    CONSERVATIVE,
    EDGE_TO_TEST,
    FIXED_EDGE,
    MAJORITY,
    MOST_NEIGHBOURS,
    NO_EDGE,
    SEPSET,
    Scratch,
    SearchPlan,
)
from pcbridge._methods.pc.search import Search

_RULE_CODES = {"majority": MAJORITY, "conservative": CONSERVATIVE, "sepset": SEPSET}

_CACHED_VARIABLES = 16  # With more, the runs share too few tests for a cache to pay.
_CACHE_SLOTS = 1 << 20  # at most, of 24 bytes each
_CACHE_SLOTS_FOR_ONE_RUN = 1 << 12
# The bands allow for rounding, but not for as much as a smaller eigenvalue of the
# correlation matrix brings.
_SMALLEST_EIGENVALUE = 1e-9

_PADDING = 16  # words, which fill the longest line of a processor's cache


def make_plan(search: Search, limit: int) -> SearchPlan:
    """The knowledge and the settings as the kernel takes them."""
    known = search.constraints
    touches_context = known.context[:, None] | known.context
    # The knowledge settles every pair that has a context variable.
    start = np.full((search.size, search.size), EDGE_TO_TEST, np.int8)
    start[touches_context] = NO_EDGE
    start[known.from_context | known.from_context.T] = FIXED_EDGE
    start[known.forbidden & known.forbidden.T] = NO_EDGE
    np.fill_diagonal(start, NO_EDGE)
    return SearchPlan(
        tiers=known.tiers,
        start=start,
        no_head=known.forbidden | touches_context,
        no_mark=~known.allowed,
        rule=_RULE_CODES[search.rule],
        max_conditioning=search.largest_set,
        max_calls=limit,
    )


def make_cache(search: Search, statistics: Statistics) -> Ints:
    """The table of the tests' bounds. It has no rows where the bands serve better."""
    if _suits_bands(search, statistics):
        return no_cache()
    if not search.runs_share_statistics:
        return empty_cache(1)
    pairs = search.size * (search.size - 1) // 2
    possible_tests = pairs * 2 ** (search.size - 2)
    # The smallest power of two that leaves the table half empty.
    roomy = 1 << (2 * possible_tests - 1).bit_length()
    slots = min(roomy, _CACHE_SLOTS)
    if search.runs == 1:
        slots = min(slots, _CACHE_SLOTS_FOR_ONE_RUN)
    return empty_cache(slots)


def _suits_bands(search: Search, statistics: Statistics) -> bool:
    """Whether the bands can be used, and the runs share too few tests for a cache."""
    if not isinstance(statistics, Correlations) or search.draws.per_call:
        return False
    if (
        search.runs_share_statistics
        and search.runs > 1
        and search.size <= _CACHED_VARIABLES
    ):
        return False
    eigenvalues = np.linalg.eigvalsh(statistics.moments.correlation)
    return bool(eigenvalues[0] > _SMALLEST_EIGENVALUE)


def make_tester(search: Search, statistics: Statistics, cache: Ints) -> Tester:
    """One thread's tester, as yet without a callback or a stream of per-call draws."""
    if isinstance(statistics, Correlations):
        moments = statistics.moments
    else:
        moments = _unread_moments(search.size)
    bands = tabulate_bands(
        widths=np.diff(moments.starts),
        threshold=search.threshold,
        cut=search.draws.cut,
        for_blocks=len(cache) == 0,
    )
    return Tester(
        moments=moments,
        callback=NO_ADDRESS,
        threshold=float(search.threshold),
        cut=float(search.draws.cut),
        stream=NO_ADDRESS,
        stream_state=NO_ADDRESS,
        cache=cache,
        bands=bands,
        test=_unshared(MEMBERS + search.size + 1),
        work=make_workspace(moments.starts),
        state=_unshared(STATE_SLOTS),
    )


def _unread_moments(size: int) -> Moments:
    """A test in Python needs no moments, but the kernel needs some of their type."""
    return Moments(
        correlation=np.eye(size), starts=np.arange(size + 1), efficiency=1.0, rows=0
    )


def make_scratch(search: Search, starts: Ints) -> Scratch:
    """One thread's working space, for variables whose columns begin at `starts`."""
    size = search.size
    set_for_each_pair = (size, size, words(size))
    separators_shape = set_for_each_pair if search.rule == "sepset" else (0, 0, 0)
    # The stack holds two tested variables and the neighbours of one. Allow for the
    # widest blocks, and for one to spare.
    widths = np.sort(np.diff(starts))
    columns = widths[-(MOST_NEIGHBOURS + 2) :].sum() + widths[-1]
    layers = min(size, MOST_NEIGHBOURS) + 1 + LAYERS_FOR_LAMBDA
    return Scratch(
        neighbours=np.empty((size, size + 1), np.int64),
        degrees=_unshared(size),
        codes=_unshared(size),
        members=_unshared(size + 1),
        chosen=_unshared(size + 1),
        keys=_unshared(size + 1),
        key_steps=_unshared(size + 1),
        columns=_unshared(columns),
        offsets=_unshared(size + 1),
        stack=np.empty((layers, columns, columns)),
        ends=_unshared(size + 1),
        votes=_unshared(size),
        judged=np.empty((size, size), bool),
        separators=np.zeros(separators_shape, np.int64),
        ambiguous=np.zeros(set_for_each_pair, np.int64),
        colliders=np.empty((size, size), bool),
    )


def _unshared(length: int) -> Ints:
    """Zeros that share no line of the processor's cache with another thread's array.

    Threads that write to the same line slow each other down.
    """
    return np.zeros(length + 2 * _PADDING, np.int64)[_PADDING:-_PADDING]
