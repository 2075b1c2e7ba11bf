"""The outcome and exposure models behind GFormula, IPW and AIPW."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from pcbridge._common.extras import require
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._estimators.two_means import Rows
from pcbridge._numerics.learners import fresh
from pcbridge._numerics.logistic import fit_logistic, information, probabilities

NO_PENALTY = 1e-6
_PSEUDO_PENALTY = 1e-3  # a level without events has a mean below 0, and no finite fit
_FINAL_STEPS = ("LinearRegression", "Ridge", "LogisticRegression")
_FIXED_FEATURES = (
    "PolynomialFeatures",
    "SplineTransformer",
    "StandardScaler",
    "FunctionTransformer",
)


def linear_model(binary: bool, strength: float = NO_PENALTY) -> Any:
    """Linear or logistic regression, by default with next to no penalty."""
    models = require("sklearn.linear_model", "This estimator")
    if not binary:
        return models.Ridge(strength, solver="svd")
    # scikit-learn 1.10 replaces C by its inverse, alpha.
    if "alpha" in inspect.signature(models.LogisticRegression).parameters:
        return models.LogisticRegression(alpha=strength, solver="newton-cholesky")
    return models.LogisticRegression(C=1 / strength, solver="newton-cholesky")


def check_parametric(user: str, learner: Any) -> None:
    if learner is None:
        return
    *features, final = [step for _, step in _steps(learner)]
    if type(final).__name__ not in _FINAL_STEPS or any(
        type(step).__name__ not in _FIXED_FEATURES for step in features
    ):
        raise InputError(
            f"{user} has no valid standard error with {learner!r}: a flexible "
            "learner's bias does not vanish fast enough. Use AIPW, which corrects for "
            f"it, or one of {', '.join(_FINAL_STEPS)}, alone or in a pipeline after "
            f"{', '.join(_FIXED_FEATURES)}."
        )


def check_learners(rows: Rows, outcome: Any = None, exposure: Any = None) -> None:
    """Refuse the user's learners where they cannot serve these rows."""
    if hasattr(outcome, "predict_proba") and not rows.binary:
        raise InputError(
            f"{rows.user} was given a classifier for an outcome with more than two "
            "values. Give it a regressor."
        )
    for learner in (outcome, exposure):
        if learner is not None and rows.table.weights is not None:
            final = _steps(learner)[-1][1]
            if "sample_weight" not in inspect.signature(final.fit).parameters:
                raise InputError(
                    f"{rows.user} cannot use {type(final).__name__} with a design's "
                    "weights, because its fit takes no sample_weight. Choose another."
                )


def _steps(learner: Any) -> list[tuple[str, Any]]:
    return list(getattr(learner, "steps", [("", learner)]))


def _fitted(
    learner: Any, inputs: Array, target: Array, rows: Rows, train: Array
) -> Any:
    options = {}
    if rows.table.weights is not None:
        name = _steps(learner)[-1][0]
        options[f"{name}__sample_weight" if name else "sample_weight"] = rows.weights[
            train
        ]
    labels = target.astype(int) if hasattr(learner, "predict_proba") else target
    return fresh(learner, rows.seed).fit(inputs[train], labels[train], **options)


def _features(fitted: Any, inputs: Array) -> Array:
    """The columns that a parametric model has a coefficient for."""
    if fitted is None:
        return np.ones((len(inputs), 1))
    *transforms, (_, final) = _steps(fitted)
    for _, step in transforms:
        inputs = step.transform(inputs)
    constant = np.ones((len(inputs), int(getattr(final, "fit_intercept", True))))
    return np.column_stack([constant, inputs])


class OutcomeModel:
    """A learner fitted to the rows flagged in `train`; with no inputs, their mean."""

    def __init__(self, learner: Any, inputs: Array, rows: Rows, train: Array) -> None:
        self._inputs, self._rows, self._train = inputs, rows, train
        self._mean = np.average(rows.y[train], weights=rows.weights[train])
        self._fitted = None
        if inputs.shape[1] and np.ptp(rows.y[train]) > 0:
            self._fitted = _fitted(learner, inputs, rows.y, rows, train)

    def predict(self, inputs: Array) -> Array:
        if self._fitted is None:
            return np.full(len(inputs), self._mean)
        if hasattr(self._fitted, "predict_proba"):
            return np.asarray(self._fitted.predict_proba(inputs)[:, 1], float)
        return np.ravel(self._fitted.predict(inputs)).astype(float)

    def _slope(self, predictions: Array) -> Array | float:
        logistic = hasattr(self._fitted, "predict_proba")
        return predictions * (1 - predictions) if logistic else 1.0

    def _features(self, inputs: Array) -> Array:
        return _features(self._fitted, inputs)

    def influence(self, inputs: Array, shares: Array) -> Array:
        """Each row's influence, by way of the coefficients, on a mean prediction.

        The mean is over `inputs`, weighted by `shares`. The model must be parametric.
        """
        rows, own = self._rows, self.predict(self._inputs)
        features = self._features(self._inputs)
        spread = rows.weights * self._train * self._slope(own)
        shares = rows.weights * shares * self._slope(self.predict(inputs))
        direction = shares @ self._features(inputs)
        through = _solve((features.T * spread) @ features, direction)
        return self._train * (rows.y - own) * (features @ through)


class PseudoModel(OutcomeModel):
    """A logit link for pseudo-observations, whose mean lies from 0 to ``rows.ceiling``.

    They themselves may lie outside, which scikit-learn's logistic model does not allow.
    """

    def __init__(self, inputs: Array, rows: Rows, train: Array) -> None:
        self._inputs, self._rows, self._train = inputs, rows, train
        self._zero, self._span = -rows.origin / rows.unit, rows.ceiling / rows.unit
        shares, weights = (rows.y[train] - self._zero) / self._span, rows.weights[train]
        # Each row enters as a success and as a failure, weighted by its share of each.
        self._coefficients = fit_logistic(
            np.tile(self._features(inputs[train]), (2, 1)),
            np.repeat([0, 1], len(shares)),
            2,
            np.concatenate([weights * (1 - shares), weights * shares]),
            _PSEUDO_PENALTY,
        )

    def predict(self, inputs: Array) -> Array:
        shares = probabilities(self._features(inputs), self._coefficients)[:, 1]
        return self._zero + self._span * shares

    def _slope(self, predictions: Array) -> Array:
        shares = (predictions - self._zero) / self._span
        return self._span * shares * (1 - shares)

    def _features(self, inputs: Array) -> Array:
        return np.column_stack([np.ones(len(inputs)), inputs])


class ExposureModel:
    """The chance of each level of the exposure. `learner` may be a ridge penalty."""

    def __init__(
        self, learner: Any, inputs: Array, codes: Array, rows: Rows, train: Array
    ) -> None:
        self._inputs, self._codes, self._rows = inputs, codes, rows
        self._levels, self._fitted, self._coefficients = codes.max() + 1, None, None
        weights = rows.weights[train]
        self._shares = np.bincount(codes[train], weights, self._levels) / weights.sum()
        if not inputs.shape[1]:
            return
        if isinstance(learner, float) and self._levels > 2:
            features = np.column_stack([np.ones(len(inputs)), inputs])[train]
            self._coefficients = fit_logistic(
                features, codes[train], self._levels, weights, learner
            )
            return
        if isinstance(learner, float):
            learner = linear_model(True, learner)
        self._fitted = _fitted(learner, inputs, codes, rows, train)

    def _features(self, inputs: Array) -> Array:
        if self._coefficients is None:
            return _features(self._fitted, inputs)
        return np.column_stack([np.ones(len(inputs)), inputs])

    def predict(self, inputs: Array) -> Array:
        """Rows × levels."""
        if self._coefficients is not None:
            return probabilities(self._features(inputs), self._coefficients)
        if self._fitted is None:
            return np.tile(self._shares, (len(inputs), 1))
        chances = np.zeros((len(inputs), self._levels))
        chances[:, self._shares > 0] = self._fitted.predict_proba(inputs)
        return chances

    def influence(self, slopes: Array) -> Array:
        """Each row's influence, by way of the coefficients, on some weighted means.

        ``slopes[mean, row, level]`` is the derivative of a row's term by that level's
        linear predictor. The model must be logistic.
        """
        weights, features = self._rows.weights, self._features(self._inputs)
        chances = self.predict(self._inputs)
        directions = (slopes[:, :, 1:].transpose(0, 2, 1) * weights) @ features
        curvature = information(features, chances, weights)
        through = _solve(curvature, directions.reshape(len(slopes), -1).T).T
        surprise = (self._codes[:, None] == np.arange(self._levels)) - chances
        along = through.reshape(directions.shape) @ features.T
        return (along * surprise[:, 1:].T).sum(axis=1)


def _solve(curvature: Array, direction: Array) -> Array:
    return np.linalg.pinv(curvature, 1e-12, hermitian=True) @ direction
