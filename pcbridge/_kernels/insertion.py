"""The BIC of an order as one variable moves through it, with parents chosen stepwise.

Variables 0 to k − 1 are the tier's, and the rest are earlier ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcbridge._kernels.compiler import helper, kernel
from pcbridge._kernels.draws import end_code, member_code
from pcbridge._types import Array

# Parents whose effects nearly cancel look weak one by one, so entry is lenient.
_ENTRY = 0.25


class Scorer(NamedTuple):
    """The problem, and working space. [v, c] speaks of c as a parent of v."""

    covariance: Array
    rows: int
    penalty: float
    banned: Array
    needed: Array
    present: Array  # the variables that come before the one being scored
    chosen: Array
    loadings: Array
    left: Array  # rows: each variable's variance, and covariance with v, given `chosen`
    swept: Array
    keys: Array  # a cache of scores
    scores: Array


@helper
def _grow(s: Scorer, v: int) -> int:
    """Add the best parent until none helps; returns their number."""
    size, count = len(s.present), 0
    for c in range(size):
        s.left[0, c], s.left[1, c] = s.covariance[c, c], s.covariance[v, c]
    least_share = 1.0 - math.exp(-_ENTRY * s.penalty / s.rows)
    while True:
        best, gain = -1, least_share * s.left[0, v]
        for c in range(size):
            if s.present[c] and not s.banned[v, c] and s.left[0, c] > 0:
                own = math.inf if s.needed[v, c] else s.left[1, c] ** 2 / s.left[0, c]
                if own > gain:
                    best, gain = c, own
        if best < 0:
            return count
        row, inverse = s.loadings[count], 1.0 / math.sqrt(s.left[0, best])
        for c in range(size):
            row[c] = s.covariance[best, c] * inverse
        for p in range(count):
            weight = s.loadings[p, best] * inverse
            for c in range(size):
                row[c] -= weight * s.loadings[p, c]
        for c in range(size):
            s.left[0, c] -= row[c] * row[c]
            s.left[1, c] -= row[c] * row[v]
        s.left[0, best], s.chosen[count] = -1.0, best
        count += 1


@helper
def _sweep(matrix: Array, size: int, pivot: int) -> None:
    """Enter a regressor, or take it out again, up to signs in its row and column."""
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


@helper
def _family(s: Scorer, v: int, parents: Array) -> float:
    """v's term of the BIC; its parents are flagged in `parents`."""
    count, swept = _grow(s, v), s.swept
    s.chosen[count] = v
    for c in range(len(parents)):
        parents[c] = False
    for p in range(count + 1):
        parents[s.chosen[p]] = p < count
        for q in range(count + 1):
            swept[p, q] = s.covariance[s.chosen[p], s.chosen[q]]
    for p in range(count):
        _sweep(swept, count + 1, p)
    most_share = math.exp(s.penalty / s.rows) - 1.0
    for edges in range(count, -1, -1):
        weakest, loss = -1, most_share * swept[count, count]
        for p in range(count):
            if parents[s.chosen[p]] and not s.needed[v, s.chosen[p]]:
                own = -swept[p, count] ** 2 / swept[p, p]
                if own < loss:
                    weakest, loss = p, own
        if weakest < 0:
            break
        _sweep(swept, count + 1, weakest)
        parents[s.chosen[weakest]] = False
    return s.rows * math.log(swept[count, count]) + edges * s.penalty


@helper
def _term(s: Scorer, v: int, before: int, parents: Array, fresh: bool) -> float:
    """`before` is the sum of the codes of those present."""
    key = before + end_code(v)
    slot = key & (len(s.keys) - 1)
    if fresh or s.keys[slot] != key:
        s.keys[slot], s.scores[slot] = key, _family(s, v, parents)
    return s.scores[slot]


@kernel
def fill_insertions(
    s: Scorer, others: Array, v: int, x: int, totals: Array, parents: Array
) -> None:
    """For each place of v among `others`: the order's BIC, and the parents of x.

    `parents` has three spare rows: for x before v, for x after it, and for scratch.
    """
    k, before, total, passed = len(totals), 0, 0.0, False
    shift = 0.0  # what those before v lose by not having it
    for c in range(len(s.present)):
        s.present[c] = c >= k
    for place in range(k):
        totals[place] = shift + _term(s, v, before, parents[place], v == x)
        if place == k - 1:
            break
        u = others[place]
        without = _term(s, u, before, parents[k if u == x else k + 2], u == x)
        s.present[v] = True
        after = before + member_code(v)
        given = _term(s, u, after, parents[k + 1 if u == x else k + 2], u == x)
        s.present[v], s.present[u] = False, True
        total, shift = total + given, shift + without - given
        before += member_code(u)
    for place in range(k):
        totals[place] += total
        for c in range(len(s.present) if v != x else 0):
            parents[place, c] = parents[k if passed else k + 1, c]
        passed = passed or (place < k - 1 and others[place] == x)


@kernel
def count_edges(s: Scorer, order: Array, parents: Array) -> int:
    for c in range(len(s.present)):
        s.present[c] = c >= len(order)
    edges = 0
    for v in order:
        _family(s, v, parents)
        s.present[v] = True
        for c in range(len(parents)):
            edges += parents[c]
    return edges
