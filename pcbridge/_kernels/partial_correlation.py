"""The partial correlation of i and j given S, where every variable is one column.

Let R be the correlation matrix, and L Lᵀ = R[S, S] its Cholesky factorisation on S. The
loadings of i on the members of S are l_i = L⁻¹ R[S, i], and likewise for j. Then

    var(i | S) = 1 − l_i · l_i,    cov(i, j | S) = R[i, j] − l_i · l_j,
    r = cov(i, j | S) / √(var(i | S) var(j | S)).

A further member of S adds one row to L and one term to each sum, and changes nothing
that is there. So a test that differs from the last in its last member costs one row.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import inlined
from pcbridge._kernels.hypotheses import END_I, END_J, MEMBERS, SET_SIZE
from pcbridge._kernels.workspace import Workspace, hold

# The slots of row k of `Workspace.factor`. Three are given the first k members of S:
_VARIANCE_I = 0
_VARIANCE_J = 1
_COVARIANCE = 2
# The others belong to the member at place k:
_LOADING_I = 3  # l_i[k]
_LOADING_J = 4  # l_j[k]
_INVERSE_DIAGONAL = 5  # 1 / L[k, k]
CHOLESKY = 6  # L[k, m], for m < k, is in slot CHOLESKY + m.


class _Residual(NamedTuple):
    """What is left of a member of S, given the members before it."""

    variance: float
    with_i: float  # its covariance with i
    with_j: float


@inlined
def partial_correlation(correlation: Floats, test: Ints, work: Workspace) -> float:
    """The r of this test."""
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
            entry -= factor[place, CHOLESKY + m] * factor[earlier, CHOLESKY + m]
        entry *= factor[earlier, _INVERSE_DIAGONAL]
        factor[place, CHOLESKY + earlier] = entry
        variance -= entry * entry
        with_i -= entry * factor[earlier, _LOADING_I]
        with_j -= entry * factor[earlier, _LOADING_J]
    return _Residual(variance=variance, with_i=with_i, with_j=with_j)
