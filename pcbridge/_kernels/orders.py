"""The best BIC of every causal order of a tier, by dynamic programming over subsets.

Variables 0 to k − 1 are the tier's, and the rest are earlier ones. Sets are bit masks.
Each kernel returns early, its work unfinished, once ``stop[0]`` is set.
"""

from __future__ import annotations

import math

from pcbridge._kernels.bits import lowest
from pcbridge._kernels.compiler import kernel
from pcbridge._types import Array


@kernel
def fill_family_scores(
    growth: float,
    banned: Array,
    needed: Array,
    stack: Array,
    path: Array,
    best: Array,
    parents: Array,
    stop: Array,
) -> None:
    """best[T, v]: v's least residual variance × growth^|parents|, with T in the tier.

    Depth first over all parent sets. ``stack[depth, :m]`` is the covariance given the
    set at that depth, kept only for the rows that can still be added, and
    ``stack[depth, m]`` is its diagonal. ``stack[0]`` is given.
    """
    m, k = stack.shape[2], best.shape[1]
    tier = (1 << k) - 1
    chosen, depth, candidate = 0, 0, 0
    while not stop[0]:
        penalty, row = growth**depth, chosen & tier
        for v in range(k):
            score = stack[depth, m, v] * penalty
            usable = (chosen & banned[v] == 0) & (needed[v] & ~tier & ~chosen == 0)
            if usable & (score < best[row, v]):
                best[row, v], parents[row, v] = score, chosen
        while candidate == m:
            if depth == 0:
                return
            depth -= 1
            chosen ^= 1 << path[depth]
            candidate = path[depth] + 1
        inverse = 1.0 / stack[depth, candidate, candidate]
        for r in range(candidate + 1, m):
            weight = stack[depth, candidate, r] * inverse
            for c in range(m):
                below = weight * stack[depth, candidate, c]
                stack[depth + 1, r, c] = stack[depth, r, c] - below
        for c in range(k):
            shared = stack[depth, candidate, c]
            stack[depth + 1, m, c] = stack[depth, m, c] - shared * shared * inverse
        path[depth] = candidate
        chosen |= 1 << candidate
        depth += 1
        candidate += 1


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
    rows: int, earlier: Array, best: Array, heads: Array, tails: Array, stop: Array
) -> None:
    """The best BIC of each subset as the start of an order, and of the rest after it.

    `best` becomes each variable's term of the BIC. ``earlier[v]`` must precede v.
    """
    full, k = len(best) - 1, best.shape[1]
    for subset in range(full, -1, -1):
        if stop[0]:
            return
        least, rest = math.inf if subset < full else 0.0, full ^ subset
        while rest:
            v = lowest(rest)
            rest &= rest - 1
            ready = earlier[v] & ~subset == 0
            best[subset, v] = rows * math.log(best[subset, v]) if ready else math.inf
            least = min(least, best[subset, v] + tails[subset | 1 << v])
        tails[subset] = least
    for subset in range(full + 1):
        least = math.inf if subset else 0.0
        for v in range(k):
            if (subset >> v) & 1:
                before = subset ^ (1 << v)
                least = min(least, heads[before] + best[before, v])
        heads[subset] = least
