"""The best BIC of every causal order of a tier, by dynamic programming over subsets.

Variables 0 to k − 1 are the tier's, and the rest are earlier ones. Sets are bit masks.
Each kernel returns early, its work unfinished, once ``stop[0]`` is set.
"""

from __future__ import annotations

import math

from pcbridge._common.types import Array
from pcbridge._kernels.bits import lowest
from pcbridge._kernels.compiler import kernel
from pcbridge._kernels.determinants import condition_on

LOW_BITS = 11  # a sum over a set is looked up in two halves


@kernel
def fill_log_determinants(
    stack: Array, starts: Array, variables: Array, path: Array, out: Array, stop: Array
) -> None:
    """The log determinant of the covariance of every subset, depth first.

    ``stack[0]`` is the whole matrix, in which ``variables[p]`` has the columns from
    ``starts[p]`` up to ``starts[p + 1]``.
    """
    chosen, depth, place = 0, 0, len(variables)
    out[0] = 0.0
    while not stop[0]:
        while place == 0:
            if depth == 0:
                return
            depth -= 1
            place = path[depth]
            chosen ^= 1 << variables[place]
        place -= 1
        added = math.log(condition_on(stack, depth, starts[place], starts[place + 1]))
        out[chosen | 1 << variables[place]] = out[chosen] + added
        chosen |= 1 << variables[place]
        path[depth], depth = place, depth + 1


@kernel
def fill_family_scores(
    fits: Array,
    low_costs: Array,
    high_costs: Array,
    needed: Array,
    best: Array,
    parents: Array,
    stop: Array,
) -> None:
    """best[T, v]: v's least term of the BIC with exactly T as its parents in the tier.

    `fits` is n times each subset's log determinant. The costs are the penalties of the
    parents among the low bits and among the others.
    """
    k = best.shape[1]
    tier = (1 << k) - 1
    for chosen in range(len(fits)):
        if stop[0]:
            return
        row, low, high = chosen & tier, chosen & (1 << LOW_BITS) - 1, chosen >> LOW_BITS
        for v in range(k):
            score = fits[chosen | 1 << v] - fits[chosen]
            score += low_costs[low, v] + high_costs[high, v]
            if (needed[v] & ~tier & ~chosen == 0) & (score < best[row, v]):
                best[row, v], parents[row, v] = score, chosen


@kernel
def fill_best_parents(needed: Array, best: Array, parents: Array, stop: Array) -> None:
    """Turn scores given exactly T into the best among the subsets of T."""
    for subset in range(len(best)):
        if stop[0]:
            return
        rest = subset
        while rest:
            left_out = rest & -rest
            rest ^= left_out
            smaller = subset ^ left_out
            for v in range(best.shape[1]):
                if (best[smaller, v] < best[subset, v]) & (needed[v] & left_out == 0):
                    best[subset, v] = best[smaller, v]
                    parents[subset, v] = parents[smaller, v]


@kernel
def fill_order_scores(
    earlier: Array, best: Array, heads: Array, tails: Array, stop: Array
) -> None:
    """The best BIC of each subset as the start of an order, and of the rest after it.

    ``earlier[v]`` must precede v; where it does not, `best` becomes infinite.
    """
    full, k = len(best) - 1, best.shape[1]
    for subset in range(full, -1, -1):
        if stop[0]:
            return
        least, rest = math.inf if subset < full else 0.0, full ^ subset
        while rest:
            v = lowest(rest)
            rest &= rest - 1
            if earlier[v] & ~subset:
                best[subset, v] = math.inf
            least = min(least, best[subset, v] + tails[subset | 1 << v])
        tails[subset] = least
    for subset in range(full + 1):
        least = math.inf if subset else 0.0
        for v in range(k):
            if (subset >> v) & 1:
                before = subset ^ (1 << v)
                least = min(least, heads[before] + best[before, v])
        heads[subset] = least


@kernel
def fill_best_dag(
    best: Array,
    parents: Array,
    heads: Array,
    tails: Array,
    first: int,
    x: int,
    out: Array,
) -> None:
    """Each variable's parents in the best order that starts with the set `first`.

    Then comes x, unless it is negative.
    """
    k, placed = best.shape[1], first
    if x >= 0:
        out[x], placed = parents[first, x], first | 1 << x
    while first:
        last, least = -1, math.inf
        for v in range(k):
            before = first ^ 1 << v
            if (first >> v) & 1 and heads[before] + best[before, v] <= least:
                last, least = v, heads[before] + best[before, v]
        first ^= 1 << last
        out[last] = parents[first, last]
    while placed < len(best) - 1:
        following, least = -1, math.inf
        for v in range(k):
            if not (placed >> v) & 1:
                score = best[placed, v] + tails[placed | 1 << v]
                if score < least or following < 0:
                    following, least = v, score
        out[following] = parents[placed, following]
        placed |= 1 << following
