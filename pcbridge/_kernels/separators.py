"""Test a ⟂ c given every subset of one end's neighbours, for the rules on colliders."""

from __future__ import annotations

from pcbridge._kernels.bands import band_of, outside_band
from pcbridge._kernels.bits import lowest
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.decisions import (
    RUN,
    STOP,
    Tester,
    compute,
    decide,
    draw,
    look_up,
)
from pcbridge._kernels.determinants import condition_on
from pcbridge._kernels.draws import end_code, uniform
from pcbridge._kernels.fisher import association, list_tested
from pcbridge._kernels.skeleton import Scratch


@inlined
def count_separators(tester: Tester, scratch: Scratch, a: int, c: int, end: int) -> int:
    """The number of separating subsets. Each also adds a vote for its members.

    As in tpc, an end without neighbours adds no test, not even that of the empty set.
    """
    if scratch.degrees[end] == 0:
        return 0
    if len(tester.cache):
        return _through_cache(tester, scratch, a, c, end)
    return _depth_first(tester, scratch, a, c, end)


@inlined
def _through_cache(tester: Tester, scratch: Scratch, a: int, c: int, end: int) -> int:
    count, steps, test = scratch.degrees[end], scratch.steps, tester.test
    # Per-call draws need tpc's order, in which the first neighbour changes fastest.
    # Otherwise the last one does, so that tests share most of their Cholesky factor.
    flipped = tester.stream == 0
    step = 0
    for p in range(count):
        v = scratch.neighbours[end, count - 1 - p if flipped else p]
        scratch.members[p] = v
        steps[p] = scratch.codes[v] - step  # from the subset before to the one after
        step += scratch.codes[v]
    key, run, separating = end_code(a) + end_code(c), tester.state[RUN], 0
    for subset in range(1 << count):
        if subset:
            key += steps[lowest(subset)]
        low, high = look_up(tester.cache, key)
        if low < 0:
            if tester.state[STOP]:
                break
            size = 0
            for p in range(count):
                test[3 + size] = scratch.neighbours[end, p]
                size += (subset >> (count - 1 - p if flipped else p)) & 1
            test[0], test[1], test[2] = a, c, size
            low, high = compute(tester, key)
        u = draw(tester.stream, tester.stream_state, key, run)
        if (low <= u) & (u < high):
            separating += 1
            for p in range(count):
                scratch.votes[scratch.members[p]] += (subset >> p) & 1
    return separating


@helper
def _depth_first(tester: Tester, scratch: Scratch, a: int, c: int, end: int) -> int:
    """Each subset's covariance follows from that of the subset with one member fewer.

    The matrix has the columns of a and c, then the neighbours from last to first, so
    that only its leading part is needed once a neighbour has been taken.
    """
    m, stack, test, count = (
        tester.moments,
        scratch.stack,
        tester.test,
        scratch.degrees[end],
    )
    columns, offsets, path = scratch.columns, scratch.steps, scratch.chosen
    p, q = list_tested(m.starts, a, c, columns)
    size = offsets[0] = p + q
    for place in range(count):
        v = scratch.members[place] = scratch.neighbours[end, count - 1 - place]
        for column in range(m.starts[v], m.starts[v + 1]):
            columns[size], size = column, size + 1
        offsets[place + 1] = size
    for r in range(size):
        for s in range(r + 1):
            stack[0, r, s] = m.correlation[columns[r], columns[s]]
    key, run, kind = end_code(a) + end_code(c), tester.state[RUN], tester.kinds[p, q]
    depth, place, free, separating = 0, count, m.rows, 0
    while not tester.state[STOP]:
        u = uniform(key, run)
        low, high = band_of(tester.bands, kind, u)
        if (q == 1 or high >= 0) and not outside_band(
            association(stack, depth, p, q), free, p, q, m.efficiency, low, high
        ):
            test[0], test[1], test[2] = a, c, depth
            for level in range(depth):
                test[3 + level] = scratch.members[path[level]]
            if decide(tester, u):
                separating += 1
                for level in range(depth):
                    scratch.votes[test[3 + level]] += 1
        while place == 0:
            if depth == 0:
                return separating
            depth -= 1
            place = path[depth]
            key -= scratch.codes[scratch.members[place]]
            free += offsets[place + 1] - offsets[place]
        place -= 1
        condition_on(stack, depth, offsets[place], offsets[place + 1])
        key += scratch.codes[scratch.members[place]]
        free -= offsets[place + 1] - offsets[place]
        path[depth], depth = place, depth + 1
    return separating
