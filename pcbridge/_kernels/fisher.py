"""Fisher's z of a partial correlation, by a Cholesky factor that grows row by row.

Successive tests mostly share their first conditioning variables, so the rows for that
prefix are kept. The arithmetic is the same either way, and so is the result.
"""

from __future__ import annotations

import math

import numpy as np

from pcbridge._kernels.compiler import helper, kernel
from pcbridge._types import Array


def fisher_scratch(size: int) -> tuple[Array, Array]:
    """The `held` test and its `factor`, for a graph of `size` variables."""
    return np.full(size + 3, -1, np.int64), np.zeros((size + 1, size + 6))


@helper
def fisher_z(
    correlation: Array, rows: int, test: Array, held: Array, factor: Array
) -> float:
    """The statistic of `test`, which is (i, j, |S|, S...) with i < j and S rising.

    Row p of `factor` holds, for the first p members of S: what they leave of the
    variance of i, that of j, and their covariance; then, for member p: its loadings
    on i and on j, its inverse pivot, and its row of the factor.
    """
    i, j, size = test[0], test[1], test[2]
    start = 0
    if held[0] == i and held[1] == j:
        while start < min(size, held[2]) and held[3 + start] == test[3 + start]:
            start += 1
    held[0], held[1], held[2] = i, j, size
    factor[0, 0], factor[0, 1], factor[0, 2] = 1.0, 1.0, correlation[i, j]
    for p in range(start, size):
        member = test[3 + p]
        held[3 + p] = member
        pivot, on_i, on_j = 1.0, correlation[member, i], correlation[member, j]
        for q in range(p):
            entry = correlation[member, test[3 + q]]
            for r in range(q):
                entry -= factor[p, 6 + r] * factor[q, 6 + r]
            entry *= factor[q, 5]
            factor[p, 6 + q] = entry
            pivot -= entry * entry
            on_i -= entry * factor[q, 3]
            on_j -= entry * factor[q, 4]
        inverse = 1.0 / math.sqrt(pivot)
        on_i *= inverse
        on_j *= inverse
        factor[p, 3], factor[p, 4], factor[p, 5] = on_i, on_j, inverse
        factor[p + 1, 0] = factor[p, 0] - on_i * on_i
        factor[p + 1, 1] = factor[p, 1] - on_j * on_j
        factor[p + 1, 2] = factor[p, 2] - on_i * on_j
    whole, shared = math.sqrt(factor[size, 0] * factor[size, 1]), factor[size, 2]
    odds = (whole + shared) / (whole - shared)
    if not odds > 0:  # rounding took the correlation past ±1
        return math.inf
    return 0.5 * math.sqrt(rows - size - 3) * math.log(odds)


@kernel
def fill_fisher_z(
    correlation: Array, rows: int, tests: Array, held: Array, factor: Array, out: Array
) -> None:
    for row in range(len(tests)):
        out[row] = fisher_z(correlation, rows, tests[row], held, factor)
