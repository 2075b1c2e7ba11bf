"""Backward elimination of the parents of v. ``scorer.py`` has the notation.

Let P be the inverse of the covariance of v and its parents. Wilks' Λ between v and one
parent, given the others, is Λ of their two blocks of P; and det Cov(v | parents) is
1 / det P[v, v]. The sweep operator (Goodnight 1979) gives P, and takes a parent out of
it without inverting again.
"""

from __future__ import annotations

import math

from pcbridge._common.types import BitSets, Floats
from pcbridge._kernels.bits import contains, exclude
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.determinants import condition_on, wilks_lambda
from pcbridge._kernels.fisher import width
from pcbridge._kernels.scorer import Scorer

_NOBODY = -1


@helper
def eliminate_backward(scorer: Scorer, v: int, count: int, parents: BitSets) -> float:
    """Drop the weakest parent until each is worth its cost; return the term of v.

    At the start, `parents` holds the first `count` of ``scorer.entrants``.
    """
    size = _invert_covariance(scorer, v, count)
    while True:
        weakest, start = _weakest_parent(scorer, v, count, parents)
        if weakest == _NOBODY:
            return _term(scorer, v, count, parents)
        exclude(parents, weakest)
        for place in range(start, start + width(scorer.starts, weakest)):
            _sweep(scorer.swept, size, place)


@inlined
def _invert_covariance(scorer: Scorer, v: int, count: int) -> int:
    """Fill ``swept`` with −P for v and the entrants, and return its number of rows."""
    columns = scorer.columns
    size = _append_columns(scorer, v, 0)
    for step in range(count):
        size = _append_columns(scorer, scorer.entrants[step], size)
    for a in range(size):
        for b in range(size):
            scorer.swept[a, b] = scorer.covariance[columns[a], columns[b]]
    for place in range(size):
        _sweep(scorer.swept, size, place)
    return size


@inlined
def _append_columns(scorer: Scorer, variable: int, size: int) -> int:
    """List the variable's columns after the first `size`, and return the new size."""
    for column in range(scorer.starts[variable], scorer.starts[variable + 1]):
        scorer.columns[size] = column
        size += 1
    return size


@inlined
def _sweep(matrix: Floats, size: int, pivot: int) -> None:
    """Sweep the leading `size` rows and columns of a symmetric matrix on one pivot.

    Sweeping on every pivot gives minus the inverse. Sweeping on one of them again
    leaves the other rows and columns as if that one had never been there.
    """
    inverse = 1.0 / matrix[pivot, pivot]
    for row in range(size):
        if row != pivot:
            weight = matrix[row, pivot] * inverse
            for column in range(size):
                matrix[row, column] -= weight * matrix[pivot, column]
            matrix[row, pivot] = weight
    for column in range(size):
        matrix[pivot, column] = matrix[column, pivot]
    matrix[pivot, pivot] = -inverse


@inlined
def _weakest_parent(
    scorer: Scorer, v: int, count: int, parents: BitSets
) -> tuple[int, int]:
    """The parent with the largest ratio above 1, and its first place in ``swept``."""
    v_width = width(scorer.starts, v)
    weakest = _NOBODY
    weakest_start = 0
    largest = 1.0
    start = v_width
    for step in range(count):
        c = scorer.entrants[step]
        c_width = width(scorer.starts, c)
        if contains(parents, c):
            _copy_precision(scorer, v_width, start, c_width)
            partial_lambda = wilks_lambda(scorer.pair, 0, v_width, c_width)
            ratio = partial_lambda * scorer.stay_factors[v, c]
            if ratio > largest:
                weakest = c
                weakest_start = start
                largest = ratio
        start += c_width
    return weakest, weakest_start


@inlined
def _term(scorer: Scorer, v: int, count: int, parents: BitSets) -> float:
    """The parents' costs, less n log det P[v, v]."""
    cost = 0.0
    for step in range(count):
        c = scorer.entrants[step]
        if contains(parents, c):
            cost += scorer.costs[v, c]
    v_width = width(scorer.starts, v)
    _copy_precision(scorer, v_width, 0, 0)  # the block of v alone
    determinant = condition_on(scorer.pair, 0, 0, v_width)
    return cost - scorer.rows * math.log(determinant)


@inlined
def _copy_precision(scorer: Scorer, v_width: int, c_start: int, c_width: int) -> None:
    """Put the blocks of P for v and then c in the lower triangle of ``pair[0]``."""
    for a in range(v_width + c_width):
        row = a if a < v_width else c_start + a - v_width
        for b in range(a + 1):
            column = b if b < v_width else c_start + b - v_width
            scorer.pair[0, a, b] = -scorer.swept[row, column]
