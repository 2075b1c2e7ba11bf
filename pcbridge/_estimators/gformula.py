"""The parametric g-formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._common.description import POSITIVITY, Description
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._estimators import models
from pcbridge._estimators.interface import Contrast, Fit, note_extrapolation
from pcbridge._estimators.two_means import Means, Rows, TwoMeans
from pcbridge._numerics.learners import check_learner
from pcbridge._question import Question


@dataclass(frozen=True)
class GFormula(TwoMeans):
    """Model the outcome, and average its predictions at two levels of the exposure.

    A two-valued or categorical exposure gets one model for each level. For a two-valued
    outcome the two means are risks.

    Parameters
    ----------
    learner
        A parametric scikit-learn model: linear, ridge or logistic regression, alone or
        after polynomial or spline features. By default, linear regression, or a logit
        link for an outcome that has two values or is censored.
    contrast
        Two levels of the exposure, (from, to). Needed unless it has only two.
    scale
        ``"difference"``, ``"ratio"`` or ``"odds-ratio"`` of the two mean outcomes.
    among
        ``"all"`` rows, or the ``"exposed"``: those at the contrast's second level.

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
    scale: str = "difference"
    among: str = "all"

    def __post_init__(self) -> None:
        check_learner("GFormula's learner", self.learner)
        models.check_parametric("GFormula", self.learner)
        super().__post_init__()

    def _describe(self) -> Description:
        text = (
            "Under each set, the effect was estimated by standardisation (the "
            "parametric g-formula), with standard errors from its influence function."
        )
        return Description(
            "GFormula", text, (POSITIVITY,), (), ("scikit-learn", "xgboost")
        )

    def _assumes_straight_lines(self) -> bool:
        return self.learner is None

    def _bind(self, question: Question) -> Fit:
        fit, levels = super()._bind(question), self._contrast(question)
        if levels:
            note_extrapolation(question, levels)
        return fit

    def _prepare(self, rows: Rows) -> Callable[[Array], Means]:
        table, levels = rows.table, rows.levels
        if levels is None:
            raise InputError(
                f"{table.names[rows.exposure]!r} has more than two values, so say "
                "which two levels to compare: GFormula(contrast=(from, to)) "
                "(--contrast FROM TO)."
            )
        models.check_learners(rows, outcome=self.learner)
        learner = (
            models.linear_model(rows.binary) if self.learner is None else self.learner
        )
        (design, owners), population = table.design_matrix(), rows.population()
        by_level = rows.has_groups and bool(rows.groups())
        own = table.blocks[rows.exposure].expand(rows.x)

        def inputs(covariates: Array, exposure: Array) -> Array:
            if by_level:
                return covariates
            terms = table.blocks[rows.exposure].expand(exposure) - own.mean(axis=0)
            return np.column_stack([terms / own.std(axis=0), covariates])

        def fit(observed: Array, train: Array) -> models.OutcomeModel:
            if rows.ceiling and self.learner is None and observed.shape[1]:
                return models.PseudoModel(observed, rows, train)
            return models.OutcomeModel(learner, observed, rows, train)

        def mean_at(covariates: Array, level: float) -> tuple[Array, Array]:
            train = (rows.x == level) | (not by_level)
            model = fit(inputs(covariates, rows.x), train)
            there = inputs(covariates, np.full(table.n, level))
            predictions = model.predict(there)
            mean = rows.mean(population * predictions)
            return mean, population * (predictions - mean) + model.influence(
                there, population
            )

        def means(flags: Array) -> Means:
            found = [mean_at(design[:, flags[owners]], level) for level in levels or ()]
            values, influence = map(np.array, zip(*found))
            return Means(values, influence)

        return means
