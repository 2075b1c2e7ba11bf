"""Imputing a category, or a two-valued column, from its predicted probabilities.

The model is the multinomial logistic regression

    P(y = k | x) = exp(xᵀβ_k) / Σ_j exp(xᵀβ_j),   with β_0 = 0.

It is fitted by weighted maximum likelihood with a ridge penalty, which keeps β finite
under perfect prediction (on that problem, see White, Daniel and Royston, 2010). If it
has too many coefficients for that, they come from a linear discriminant.

Coefficients are held as (levels − 1) × predictors, with the constant first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.imputation.regression import ImputationModel
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.logistic import fit_logistic, probabilities

_MOST_COEFFICIENTS = 400  # that are fitted by maximum likelihood
_LOGISTIC_RIDGE = 0.1
_DISCRIMINANT_RIDGE = 1e-3
# The noise of a fit is about ½ in log-likelihood for each coefficient. A step that
# gains less than half of that leaves a negligible error.
_TOLERANCE_PER_COEFFICIENT = 0.25
# Only a slope beyond this, on a standardised predictor, suggests perfect prediction.
_STEEP_SLOPE = 3


class Chances(NamedTuple):
    at_missing: Floats  # gaps × levels
    coefficients: Floats  # from which the next iteration's fit can start
    separated: bool  # whether a level was predicted perfectly


def predict_levels(
    regression: ImputationModel, levels: int, start: Floats | None
) -> Chances:
    """The chance of each level at each gap. `start` is the last iteration's fit."""
    design = regression.at_observed
    codes = np.asarray(regression.response, dtype=np.intp)
    beta = fit_levels(design, codes, levels, regression.weights, start)
    # The first fit is not judged, since other gaps may still hold random values.
    is_judged = start is not None and beta.size <= _MOST_COEFFICIENTS
    return Chances(
        at_missing=probabilities(regression.at_missing, beta),
        coefficients=beta,
        separated=is_judged and _is_separated(design, codes, levels, beta),
    )


def fit_levels(
    design: Floats, codes: Ints, levels: int, weights: Floats, start: Floats | None
) -> Floats:
    size = (levels - 1) * design.shape[1]
    if size == 0:  # an event that every row has
        return np.empty((0, design.shape[1]))
    if size > _MOST_COEFFICIENTS:
        return _linear_discriminant(design, codes, levels, weights)
    tolerance = _TOLERANCE_PER_COEFFICIENT * size
    return fit_logistic(
        design, codes, levels, weights, _LOGISTIC_RIDGE, start, tolerance
    )


def _is_separated(design: Floats, codes: Ints, levels: int, beta: Floats) -> bool:
    """Whether the fit is steep, and never mistakes some level nor another for it."""
    steepest = np.abs(beta[:, 1:]).max(initial=0)
    if not steepest > _STEEP_SLOPE:
        return False
    likeliest = probabilities(design, beta).argmax(axis=1)
    wrong = likeliest != codes
    confused_levels = np.union1d(likeliest[wrong], codes[wrong])
    return len(confused_levels) < levels


def _linear_discriminant(
    design: Floats, codes: Ints, levels: int, weights: Floats
) -> Floats:
    """The logistic coefficients that normal predictors within each level imply.

    If level k has the total weight W_k and the mean μ_k, and Σ is the covariance within
    levels, its slopes are Σ⁻¹μ_k and its constant is log W_k − μ_kᵀΣ⁻¹μ_k / 2 (Hastie,
    Tibshirani and Friedman, 2009, section 4.3).
    """
    predictors = design[:, 1:]
    level_weights = np.bincount(codes, weights, levels)
    sums = np.array([np.bincount(codes, weights * x, levels) for x in predictors.T])
    means = sums.T / level_weights[:, None]
    residuals = predictors - means[codes]
    covariance = cross_products(residuals, weights) / level_weights.sum()
    ridge = _DISCRIMINANT_RIDGE * np.eye(len(covariance))
    slopes = np.linalg.solve(covariance + ridge, means.T).T
    constants = np.log(level_weights) - (slopes * means).sum(axis=1) / 2
    coefficients = np.column_stack([constants, slopes])
    return coefficients[1:] - coefficients[0]
