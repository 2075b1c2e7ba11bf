"""Weighted logistic regression for two or more levels, by Newton's method.

The model is the multinomial logit. Row i has the features xᵢ, a weight wᵢ, and a level
yᵢ among 0, ..., K - 1. Level 0 is the reference, with β₀ = 0, and

    pᵢₖ = P(yᵢ = k | xᵢ) = exp(xᵢᵀβₖ) / Σₗ exp(xᵢᵀβₗ).

Throughout, `features` is rows × features, and `coefficients` is (K - 1) × features, so
that its row k - 1 is βₖ.

scikit-learn is an extra, and the default analysis must not need it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._kernels.products import cross_products

_TOLERANCE = 1e-10
_MOST_STEPS = 100
_MOST_HALVINGS = 40
# A fall in the log-likelihood by less than this share of it is put down to rounding.
_ROUNDING = 1e-9
# This keeps the intercept of a level without rows finite.
_INTERCEPT_PENALTY = 1e-8
# This keeps the logarithm of a probability that has underflowed finite.
_TINY_PROBABILITY = 1e-300
_LARGEST_LOG_ODDS = 600.0


def fit_logistic(
    features: Floats,
    codes: Ints,
    levels: int,
    weights: Floats,
    ridge: float | Floats,
    start: Floats | None = None,
    tolerance: float = _TOLERANCE,
) -> Floats:
    """The coefficients that maximise the penalised log-likelihood,

        ℓ(β) = Σᵢ wᵢ log P(yᵢ | xᵢ) - ½ Σₖⱼ λⱼ βₖⱼ².

    `codes` holds each row's level yᵢ. The penalty λⱼ is `ridge`, except for the first
    feature, which must be the constant and is all but spared.

    From `start`, or from 0, each iteration takes Newton's step

        δ = (I + Λ)⁻¹ U,

    where U is the score of ℓ, I is the `information`, and Λ is the diagonal matrix of
    the penalties. A step that lowers ℓ is halved until it does not. The step is the
    last once the gain that it promises, ½ δᵀU, is below `tolerance`.
    """
    coefficients = np.zeros((levels - 1, features.shape[1])) if start is None else start
    penalty = np.full(coefficients.shape, ridge, float)
    penalty[:, 0] = _INTERCEPT_PENALTY
    likelihood = _PenalisedLikelihood(
        features=features,
        rows=np.arange(len(codes)),
        codes=codes,
        indicators=codes[:, None] == np.arange(1, levels),
        weights=weights,
        penalty=penalty,
    )
    fit = likelihood.at(coefficients)
    for _ in range(_MOST_STEPS):
        score = likelihood.score(fit)
        step = np.linalg.solve(likelihood.information(fit), score.ravel())
        step = step.reshape(score.shape)
        promised_gain = (step * score).sum() / 2
        if promised_gain < tolerance:
            return fit.coefficients + step
        fit = _step_with_halving(likelihood, fit, step)
    return fit.coefficients


def fit_shares(
    features: Floats,
    shares: Floats,
    weights: Floats,
    ridge: float,
    start: Floats | None = None,
    tolerance: float = _TOLERANCE,
) -> Floats:
    """β in E(share) = expit(xᵀβ), for shares that may lie anywhere, even past 0 or 1.

    Unless they are all 0 or 1, each row enters as a failure and as a success, weighted
    by its share of each.
    """
    codes = shares.astype(np.int64)
    if not np.isin(shares, (0, 1)).all():
        features = np.tile(features, (2, 1))
        codes = np.repeat([0, 1], len(shares))
        weights = np.concatenate([weights * (1 - shares), weights * shares])
    first = None if start is None else start[None]
    return fit_logistic(features, codes, 2, weights, ridge, first, tolerance).ravel()


def probabilities(features: Floats, coefficients: Floats) -> Floats:
    """The model's probabilities pᵢₖ, as rows × levels."""
    log_odds = np.empty((len(coefficients) + 1, len(features)))
    log_odds[0] = 0
    np.dot(coefficients, features.T, out=log_odds[1:])
    if log_odds.max(initial=0) > _LARGEST_LOG_ODDS:
        # Odds against each row's likeliest level cannot overflow.
        log_odds -= log_odds.max(axis=0)
    odds = np.exp(log_odds, out=log_odds)
    odds /= odds.sum(axis=0)
    return odds.T


def information(features: Floats, chances: Floats, weights: Floats) -> Floats:
    """Minus the Hessian of the log-likelihood, without any penalty.

    `chances` holds the `probabilities`. The matrix is ordered by level and then by
    feature, like ``coefficients.ravel()``. Its block for the levels k and m is

        Σᵢ wᵢ pᵢₖ (1[k = m] - pᵢₘ) xᵢxᵢᵀ.
    """
    p = chances[:, 1:]
    free_levels = p.shape[1]
    size = features.shape[1]
    by_column = np.asfortranarray(features)
    matrix = np.empty((free_levels, size, free_levels, size))
    for k in range(free_levels):
        for m in range(k + 1):
            working_weights = weights * p[:, k] * (int(k == m) - p[:, m])
            block = cross_products(by_column, working_weights)
            matrix[k, :, m] = block
            matrix[m, :, k] = block
    return matrix.reshape(free_levels * size, -1)


class _Iterate(NamedTuple):
    """Coefficients, and what the model gives at them."""

    coefficients: Floats
    probabilities: Floats
    log_likelihood: float  # penalised


@dataclass(frozen=True, eq=False)
class _PenalisedLikelihood:
    """ℓ(β) of `fit_logistic`, and its first two derivatives."""

    features: Floats
    rows: Ints  # 0, 1, 2, ...
    codes: Ints
    indicators: Flags  # rows × (K - 1); column k - 1 is 1[yᵢ = k]
    weights: Floats
    penalty: Floats  # λ for each coefficient

    def at(self, coefficients: Floats) -> _Iterate:
        p = probabilities(self.features, coefficients)
        of_own_level = p[self.rows, self.codes]
        unpenalised = self.weights @ np.log(of_own_level + _TINY_PROBABILITY)
        total_penalty = (self.penalty * coefficients**2).sum() / 2
        return _Iterate(
            coefficients=coefficients,
            probabilities=p,
            log_likelihood=float(unpenalised - total_penalty),
        )

    def score(self, fit: _Iterate) -> Floats:
        """Uₖⱼ = Σᵢ wᵢ (1[yᵢ = k] - pᵢₖ) xᵢⱼ - λⱼ βₖⱼ, shaped like the coefficients."""
        residuals = self.indicators - fit.probabilities[:, 1:]
        score = (residuals.T * self.weights) @ self.features
        score -= self.penalty * fit.coefficients
        return score

    def information(self, fit: _Iterate) -> Floats:
        """I + Λ, which is minus the Hessian of ℓ."""
        unpenalised = information(self.features, fit.probabilities, self.weights)
        return unpenalised + np.diag(self.penalty.ravel())


def _step_with_halving(
    likelihood: _PenalisedLikelihood, fit: _Iterate, step: Floats
) -> _Iterate:
    """The fit after the first of δ, δ / 2, δ / 4, ... that does not lower ℓ."""
    least_accepted = fit.log_likelihood - _ROUNDING * abs(fit.log_likelihood)
    for _ in range(_MOST_HALVINGS):
        trial = likelihood.at(fit.coefficients + step)
        if trial.log_likelihood >= least_accepted:
            return trial
        step = step / 2
    # The step is now so small that the last trial's values can stand for its own.
    return trial._replace(coefficients=fit.coefficients + step)
