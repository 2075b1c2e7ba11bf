"""Step 2 of tiered PC-stable: is each unshielded triple a - b - c a collider a → b ← c?

It is one exactly when b is in no set that separates a and c. Tests can err, so each
rule looks at some separating sets, and counts those that hold b:

    rule            the sets                        collider        ambiguous
    sepset          the one that removed a - c      b not in it
    majority        all among the neighbours of     b in fewer      b in exactly
                    a, then among those of c        than half       half
    conservative    the same                        b in none       b in some, not all

Under every rule, a triple without any separating set is ambiguous. An ambiguous triple
is not oriented, and Meek's rules conclude nothing from it.
"""

from __future__ import annotations

from pcbridge._common.types import Ints, Marks
from pcbridge._kernels.bits import has, include_in_row
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.decisions import CALLS, STOP, Tester, draws_per_call
from pcbridge._kernels.meek import NO_MARK
from pcbridge._kernels.plan import (
    CONSERVATIVE,
    MOST_NEIGHBOURS,
    NO_EDGE,
    SEPSET,
    Scratch,
    SearchPlan,
)
from pcbridge._kernels.separators import count_separators
from pcbridge._kernels.skeleton import freeze_neighbours


@helper
def judge_triples(
    tester: Tester, plan: SearchPlan, scratch: Scratch, graph: Marks
) -> bool:
    """Fill ``scratch.colliders`` and ``scratch.ambiguous`` for the skeleton `graph`.

    False if stopped, or past the limit on tests.
    """
    _forget_verdicts(scratch)
    freeze_neighbours(graph, plan.tiers, scratch)
    if plan.rule != SEPSET:
        tester.state[CALLS] += _count_calls(plan, scratch, graph)
        if tester.state[CALLS] > plan.max_calls:
            return False
    for b in range(len(graph)):
        count = _list_ends(graph, b, scratch.ends)
        for first in range(count):
            for second in range(first + 1, count):
                a = scratch.ends[first]
                c = scratch.ends[second]
                if scratch.judged[a, c] or not _is_open(plan, graph, a, b, c):
                    continue
                if plan.rule == SEPSET:
                    _judge_by_sepset(plan, scratch, a, b, c)
                else:
                    _judge_by_votes(tester, plan, scratch, graph, a, b, c)
                if tester.state[STOP]:
                    return False
    return True


@inlined
def _forget_verdicts(scratch: Scratch) -> None:
    """Clear what the run before has left."""
    for a in range(len(scratch.colliders)):
        for b in range(len(scratch.colliders)):
            scratch.colliders[a, b] = False
            scratch.judged[a, b] = False
            for word in range(scratch.ambiguous.shape[2]):
                scratch.ambiguous[a, b, word] = 0


@inlined
def _count_calls(plan: SearchPlan, scratch: Scratch, graph: Marks) -> int:
    """The tests that tpc makes for the triples, which is known before any is made."""
    calls = 0
    for b in range(len(graph)):
        count = _list_ends(graph, b, scratch.ends)
        for first in range(count):
            for second in range(first + 1, count):
                a = scratch.ends[first]
                c = scratch.ends[second]
                if _is_open(plan, graph, a, b, c):
                    calls += _subsets_tested(scratch.degrees[a])
                    calls += _subsets_tested(scratch.degrees[c])
    return calls


@helper
def _subsets_tested(degree: int) -> int:
    """All subsets of an end's neighbours, if it has any. The cap prevents overflow."""
    return 1 << min(degree, MOST_NEIGHBOURS) if degree > 0 else 0


@helper
def _list_ends(graph: Marks, b: int, ends: Ints) -> int:
    """Begin `ends` with the neighbours of b, rising, and return their number."""
    count = 0
    for v in range(len(graph)):
        # Writing every v, and moving on only past a neighbour, saves a branch.
        ends[count] = v
        count += graph[b, v] != NO_MARK
    return count


@inlined
def _is_open(plan: SearchPlan, graph: Marks, a: int, b: int, c: int) -> bool:
    """Whether a - b - c is an unshielded triple that the knowledge leaves to the tests.

    If b is in an earlier tier than an end it is no collider, and if it is in a later
    tier than both, the tiers alone make it one.
    """
    linked = (graph[a, b] != NO_MARK) & (graph[c, b] != NO_MARK)
    unshielded = graph[a, c] == NO_MARK
    tiers_leave_open = plan.tiers[b] == max(plan.tiers[a], plan.tiers[c])
    heads_allowed = ~plan.no_head[a, b] & ~plan.no_head[c, b]
    return linked & unshielded & tiers_leave_open & heads_allowed


@inlined
def _judge_by_sepset(
    plan: SearchPlan, scratch: Scratch, a: int, b: int, c: int
) -> None:
    """Judge by the set that removed a - c. A pair that was never tested has none."""
    if plan.start[a, c] == NO_EDGE:
        _mark_ambiguous(scratch, a, b, c)
    elif not has(scratch.separators[a], c, b):
        _mark_collider(scratch, a, b, c)


@helper
def _judge_by_votes(
    tester: Tester,
    plan: SearchPlan,
    scratch: Scratch,
    graph: Marks,
    a: int,
    b: int,
    c: int,
) -> None:
    """Judge by the majority rule, or by the conservative rule."""
    for v in range(len(graph)):
        scratch.votes[v] = 0
    separating = 0
    for end in (a, c):
        separating += count_separators(tester, scratch, a, c, end)
    if draws_per_call(tester):
        _count_votes(scratch, plan.rule, a, b, c, separating)
        return
    # Per-test draws would repeat themselves, so one count serves every middle.
    scratch.judged[a, c] = True
    for middle in range(b, len(graph)):
        if _is_open(plan, graph, a, middle, c):
            _count_votes(scratch, plan.rule, a, middle, c, separating)


@inlined
def _count_votes(
    scratch: Scratch, rule: int, a: int, b: int, c: int, separating: int
) -> None:
    """Give the verdict, from how many of the `separating` sets hold b."""
    with_b = scratch.votes[b]
    is_tie = 2 * with_b == separating
    is_split = 0 < with_b < separating
    if is_tie or (rule == CONSERVATIVE and is_split):
        _mark_ambiguous(scratch, a, b, c)
    elif 2 * with_b < separating:
        _mark_collider(scratch, a, b, c)


@inlined
def _mark_ambiguous(scratch: Scratch, a: int, b: int, c: int) -> None:
    include_in_row(scratch.ambiguous[b], a, c)
    include_in_row(scratch.ambiguous[b], c, a)


@inlined
def _mark_collider(scratch: Scratch, a: int, b: int, c: int) -> None:
    scratch.colliders[a, b] = True
    scratch.colliders[c, b] = True
