"""Step 1 of tiered PC-stable: the skeleton, with its tests asked in tpc's order.

Start from every edge that the knowledge allows. For the sizes 0, 1, 2, ... take each
ordered pair (x, y) that is still adjacent, and test x ⟂ y | S for the sets S of that
size among the other neighbours of x. The edge goes at the first independence.

The search is *stable* (Colombo and Maathuis, 2014): the neighbours are frozen before
each size, so that removing one edge does not change the tests of another. It is
*tiered*: only neighbours in the tier of x, or an earlier one, are conditioned on.

The sets are tried in lexicographic order, so the last member changes fastest. A *place*
counts the members of S, and a *position* counts the candidates that they come from.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcbridge._common.types import Ints, Marks
from pcbridge._kernels.bands import (
    SINGLE_COLUMNS,
    band_of,
    correlation_outside,
    is_empty,
    outside_band,
)
from pcbridge._kernels.bits import include_in_row
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.decisions import (
    CALLS,
    RUN_CODE,
    Tester,
    compute_bounds,
    decide,
    draw,
    has_cache,
    look_up,
    must_give_up,
)
from pcbridge._kernels.draws import member_code, pair_key, uniform
from pcbridge._kernels.fisher import (
    Association,
    fisher_precision,
    has_blocks,
    list_tested,
    signed_square_with,
)
from pcbridge._kernels.hypotheses import END_I, END_J, MEMBERS, SET_SIZE, begin_test
from pcbridge._kernels.meek import MARK, NO_MARK
from pcbridge._kernels.plan import FIXED_EDGE, NO_EDGE, SEPSET, Scratch, SearchPlan
from pcbridge._kernels.wilks import add_member, condition_blocks, correlation_or_lambda

# A run that has used this share of its tests is given up if the forecast of the rest is
# this many times the limit.
_TRIAL_SHARE = 0.1
_HOPELESS = 30
_LARGEST_LOG_COUNT = 100.0  # It keeps the forecast finite.


@helper
def find_skeleton(
    tester: Tester, plan: SearchPlan, scratch: Scratch, graph: Marks
) -> bool:
    """Fill `graph` with the skeleton. False if stopped, or past the limit on tests."""
    _start_graph(plan, scratch, graph)
    total_degree = 0
    for size in range(plan.max_conditioning + 1):
        previous_total = total_degree
        total_degree = freeze_neighbours(graph, plan.tiers, scratch)
        if tester.state[CALLS] > _TRIAL_SHARE * plan.max_calls:
            kept = total_degree / previous_total
            to_come = _forecast_calls(
                scratch.degrees, size, plan.max_conditioning, kept
            )
            if to_come > _HOPELESS * plan.max_calls:
                return False
        larger_sets_remain = _test_edges(tester, plan, scratch, graph, size)
        if must_give_up(tester, plan.max_calls):
            return False
        if not larger_sets_remain:
            break
    return True


@inlined
def _start_graph(plan: SearchPlan, scratch: Scratch, graph: Marks) -> None:
    for x in range(len(graph)):
        scratch.codes[x] = member_code(x)
        for y in range(len(graph)):
            graph[x, y] = NO_MARK if plan.start[x, y] == NO_EDGE else MARK


@inlined
def freeze_neighbours(graph: Marks, tiers: Ints, scratch: Scratch) -> int:
    """List each variable's neighbours that are in no later tier. Return their total."""
    total_degree = 0
    for x in range(len(graph)):
        degree = 0
        for v in range(len(graph)):
            # Writing every v, and moving on only past a neighbour, saves a branch.
            scratch.neighbours[x, degree] = v
            degree += (graph[x, v] != NO_MARK) & (tiers[v] <= tiers[x])
        scratch.degrees[x] = degree
        total_degree += degree
    return total_degree


@inlined
def _test_edges(
    tester: Tester, plan: SearchPlan, scratch: Scratch, graph: Marks, size: int
) -> bool:
    """Remove each edge that a set of this size separates.

    It returns whether any edge that it tested has larger sets to try.
    """
    larger_sets_remain = False
    for x in range(len(graph)):
        degree = scratch.degrees[x]
        if degree < size:
            continue
        passed = 0  # the number of frozen neighbours of x that come before y
        for y in range(len(graph)):
            is_listed = passed < degree and scratch.neighbours[x, passed] == y
            gap = passed if is_listed else degree
            count = degree - is_listed
            passed += is_listed
            if graph[x, y] == NO_MARK or plan.start[x, y] == FIXED_EDGE or count < size:
                continue
            larger_sets_remain |= count > size
            candidates = Candidates(x=x, y=y, gap=gap, number=count)
            if _find_separator(tester, scratch, candidates, size, plan.max_calls):
                graph[x, y] = graph[y, x] = NO_MARK
                if plan.rule == SEPSET:
                    _save_separator(scratch, min(x, y), max(x, y), size)
            if must_give_up(tester, plan.max_calls):
                return False
    return larger_sets_remain


@helper
def _save_separator(scratch: Scratch, a: int, c: int, size: int) -> None:
    """Keep the set that has just separated a and c."""
    for word in range(scratch.separators.shape[2]):
        scratch.separators[a, c, word] = 0
    for place in range(size):
        include_in_row(scratch.separators[a], c, scratch.members[place])


@helper
def _forecast_calls(degrees: Ints, size: int, largest: int, kept: float) -> float:
    """The tests from this size on, if each size keeps the share `kept` of the edges.

    A variable with m neighbours has m edges, each with C(m − 1, k) sets of size k.
    """
    total = 0.0
    for degree in degrees:
        m = degree * kept
        for k in range(size, largest + 1):
            if m < k + 1:
                break
            log_sets = math.lgamma(m) - math.lgamma(k + 1) - math.lgamma(m - k)
            total += m * math.exp(min(log_sets, _LARGEST_LOG_COUNT))
            m *= kept
    return total


# The inner loop: look for a set S of one size that separates x and y.

_NO_PLACE = -1


class Candidates(NamedTuple):
    """The frozen neighbours of x other than y, from which S is taken."""

    x: int
    y: int
    gap: int  # where y stands among the neighbours of x, or their number if it is none
    number: int


@inlined
def _find_separator(
    tester: Tester, scratch: Scratch, candidates: Candidates, size: int, max_calls: int
) -> bool:
    """Whether a set of this size separates x and y. ``scratch.members`` then has it.

    It gives up, with False, if the search is stopped or the run is past `max_calls`.
    """
    scratch.keys[0] = pair_key(candidates.x, candidates.y)
    if has_cache(tester):
        return _find_through_cache(tester, scratch, candidates, size, max_calls)
    return _find_with_bands(tester, scratch, candidates, size, max_calls)


@inlined
def _find_through_cache(
    tester: Tester, scratch: Scratch, candidates: Candidates, size: int, max_calls: int
) -> bool:
    """Look up each test's bounds, and compute only those that are missing."""
    run_code = tester.state[RUN_CODE]
    calls = tester.state[CALLS]  # A local count is quicker in this, the hottest loop.
    found = False
    place = position = 0
    while True:
        key = _fill_set(scratch, candidates, size, place, position)
        u = draw(tester, key, run_code)
        low, high = look_up(tester.cache, key)
        if low < 0:
            tester.state[CALLS] = calls
            if must_give_up(tester, max_calls):
                break
            _write_test(tester, scratch, candidates, size)
            low, high = compute_bounds(tester, key)
        calls += 1
        found = (low <= u) & (u < high)
        if found:
            break
        place = _place_to_advance(scratch, candidates, size)
        if place == _NO_PLACE:
            break
        position = scratch.chosen[place] + 1
    tester.state[CALLS] = calls
    return found


@inlined
def _find_with_bands(
    tester: Tester, scratch: Scratch, candidates: Candidates, size: int, max_calls: int
) -> bool:
    """Make a test in full, skip the sets after it that the bands reject, and repeat.

    The sets that differ from that test only in the last member are checked against the
    bands alone, in a tight loop. Those that are rejected count as tests made.
    """
    run_code = tester.state[RUN_CODE]
    place = position = 0
    while not must_give_up(tester, max_calls):
        key = _fill_set(scratch, candidates, size, place, position)
        _write_test(tester, scratch, candidates, size)
        tester.state[CALLS] += 1
        if decide(tester, uniform(key, run_code)):
            return True
        if size > 0:
            skipped = _skip_dependent_sets(tester, scratch, candidates, size - 1)
            tester.state[CALLS] += skipped
        place = _place_to_advance(scratch, candidates, size)
        if place == _NO_PLACE:
            return False
        position = scratch.chosen[place] + 1
    return False


@inlined
def _fill_set(
    scratch: Scratch, candidates: Candidates, size: int, first_place: int, position: int
) -> int:
    """Fill S from `first_place` on with the candidates from `position` on.

    It returns the key of the test.
    """
    key = scratch.keys[first_place]
    for place in range(first_place, size):
        member = _candidate(scratch, candidates, position)
        scratch.chosen[place] = position
        scratch.members[place] = member
        key += scratch.codes[member]
        scratch.keys[place + 1] = key
        position += 1
    return key


@inlined
def _candidate(scratch: Scratch, candidates: Candidates, position: int) -> int:
    """The variable at this position, stepping over y."""
    return scratch.neighbours[candidates.x, position + (position >= candidates.gap)]


@inlined
def _place_to_advance(scratch: Scratch, candidates: Candidates, size: int) -> int:
    """The last place of S that can take a later candidate, if any can."""
    place = size - 1
    while place >= 0:
        if scratch.chosen[place] < candidates.number - size + place:
            return place
        place -= 1
    return _NO_PLACE


@inlined
def _write_test(
    tester: Tester, scratch: Scratch, candidates: Candidates, size: int
) -> None:
    """Make x ⟂ y | S the test at hand."""
    i = min(candidates.x, candidates.y)
    j = max(candidates.x, candidates.y)
    begin_test(tester.test, i, j, size)
    for place in range(size):
        tester.test[MEMBERS + place] = scratch.members[place]


@inlined
def _skip_dependent_sets(
    tester: Tester, scratch: Scratch, candidates: Candidates, last: int
) -> int:
    """Move place `last` of S past the candidates that the bands reject, and count them.

    ``tester.test`` must be the test that has just been made.
    """
    start = scratch.chosen[last] + 1
    if has_blocks(tester.moments):
        end = _first_unsettled_with_blocks(tester, scratch, candidates, last, start)
    else:
        end = _first_unsettled(tester, scratch, candidates, last, start)
    scratch.chosen[last] = end - 1
    return end - start


@inlined
def _first_unsettled(
    tester: Tester, scratch: Scratch, candidates: Candidates, last: int, start: int
) -> int:
    """The first position from `start` on that the bands do not reject at place `last`.

    If they reject all, it is the number of candidates.
    """
    moments = tester.moments
    run_code = tester.state[RUN_CODE]
    key_before_last = scratch.keys[last]
    precision = fisher_precision(moments.rows - (last + 1), moments.efficiency)
    tester.work.held[SET_SIZE] = last  # The last member's row is about to be spoilt.
    for position in range(start, candidates.number):
        member = _candidate(scratch, candidates, position)
        signed_square = signed_square_with(
            moments.correlation, tester.test, tester.work.factor, last, member
        )
        u = uniform(key_before_last + scratch.codes[member], run_code)
        band = band_of(tester.bands, SINGLE_COLUMNS, u)
        if not correlation_outside(signed_square, precision, band):
            return position
    return candidates.number


@inlined
def _first_unsettled_with_blocks(
    tester: Tester, scratch: Scratch, candidates: Candidates, last: int, start: int
) -> int:
    """The same, in a table with blocks."""
    correlation, starts, efficiency, rows = tester.moments
    test = tester.test
    work = tester.work
    run_code = tester.state[RUN_CODE]
    key_before_last = scratch.keys[last]
    test[SET_SIZE] = last  # Condition on all the members but the last.
    p, q = list_tested(starts, test[END_I], test[END_J], work.columns)
    row = condition_blocks(correlation, starts, test, work, p + q)
    kind = tester.bands.kinds[p, q]
    for position in range(start, candidates.number):
        member = _candidate(scratch, candidates, position)
        u = uniform(key_before_last + scratch.codes[member], run_code)
        band = band_of(tester.bands, kind, u)
        if is_empty(band, p, q):
            continue
        columns = add_member(correlation, starts, work, p + q, last, row, member)
        value = correlation_or_lambda(work.residuals, last + 1, p, q)
        association = Association(value=value, free=rows - (columns - p - q), p=p, q=q)
        if not outside_band(association, efficiency, band):
            return position
    return candidates.number
