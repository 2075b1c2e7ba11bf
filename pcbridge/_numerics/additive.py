"""Additive models whose curves are as smooth as the data suggest.

The linear predictor is a constant, a straight line in each input, and a natural cubic
spline in each input that has many values. The straight lines share one ridge penalty,
and each curve has its own. A penalty λ_g is that of a normal prior on the group's
coefficients β_g, and is chosen to maximise the marginal likelihood, by the update

    λ_g ← φ · edf_g / ‖β_g‖²,     edf_g = Σ_{j in g} (1 − λ_g [(I + Λ)⁻¹]_jj),

where I is the information, and φ is the residual variance, or 1 for a logistic model.
See MacKay (1992), Neural Computation 4, 415-447. A curve that the data do not support
thus shrinks to nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.learners import flexible_terms
from pcbridge._numerics.logistic import fit_logistic, information, probabilities

_CONSTANT = 0  # the group of the first feature, which is not penalised
_FIRST_PENALTY = 10.0
_LEAST_PENALTY = 1e-3
_GREATEST_PENALTY = 1e8
_UPDATES = 12
_LOGISTIC_ROUNDS = 3  # of fitting, and of updating the penalties at that fit
_TOLERANCE = 0.05  # in log-likelihood, before the last Newton step
_LEAST_VARIANCE = 1e-12


class Features(NamedTuple):
    matrix: Floats  # rows × features, with the constant first
    groups: Ints  # of each feature; a group shares a penalty


def additive_features(inputs: Floats) -> Features:
    """`inputs` is rows × standardised columns.

    A two-valued column is rescaled to −1 and 1, less its mean, so that the penalty
    holds back a rare level more than a common one.
    """
    straight = inputs.copy()
    curves = []
    for place, column in enumerate(inputs.T):
        low = column.min()
        high = column.max()
        if ((column == low) | (column == high)).all():
            straight[:, place] *= 2 / (high - low)
        elif (terms := flexible_terms(column)) is not None:
            curves.append(_bends(terms, column))
    widths = [1, inputs.shape[1], *(curve.shape[1] for curve in curves)]
    matrix = np.column_stack([np.ones(len(inputs)), straight, *curves])
    return Features(
        matrix=np.asfortranarray(matrix), groups=np.arange(len(widths)).repeat(widths)
    )


def _bends(terms: Floats, column: Floats) -> Floats:
    """The terms less their straight lines, with a total variance of 1."""
    bends = terms - terms.mean(axis=0) - np.outer(column, column @ terms / len(column))
    return bends / np.sqrt(bends.var(axis=0).sum())


@dataclass(frozen=True, eq=False, kw_only=True)
class TrainingRows:
    features: Features
    weights: Floats  # of all rows
    rows: Flags  # those that the model is about

    def design(self, rows: Flags) -> Floats:
        return self.features.matrix.T[:, rows].T


class AdditiveRegression:
    """For a number. The penalties are chosen once, on all of the sample's rows."""

    def __init__(self, sample: TrainingRows, y: Floats) -> None:
        self._sample = sample
        self._y = y
        self._gram, self._products = self._sums(sample.rows)
        weights = sample.weights[sample.rows]
        squares = weights @ y[sample.rows] ** 2
        groups = sample.features.groups
        self._penalties = _first_penalties(groups)
        for _ in range(_UPDATES):
            inverse = np.linalg.inv(self._gram + np.diag(self._penalties))
            beta = inverse @ self._products
            unexplained = squares - beta @ self._products
            variance = max(float(unexplained / weights.sum()), _LEAST_VARIANCE)
            self._penalties = _updated(self._penalties, groups, beta, inverse, variance)

    def predict_held_out(self, held_out: Flags) -> Floats:
        """At these rows, from a fit to the others."""
        gram, products = self._sums(self._sample.rows & held_out)
        penalised = self._gram - gram + np.diag(self._penalties)
        beta = np.linalg.solve(penalised, self._products - products)
        return self._sample.design(held_out) @ beta

    def _sums(self, rows: Flags) -> tuple[Floats, Floats]:
        """XᵀWX and XᵀWy."""
        design = self._sample.design(rows)
        weights = self._sample.weights[rows]
        return cross_products(design, weights), (weights * self._y[rows]) @ design


class AdditiveLogistic:
    """For levels coded from 0. The penalties are chosen once, as above."""

    def __init__(self, sample: TrainingRows, codes: Ints, levels: int) -> None:
        self._sample = sample
        self._codes = codes
        self._levels = levels
        groups = np.tile(sample.features.groups, levels - 1)
        penalties = _first_penalties(groups)
        design = sample.design(sample.rows)
        self._start: Floats | None = None
        for _ in range(_LOGISTIC_ROUNDS):
            self._penalties = penalties.reshape(levels - 1, -1)
            self._start = self._fit(sample.rows)
            chances = probabilities(design, self._start)
            curvature = information(design, chances, sample.weights[sample.rows])
            # Near this fit, the model is a linear one with these products.
            products = (curvature + np.diag(penalties)) @ self._start.ravel()
            for _ in range(_UPDATES // _LOGISTIC_ROUNDS):
                inverse = np.linalg.inv(curvature + np.diag(penalties))
                penalties = _updated(
                    penalties, groups, inverse @ products, inverse, 1.0
                )
        self._penalties = penalties.reshape(levels - 1, -1)
        self._start = self._fit(sample.rows)

    def predict_held_out(self, held_out: Flags) -> Floats:
        """These rows × the chances of the levels, from a fit to the other rows."""
        coefficients = self._fit(self._sample.rows & ~held_out)
        return probabilities(self._sample.design(held_out), coefficients)

    def _fit(self, rows: Flags) -> Floats:
        return fit_logistic(
            features=self._sample.design(rows),
            codes=self._codes[rows],
            levels=self._levels,
            weights=self._sample.weights[rows],
            ridge=self._penalties,
            start=self._start,
            tolerance=_TOLERANCE,
        )


def _first_penalties(groups: Ints) -> Floats:
    return np.where(groups == _CONSTANT, _LEAST_VARIANCE, _FIRST_PENALTY)


def _updated(
    penalties: Floats, groups: Ints, beta: Floats, inverse: Floats, variance: float
) -> Floats:
    edf = np.bincount(groups, 1 - penalties * inverse.diagonal())
    sizes = np.bincount(groups, beta**2).clip(_LEAST_VARIANCE)
    of_groups = (variance * edf / sizes).clip(_LEAST_PENALTY, _GREATEST_PENALTY)
    return np.where(groups == _CONSTANT, penalties, of_groups[groups])
