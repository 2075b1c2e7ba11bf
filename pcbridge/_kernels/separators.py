"""The inner loop of the colliders: test a ⟂ c given all subsets of an end's neighbours.

The majority rule and the conservative rule need to know how many of those subsets
separate a and c, and how many of these hold each variable. With a cache, the subsets
are counted through as binary numbers. Without one, they are walked depth first, so that
each covariance matrix follows from another by conditioning on one variable.
"""

from __future__ import annotations

from pcbridge._kernels.bands import band_of, is_empty, outside_band
from pcbridge._kernels.bits import lowest
from pcbridge._kernels.cache import look_up
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.decisions import (
    RUN_CODE,
    STOP,
    Tester,
    compute_bounds,
    decide,
    draw,
    draws_per_call,
    has_cache,
)
from pcbridge._kernels.determinants import condition_on
from pcbridge._kernels.draws import pair_key, uniform
from pcbridge._kernels.fisher import Association, Moments, list_tested
from pcbridge._kernels.hypotheses import MEMBERS, begin_test
from pcbridge._kernels.plan import Scratch
from pcbridge._kernels.wilks import correlation_or_lambda, load_correlations


@inlined
def count_separators(tester: Tester, scratch: Scratch, a: int, c: int, end: int) -> int:
    """The number of subsets of the neighbours of `end` that separate a < c.

    Each adds one to ``scratch.votes`` for each of its members. As in tpc, an end
    without neighbours adds no test, not even that of the empty set.
    """
    if scratch.degrees[end] == 0:
        return 0
    if has_cache(tester):
        return _count_through_cache(tester, scratch, a, c, end)
    return _count_depth_first(tester, scratch, a, c, end)


@inlined
def _count_through_cache(
    tester: Tester, scratch: Scratch, a: int, c: int, end: int
) -> int:
    """Bit k of a subset's number says whether it holds ``scratch.members[k]``."""
    degree = scratch.degrees[end]
    # Per-call draws need tpc's order, in which the first neighbour changes fastest.
    # Otherwise the last one does, so that tests share most of their Cholesky factor.
    last_fastest = not draws_per_call(tester)
    _assign_bits(scratch, end, last_fastest)
    run_code = tester.state[RUN_CODE]
    key = pair_key(a, c)
    separating = 0
    for subset in range(1 << degree):
        if subset:
            key += scratch.key_steps[lowest(subset)]
        low, high = look_up(tester.cache, key)
        if low < 0:
            if tester.state[STOP]:
                break
            size = _write_members(tester, scratch, end, subset, last_fastest)
            begin_test(tester.test, a, c, size)
            low, high = compute_bounds(tester, key)
        u = draw(tester, key, run_code)
        if (low <= u) & (u < high):
            separating += 1
            for k in range(degree):
                scratch.votes[scratch.members[k]] += (subset >> k) & 1
    return separating


@inlined
def _assign_bits(scratch: Scratch, end: int, last_fastest: bool) -> None:
    """Give each neighbour of `end` a bit, and find what setting it does to the key.

    Adding 1 to a number sets one bit, and clears all the bits below that one.
    """
    degree = scratch.degrees[end]
    codes_below = 0
    for k in range(degree):
        member = scratch.neighbours[end, degree - 1 - k if last_fastest else k]
        scratch.members[k] = member
        scratch.key_steps[k] = scratch.codes[member] - codes_below
        codes_below += scratch.codes[member]


@inlined
def _write_members(
    tester: Tester, scratch: Scratch, end: int, subset: int, last_fastest: bool
) -> int:
    """Write the subset's members, rising, into ``tester.test``. Return their number."""
    degree = scratch.degrees[end]
    size = 0
    for position in range(degree):
        its_bit = degree - 1 - position if last_fastest else position
        # Writing every neighbour, and moving on only past a member, saves a branch.
        tester.test[MEMBERS + size] = scratch.neighbours[end, position]
        size += (subset >> its_bit) & 1
    return size


@helper
def _count_depth_first(
    tester: Tester, scratch: Scratch, a: int, c: int, end: int
) -> int:
    """The subset at hand has `depth` members, at the positions ``scratch.chosen``.

    It is extended only by members at lower positions, so each subset comes up once,
    and only the leading part of its covariance matrix is ever needed.
    """
    moments = tester.moments
    offsets = scratch.offsets
    p, q = list_tested(moments.starts, a, c, scratch.columns)
    _load_neighbours(moments, scratch, end, p + q)
    kind = tester.bands.kinds[p, q]
    run_code = tester.state[RUN_CODE]
    key = pair_key(a, c)
    free = moments.rows
    depth = 0
    position = scratch.degrees[end]  # The members below it are still to be added.
    separating = 0
    while not tester.state[STOP]:
        u = uniform(key, run_code)
        band = band_of(tester.bands, kind, u)
        if not is_empty(band, p, q):
            value = correlation_or_lambda(scratch.stack, depth, p, q)
            association = Association(value=value, free=free, p=p, q=q)
            if not outside_band(association, moments.efficiency, band):
                separating += _test_and_vote(tester, scratch, a, c, depth, u)

        # Drop members until one can be added.
        while position == 0:
            if depth == 0:
                return separating
            depth -= 1
            position = scratch.chosen[depth]
            key -= scratch.codes[scratch.members[position]]
            free += offsets[position + 1] - offsets[position]

        # Add the next member.
        position -= 1
        condition_on(scratch.stack, depth, offsets[position], offsets[position + 1])
        key += scratch.codes[scratch.members[position]]
        free -= offsets[position + 1] - offsets[position]
        scratch.chosen[depth] = position
        depth += 1
    return separating


@inlined
def _load_neighbours(moments: Moments, scratch: Scratch, end: int, tested: int) -> None:
    """List the neighbours' columns after the `tested` ones, and fill ``stack[0]``.

    The neighbours go from last to first, so that falling positions are a rising S.
    """
    degree = scratch.degrees[end]
    listed = tested
    scratch.offsets[0] = listed
    for position in range(degree):
        member = scratch.neighbours[end, degree - 1 - position]
        scratch.members[position] = member
        for column in range(moments.starts[member], moments.starts[member + 1]):
            scratch.columns[listed] = column
            listed += 1
        scratch.offsets[position + 1] = listed
    load_correlations(moments.correlation, scratch.columns, listed, scratch.stack)


@inlined
def _test_and_vote(
    tester: Tester, scratch: Scratch, a: int, c: int, size: int, u: int
) -> bool:
    """Whether the subset at hand separates a and c. If so, its members gain a vote.

    The stack rounds differently from `decide`, so it serves only for the bands.
    """
    test = tester.test
    begin_test(test, a, c, size)
    for place in range(size):
        test[MEMBERS + place] = scratch.members[scratch.chosen[place]]
    if not decide(tester, u):
        return False
    for place in range(size):
        scratch.votes[test[MEMBERS + place]] += 1
    return True
