"""Tests in a table with blocks, where a category or a spline has several columns.

The p + q columns of the two tested variables are regressed on the columns of S, one
column at a time. Their residual covariance matrix gives Wilks' Λ, which
``determinants.py`` defines, and Rao's F gives its p-value.

Row r of `Workspace.factor` belongs to the design column ``Workspace.columns[r]``. The
first p + q rows, which are the tested columns', are not used. For a column of S,

    [r, t], t < p + q        is its covariance with tested column t, given the columns
                             of S before r;
    [r, s], p + q ≤ s < r    is its covariance with column s of S, given those before s;
    [r, r]                   is 1 / its variance, given the columns of S before r.

This is a Cholesky factor without its square roots, which saves taking them.
"""

from __future__ import annotations

import math

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import helper, inlined
from pcbridge._kernels.determinants import wilks_lambda
from pcbridge._kernels.hypotheses import MEMBERS, SET_SIZE
from pcbridge._kernels.tails import log_beta_tail, two_sided_z
from pcbridge._kernels.workspace import Workspace, hold

_SMALLEST_LAMBDA = 1e-300  # Rounding can take Λ to 0 or below, where it has no log.


@inlined
def condition_blocks(
    correlation: Floats, starts: Ints, test: Ints, work: Workspace, tested: int
) -> int:
    """Fill ``work.residuals`` up to layer |S|, and return the factor's first free row.

    ``work.columns`` must begin with the tested columns, of which there are `tested`.
    """
    shared = hold(test, work.held)
    if shared == 0:
        load_correlations(correlation, work.columns, tested, work.residuals)
    row = tested
    for place in range(shared):
        member = test[MEMBERS + place]
        row += starts[member + 1] - starts[member]
    for place in range(shared, test[SET_SIZE]):
        member = test[MEMBERS + place]
        row = add_member(correlation, starts, work, tested, place, row, member)
    return row


@inlined
def load_correlations(
    correlation: Floats, columns: Ints, count: int, stack: Floats
) -> None:
    """Put the correlations of the first `count` columns into ``stack[0]``."""
    for a in range(count):
        for b in range(a + 1):
            stack[0, a, b] = correlation[columns[a], columns[b]]


@inlined
def add_member(
    correlation: Floats,
    starts: Ints,
    work: Workspace,
    tested: int,
    place: int,
    row: int,
    member: int,
) -> int:
    """Make `member` the one at this place of S, and fill ``residuals[place + 1]``.

    Its columns take the factor's rows from `row` on. The next free row is returned.
    """
    source = place
    for column in range(starts[member], starts[member + 1]):
        work.columns[row] = column
        inverse_variance = _fill_row(correlation, work, tested, row, column)
        for a in range(tested):
            slope = work.factor[row, a] * inverse_variance
            for b in range(a + 1):
                explained = slope * work.factor[row, b]
                work.residuals[place + 1, a, b] = (
                    work.residuals[source, a, b] - explained
                )
        source = place + 1  # The member's further columns work in place.
        row += 1
    return row


@inlined
def _fill_row(
    correlation: Floats, work: Workspace, tested: int, row: int, column: int
) -> float:
    """Regress `column` on those of S before it. Return 1 / its residual variance."""
    factor = work.factor
    for earlier in range(row):
        factor[row, earlier] = correlation[work.columns[earlier], column]
    variance = 1.0
    for earlier in range(tested, row):
        slope = factor[row, earlier] * factor[earlier, earlier]
        variance -= slope * factor[row, earlier]
        for a in range(tested):
            factor[row, a] -= slope * factor[earlier, a]
        for later in range(earlier + 1, row):
            factor[row, later] -= slope * factor[later, earlier]
    inverse_variance = 1.0 / variance
    factor[row, row] = inverse_variance
    return inverse_variance


@inlined
def correlation_or_lambda(stack: Floats, depth: int, p: int, q: int) -> float:
    """The association of the first p columns of ``stack[depth]`` with the next q ≥ p.

    It is the correlation if both are single columns, and otherwise Wilks' Λ.
    """
    if q > 1:
        return wilks_lambda(stack, depth, p, q)
    return stack[depth, 1, 0] / math.sqrt(stack[depth, 0, 0] * stack[depth, 1, 1])


@helper
def wilks_z(wilks: float, free: int, p: int, q: int, efficiency: float) -> float:
    """The z ≥ 0 whose two-sided p-value is that of Wilks' Λ, by Rao's F (1951).

    `free` is the number of rows less the number of columns of S. With

        t = √((p²q² − 4) / (p² + q² − 5)), or 1 if pq ≤ 2,
        df₁ = pq,    df₂ = (free − (p + q + 3) / 2) t − pq / 2 + 1,

    Λ^(1/t) is Beta(df₂ / 2, df₁ / 2) under independence: exactly if p or q is at most
    2, and otherwise nearly. Small values speak against it. Where the rows are worth
    only a share of their number, log Λ is first multiplied by that `efficiency`.
    """
    t = math.sqrt((p * p * q * q - 4) / (p * p + q * q - 5)) if p * q > 2 else 1.0
    df1 = p * q
    df2 = (free - (p + q + 3) / 2) * t - df1 / 2 + 1
    log_x = efficiency * math.log(max(wilks, _SMALLEST_LAMBDA)) / t
    return two_sided_z(log_beta_tail(log_x, df2 / 2, df1 / 2))
