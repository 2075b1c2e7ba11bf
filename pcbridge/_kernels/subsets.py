"""The inner loop of the skeleton: look for a set S of one size that separates x and y.

The sets are tried in lexicographic order, as in tpc, so the last member changes
fastest. A *place* counts the members of S, and a *position* counts the candidates from
which they are taken.

Without a cache there is a short cut. After one test, the sets that differ from it only
in the last member are checked against the bands alone, in a tight loop. Those that the
bands reject count as tests made, and the first that they do not is tested in full.
"""

from __future__ import annotations

from typing import NamedTuple

from pcbridge._kernels.bands import (
    SINGLE_COLUMNS,
    band_of,
    correlation_outside,
    is_empty,
    outside_band,
)
from pcbridge._kernels.cache import look_up
from pcbridge._kernels.compiler import inlined
from pcbridge._kernels.decisions import (
    CALLS,
    RUN_CODE,
    Tester,
    compute_bounds,
    decide,
    draw,
    has_cache,
    must_give_up,
)
from pcbridge._kernels.draws import pair_key, uniform
from pcbridge._kernels.fisher import (
    Association,
    fisher_precision,
    has_blocks,
    list_tested,
)
from pcbridge._kernels.hypotheses import END_I, END_J, MEMBERS, SET_SIZE, begin_test
from pcbridge._kernels.partial_correlation import signed_square_with
from pcbridge._kernels.plan import Scratch
from pcbridge._kernels.wilks import add_member, condition_blocks, correlation_or_lambda

_NO_PLACE = -1


class Candidates(NamedTuple):
    """The frozen neighbours of x other than y, from which S is taken."""

    x: int
    y: int
    gap: int  # where y stands among the neighbours of x, or their number if it is none
    number: int


@inlined
def find_separator(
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
    """Make a test in full, skip the sets after it that the bands reject, and repeat."""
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
