"""The statistic of a test of i ⟂ j | S, which is on the scale of a standard normal z.

Between two single columns it is Fisher's z of their partial correlation r,

    z = √((n − k − 3) e) · atanh r,

where n is the number of rows, k the number of design columns of S, and e the effective
sample size as a share of n. If either variable is a block of columns, it is the z ≥ 0
that has the same two-sided p-value as Wilks' Λ.

In a table of single columns, r is computed here. In a table with blocks, ``wilks.py``
computes r or Λ.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import inlined, kernel
from pcbridge._kernels.determinants import LAYERS_FOR_LAMBDA
from pcbridge._kernels.hypotheses import (
    END_I,
    END_J,
    MEMBERS,
    NO_TEST,
    SET_SIZE,
    Workspace,
    hold,
)
from pcbridge._kernels.wilks import condition_blocks, correlation_or_lambda, wilks_z

_LARGEST_SET = 64  # No search gets this far within the limit on tests.


class Moments(NamedTuple):
    """All that the tests need to know of the data."""

    # Of the design columns. Those of one variable are uncorrelated.
    correlation: Floats
    # Variable v has the design columns from starts[v] up to starts[v + 1].
    starts: Ints
    # The effective sample size, as a share of `rows`.
    efficiency: float
    rows: int


class Association(NamedTuple):
    """What a test measures, before it is put on the scale of z."""

    value: float  # r if p = q = 1, and otherwise Λ
    free: int  # n − k
    p: int  # the number of columns of one tested variable
    q: int  # that of the other


def make_workspace(starts: Ints) -> Workspace:
    """Room for any test among the variables whose columns begin at `starts`."""
    variables = len(starts) - 1
    columns = starts[-1]
    most_tested = 2 * int(np.diff(starts).max())
    layers = min(variables, _LARGEST_SET) + 1 + LAYERS_FOR_LAMBDA
    return Workspace(
        held=np.full(MEMBERS + variables, NO_TEST, np.int64),
        factor=np.zeros((columns + 1, _CHOLESKY + columns)),
        columns=np.zeros(columns, np.int64),
        residuals=np.zeros((layers, most_tested, most_tested)),
    )


@kernel
def fill_statistics(
    moments: Moments, tests: Ints, work: Workspace, out: Floats
) -> None:
    """Fill `out` with the z of each row (i, j, |S|, S...) of `tests`."""
    for row in range(len(tests)):
        out[row] = to_z(measure(moments, tests[row], work), moments.efficiency)


@inlined
def measure(moments: Moments, test: Ints, work: Workspace) -> Association:
    """The partial correlation, or Wilks' Λ, of one test."""
    starts = moments.starts
    if has_blocks(moments):
        p, q = list_tested(starts, test[END_I], test[END_J], work.columns)
        columns = condition_blocks(moments.correlation, starts, test, work, p + q)
        value = correlation_or_lambda(work.residuals, test[SET_SIZE], p, q)
        given = columns - p - q
    else:
        p = q = 1
        value = _partial_correlation(moments.correlation, test, work)
        given = test[SET_SIZE]
    return Association(value=value, free=moments.rows - given, p=p, q=q)


@inlined
def to_z(association: Association, efficiency: float) -> float:
    """The statistic of an association."""
    value, free, p, q = association
    if p * q > 1:
        return wilks_z(value, free, p, q, efficiency)
    odds = (1 + value) / (1 - value)  # atanh r is half the log of this.
    if not odds > 0:  # Rounding took the correlation past ±1.
        return math.inf
    return 0.5 * math.sqrt(fisher_precision(free, efficiency)) * math.log(odds)


@inlined
def fisher_precision(free: int, efficiency: float) -> float:
    """1 / var(atanh r), which is (n − k − 3) e."""
    return (free - 3) * efficiency


@inlined
def has_blocks(moments: Moments) -> bool:
    """Whether there are more design columns than variables."""
    return len(moments.correlation) > len(moments.starts) - 1


@inlined
def list_tested(starts: Ints, i: int, j: int, columns: Ints) -> tuple[int, int]:
    """Begin `columns` with those of i and j, and return their numbers p ≤ q.

    The narrower block comes first, because Λ is quickest to compute that way.
    """
    if width(starts, j) < width(starts, i):
        i, j = j, i
    p = width(starts, i)
    q = width(starts, j)
    for k in range(p + q):
        columns[k] = starts[i] + k if k < p else starts[j] + k - p
    return p, q


@inlined
def width(starts: Ints, variable: int) -> int:
    """The number of design columns of a variable."""
    return starts[variable + 1] - starts[variable]


# The partial correlation, where every variable is one column.

# The slots of row k of `Workspace.factor`. Three are given the first k members of S:
_VARIANCE_I = 0
_VARIANCE_J = 1
_COVARIANCE = 2
# The others belong to the member at place k:
_LOADING_I = 3  # l_i[k]
_LOADING_J = 4  # l_j[k]
_INVERSE_DIAGONAL = 5  # 1 / L[k, k]
_CHOLESKY = 6  # L[k, m], for m < k, is in slot _CHOLESKY + m.


class _Residual(NamedTuple):
    """What is left of a member of S, given the members before it."""

    variance: float
    with_i: float  # its covariance with i
    with_j: float


@inlined
def _partial_correlation(correlation: Floats, test: Ints, work: Workspace) -> float:
    """The r of this test, by way of the Cholesky factorisation L Lᵀ = R[S, S].

    R is the correlation matrix. The loadings of i on the members of S are
    l_i = L⁻¹ R[S, i], and likewise for j. Then

        var(i | S) = 1 − l_i · l_i,    cov(i, j | S) = R[i, j] − l_i · l_j,
        r = cov(i, j | S) / √(var(i | S) var(j | S)).

    A further member of S adds one row to L and one term to each sum, and leaves the
    rest alone. So a test that differs from the last in its last member costs one row.
    """
    factor = work.factor
    size = test[SET_SIZE]
    factor[0, _VARIANCE_I] = 1.0
    factor[0, _VARIANCE_J] = 1.0
    factor[0, _COVARIANCE] = correlation[test[END_I], test[END_J]]
    shared = hold(test, work.held)
    for place in range(shared, size):
        _condition_on_member(correlation, test, factor, place)
    variances = factor[size, _VARIANCE_I] * factor[size, _VARIANCE_J]
    return factor[size, _COVARIANCE] / math.sqrt(variances)


@inlined
def signed_square_with(
    correlation: Floats, test: Ints, factor: Floats, place: int, member: int
) -> float:
    """r·|r| given `member` and the first `place` members of S, with no square root.

    `factor` must have been filled for `test`. Its row `place` is spoilt.
    """
    variance, with_i, with_j = _fill_row(correlation, test, factor, place, member)
    # Each of these is multiplied by the member's variance, which cancels in the ratio.
    covariance = factor[place, _COVARIANCE] * variance - with_i * with_j
    variance_i = factor[place, _VARIANCE_I] * variance - with_i * with_i
    variance_j = factor[place, _VARIANCE_J] * variance - with_j * with_j
    return covariance * abs(covariance) / (variance_i * variance_j)


@inlined
def _condition_on_member(
    correlation: Floats, test: Ints, factor: Floats, place: int
) -> None:
    """Complete row `place` of `factor`, and begin the next row."""
    residual = _fill_row(correlation, test, factor, place, test[MEMBERS + place])
    inverse_diagonal = 1.0 / math.sqrt(residual.variance)
    loading_i = residual.with_i * inverse_diagonal
    loading_j = residual.with_j * inverse_diagonal
    factor[place, _LOADING_I] = loading_i
    factor[place, _LOADING_J] = loading_j
    factor[place, _INVERSE_DIAGONAL] = inverse_diagonal
    factor[place + 1, _VARIANCE_I] = factor[place, _VARIANCE_I] - loading_i * loading_i
    factor[place + 1, _VARIANCE_J] = factor[place, _VARIANCE_J] - loading_j * loading_j
    factor[place + 1, _COVARIANCE] = factor[place, _COVARIANCE] - loading_i * loading_j


@inlined
def _fill_row(
    correlation: Floats, test: Ints, factor: Floats, place: int, member: int
) -> _Residual:
    """Find row `place` of L, as that of `member`, by forward substitution."""
    variance = 1.0
    with_i = correlation[test[END_I], member]
    with_j = correlation[test[END_J], member]
    for earlier in range(place):
        entry = correlation[test[MEMBERS + earlier], member]
        for m in range(earlier):
            entry -= factor[place, _CHOLESKY + m] * factor[earlier, _CHOLESKY + m]
        entry *= factor[earlier, _INVERSE_DIAGONAL]
        factor[place, _CHOLESKY + earlier] = entry
        variance -= entry * entry
        with_i -= entry * factor[earlier, _LOADING_I]
        with_j -= entry * factor[earlier, _LOADING_J]
    return _Residual(variance=variance, with_i=with_i, with_j=with_j)
