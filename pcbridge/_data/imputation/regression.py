"""The regression of one incomplete column, and its fit by least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.imputation.predictors import CONSTANT
from pcbridge._kernels.products import cross_products

_RIDGE_PER_ROW = 1e-8


@dataclass(frozen=True, eq=False)
class ImputationModel:
    """What a model is fitted to, and where it predicts.

    Both design matrices are rows × predictors, with the constant first.
    """

    response: Floats | Ints  # y at the observed rows: numbers, or levels from 0
    weights: Floats  # w at the observed rows
    at_observed: Floats  # X at the observed rows
    at_missing: Floats  # X at the gaps


def least_squares(design: Floats, response: Floats | Ints, weights: Floats) -> Floats:
    """The coefficients (XᵀWX + λI)⁻¹ XᵀW (y − ȳ), with ȳ added to the constant's.

    λ is a trace of ridge, which allows collinear predictors. If `response` has several
    columns, so has the result.
    """
    rows, width = design.shape
    mean = response.mean(axis=0)
    gram = cross_products(design, weights) + _RIDGE_PER_ROW * rows * np.eye(width)
    products = ((response - mean).T * weights) @ design
    coefficients = np.linalg.solve(gram, products.T)
    coefficients[CONSTANT] += mean
    return coefficients
