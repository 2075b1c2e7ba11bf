"""Weighted least squares on the rows.

Every regression of rows is fitted here. `Linear` alone has a second route, which needs
no rows and takes many adjustment sets at once; the tests hold the two together.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.products import cross_products

_RIDGE_PER_ROW = 1e-8
_SMALLEST_EIGENVALUE = 1e-12  # relative to the largest


def least_squares(
    design: Floats, response: Floats | Ints, weights: Floats, ridge: float | None = None
) -> Floats:
    """The coefficients (XᵀWX + λI)⁻¹ XᵀW (y − ȳ), with ȳ added to the constant's.

    The constant is the first column of X, and the others are about standardised. λ is a
    trace of `ridge`, which allows collinear columns. If `response` has several columns,
    so has the result.
    """
    rows, width = design.shape
    mean = response.mean(axis=0)
    if ridge is None:
        ridge = _RIDGE_PER_ROW * rows
    gram = cross_products(design, weights) + ridge * np.eye(width)
    products = ((response - mean).T * weights) @ design
    coefficients = np.linalg.solve(gram, products.T)
    coefficients[0] += mean
    return coefficients


def with_constant(inputs: Floats) -> Floats:
    """Stored column by column, which is how the fits read it."""
    columns = np.empty((1 + inputs.shape[1], len(inputs)))
    columns[0] = 1
    columns[1:] = inputs.T
    return columns.T


def invert_information(information: Floats) -> Floats:
    """A pseudo-inverse of XᵀWX, since some columns may be redundant."""
    return np.linalg.pinv(information, _SMALLEST_EIGENVALUE, hermitian=True)


def orthonormal_basis(design: Floats, weights: Floats) -> Floats:
    """Columns Q that span the design's, with QᵀWQ = I. Redundant ones are left out."""
    squares, axes = np.linalg.eigh(cross_products(design, weights))
    is_kept = squares > _SMALLEST_EIGENVALUE * squares[-1]
    return design @ (axes[:, is_kept] / np.sqrt(squares[is_kept]))
