"""Weighted logistic regression for two or more levels, by Newton's method.

scikit-learn is an extra, and the default analysis must not need it.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Array
from pcbridge._kernels.products import cross_products


def probabilities(features: Array, coefficients: Array) -> Array:
    """Rows × levels. The first level has no coefficients."""
    scores = np.zeros((len(coefficients) + 1, len(features)))
    scores[1:] = coefficients @ features.T
    odds = np.exp(scores - scores.max(axis=0))
    return (odds / odds.sum(axis=0)).T


def information(features: Array, chances: Array, weights: Array) -> Array:
    """Minus the Hessian of the log-likelihood, by level and then by feature."""
    levels, size = chances.shape[1] - 1, features.shape[1]
    features = np.asfortranarray(features)
    matrix = np.empty((levels, size, levels, size))
    for a in range(levels):
        for b in range(a + 1):
            spread = weights * chances[:, a + 1] * ((a == b) - chances[:, b + 1])
            matrix[a, :, b] = matrix[b, :, a] = cross_products(features, spread)
    return matrix.reshape(levels * size, -1)


def fit_logistic(
    features: Array,
    codes: Array,
    levels: int,
    weights: Array,
    ridge: float,
    start: Array | None = None,
    tolerance: float = 1e-10,
) -> Array:
    """The coefficients. The first feature must be the constant, which `ridge` spares.

    It stops once a step has gained less than `tolerance` in log-likelihood.
    """
    coefficients = np.zeros((levels - 1, features.shape[1])) if start is None else start
    penalty = np.full(coefficients.shape, float(ridge))
    penalty[:, 0] = 1e-8
    observed, rows = codes[:, None] == np.arange(1, levels), np.arange(len(codes))

    def evaluate(trial: Array) -> tuple[float, Array]:
        chances = probabilities(features, trial)
        fit = weights @ np.log(chances[rows, codes] + 1e-300)
        return fit - (penalty * trial**2).sum() / 2, chances

    value, chances = evaluate(coefficients)
    for _ in range(100):
        score = ((observed - chances[:, 1:]).T * weights) @ features
        score -= penalty * coefficients
        curvature = information(features, chances, weights) + np.diag(penalty.ravel())
        step = np.linalg.solve(curvature, score.ravel()).reshape(score.shape)
        if (step * score).sum() / 2 < tolerance:
            return coefficients + step
        for _ in range(40):
            new, chances = evaluate(coefficients + step)
            if new >= value - 1e-9 * abs(value):
                break
            step /= 2
        coefficients, value = coefficients + step, new
    return coefficients
