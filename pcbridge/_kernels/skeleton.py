"""The adjacency search of tiered PC-stable, asking its tests in tpc's order."""

from __future__ import annotations

import math
from typing import NamedTuple

from pcbridge._common.types import Array
from pcbridge._kernels.bands import band_of, correlation_outside, outside_band
from pcbridge._kernels.bits import bit
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.decisions import (
    CALLS,
    RUN,
    STOP,
    Tester,
    compute,
    decide,
    draw,
    look_up,
)
from pcbridge._kernels.draws import end_code, member_code, uniform
from pcbridge._kernels.fisher import (
    add_member,
    association,
    condition_blocks,
    has_blocks,
    next_row,
)

MAJORITY, CONSERVATIVE, SEPSET = range(3)
# A run that has used this share of its tests is given up if the forecast of the rest is
# this many times the limit.
_TRIAL_SHARE, _HOPELESS = 0.1, 30


class Plan(NamedTuple):
    """The knowledge and the settings that all runs share."""

    tiers: Array
    start: Array  # the first graph: 0 no edge, 1 an edge to test, 2 one that stays
    no_head: Array  # [a, b]: the edge a - b cannot be part of a collider at b
    no_mark: Array  # [a, b]: the knowledge takes away the mark from a to b
    rule: int
    max_conditioning: int
    max_calls: int


class Scratch(NamedTuple):
    """One thread's working space for a run."""

    neighbours: Array  # [x, :degrees[x]]: those of x that a test at x may condition on
    degrees: Array
    codes: Array  # each variable's share of a key, as a member of S
    members: Array  # the variables of the subset at hand
    chosen: Array  # their positions among the neighbours
    steps: Array
    ends: Array
    votes: Array
    judged: Array  # [a, c]: the triples with these ends have been judged
    separators: Array  # [a, c]: a bit set, for the sepset rule
    ambiguous: Array  # [b, a]: a bit set of the c for which a - b - c is ambiguous
    colliders: Array  # [a, b]: a collider puts an arrowhead at b
    columns: Array  # those of the matrices in `stack`
    stack: Array  # [p]: a covariance matrix given p members of the subset at hand


@helper
def freeze_neighbours(graph: Array, tiers: Array, out: Array, degrees: Array) -> None:
    for x in range(len(graph)):
        degree = 0
        for v in range(len(graph)):
            out[x, degree] = v
            degree += (graph[x, v] != 0) & (tiers[v] <= tiers[x])
        degrees[x] = degree


@inlined
def _skip_dependent(
    tester: Tester, scratch: Scratch, x: int, gap: int, count: int, key: int, start: int
) -> int:
    """Try other last members for the test just made, which was between single columns.

    Returns the first position from `start` on that the bands do not settle. `key` is
    that of the test without its last member.
    """
    m, test, factor = tester.moments, tester.test, tester.work.factor
    last, run = test[2] - 1, tester.state[RUN]
    scale = (m.rows - test[2] - 3) * m.efficiency
    left_i, left_j, shared = factor[last, 0], factor[last, 1], factor[last, 2]
    tester.work.held[2] = last  # the last row of the factor is overwritten
    for position in range(start, count):
        member = scratch.neighbours[x, position + (position >= gap)]
        pivot, on_i, on_j = next_row(m.correlation, test, factor, last, member)
        covariance = shared * pivot - on_i * on_j
        variances = (left_i * pivot - on_i * on_i) * (left_j * pivot - on_j * on_j)
        square = covariance * abs(covariance) / variances
        low, high = band_of(tester.bands, 0, uniform(key + scratch.codes[member], run))
        if not correlation_outside(square, scale, low, high):
            return position
    return count


@inlined
def _skip_dependent_blocks(
    tester: Tester, scratch: Scratch, x: int, gap: int, count: int, key: int, start: int
) -> int:
    """The same, in a table with blocks."""
    m, work, test, run = tester.moments, tester.work, tester.test, tester.state[RUN]
    last = test[2] = test[2] - 1
    p, q, row = condition_blocks(m, test, work)
    kind = tester.kinds[p, q]
    for position in range(start, count):
        member = scratch.neighbours[x, position + (position >= gap)]
        low, high = band_of(
            tester.bands, kind, uniform(key + scratch.codes[member], run)
        )
        if q == 1 or high >= 0:
            free = m.rows + p + q - add_member(m, work, p + q, last, row, member)
            value = association(work.residuals, last + 1, p, q)
            if not outside_band(value, free, p, q, m.efficiency, low, high):
                return position
    return count


@inlined
def separate(
    tester: Tester, scratch: Scratch, x: int, y: int, gap: int, size: int, most: int
) -> bool:
    """Try the subsets of `size` of x's neighbours but y, in lexicographic order.

    y is at position `gap` among them, or `gap` is their number. On success
    ``scratch.members`` holds the separating set.
    """
    chosen, members, test = scratch.chosen, scratch.members, tester.test
    count = scratch.degrees[x] - (gap < scratch.degrees[x])
    run, calls, cached = tester.state[RUN], tester.state[CALLS], len(tester.cache) > 0
    skips = not (cached or tester.stream) and size > 0
    key, p, position, found = end_code(x) + end_code(y), 0, 0, False
    while True:
        for q in range(p, size):
            chosen[q] = position
            members[q] = scratch.neighbours[x, position + (position >= gap)]
            key += scratch.codes[members[q]]
            position += 1
        u = draw(tester.stream, tester.stream_state, key, run)
        low, high = look_up(tester.cache, key) if cached else (-1, 0)
        if low < 0:
            if tester.state[STOP] or calls > most:
                break
            test[0], test[1], test[2] = min(x, y), max(x, y), size
            for q in range(size):
                test[3 + q] = members[q]
            if cached:
                low, high = compute(tester, key)
        found = (low <= u) & (u < high) if cached else decide(tester, u)
        calls += 1
        if found:
            break
        p = size - 1
        if skips:
            prefix, start = key - scratch.codes[members[p]], chosen[p] + 1
            if has_blocks(tester.moments):
                end = _skip_dependent_blocks(
                    tester, scratch, x, gap, count, prefix, start
                )
            else:
                end = _skip_dependent(tester, scratch, x, gap, count, prefix, start)
            chosen[p] = end - 1
            calls += end - start
        while p >= 0:
            key -= scratch.codes[members[p]]
            if chosen[p] < count - size + p:
                break
            p -= 1
        if p < 0:
            break
        position = chosen[p] + 1
    tester.state[CALLS] = calls
    return found


@helper
def _forecast(plan: Plan, degrees: Array, size: int, kept: float) -> float:
    """The tests still to come, if each size keeps this share of the edges."""
    total = 0.0
    for degree in degrees[:-1]:
        left = degree * kept
        for later in range(size, plan.max_conditioning + 1):
            if left < later + 1:
                break
            subsets = (
                math.lgamma(left) - math.lgamma(later + 1) - math.lgamma(left - later)
            )
            total += left * math.exp(min(subsets, 100.0))
            left *= kept
    return total


@helper
def find_skeleton(tester: Tester, plan: Plan, scratch: Scratch, graph: Array) -> bool:
    """Fill `graph` with the skeleton. False if stopped, or past the limit on tests."""
    d, ends = len(graph), 0
    for x in range(d):
        scratch.codes[x] = member_code(x)
        for y in range(d):
            graph[x, y] = plan.start[x, y] != 0
    for size in range(plan.max_conditioning + 1):
        freeze_neighbours(graph, plan.tiers, scratch.neighbours, scratch.degrees)
        before, ends = ends, 0
        for x in range(d):
            ends += scratch.degrees[x]
        if tester.state[CALLS] > _TRIAL_SHARE * plan.max_calls:
            if (
                _forecast(plan, scratch.degrees, size, ends / before)
                > _HOPELESS * plan.max_calls
            ):
                return False
        larger_sets_remain = False
        for x in range(d):
            degree, below = scratch.degrees[x], 0
            for y in range(d if degree >= size else 0):
                among = below < degree and scratch.neighbours[x, below] == y
                gap, below = below if among else degree, below + among
                if graph[x, y] == 0 or plan.start[x, y] == 2 or degree - among < size:
                    continue
                larger_sets_remain |= degree - among > size
                if separate(tester, scratch, x, y, gap, size, plan.max_calls):
                    graph[x, y] = graph[y, x] = 0
                    if plan.rule == SEPSET:
                        _save_separator(scratch, min(x, y), max(x, y), size)
                if tester.state[STOP] or tester.state[CALLS] > plan.max_calls:
                    return False
        if not larger_sets_remain:
            break
    return True


@helper
def _save_separator(scratch: Scratch, a: int, c: int, size: int) -> None:
    for w in range(scratch.separators.shape[2]):
        scratch.separators[a, c, w] = 0
    for p in range(size):
        scratch.separators[a, c, scratch.members[p] >> 6] |= bit(scratch.members[p])
