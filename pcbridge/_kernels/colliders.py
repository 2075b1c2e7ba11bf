"""Judge each unshielded triple a - b - c: collider, no collider, or ambiguous."""

from __future__ import annotations

from pcbridge._common.types import Array
from pcbridge._kernels.bits import bit
from pcbridge._kernels.compiler import helper
from pcbridge._kernels.decisions import CALLS, STOP, Tester
from pcbridge._kernels.separators import count_separators
from pcbridge._kernels.skeleton import (
    CONSERVATIVE,
    SEPSET,
    Plan,
    Scratch,
    freeze_neighbours,
)


@helper
def is_open(graph: Array, tiers: Array, no_head: Array, a: int, b: int, c: int) -> bool:
    """Whether the knowledge leaves it to the tests if a - b - c is a collider."""
    return (
        (graph[a, b] != 0)
        & (graph[c, b] != 0)
        & (graph[a, c] == 0)
        & (tiers[b] == max(tiers[a], tiers[c]))
        & ~no_head[a, b]
        & ~no_head[c, b]
    )


@helper
def _record(scratch: Scratch, rule: int, a: int, b: int, c: int, total: int) -> None:
    votes = scratch.votes[b]
    if 2 * votes == total or (rule == CONSERVATIVE and 0 < votes < total):
        scratch.ambiguous[b, a, c >> 6] |= bit(c)
        scratch.ambiguous[b, c, a >> 6] |= bit(a)
    elif 2 * votes < total:
        scratch.colliders[a, b] = scratch.colliders[c, b] = True


@helper
def _count_calls(plan: Plan, degrees: Array, graph: Array, triple_ends: Array) -> int:
    """The tests that the triples will ask for, known before any is made."""
    calls = 0
    for b in range(len(graph)):
        count = _list_ends(graph, b, triple_ends)
        for p in range(count):
            for q in range(p + 1, count):
                a, c = triple_ends[p], triple_ends[q]
                if is_open(graph, plan.tiers, plan.no_head, a, b, c):
                    calls += (1 << min(degrees[a], 31)) & ~1
                    calls += (1 << min(degrees[c], 31)) & ~1
    return calls


@helper
def _list_ends(graph: Array, b: int, out: Array) -> int:
    count = 0
    for v in range(len(graph)):
        out[count] = v
        count += graph[b, v] != 0
    return count


@helper
def judge_triples(tester: Tester, plan: Plan, scratch: Scratch, graph: Array) -> bool:
    """Fill ``colliders`` and ``ambiguous``. False if stopped, or past the limit."""
    d, ends = len(graph), scratch.ends
    for a in range(d):
        for b in range(d):
            scratch.colliders[a, b] = scratch.judged[a, b] = False
            for w in range(scratch.ambiguous.shape[2]):
                scratch.ambiguous[a, b, w] = 0
    freeze_neighbours(graph, plan.tiers, scratch.neighbours, scratch.degrees)
    if plan.rule != SEPSET:
        tester.state[CALLS] += _count_calls(plan, scratch.degrees, graph, ends)
        if tester.state[CALLS] > plan.max_calls:
            return False
    for b in range(d):
        count = _list_ends(graph, b, ends)
        for p in range(count):
            for q in range(p + 1, count):
                a, c = ends[p], ends[q]
                if scratch.judged[a, c]:
                    continue
                if is_open(graph, plan.tiers, plan.no_head, a, b, c):
                    _judge(tester, plan, scratch, graph, a, b, c)
                    if tester.state[STOP]:
                        return False
    return True


@helper
def _judge(
    tester: Tester, plan: Plan, scratch: Scratch, graph: Array, a: int, b: int, c: int
) -> None:
    if plan.rule == SEPSET:
        total = int(plan.start[a, c] != 0)  # a pair never tested has no separating set
        scratch.votes[b] = total & (scratch.separators[a, c, b >> 6] >> (b & 63))
        _record(scratch, plan.rule, a, b, c, total)
        return
    for v in range(len(graph)):
        scratch.votes[v] = 0
    total = 0
    for end in (a, c):
        total += count_separators(tester, scratch, a, c, end)
    # Per-test draws would repeat themselves, so one count serves every middle.
    scratch.judged[a, c] = tester.stream == 0
    for middle in range(b, len(graph) if tester.stream == 0 else b + 1):
        if is_open(graph, plan.tiers, plan.no_head, a, middle, c):
            _record(scratch, plan.rule, a, middle, c, total)
