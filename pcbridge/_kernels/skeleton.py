"""The adjacency search of tiered PC-stable, asking its tests in tpc's order."""

from __future__ import annotations

from typing import NamedTuple

from pcbridge._kernels.bits import bit
from pcbridge._kernels.compiler import helper
from pcbridge._kernels.decisions import CALLS, RUN, STOP, Tester, compute, draw, look_up
from pcbridge._kernels.draws import end_code, member_code
from pcbridge._types import Array

MAJORITY, CONSERVATIVE, SEPSET = range(3)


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
    members: Array  # the variables that the subsets at hand are drawn from
    codes: Array  # their shares of a key
    chosen: Array
    votes: Array
    judged: Array  # [a, c]: the triples with these ends have been judged
    separators: Array  # [a, c]: a bit set, for the sepset rule
    ambiguous: Array  # [b, a]: a bit set of the c for which a - b - c is ambiguous
    colliders: Array  # [a, b]: a collider puts an arrowhead at b


@helper
def freeze_neighbours(graph: Array, tiers: Array, out: Array, degrees: Array) -> None:
    for x in range(len(graph)):
        degree = 0
        for v in range(len(graph)):
            out[x, degree] = v
            degree += (graph[x, v] != 0) & (tiers[v] <= tiers[x])
        degrees[x] = degree


@helper
def separate(
    tester: Tester, scratch: Scratch, x: int, y: int, count: int, size: int, most: int
) -> bool:
    """Try the subsets of `size` among `count` members, in lexicographic order.

    On success ``scratch.chosen`` holds the positions of the separating set.
    """
    chosen, codes, test = scratch.chosen, scratch.codes, tester.test
    run, calls = tester.state[RUN], tester.state[CALLS]
    key = end_code(x) + end_code(y)
    for p in range(size):
        chosen[p] = p
        key += codes[p]
    while True:
        low, high = look_up(tester.cache, key)
        if low < 0:
            if tester.state[STOP] or calls > most:
                found = False
                break
            test[0], test[1], test[2] = min(x, y), max(x, y), size
            for p in range(size):
                test[3 + p] = scratch.members[chosen[p]]
            low, high = compute(tester, key)
        calls += 1
        u = draw(tester.stream, tester.stream_state, key, run)
        found = (low <= u) & (u < high)
        p = size - 1
        while p >= 0 and chosen[p] == count - size + p:
            p -= 1
        if found or p < 0:
            break
        position = chosen[p]
        for q in range(p, size):
            position += 1
            key += codes[position] - codes[chosen[q]]
            chosen[q] = position
    tester.state[CALLS] = calls
    return found


@helper
def find_skeleton(tester: Tester, plan: Plan, scratch: Scratch, graph: Array) -> bool:
    """Fill `graph` with the skeleton. False if stopped, or past the limit on tests."""
    d = len(graph)
    for x in range(d):
        for y in range(d):
            graph[x, y] = plan.start[x, y] != 0
    for size in range(plan.max_conditioning + 1):
        freeze_neighbours(graph, plan.tiers, scratch.neighbours, scratch.degrees)
        larger_sets_remain = False
        for x in range(d):
            for y in range(d):
                if scratch.degrees[x] < size:
                    break
                if graph[x, y] == 0 or plan.start[x, y] == 2:
                    continue
                count = 0
                for p in range(scratch.degrees[x]):
                    v = scratch.neighbours[x, p]
                    scratch.members[count], scratch.codes[count] = v, member_code(v)
                    count += v != y
                larger_sets_remain |= count > size
                if count < size:
                    continue
                if separate(tester, scratch, x, y, count, size, plan.max_calls):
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
        v = scratch.members[scratch.chosen[p]]
        scratch.separators[a, c, v >> 6] |= bit(v)
