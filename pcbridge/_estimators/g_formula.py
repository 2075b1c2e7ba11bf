"""The parametric g-formula."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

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
from pcbridge._learning import check_learner
from pcbridge._types import Array


@dataclass(frozen=True)
class GFormula(Estimator):
    """Model the outcome, and average its predictions at two levels of the exposure.

    A two-valued exposure gets one model for each level. For a two-valued outcome the
    effect is a risk difference.

    Parameters
    ----------
    learner
        A parametric scikit-learn model: linear, ridge or logistic regression, alone or
        after polynomial or spline features. By default, linear or logistic regression.
    contrast
        Two levels of the exposure, (from, to). Needed unless it has only two.

    Examples
    --------
    >>> import pcbridge as pb
    >>> sample = pb.simulate.draw(seed=1)
    >>> result = pb.estimate_effect(
    ...     sample.data, "X6", "X10", method=pb.KnownGraph(sample.graph),
    ...     estimator=pb.GFormula(contrast=(-1, 1)),
    ... )
    >>> 2 * sample.effect in result
    True
    """

    learner: Any = None
    contrast: Contrast = None

    def __post_init__(self) -> None:
        check_learner("GFormula's learner", self.learner)
        models.check_parametric("GFormula", self.learner)
        check_contrast(self)

    def _bind(self, question: Question) -> Fit:
        y, unit = models.outcome_values(question, self.learner, "GFormula")
        learner = self.learner
        if learner is None:
            learner = models.linear_model(bool(two_values(question, question.outcome)))
        x = question.table.rows("GFormula")[:, question.exposure]
        levels = self._levels(question, x)
        by_level = two_values(question, question.exposure) is not None
        if by_level:
            exposed = models.exposed_rows(question, "GFormula")

        def inputs(covariates: Array, exposure: Array) -> Array:
            scaled = (exposure - x.mean()) / x.std()
            return covariates if by_level else np.column_stack([scaled, covariates])

        def mean_at(covariates: Array, level: float) -> tuple[float, Array]:
            seen, rows = inputs(covariates, x), (x == level) | (not by_level)
            model = models.Model(learner, seen[rows], y[rows], question.seed)
            there = models.linearise(model, inputs(covariates, np.full(len(x), level)))
            through_model = models.fitting_influence(
                models.linearise(model, seen), y, rows, there.gradient.mean(axis=0)
            )
            return there.prediction.mean(), there.prediction + through_model

        def fit(covariates: Array) -> tuple[float, float]:
            if by_level:
                chances = models.Model(
                    models.linear_model(True, 1.0), covariates, exposed * 1.0, 0
                )
                models.check_overlap(question, chances.predict(covariates))
            (start, first), (end, second) = (mean_at(covariates, v) for v in levels)
            return summarise(unit * (end - start), unit * (second - first))

        return set_by_set(question, fit)

    def _levels(self, question: Question, x: Array) -> tuple[float, float]:
        name, pair = question.table.names[question.exposure], self._contrast(question)
        if pair is None:
            raise InputError(
                f"{name!r} has more than two values, so say which two levels to "
                "compare: GFormula(contrast=(from, to)) (--contrast FROM TO)."
            )
        if min(pair) < x.min() or max(pair) > x.max():
            question.note(
                f"Poor overlap: the contrast reaches outside the observed range of "
                f"{name!r}, {x.min():g} to {x.max():g}, so it is an extrapolation."
            )
        return pair
