"""Models of the propensity π_a(W): the chance of level a of the exposure, given W."""

from __future__ import annotations

import abc
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._estimators.learners import (
    NO_PENALTY,
    fit_learner,
    invert_information,
    logistic_regression,
    parametric_features,
    with_constant,
)
from pcbridge._estimators.rows import Groups, Rows
from pcbridge._numerics.learners import Learner, class_probabilities
from pcbridge._numerics.logistic import fit_logistic, information, probabilities


@dataclass(frozen=True, eq=False, kw_only=True)
class ExposureData:
    """What a model is fitted to."""

    inputs: Floats  # of all rows
    groups: Groups
    rows: Rows
    train: Flags

    def shares(self) -> Floats:
        """Each level's weighted share of the training rows."""
        weights = self.rows.weights[self.train]
        levels = self.groups.of_rows[self.train]
        return np.bincount(levels, weights, self.groups.count) / weights.sum()


class _Fit(NamedTuple):
    features: Floats  # x
    residuals: Floats  # 1{A = a} − π_a, for each level but the reference
    inverse_information: Floats  # H⁻¹


class ExposureModel(abc.ABC):
    def __init__(self, data: ExposureData) -> None:
        self._data = data

    @abc.abstractmethod
    def predict(self, inputs: Floats) -> Floats:
        """The propensities, as rows × levels."""

    @abc.abstractmethod
    def _features(self, inputs: Floats) -> Floats:
        """The columns x in each level's linear predictor η_a = xᵀβ_a."""

    def influence(self, derivatives: Floats) -> Floats:
        """Each row's influence, through β, on the weighted mean of some terms.

        ``derivatives[row, a]`` is the derivative of the row's term by η_a. The model
        must be logistic, and fitted to all rows. Row i then has the influence

            sᵢᵀ H⁻¹ G,

        where sᵢ stacks the scores (1{Aᵢ = a} − π_a) xᵢ, H is the information matrix,
        and G stacks Σ w · derivative · x. Level 0 is the reference, and has no β.
        """
        fit = self._fit
        gradient = (derivatives[:, 1:].T * self._data.rows.weights) @ fit.features
        direction = (fit.inverse_information @ gradient.ravel()).reshape(gradient.shape)
        return (fit.residuals * (fit.features @ direction.T)).sum(axis=1)

    @cached_property
    def _fit(self) -> _Fit:
        data = self._data
        features = self._features(data.inputs)
        propensities = self.predict(data.inputs)
        is_at_level = data.groups.of_rows[:, None] == np.arange(data.groups.count)
        return _Fit(
            features=features,
            residuals=(is_at_level - propensities)[:, 1:],
            inverse_information=invert_information(
                information(features, propensities, data.rows.weights)
            ),
        )


def fit_exposure_model(learner: Learner | None, data: ExposureData) -> ExposureModel:
    """Without a learner it is logistic regression, multinomial for over two levels."""
    if data.inputs.shape[1] == 0:
        return _PlainShares(data)
    if learner is not None:
        return _FittedClassifier(learner, data)
    if data.groups.count == 2:
        return _FittedClassifier(logistic_regression(), data)
    return _Multinomial(data)


class _PlainShares(ExposureModel):
    def predict(self, inputs: Floats) -> Floats:
        return np.tile(self._data.shares(), (len(inputs), 1))

    def _features(self, inputs: Floats) -> Floats:
        return np.ones((len(inputs), 1))


class _FittedClassifier(ExposureModel):
    def __init__(self, learner: Learner, data: ExposureData) -> None:
        super().__init__(data)
        self._fitted = fit_learner(
            learner, data.inputs, data.groups.of_rows, data.rows, data.train
        )
        self._is_seen = data.shares() > 0  # a rare level may be absent from training

    def predict(self, inputs: Floats) -> Floats:
        propensities = np.zeros((len(inputs), len(self._is_seen)))
        propensities[:, self._is_seen] = class_probabilities(self._fitted, inputs)
        return propensities

    def _features(self, inputs: Floats) -> Floats:
        return parametric_features(self._fitted, inputs)


class _Multinomial(ExposureModel):
    def __init__(self, data: ExposureData) -> None:
        super().__init__(data)
        self._coefficients = fit_logistic(
            features=self._features(data.inputs)[data.train],
            codes=data.groups.of_rows[data.train],
            levels=data.groups.count,
            weights=data.rows.weights[data.train],
            ridge=NO_PENALTY,
        )

    def predict(self, inputs: Floats) -> Floats:
        return probabilities(self._features(inputs), self._coefficients)

    def _features(self, inputs: Floats) -> Floats:
        return with_constant(inputs)
