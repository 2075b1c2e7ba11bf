"""Augmented inverse probability weighting, cross-fitted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._checks import check_whole
from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._estimators import models
from pcbridge._estimators.base import (
    Contrast,
    Estimator,
    Fit,
    check_contrast,
    set_by_set,
    summarise,
    two_values,
)
from pcbridge._learning import assign_folds, check_learner, spline_features
from pcbridge._types import Array


@dataclass(frozen=True)
class AIPW(Estimator):
    """The doubly robust estimator for a two-valued exposure, with any learners.

    The estimate is consistent if either model is right; the standard error needs both.
    Chances of exposure are held between 0.01 and 0.99.

    Parameters
    ----------
    outcome_learner
        A scikit-learn regressor, or a classifier for a two-valued outcome, fitted at
        each level of the exposure. By default, lightly penalised additive splines.
    exposure_learner
        A scikit-learn classifier. By default, logistic regression on such splines.
    folds
        The number of folds for cross-fitting.
    contrast
        The exposure's two levels, (from, to). By default, lower to higher.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> data["X2"] = data["X2"] > 0
    >>> result = pb.estimate_effect(
    ...     data, "X2", "X3", method=pb.NoDiscovery(), estimator=pb.AIPW(), seed=1
    ... )
    >>> len(result.estimates)
    2
    """

    outcome_learner: Any = None
    exposure_learner: Any = None
    folds: int = 5
    contrast: Contrast = None

    def __post_init__(self) -> None:
        check_contrast(self)
        check_learner("outcome_learner", self.outcome_learner)
        check_learner("exposure_learner", self.exposure_learner, "classifier")
        check_whole("folds", self.folds, 2)

    def _bind(self, question: Question) -> Fit:
        exposed = models.exposed_rows(question, "AIPW")
        y, unit = models.outcome_values(question, self.outcome_learner, "AIPW")
        unit *= self._sign(question)
        if self.folds > len(y):
            raise InputError(f"There are more folds than rows ({len(y)}). Use fewer.")
        folds = assign_folds(exposed, self.folds, question.seed)
        binary = two_values(question, question.outcome) is not None
        for_outcome = models.linear_model(binary, 0.3 if binary else 0.03)
        for_exposure = models.linear_model(True, 0.3)

        def cross_fit(learner: Any, inputs: Array, target: Array, rows: Any) -> Array:
            fitted = np.empty(len(target))
            for fold in range(self.folds):
                held, train = folds == fold, (folds != fold) & rows
                model = models.Model(
                    learner, inputs[train], target[train], question.seed
                )
                fitted[held] = model.predict(inputs[held])
            return fitted

        def fit(covariates: Array) -> tuple[float, float]:
            curves = spline_features(covariates)
            outcome, exposure = (
                (default, curves) if own is None else (own, covariates)
                for own, default in (
                    (self.outcome_learner, for_outcome),
                    (self.exposure_learner, for_exposure),
                )
            )
            chance = cross_fit(*exposure, exposed * 1.0, True)
            models.check_overlap(question, chance)
            chance = chance.clip(models.EXTREME, 1 - models.EXTREME)
            high, low = (cross_fit(*outcome, y, rows) for rows in (exposed, ~exposed))
            surprise = np.where(exposed, (y - high) / chance, (low - y) / (1 - chance))
            effects = unit * (high - low + surprise)
            return summarise(effects.mean(), effects)

        return set_by_set(question, fit)
