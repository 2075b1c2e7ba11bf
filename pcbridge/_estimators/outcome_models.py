"""Models m(W) of the mean outcome, given some inputs W."""

from __future__ import annotations

import abc
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pcbridge._common.types import Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimators.learners import (
    fit_learner,
    parametric_features,
)
from pcbridge._estimators.rows import Rows
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.learners import Learner, class_probabilities, is_classifier
from pcbridge._numerics.least_squares import (
    invert_information,
    least_squares,
    left_out_residuals,
    leverages,
    with_constant,
)
from pcbridge._numerics.logistic import fit_logistic, fit_shares, probabilities

# A group without events has a mean pseudo-observation below 0, and so no finite fit.
_PSEUDO_PENALTY = 1e-3
_FULL_LEVERAGE = 0.99
_NO_PENALTY = 1e-6  # just enough to keep a fit finite and unique
# The gain at which a logistic fit stops, as a share of Σ w (y − ȳ)². A level without
# events has no finite fit, and this leaves its rows about as small an error.
_TOLERANCE = 4e-5


class _Training(NamedTuple):
    """Of the rows that a model was fitted to."""

    features: Floats  # x
    weights: Floats  # w m′
    residuals: Floats  # y − m
    inverse: Floats  # H⁻¹


class OutcomeModel(abc.ABC):
    """A model of ``ScaledOutcome.y``, fitted to the rows flagged in `train`."""

    def __init__(self, inputs: Floats, rows: Rows, train: Flags) -> None:
        self._inputs = inputs
        self._rows = rows
        self._train = train

    @abc.abstractmethod
    def predict(self, inputs: Floats) -> Floats:
        """m(W) for each row of `inputs`."""

    def _features(self, inputs: Floats) -> Floats:
        """The columns x in the linear predictor xᵀβ."""
        return with_constant(inputs)

    def _derivative(self, predictions: Floats) -> Floats | float:
        """m′, the derivative of a prediction by its linear predictor."""
        return 1.0

    def influence(self, inputs: Floats, population: Floats, hc3: bool) -> Floats:
        """Each row's influence, through β, on the mean of p · m(`inputs`).

        The model must be parametric, so that β solves Σ w x (y − m) = 0. Row i then
        has the influence

            (yᵢ − mᵢ) · xᵢᵀ H⁻¹ G,

        where H = Σ w m′ x xᵀ over the training rows, and G = Σ w p m′ x at `inputs`.
        With `hc3`, the residual is divided by 1 − hᵢ, where hᵢ = wᵢ m′ᵢ xᵢᵀ H⁻¹ xᵢ.
        """
        weights = self._rows.weights
        fit = self._training
        target_weights = weights * population * self._derivative(self.predict(inputs))
        gradient = target_weights @ self._features(inputs)
        residuals = self._left_out_residuals if hc3 else fit.residuals
        influence = np.zeros(len(weights))
        influence[self._train] = residuals * (fit.features @ (fit.inverse @ gradient))
        return influence

    @cached_property
    def _training(self) -> _Training:
        inputs = self._inputs[self._train]
        fitted = self.predict(inputs)
        features = self._features(inputs)
        weights = self._rows.weights[self._train] * self._derivative(fitted)
        return _Training(
            features=features,
            weights=weights,
            residuals=self._rows.outcome.y[self._train] - fitted,
            inverse=invert_information((features.T * weights) @ features),
        )

    @cached_property
    def _left_out_residuals(self) -> Floats:
        x, weights, residuals, inverse = self._training
        return _left_out(residuals, leverages(x, weights, inverse))


def _left_out(residuals: Floats, h: Floats) -> Floats:
    """HC3's residuals, for rows with the leverages h.

    A row that is alone in a category is fitted exactly, whatever its noise. Its error
    still reaches the predictions for that category, so it gets a typical residual.
    """
    is_known = h < _FULL_LEVERAGE
    known = left_out_residuals(residuals[is_known], h[is_known])
    if len(known) == 0:
        raise InputError(
            "The outcome model has as many columns as rows, so its error is unknown.",
            Remedy(
                "Let the groups share most of one model",
                estimator="gformula",
                errors="HC3",
                interactions="propensity",
            ),
        )
    left_out = np.full(len(residuals), np.sqrt(np.mean(known**2)))
    left_out[is_known] = known
    return left_out


def fit_outcome_model(
    learner: Learner | None, inputs: Floats, rows: Rows, train: Flags
) -> OutcomeModel:
    """The learner's fit; or the plain mean, where there is nothing to learn.

    Without a learner it is least squares, or a logit link for a bounded outcome.
    """
    if inputs.shape[1] == 0 or np.ptp(rows.outcome.y[train]) == 0:
        return _PlainMean(inputs, rows, train)
    if learner is not None:
        return _FittedLearner(learner, inputs, rows, train)
    if rows.outcome.is_binary:
        return _Logistic(inputs, rows, train)
    if rows.outcome.ceiling is not None:
        return _PseudoObservationModel(inputs, rows, train)
    return _LeastSquares(inputs, rows, train)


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


class _LeastSquares(OutcomeModel):
    def __init__(self, inputs: Floats, rows: Rows, train: Flags) -> None:
        super().__init__(inputs, rows, train)
        weights = rows.weights[train]
        # Once centred, a column that is constant in these rows gets no slope.
        centres = np.average(inputs[train], axis=0, weights=weights)
        design = with_constant(inputs[train] - centres)
        beta = least_squares(design, rows.outcome.y[train], weights, _NO_PENALTY)
        self._slopes = beta[1:]
        self._intercept = beta[0] - centres @ self._slopes

    def predict(self, inputs: Floats) -> Floats:
        return self._intercept + inputs @ self._slopes


class _Logistic(OutcomeModel):
    def __init__(self, inputs: Floats, rows: Rows, train: Flags) -> None:
        super().__init__(inputs, rows, train)
        weights = rows.weights[train]
        y = rows.outcome.y[train]
        risk = np.average(y, weights=weights)
        self._coefficients = fit_logistic(
            features=self._features(inputs[train]),
            codes=y.astype(np.int64),
            levels=2,
            weights=weights,
            ridge=_NO_PENALTY,
            tolerance=_TOLERANCE * float(weights @ (y - risk) ** 2),
        )

    def predict(self, inputs: Floats) -> Floats:
        return probabilities(self._features(inputs), self._coefficients)[:, 1]

    def _derivative(self, predictions: Floats) -> Floats:
        return predictions * (1 - predictions)


class _PseudoObservationModel(OutcomeModel):
    """A logit link for pseudo-observations, whose mean lies from 0 to a ceiling.

    They themselves may lie outside, which an ordinary logistic model does not allow.
    """

    def __init__(self, inputs: Floats, rows: Rows, train: Flags) -> None:
        super().__init__(inputs, rows, train)
        outcome = rows.outcome
        assert outcome.ceiling is not None
        # The outcome's 0, and the distance to its ceiling, in the units of y.
        self._zero = -outcome.origin / outcome.unit
        self._span = outcome.ceiling / outcome.unit
        self._coefficients = fit_shares(
            features=self._features(inputs[train]),
            shares=self._as_shares(outcome.y[train]),
            weights=rows.weights[train],
            ridge=_PSEUDO_PENALTY,
        )

    def predict(self, inputs: Floats) -> Floats:
        shares = expit(self._features(inputs) @ self._coefficients)
        return self._zero + self._span * shares

    def _derivative(self, predictions: Floats) -> Floats:
        shares = self._as_shares(predictions)
        return self._span * shares * (1 - shares)

    def _as_shares(self, y: Floats) -> Floats:
        return (y - self._zero) / self._span
