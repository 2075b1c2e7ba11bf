"""One variable's parents among its predecessors, chosen stepwise by BIC.

Each choice is remembered with the variables that it depends on: those that entered,
and the absent ones that would have. Any other change of predecessors leaves it as it
is.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Array
from pcbridge._kernels.bits import bit, words
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.determinants import condition_on, wilks_lambda
from pcbridge._kernels.fisher import width
from pcbridge._kernels.products import add_multiple

_REMEMBERED = 48  # choices for each variable
ENTERED, DECISIVE, PARENTS = range(3)


class Scorer(NamedTuple):
    """The problem, and working space. [v, c] speaks of c as a parent of v."""

    covariance: Array
    starts: Array  # variable v has the columns from starts[v] up to starts[v + 1]
    rows: float
    costs: Array
    entry: Array  # c enters if Λ times this is below 1; 0 if needed, infinite if banned
    stay: Array  # the same, for c to stay
    present: Array  # a bit set: the variables that come before the one being scored
    sets: Array  # [v, slot, ENTERED or DECISIVE or PARENTS]: remembered bit sets
    scores: Array  # [v, slot]
    recent: Array  # [v]: the slots, the one that was used last first
    chosen: Array
    columns: Array
    loadings: Array
    within: Array  # [lag, c]: given `chosen`, the covariance of columns c and c + lag
    with_v: Array  # [a, c]: the same, of v's column a and column c
    merits: Array
    precision: Array
    pair: Array  # a stack for `wilks_lambda`


def make_scorer(
    covariance: Array,
    starts: Array,
    rows: float,
    costs: Array,
    needed: Array,
    lenience: float,
) -> Scorer:
    """A parent enters at `lenience` times its cost, which is infinite if banned."""
    (k, m), size, tested = costs.shape, len(covariance), 2 * np.diff(starts).max()
    sets = np.zeros((k, _REMEMBERED, 3, words(m)), np.int64)
    sets[:, :, ENTERED] = -1  # matches no predecessors, as no bit is decisive
    entry, stay = (
        np.where(needed, 0, np.exp((share * costs / rows).clip(max=700)))
        for share in (lenience, 1)
    )
    entry[np.isinf(costs)] = np.inf
    return Scorer(
        covariance,
        starts,
        rows,
        costs,
        entry,
        stay,
        np.zeros(words(m), np.int64),
        sets,
        np.zeros((k, _REMEMBERED)),
        np.tile(np.arange(_REMEMBERED), (k, 1)),
        np.empty(m + 1, np.int64),
        np.empty(size + tested, np.int64),
        np.empty((size, size)),
        np.empty((tested // 2, size)),
        np.empty((tested // 2, size)),
        np.empty(m),
        np.empty((size, size)),
        np.empty((3, tested, tested)),
    )


@inlined
def _contains(sets: Array, member: int) -> bool:
    return sets[member >> 6] & bit(member) != 0


@inlined
def _lambda_given_chosen(s: Scorer, v: int, c: int) -> float:
    p, q, own, other = width(s.starts, v), width(s.starts, c), s.starts[v], s.starts[c]
    if p + q == 2:
        return 1 - s.with_v[0, other] ** 2 / (s.within[0, own] * s.within[0, other])
    first, second = (0, p) if p <= q else (q, 0)  # the narrower block goes first
    for a in range(p):
        for b in range(a + 1):
            s.pair[0, first + a, first + b] = s.with_v[a, own + b]
        for b in range(q):
            s.pair[0, max(first + a, second + b), min(first + a, second + b)] = (
                s.with_v[a, other + b]
            )
    for a in range(q):
        for b in range(a + 1):
            s.pair[0, second + a, second + b] = s.within[a - b, other + b]
    return wilks_lambda(s.pair, 0, min(p, q), max(p, q))


@inlined
def _condition_on_column(s: Scorer, v: int, column: int, rank: int) -> None:
    size, row = len(s.covariance), s.loadings[rank]
    inverse = 1.0 / math.sqrt(s.within[0, column])
    row[:] = 0.0
    add_multiple(inverse, s.covariance[column], row)
    for p in range(rank):
        add_multiple(-s.loadings[p, column] * inverse, s.loadings[p], row)
    for a in range(width(s.starts, v)):
        add_multiple(-row[s.starts[v] + a], row, s.with_v[a])
    for lag in range(len(s.within)):
        for c in range(size - lag):
            s.within[lag, c] -= row[c] * row[c + lag]


@helper
def _grow(s: Scorer, v: int, entered: Array, decisive: Array) -> int:
    """Add the best parent until none helps; returns their number."""
    size, count, rank = len(s.covariance), 0, 0
    for lag in range(len(s.within)):
        for c in range(size - lag):
            s.within[lag, c] = s.covariance[c, c + lag]
    for a in range(width(s.starts, v)):
        for c in range(size):
            s.with_v[a, c] = s.covariance[s.starts[v] + a, c]
    while True:
        best, least = -1, 1.0
        for c in range(len(s.merits)):
            s.merits[c] = math.inf
            if s.entry[v, c] < math.inf and not _contains(entered, c):
                s.merits[c] = _lambda_given_chosen(s, v, c) * s.entry[v, c]
                if s.merits[c] < least and _contains(s.present, c):
                    best, least = c, s.merits[c]
        for c in range(len(s.merits)):
            if s.merits[c] <= least:
                decisive[c >> 6] |= bit(c)
        if best < 0:
            return count
        entered[best >> 6] |= bit(best)
        s.chosen[count], count = best, count + 1
        for column in range(s.starts[best], s.starts[best + 1]):
            _condition_on_column(s, v, column, rank)
            rank += 1


@inlined
def _sweep(matrix: Array, size: int, pivot: int) -> None:
    """Sweeping every column gives minus the inverse; again, and that column is gone."""
    inverse = 1.0 / matrix[pivot, pivot]
    for r in range(size):
        if r != pivot:
            weight = matrix[r, pivot] * inverse
            for c in range(size):
                matrix[r, c] -= weight * matrix[pivot, c]
            matrix[r, pivot] = weight
    for c in range(size):
        matrix[pivot, c] = matrix[c, pivot]
    matrix[pivot, pivot] = -inverse


@inlined
def _copy_pair(s: Scorer, own: int, start: int, other: int) -> None:
    """The precision of v's `own` columns, which are first, and of `other` more."""
    for a in range(own + other):
        for b in range(a + 1):
            r, c = a if a < own else start + a - own, b if b < own else start + b - own
            s.pair[0, a, b] = -s.precision[r, c]


@helper
def _prune(s: Scorer, v: int, count: int, parents: Array) -> float:
    """Drop the weakest parent until each is worth its cost; returns v's BIC term."""
    size, own = 0, width(s.starts, v)
    for p in range(-1, count):
        member = s.chosen[p] if p >= 0 else v
        for column in range(s.starts[member], s.starts[member + 1]):
            s.columns[size], size = column, size + 1
    for a in range(size):
        for b in range(size):
            s.precision[a, b] = s.covariance[s.columns[a], s.columns[b]]
    for a in range(size):
        _sweep(s.precision, size, a)
    while True:
        weakest, where, most, start, cost = -1, 0, 1.0, own, 0.0
        for p in range(count):
            c = s.chosen[p]
            if _contains(parents, c):
                cost += s.costs[v, c]
                _copy_pair(s, own, start, width(s.starts, c))
                merit = wilks_lambda(s.pair, 0, own, width(s.starts, c)) * s.stay[v, c]
                if merit > most:
                    weakest, where, most = c, start, merit
            start += width(s.starts, c)
        if weakest < 0:
            _copy_pair(s, own, 0, 0)
            return cost - s.rows * math.log(condition_on(s.pair, 0, 0, own))
        parents[weakest >> 6] &= ~bit(weakest)
        for a in range(where, where + width(s.starts, weakest)):
            _sweep(s.precision, size, a)


@inlined
def choose_parents(s: Scorer, v: int) -> int:
    """The slot that holds v's parents and score, given the variables ``present``."""
    sets, place = s.sets, 0
    for place in range(_REMEMBERED):
        slot, differences = s.recent[v, place], 0
        for w in range(len(s.present)):
            seen = s.present[w] & sets[v, slot, DECISIVE, w]
            differences |= seen ^ sets[v, slot, ENTERED, w]
        if differences == 0:
            break
    else:
        sets[v, slot] = 0
        count = _grow(s, v, sets[v, slot, ENTERED], sets[v, slot, DECISIVE])
        for w in range(len(s.present)):
            sets[v, slot, PARENTS, w] = sets[v, slot, ENTERED, w]
        s.scores[v, slot] = _prune(s, v, count, sets[v, slot, PARENTS])
    for later in range(place, 0, -1):
        s.recent[v, later] = s.recent[v, later - 1]
    s.recent[v, 0] = slot
    return slot
