"""Forward selection of the parents of v. ``scorer.py`` has the notation.

Each step needs Wilks' Λ between v and every candidate, given those that have entered.
That takes only the residual covariances within each variable (``banded``) and with v
(``with_child``). Each column that enters adds a row ℓ to the Cholesky factor, and takes
ℓ[a] · ℓ[b] from the residual covariance of columns a and b.
"""

from __future__ import annotations

import math

from pcbridge._common.types import BitSets
from pcbridge._kernels.bits import contains, include
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.determinants import wilks_lambda
from pcbridge._kernels.fisher import width
from pcbridge._kernels.products import add_multiple
from pcbridge._kernels.scorer import Scorer

_NOBODY = -1


@helper
def select_forward(scorer: Scorer, v: int, entered: BitSets, decisive: BitSets) -> int:
    """Add the best predecessor until none helps, and return how many entered.

    It fills ``scorer.entrants`` and the two sets, which must be empty at the start.
    """
    _start_residuals(scorer, v)
    count = 0
    rank = 0  # the number of columns that have entered
    while True:
        best = _best_candidate(scorer, v, entered, decisive)
        if best == _NOBODY:
            return count
        include(entered, best)
        scorer.entrants[count] = best
        count += 1
        for column in range(scorer.starts[best], scorer.starts[best + 1]):
            _condition_on_column(scorer, v, column, rank)
            rank += 1


@inlined
def _start_residuals(scorer: Scorer, v: int) -> None:
    """Before anything has entered, the residual covariances are the covariances."""
    size = len(scorer.covariance)
    for lag in range(len(scorer.banded)):
        for column in range(size - lag):
            scorer.banded[lag, column] = scorer.covariance[column, column + lag]
    for a in range(width(scorer.starts, v)):
        own = scorer.starts[v] + a
        for column in range(size):
            scorer.with_child[a, column] = scorer.covariance[own, column]


@inlined
def _best_candidate(scorer: Scorer, v: int, entered: BitSets, decisive: BitSets) -> int:
    """The predecessor with the least ratio, if that is below 1.

    Every candidate that does as well is added to `decisive`, predecessor or not.
    """
    ratios = scorer.ratios
    best = _NOBODY
    least = 1.0
    for c in range(len(ratios)):
        ratios[c] = math.inf
        if scorer.entry_factors[v, c] < math.inf and not contains(entered, c):
            ratios[c] = _partial_lambda(scorer, v, c) * scorer.entry_factors[v, c]
            if ratios[c] < least and contains(scorer.predecessors, c):
                best = c
                least = ratios[c]
    for c in range(len(ratios)):
        if ratios[c] <= least:
            include(decisive, c)
    return best


@inlined
def _partial_lambda(scorer: Scorer, v: int, c: int) -> float:
    """Λ between v and c given the entrants. For two single columns it is 1 − r²."""
    v_width = width(scorer.starts, v)
    c_width = width(scorer.starts, c)
    if v_width + c_width == 2:
        covariance = scorer.with_child[0, scorer.starts[c]]
        v_variance = scorer.banded[0, scorer.starts[v]]
        c_variance = scorer.banded[0, scorer.starts[c]]
        return 1 - covariance**2 / (v_variance * c_variance)
    # `wilks_lambda` is quickest with the narrower block first.
    if v_width <= c_width:
        v_offset = 0
        c_offset = v_width
    else:
        v_offset = c_width
        c_offset = 0
    _copy_residuals(scorer, v, c, v_offset, c_offset)
    return wilks_lambda(scorer.pair, 0, min(v_width, c_width), max(v_width, c_width))


@inlined
def _copy_residuals(
    scorer: Scorer, v: int, c: int, v_offset: int, c_offset: int
) -> None:
    """Put the residual covariance of v and c in the lower triangle of ``pair[0]``."""
    pair = scorer.pair
    v_start = scorer.starts[v]
    c_start = scorer.starts[c]
    c_width = width(scorer.starts, c)
    for a in range(width(scorer.starts, v)):
        for b in range(a + 1):
            pair[0, v_offset + a, v_offset + b] = scorer.with_child[a, v_start + b]
        for b in range(c_width):
            row = max(v_offset + a, c_offset + b)
            column = min(v_offset + a, c_offset + b)
            pair[0, row, column] = scorer.with_child[a, c_start + b]
    for a in range(c_width):
        for b in range(a + 1):
            pair[0, c_offset + a, c_offset + b] = scorer.banded[a - b, c_start + b]


@inlined
def _condition_on_column(scorer: Scorer, v: int, column: int, rank: int) -> None:
    """Fill row `rank` of the Cholesky factor, and update the residual covariances.

    The row is the column's residual covariances over its residual standard deviation.
    """
    row = scorer.loadings[rank]
    inverse_sd = 1.0 / math.sqrt(scorer.banded[0, column])
    row[:] = 0.0
    add_multiple(inverse_sd, scorer.covariance[column], row)
    for earlier in range(rank):
        weight = -scorer.loadings[earlier, column] * inverse_sd
        add_multiple(weight, scorer.loadings[earlier], row)

    for a in range(width(scorer.starts, v)):
        add_multiple(-row[scorer.starts[v] + a], row, scorer.with_child[a])
    for lag in range(len(scorer.banded)):
        for a in range(len(row) - lag):
            scorer.banded[lag, a] -= row[a] * row[a + lag]
