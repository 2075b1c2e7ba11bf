"""Step 1 of tiered PC-stable: the skeleton, with its tests asked in tpc's order.

Start from every edge that the knowledge allows. For the sizes 0, 1, 2, ... take each
ordered pair (x, y) that is still adjacent, and test x ⟂ y | S for the sets S of that
size among the other neighbours of x. The edge goes at the first independence.

The search is *stable* (Colombo and Maathuis, 2014): the neighbours are frozen before
each size, so that removing one edge does not change the tests of another. It is
*tiered*: only neighbours in the tier of x, or an earlier one, are conditioned on.
"""

from __future__ import annotations

import math

from pcbridge._common.types import Ints, Marks
from pcbridge._kernels.bits import include_in_row
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.decisions import CALLS, Tester, must_give_up
from pcbridge._kernels.draws import member_code
from pcbridge._kernels.meek import MARK, NO_MARK
from pcbridge._kernels.plan import FIXED_EDGE, NO_EDGE, SEPSET, Scratch, SearchPlan
from pcbridge._kernels.subsets import Candidates, find_separator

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
            if find_separator(tester, scratch, candidates, size, plan.max_calls):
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
