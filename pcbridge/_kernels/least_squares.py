"""Least squares for many adjustment sets, from one triangular factor of the data.

Let r be the residual of the exposure x given the set S, and e the residual of the
outcome y given S and x, all with an intercept. By the Frisch-Waugh-Lovell theorem, the
coefficient of x and its classical standard error are

    estimate = ⟨r, y⟩ / ‖r‖²,    standard error = ‖e‖ / (‖r‖ √(n − |S| − 2)).

These need only inner products of the centred columns, so short vectors with the same
inner products can stand for the n rows. Modified Gram-Schmidt on them gives r and e,
and is as accurate as a QR decomposition of the data themselves.
"""

from __future__ import annotations

import math

from pcbridge._common.types import Flags, Floats
from pcbridge._kernels.compiler import inlined, kernel

# The columns of `out`.
_ESTIMATE = 0
_STD_ERROR = 1
# The two vectors that `residuals` has for each set.
_OF_EXPOSURE = 0
_OF_OUTCOME = 1


@kernel
def fill_regressions(
    columns: Floats,
    rows: int,
    x: int,
    y: int,
    sets: Flags,
    basis: Floats,
    out: Floats,
    residuals: Floats,
) -> None:
    """For each set: the coefficient of x in the regression of y, and its error.

    ``columns[column]`` is the vector that stands for one column of the data, which have
    `rows` rows. ``sets[set, column]`` flags the covariates. `basis` is working space,
    and is square like `columns`.

    ``out[set]`` gets the estimate and its standard error. Unless `residuals` is empty,
    ``residuals[set]`` gets the two vectors r / ‖r‖² and e.
    """
    size = len(columns)
    for which in range(len(sets)):
        covariates = 0
        for column in range(size):
            if sets[which, column]:
                _extend_basis(columns[column], basis, covariates)
                covariates += 1
        x_place = covariates
        y_place = covariates + 1
        _, r_norm = _extend_basis(columns[x], basis, x_place)
        y_along_r, e_norm = _extend_basis(columns[y], basis, y_place)

        degrees_of_freedom = rows - covariates - 2
        out[which, _ESTIMATE] = y_along_r / r_norm
        out[which, _STD_ERROR] = e_norm / r_norm / math.sqrt(degrees_of_freedom)
        if len(residuals):
            for i in range(size):
                residuals[which, _OF_EXPOSURE, i] = basis[x_place, i] / r_norm
                residuals[which, _OF_OUTCOME, i] = basis[y_place, i] * e_norm


@inlined
def _extend_basis(vector: Floats, basis: Floats, place: int) -> tuple[float, float]:
    """Make ``basis[place]`` the unit residual of `vector`, given the rows above it.

    It returns two coordinates of the vector: along the row just above, and along the
    new row. The second is the norm of the residual.
    """
    size = len(vector)
    for i in range(size):
        basis[place, i] = vector[i]
    along = 0.0
    for earlier in range(place):
        along = _inner_product(basis, earlier, place)
        for i in range(size):
            basis[place, i] -= along * basis[earlier, i]
    norm = math.sqrt(_inner_product(basis, place, place))
    for i in range(size):
        basis[place, i] /= norm
    return along, norm


@inlined
def _inner_product(basis: Floats, first: int, second: int) -> float:
    """Summed strictly in order, so that it does not depend on the processor."""
    total = 0.0
    for i in range(basis.shape[1]):
        total += basis[first, i] * basis[second, i]
    return total
