"""Fisher's z between two columns, and Wilks' Λ as a z between two blocks of them.

A test is (i, j, |S|, S...) with i < j and S rising. Successive tests mostly share their
first conditioning variables, so the rows of the Cholesky factor for that prefix are
kept. The arithmetic is the same either way, and so is the result.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Array
from pcbridge._kernels.compiler import helper, inlined, kernel
from pcbridge._kernels.determinants import wilks_lambda
from pcbridge._kernels.tails import log_beta_tail, two_sided_z

_LARGEST_SET = 64  # no search gets this far within the limit on tests


class Moments(NamedTuple):
    """All that the tests need to know of the data."""

    correlation: Array  # of the design columns; those of one variable are uncorrelated
    starts: Array  # variable v has the columns from starts[v] up to starts[v + 1]
    efficiency: float  # the effective sample size, as a share of `rows`
    rows: int


class Workspace(NamedTuple):
    held: Array  # the test that the rest was last filled for
    factor: Array
    columns: Array  # those of the two tested variables, then those of S
    residuals: Array  # [p]: the tested columns' covariance given p members of S


def make_workspace(starts: Array) -> Workspace:
    size, tested = len(starts) - 1, 2 * int(np.diff(starts).max())
    return Workspace(
        np.full(size + 3, -1, np.int64),
        np.zeros((starts[-1] + 1, starts[-1] + 6)),
        np.zeros(starts[-1], np.int64),
        np.zeros((min(size, _LARGEST_SET) + 3, tested, tested)),
    )


@inlined
def _shared_prefix(test: Array, held: Array) -> int:
    """How many members `test` shares with the last test, which it then replaces."""
    shared = 0
    if held[0] == test[0] and held[1] == test[1]:
        while shared < min(test[2], held[2]) and held[3 + shared] == test[3 + shared]:
            shared += 1
    held[0], held[1], held[2] = test[0], test[1], test[2]
    for p in range(shared, test[2]):
        held[3 + p] = test[3 + p]
    return shared


@inlined
def next_row(
    correlation: Array, test: Array, factor: Array, p: int, member: int
) -> tuple[float, float, float]:
    """A column's variance and covariances with i and j, given p members of S.

    Row p of `factor` holds, for the first p members of S: what they leave of the
    variance of i, that of j, and their covariance; then, for member p: its loadings
    on i and on j, its inverse pivot, and its row of the Cholesky factor.
    """
    pivot, on_i, on_j = 1.0, correlation[test[0], member], correlation[test[1], member]
    for q in range(p):
        entry = correlation[test[3 + q], member]
        for r in range(q):
            entry -= factor[p, 6 + r] * factor[q, 6 + r]
        entry *= factor[q, 5]
        factor[p, 6 + q] = entry
        pivot -= entry * entry
        on_i -= entry * factor[q, 3]
        on_j -= entry * factor[q, 4]
    return pivot, on_i, on_j


@inlined
def _between_columns(
    correlation: Array, test: Array, held: Array, factor: Array
) -> float:
    """The partial correlation, where every variable is one column."""
    size = test[2]
    factor[0, 0], factor[0, 1], factor[0, 2] = 1.0, 1.0, correlation[test[0], test[1]]
    for p in range(_shared_prefix(test, held), size):
        pivot, on_i, on_j = next_row(correlation, test, factor, p, test[3 + p])
        inverse = 1.0 / math.sqrt(pivot)
        on_i *= inverse
        on_j *= inverse
        factor[p, 3], factor[p, 4], factor[p, 5] = on_i, on_j, inverse
        factor[p + 1, 0] = factor[p, 0] - on_i * on_i
        factor[p + 1, 1] = factor[p, 1] - on_j * on_j
        factor[p + 1, 2] = factor[p, 2] - on_i * on_j
    return factor[size, 2] / math.sqrt(factor[size, 0] * factor[size, 1])


@inlined
def width(starts: Array, variable: int) -> int:
    return starts[variable + 1] - starts[variable]


@inlined
def list_tested(starts: Array, i: int, j: int, columns: Array) -> tuple[int, int]:
    """List the columns of i and j, the narrower block first; returns both widths."""
    if width(starts, j) < width(starts, i):
        i, j = j, i
    first, second = width(starts, i), width(starts, j)
    for c in range(first + second):
        columns[c] = starts[i] + c if c < first else starts[j] + c - first
    return first, second


@inlined
def association(stack: Array, depth: int, first: int, second: int) -> float:
    """The correlation of two columns, or Wilks' Λ of two blocks, in a covariance."""
    if second > 1:
        return wilks_lambda(stack, depth, first, second)
    return stack[depth, 1, 0] / math.sqrt(stack[depth, 0, 0] * stack[depth, 1, 1])


@inlined
def add_member(
    m: Moments, work: Workspace, tested: int, p: int, row: int, member: int
) -> int:
    """Make `member` the one at place p of S, from `row` on; returns the next row.

    A row of the factor has the loadings of one column of S on the tested columns, then
    on the earlier columns of S, and then its inverse pivot. The loadings are not
    divided by the pivot's root, which saves taking it.
    """
    factor, columns, residuals, source = work.factor, work.columns, work.residuals, p
    for column in range(m.starts[member], m.starts[member + 1]):
        columns[row], pivot = column, 1.0
        for q in range(row):
            factor[row, q] = m.correlation[columns[q], column]
        for q in range(tested, row):
            weight = factor[row, q] * factor[q, q]
            pivot -= weight * factor[row, q]
            for a in range(tested):
                factor[row, a] -= weight * factor[q, a]
            for r in range(q + 1, row):
                factor[row, r] -= weight * factor[r, q]
        factor[row, row] = inverse = 1.0 / pivot
        for a in range(tested):
            weight = factor[row, a] * inverse
            for b in range(a + 1):
                residuals[p + 1, a, b] = (
                    residuals[source, a, b] - weight * factor[row, b]
                )
        source, row = p + 1, row + 1
    return row


@inlined
def condition_blocks(m: Moments, test: Array, work: Workspace) -> tuple[int, int, int]:
    """Fill ``residuals``; returns the two tested widths, and the columns in all."""
    first, second = list_tested(m.starts, test[0], test[1], work.columns)
    tested, shared = first + second, _shared_prefix(test, work.held)
    for a in range(tested if shared == 0 else 0):
        for b in range(a + 1):
            work.residuals[0, a, b] = m.correlation[work.columns[a], work.columns[b]]
    row = tested
    for p in range(shared):
        row += width(m.starts, test[3 + p])
    for p in range(shared, test[2]):
        row = add_member(m, work, tested, p, row, test[3 + p])
    return first, second, row


@inlined
def has_blocks(m: Moments) -> bool:
    return len(m.correlation) >= len(m.starts)


@inlined
def measure(m: Moments, test: Array, work: Workspace) -> tuple[float, int]:
    """The partial correlation or Wilks' Λ, and the number of columns given."""
    if has_blocks(m):
        first, second, row = condition_blocks(m, test, work)
        return association(work.residuals, test[2], first, second), row - first - second
    return _between_columns(m.correlation, test, work.held, work.factor), test[2]


@helper
def _wilks_z(ratio: float, free: int, p: int, q: int, efficiency: float) -> float:
    """The z with the p-value of Rao's F, which is exact if p or q is at most 2."""
    root = math.sqrt((p * p * q * q - 4) / (p * p + q * q - 5)) if p * q > 2 else 1.0
    denominator_df = (free - (p + q + 3) / 2) * root - p * q / 2 + 1
    log_x = efficiency * math.log(max(ratio, 1e-300)) / root
    return two_sided_z(log_beta_tail(log_x, denominator_df / 2, p * q / 2))


@inlined
def to_z(m: Moments, i: int, j: int, value: float, given: int) -> float:
    """The statistic of an association that `measure` gave."""
    p, q = width(m.starts, i), width(m.starts, j)
    if p * q > 1:
        return _wilks_z(value, m.rows - given, p, q, m.efficiency)
    odds = (1 + value) / (1 - value)
    if not odds > 0:  # rounding took the correlation past ±1
        return math.inf
    return 0.5 * math.sqrt((m.rows - given - 3) * m.efficiency) * math.log(odds)


@kernel
def fill_statistics(m: Moments, tests: Array, work: Workspace, out: Array) -> None:
    for row in range(len(tests)):
        value, given = measure(m, tests[row], work)
        out[row] = to_z(m, tests[row, 0], tests[row, 1], value, given)
