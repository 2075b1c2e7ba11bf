"""Partial and canonical correlations, from a covariance matrix."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats, Ints

_NO_VARIANCE = 1e-10  # of columns that were standardised


def residual_covariance(covariance: Floats, columns: Ints, given: Ints) -> Floats:
    """That of the `columns`, after their regression on the `given` ones."""
    across = covariance[np.ix_(given, columns)]
    slopes = np.linalg.solve(covariance[np.ix_(given, given)], across)
    return covariance[np.ix_(columns, columns)] - across.T @ slopes


def canonical_correlations(covariance: Floats, first: int) -> Floats:
    """Between the `first` columns and the others, from the largest down.

    That of two single columns has its sign. There is always one, if only 0.
    """
    a, b = slice(first), slice(first, None)
    across = (
        whitener(covariance[a, a]).T @ covariance[a, b] @ whitener(covariance[b, b])
    )
    if not across.size:
        return np.zeros(1)
    if len(covariance) == 2:
        return across.ravel()
    return np.linalg.svd(across, compute_uv=False)


def whitener(covariance: Floats) -> Floats:
    """W with Wᵀ covariance W = I. It has no column for a direction without variance."""
    variances, axes = np.linalg.eigh(covariance)
    varies = variances > _NO_VARIANCE
    return axes[:, varies] / np.sqrt(variances[varies])
