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
from pcbridge._kernels.bands import band_of, is_empty, outside_band
from pcbridge._kernels.bits import has, include_in_row, lowest
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.decisions import (
    CALLS,
    RUN_CODE,
    STOP,
    Tester,
    compute_bounds,
    decide,
    draw,
    draws_per_call,
    has_cache,
    look_up,
)
from pcbridge._kernels.determinants import condition_on
from pcbridge._kernels.draws import pair_key, uniform
from pcbridge._kernels.fisher import Association, Moments, list_tested
from pcbridge._kernels.hypotheses import MEMBERS, begin_test
from pcbridge._kernels.meek import NO_MARK
from pcbridge._kernels.plan import (
    CONSERVATIVE,
    MOST_NEIGHBOURS,
    NO_EDGE,
    SEPSET,
    Scratch,
    SearchPlan,
)
from pcbridge._kernels.skeleton import freeze_neighbours
from pcbridge._kernels.wilks import correlation_or_lambda, load_correlations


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
        separating += _count_separators(tester, scratch, a, c, end)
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


# The inner loop: test a ⟂ c given all subsets of an end's neighbours.


@inlined
def _count_separators(
    tester: Tester, scratch: Scratch, a: int, c: int, end: int
) -> int:
    """The number of subsets of the neighbours of `end` that separate a < c.

    Each adds one to ``scratch.votes`` for each of its members. As in tpc, an end
    without neighbours adds no test, not even that of the empty set.

    With a cache, the subsets are counted through as binary numbers. Without one, they
    are walked depth first, so that each covariance matrix follows from another by
    conditioning on one variable.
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
