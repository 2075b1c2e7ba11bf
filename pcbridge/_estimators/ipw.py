"""Inverse probability weighting."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._data.question import Question
from pcbridge._estimators import models
from pcbridge._estimators.base import (
    Contrast,
    Estimator,
    Fit,
    check_contrast,
    set_by_set,
    summarise,
)
from pcbridge._learning import check_learner
from pcbridge._types import Array


@dataclass(frozen=True)
class IPW(Estimator):
    """Weight each row by the inverse chance of its level of a two-valued exposure.

    The weights are normalised within each level (Hájek's estimator).

    Parameters
    ----------
    learner
        scikit-learn's logistic regression, alone or after polynomial or spline
        features. By default, plain logistic regression.
    contrast
        The exposure's two levels, (from, to). By default, lower to higher.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> data["X2"] = data["X2"] > 0
    >>> method = pb.NoDiscovery()
    >>> pb.estimate_effect(data, "X2", "X3", method=method, estimator=pb.IPW()).contrast
    (0.0, 1.0)
    """

    learner: Any = None
    contrast: Contrast = None

    def __post_init__(self) -> None:
        check_contrast(self)
        check_learner("IPW's learner", self.learner, "classifier")
        models.check_parametric("IPW", self.learner)

    def _bind(self, question: Question) -> Fit:
        exposed = models.exposed_rows(question, "IPW") * 1.0
        y, unit = models.outcome_values(question, None, "IPW")
        unit *= self._sign(question)
        learner = models.linear_model(True) if self.learner is None else self.learner
        everyone = np.ones(len(y), bool)

        def fit(covariates: Array) -> tuple[float, float]:
            model = models.Model(learner, covariates, exposed, question.seed)
            line = models.linearise(model, covariates)
            models.check_overlap(question, line.prediction)
            chance = line.prediction.clip(1e-12, 1 - 1e-12)
            estimate, influence, slope = 0.0, np.zeros(len(y)), np.zeros(len(y))
            for sign, rows, share in (
                (1, exposed, chance),
                (-1, 1 - exposed, 1 - chance),
            ):
                weights = rows / share / np.mean(rows / share)
                mean = np.mean(weights * y)
                estimate += sign * mean
                influence += sign * weights * (y - mean)
                slope -= weights * (y - mean) / share
            direction = slope @ line.gradient / len(y)
            influence += models.fitting_influence(line, exposed, everyone, direction)
            return summarise(unit * estimate, unit * influence)

        return set_by_set(question, fit)
