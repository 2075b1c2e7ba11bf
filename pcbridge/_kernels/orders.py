"""The best BIC of every causal order of a tier, by dynamic programming over subsets.

There are m variables. The first k are the tier's, and the rest are earlier ones, which
can only be parents. A set is an integer with bit v set for each member v, and so can
index an array. With Σ[S] the covariance of the set S, the steps are

    family(v, P) = n log det Σ[P ∪ {v}] − n log det Σ[P] + the costs of P's edges to v
    terms[T, v]  = min of family(v, P), over the P whose members in the tier are in T
    heads[T]     = min of heads[T − {v}] + terms[T − {v}, v], over v in T
    tails[T]     = min of terms[T, v] + tails[T ∪ {v}], over v in the tier but not in T

So ``heads[T]`` is the best score of T as the start of an order, and ``tails[T]`` that
of the rest after it. The best order in which exactly T comes before x scores

    heads[T] + terms[T, x] + tails[T ∪ {x}].

The recursions for `terms` and `heads` are those of Silander and Myllymäki (2006).
``parents[T, v]`` is the P that attains ``terms[T, v]``. A kernel that takes `stop`
returns early, its work unfinished, once ``stop[0]`` is set.
"""

from __future__ import annotations

import math

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._kernels.bits import lowest
from pcbridge._kernels.compiler import helper, kernel
from pcbridge._kernels.determinants import condition_on

# A set's total cost is looked up in two small tables: one for its members among this
# many variables, which is half of the most that there can be, and one for the others.
LOW_BITS = 11
_LOW_MASK = (1 << LOW_BITS) - 1

NOBODY = -1


@kernel
def fill_log_determinants(
    stack: Floats, starts: Ints, variables: Ints, path: Ints, out: Floats, stop: Flags
) -> None:
    """Fill ``out[S]`` with log det Σ[S] for every set S, visiting them depth first.

    Each set extends the one above it, by det Σ[S ∪ {v}] = det Σ[S] · det Cov(v | S).

    ``stack[0]`` is the whole matrix, in which ``variables[place]`` has the columns from
    ``starts[place]`` up to ``starts[place + 1]``. The rest is working space:
    ``path[depth]`` is the place that was added at that depth, and ``stack[depth]`` is
    the covariance given the variables added before. Places fall along a path.
    """
    subset = 0
    depth = 0
    place = len(variables)
    out[0] = 0.0
    while not stop[0]:
        while place == 0:  # nothing is left to add, so take the last one back
            if depth == 0:
                return
            depth -= 1
            place = path[depth]
            subset ^= 1 << variables[place]
        place -= 1
        determinant = condition_on(stack, depth, starts[place], starts[place + 1])
        larger = subset | (1 << variables[place])
        out[larger] = out[subset] + math.log(determinant)
        subset = larger
        path[depth] = place
        depth += 1


@kernel
def fill_family_scores(
    fits: Floats,
    low_costs: Floats,
    high_costs: Floats,
    needed: Ints,
    terms: Floats,
    parents: Ints,
    stop: Flags,
) -> None:
    """Fill ``terms[T, v]`` with the least family(v, P) for which P ∩ tier = T.

    `terms` must be infinite at the start. ``fits[S]`` is n log det Σ[S]. The costs are
    indexed by [the low or the high bits of P, v], and are infinite if P holds v or a
    banned parent. ``needed[v]`` is the set that are parents of v if they precede it.
    """
    k = terms.shape[1]
    tier = (1 << k) - 1
    for candidates in range(len(fits)):
        if stop[0]:
            return
        in_tier = candidates & tier
        low = candidates & _LOW_MASK
        high = candidates >> LOW_BITS
        earlier_left_out = ~tier & ~candidates
        for v in range(k):
            score = fits[candidates | (1 << v)] - fits[candidates]
            score += low_costs[low, v] + high_costs[high, v]
            has_needed = (needed[v] & earlier_left_out) == 0
            if has_needed & (score < terms[in_tier, v]):
                terms[in_tier, v] = score
                parents[in_tier, v] = candidates


@kernel
def fill_best_parents(needed: Ints, terms: Floats, parents: Ints, stop: Flags) -> None:
    """Turn the terms with exactly T as parents into the best among the subsets of T.

    Smaller sets come first, so it is enough to leave out one member at a time. A member
    of ``needed[v]`` is never left out.
    """
    for subset in range(len(terms)):
        if stop[0]:
            return
        rest = subset
        while rest:
            left_out = rest & -rest  # the lowest bit
            rest ^= left_out
            smaller = subset ^ left_out
            for v in range(terms.shape[1]):
                is_better = terms[smaller, v] < terms[subset, v]
                if is_better & ((needed[v] & left_out) == 0):
                    terms[subset, v] = terms[smaller, v]
                    parents[subset, v] = parents[smaller, v]


@kernel
def fill_order_scores(
    earlier: Ints, terms: Floats, heads: Floats, tails: Floats, stop: Flags
) -> None:
    """Fill ``heads[T]`` and ``tails[T]``.

    The set ``earlier[v]`` must precede v. Where T lacks some of it, ``terms[T, v]`` is
    made infinite.
    """
    _fill_tails(earlier, terms, tails, stop)
    if not stop[0]:
        _fill_heads(terms, heads)


@helper
def _fill_tails(earlier: Ints, terms: Floats, tails: Floats, stop: Flags) -> None:
    tier = len(terms) - 1
    tails[tier] = 0.0
    for subset in range(tier - 1, -1, -1):
        if stop[0]:
            return
        least = math.inf
        rest = tier ^ subset
        while rest:
            v = lowest(rest)
            rest &= rest - 1
            if earlier[v] & ~subset:
                terms[subset, v] = math.inf
            least = min(least, terms[subset, v] + tails[subset | (1 << v)])
        tails[subset] = least


@helper
def _fill_heads(terms: Floats, heads: Floats) -> None:
    heads[0] = 0.0
    for subset in range(1, len(terms)):
        least = math.inf
        for v in range(terms.shape[1]):
            if (subset >> v) & 1:
                before = subset ^ (1 << v)
                least = min(least, heads[before] + terms[before, v])
        heads[subset] = least


@kernel
def fill_best_dag(
    terms: Floats,
    parents: Ints,
    heads: Floats,
    tails: Floats,
    first: int,
    then: int,
    out: Ints,
) -> None:
    """Fill ``out[v]`` with the parents of v in the best order that starts with `first`.

    After that set comes the variable `then`, unless it is NOBODY. The order is traced
    back through `heads`, and forward through `tails`.
    """
    before = first
    while before:
        v = _best_last(terms, heads, before)
        before ^= 1 << v
        out[v] = parents[before, v]

    tier = len(terms) - 1
    placed = first
    if then != NOBODY:
        out[then] = parents[placed, then]
        placed |= 1 << then
    while placed < tier:
        v = _best_next(terms, tails, placed)
        out[v] = parents[placed, v]
        placed |= 1 << v


@helper
def _best_last(terms: Floats, heads: Floats, subset: int) -> int:
    """The member that attains ``heads[subset]``; the highest, if several do."""
    best = NOBODY
    least = math.inf
    for v in range(terms.shape[1]):
        if (subset >> v) & 1:
            before = subset ^ (1 << v)
            score = heads[before] + terms[before, v]
            if score <= least:
                best = v
                least = score
    return best


@helper
def _best_next(terms: Floats, tails: Floats, subset: int) -> int:
    """The variable that attains ``tails[subset]``; the lowest, if several do."""
    best = NOBODY
    least = math.inf
    for v in range(terms.shape[1]):
        if not (subset >> v) & 1:
            score = terms[subset, v] + tails[subset | (1 << v)]
            if score < least or best == NOBODY:
                best = v
                least = score
    return best
