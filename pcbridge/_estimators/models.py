"""The outcome and exposure models behind GFormula, IPW and AIPW."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._checks import require
from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._estimators.base import two_values
from pcbridge._learning import fresh
from pcbridge._types import Array

EXTREME = 0.01
_SMALLEST_GROUP = 10
_FINAL_STEPS = ("LinearRegression", "Ridge", "LogisticRegression")
_FIXED_FEATURES = (
    "PolynomialFeatures",
    "SplineTransformer",
    "StandardScaler",
    "FunctionTransformer",
)


def linear_model(binary: bool, strength: float = 1e-6) -> Any:
    """Linear or logistic regression, by default with next to no penalty."""
    models = require("sklearn.linear_model", "ml", "This estimator")
    if not binary:
        return models.Ridge(strength, solver="svd")
    # scikit-learn 1.10 replaces C by its inverse, alpha.
    if "alpha" in inspect.signature(models.LogisticRegression).parameters:
        return models.LogisticRegression(alpha=strength, solver="newton-cholesky")
    return models.LogisticRegression(C=1 / strength, solver="newton-cholesky")


def check_parametric(user: str, learner: Any) -> None:
    if learner is None:
        return
    *features, final = [step for _, step in getattr(learner, "steps", [("", learner)])]
    if type(final).__name__ not in _FINAL_STEPS or any(
        type(step).__name__ not in _FIXED_FEATURES for step in features
    ):
        raise InputError(
            f"{user} has no valid standard error with {learner!r}: a flexible "
            "learner's bias does not vanish fast enough. Use AIPW, which corrects for "
            f"it, or one of {', '.join(_FINAL_STEPS)}, alone or in a pipeline after "
            f"{', '.join(_FIXED_FEATURES)}."
        )


def outcome_values(question: Question, learner: Any, user: str) -> tuple[Array, float]:
    """The outcome, as 0 and 1 if it has two values, and the size of its unit."""
    values = question.table.rows(user)[:, question.outcome]
    pair = two_values(question, question.outcome)
    if pair:
        return (values == pair[1]) * 1.0, pair[1] - pair[0]
    if hasattr(learner, "predict_proba"):
        raise InputError(
            f"{user} was given a classifier for an outcome with more than two values. "
            "Give it a regressor."
        )
    return (values - values.mean()) / values.std(), float(values.std())


def exposed_rows(question: Question, user: str) -> Array:
    """The rows at the higher of the exposure's two values."""
    values = question.table.rows(user)[:, question.exposure]
    pair = two_values(question, question.exposure)
    name = question.table.names[question.exposure]
    if pair is None:
        raise InputError(
            f"{user} needs an exposure with two values, and {name!r} "
            "has more: no row is exactly at a chosen level, so weighting has no valid "
            "standard error. Use GFormula(contrast=(from, to)) or Linear()."
        )
    exposed = values == pair[1]
    fewest = min(exposed.sum(), (~exposed).sum())
    if fewest < _SMALLEST_GROUP:
        raise InputError(
            f"{user} needs at least {_SMALLEST_GROUP} rows at each level of "
            f"{name!r}; one level has {fewest}."
        )
    return exposed


def check_overlap(question: Question, chances: Array) -> None:
    if (np.minimum(chances, 1 - chances) < EXTREME).mean() > 0.02:
        question.note(
            "Poor overlap: for some adjustment sets, over 2% of the rows have a chance "
            f"of exposure below {EXTREME} or above {1 - EXTREME}. The estimate then "
            "leans on a few rows or on extrapolation, and may cover less than stated."
        )


class Model:
    """A fitted learner that predicts a mean. With nothing to learn, it is the mean."""

    def __init__(self, learner: Any, inputs: Array, target: Array, seed: int) -> None:
        self.mean, self.fitted = target.mean(), None
        if inputs.shape[1] and np.ptp(target) > 0:
            labels = target.astype(int) if hasattr(learner, "predict_proba") else target
            self.fitted = fresh(learner, seed).fit(inputs, labels)

    def predict(self, inputs: Array) -> Array:
        if self.fitted is None:
            return np.full(len(inputs), self.mean)
        if hasattr(self.fitted, "predict_proba"):
            return np.asarray(self.fitted.predict_proba(inputs)[:, 1], float)
        return np.ravel(self.fitted.predict(inputs)).astype(float)


@dataclass(frozen=True)
class Linearised:
    """A parametric model's predictions, and their derivatives by its coefficients."""

    prediction: Array
    features: Array
    gradient: Array


def linearise(model: Model, inputs: Array) -> Linearised:
    fitted, prediction = model.fitted, model.predict(inputs)
    features, steps = inputs[:, :0], getattr(fitted, "steps", [("", fitted)])
    if fitted is not None:
        features = inputs
        for _, step in steps[:-1]:
            features = step.transform(features)
    if getattr(steps[-1][1], "fit_intercept", True):
        features = np.column_stack([np.ones(len(inputs)), features])
    logistic = hasattr(fitted, "predict_proba")
    slope = prediction * (1 - prediction) if logistic else np.ones(len(inputs))
    return Linearised(prediction, features, features * slope[:, None])


def fitting_influence(
    fit: Linearised, target: Array, trained: Array, direction: Array
) -> Array:
    """Each row's influence, through the coefficients, on a quantity with this gradient.

    This is the term by which a standard error accounts for the fitted model.
    """
    information = fit.features[trained].T @ fit.gradient[trained] / len(target)
    weights = np.linalg.pinv(information, 1e-12, hermitian=True) @ direction
    return trained * (target - fit.prediction) * (fit.features @ weights)
