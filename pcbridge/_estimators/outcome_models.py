"""Models m(W) of the mean outcome, given some inputs W."""

from __future__ import annotations

import abc

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._estimators.learners import (
    fit_learner,
    invert_information,
    parametric_features,
    with_constant,
)
from pcbridge._estimators.rows import Rows
from pcbridge._numerics.learners import Learner, class_probabilities, is_classifier
from pcbridge._numerics.logistic import fit_logistic, probabilities

# A group without events has a mean pseudo-observation below 0, and so no finite fit.
_PSEUDO_PENALTY = 1e-3


class OutcomeModel(abc.ABC):
    """A model of ``ScaledOutcome.y``, fitted to the rows flagged in `train`."""

    def __init__(self, inputs: Floats, rows: Rows, train: Flags) -> None:
        self._inputs = inputs
        self._rows = rows
        self._train = train

    @abc.abstractmethod
    def predict(self, inputs: Floats) -> Floats:
        """m(W) for each row of `inputs`."""

    @abc.abstractmethod
    def _features(self, inputs: Floats) -> Floats:
        """The columns x in the linear predictor xᵀβ."""

    def _derivative(self, predictions: Floats) -> Floats | float:
        """m′, the derivative of a prediction by its linear predictor."""
        return 1.0

    def influence(self, inputs: Floats, population: Floats) -> Floats:
        """Each row's influence, through β, on the mean of p · m(`inputs`).

        The model must be parametric, so that β solves Σ w x (y − m) = 0. Row i then
        has the influence

            (yᵢ − mᵢ) · xᵢᵀ H⁻¹ G,

        where H = Σ w m′ x xᵀ over the training rows, and G = Σ w p m′ x at `inputs`.
        """
        weights = self._rows.weights
        fitted = self.predict(self._inputs)
        features = self._features(self._inputs)
        training_weights = weights * self._train * self._derivative(fitted)
        information = (features.T * training_weights) @ features
        target_weights = weights * population * self._derivative(self.predict(inputs))
        gradient = target_weights @ self._features(inputs)
        residuals = self._train * (self._rows.outcome.y - fitted)
        direction = invert_information(information) @ gradient
        return residuals * (features @ direction)


def fit_outcome_model(
    learner: Learner, inputs: Floats, rows: Rows, train: Flags
) -> OutcomeModel:
    """The learner's fit; or the plain mean, where there is nothing to learn."""
    if inputs.shape[1] == 0 or np.ptp(rows.outcome.y[train]) == 0:
        return _PlainMean(inputs, rows, train)
    return _FittedLearner(learner, inputs, rows, train)


class _PlainMean(OutcomeModel):
    def predict(self, inputs: Floats) -> Floats:
        y = self._rows.outcome.y[self._train]
        mean = np.average(y, weights=self._rows.weights[self._train])
        return np.full(len(inputs), mean)

    def _features(self, inputs: Floats) -> Floats:
        return np.ones((len(inputs), 1))


class _FittedLearner(OutcomeModel):
    def __init__(
        self, learner: Learner, inputs: Floats, rows: Rows, train: Flags
    ) -> None:
        super().__init__(inputs, rows, train)
        self._fitted = fit_learner(learner, inputs, rows.outcome.y, rows, train)

    def predict(self, inputs: Floats) -> Floats:
        if is_classifier(self._fitted):
            return class_probabilities(self._fitted, inputs)[:, 1]
        return np.ravel(self._fitted.predict(inputs)).astype(float)

    def _features(self, inputs: Floats) -> Floats:
        return parametric_features(self._fitted, inputs)

    def _derivative(self, predictions: Floats) -> Floats | float:
        if is_classifier(self._fitted):
            return predictions * (1 - predictions)
        return 1.0


class PseudoObservationModel(OutcomeModel):
    """A logit link for pseudo-observations, whose mean lies from 0 to a ceiling.

    They themselves may lie outside, which scikit-learn's logistic model does not allow.
    """

    def __init__(self, inputs: Floats, rows: Rows, train: Flags) -> None:
        super().__init__(inputs, rows, train)
        outcome = rows.outcome
        assert outcome.ceiling is not None
        # The outcome's 0, and the distance to its ceiling, in the units of y.
        self._zero = -outcome.origin / outcome.unit
        self._span = outcome.ceiling / outcome.unit
        shares = self._as_shares(outcome.y[train])
        weights = rows.weights[train]
        # Each row enters as a failure and as a success, weighted by its share of each.
        self._coefficients = fit_logistic(
            features=np.tile(self._features(inputs[train]), (2, 1)),
            codes=np.repeat([0, 1], len(shares)),
            levels=2,
            weights=np.concatenate([weights * (1 - shares), weights * shares]),
            ridge=_PSEUDO_PENALTY,
        )

    def predict(self, inputs: Floats) -> Floats:
        shares = probabilities(self._features(inputs), self._coefficients)[:, 1]
        return self._zero + self._span * shares

    def _features(self, inputs: Floats) -> Floats:
        return with_constant(inputs)

    def _derivative(self, predictions: Floats) -> Floats:
        shares = self._as_shares(predictions)
        return self._span * shares * (1 - shares)

    def _as_shares(self, y: Floats) -> Floats:
        return (y - self._zero) / self._span
