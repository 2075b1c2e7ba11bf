"""Inverse probability weighting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.choices import Population, Scale
from pcbridge._common.description import LEARNING_LIBRARIES, POSITIVITY, Description
from pcbridge._common.types import Flags, Floats
from pcbridge._estimators import learners
from pcbridge._estimators.contrast import Contrast
from pcbridge._estimators.exposure_models import (
    ExposureData,
    ExposureModel,
    fit_exposure_model,
)
from pcbridge._estimators.learners import check_calibrated
from pcbridge._estimators.rows import Covariates, Groups, Rows
from pcbridge._estimators.two_means import Mean, Means, MeansGivenSet, TwoMeans
from pcbridge._numerics.learners import Learner, check_learner
from pcbridge._question import Question

_SMALLEST_PROPENSITY = 1e-12  # only to keep a weight finite


@dataclass(frozen=True)
class IPW(TwoMeans):
    """Weight each row by the inverse chance of its level of the exposure.

    The exposure A must be two-valued or categorical. With outcome Y, adjustment set W,
    and a logistic model π_a(W) of the chance of level a, the mean outcome at a is

        μ_a = mean(h_a · Y),    h_a ∝ 1{A = a} / π_a(W),    mean(h_a) = 1.

    Among the exposed, h_a is also multiplied by π_1(W). The weights are normalised
    within each level (Hájek's estimator), and are not clipped.

    A row's influence value is h_a · (Y − μ_a), plus its influence through the fitted
    coefficients of π. That gives the sandwich standard error of Lunceford and Davidian
    (2004), Statistics in Medicine 23, 2937-2960.

    Parameters
    ----------
    learner
        scikit-learn's logistic regression, alone or after polynomial or spline
        features. By default, plain logistic regression.
    contrast
        Two levels of the exposure, (from, to). Needed unless it has only two.
    scale
        ``"difference"``, ``"ratio"`` or ``"odds-ratio"`` of the two mean outcomes.
    among
        ``"all"`` rows, or the ``"exposed"``: those at the contrast's second level.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> data["X2"] = data["X2"] > 0
    >>> method = pb.NoDiscovery()
    >>> pb.estimate_effect(data, "X2", "X3", method=method, estimator=pb.IPW()).contrast
    (0.0, 1.0)
    """

    learner: Learner | None = None
    contrast: Contrast | None = None
    scale: Scale = "difference"
    among: Population = "all"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_learner("IPW's learner", self.learner, "classifier")
        learners.check_parametric("IPW", self.learner)
        check_calibrated("IPW's learner", self.learner)

    def describe(self) -> Description:
        return Description(
            name="IPW",
            text=(
                "Under each set, the effect was estimated by inverse probability "
                "weighting, with normalised weights from a logistic model and standard "
                "errors that allow for fitting it."
            ),
            assumptions=(POSITIVITY,),
            libraries=LEARNING_LIBRARIES,
        )

    def models_in_words(self, question: Question) -> str:
        if self.learner is not None:
            return f"That model was {learners.in_words(self.learner)}."
        has_more_levels = len(question.exposure_column.labels) > 2
        return "That model was multinomial." if has_more_levels else ""

    def assumes_straight_lines(self) -> bool:
        return self.learner is None

    def prepare_means(self, rows: Rows) -> MeansGivenSet:
        groups = rows.groups()
        learners.check_takes_weights(self.learner, rows)
        learners.require_scikit_learn()
        covariates = Covariates(rows.table)
        every_row = np.ones(rows.table.n, bool)

        def means_given(adjustment_set: Flags) -> list[Means]:
            inputs = covariates.of(adjustment_set)
            data = ExposureData(
                inputs=inputs, groups=groups, rows=rows, train=every_row
            )
            model = fit_exposure_model(self.learner, data)
            propensities = model.predict(inputs).clip(_SMALLEST_PROPENSITY)
            unexposed, exposed = (
                _weighted_mean(level, rows, groups, model, propensities)
                for level in groups.compared
            )
            may_be_penalised = self.learner is not None
            return [Means(unexposed, exposed, may_be_penalised=may_be_penalised)]

        return means_given


def _weighted_mean(
    level: int, rows: Rows, groups: Groups, model: ExposureModel, propensities: Floats
) -> Mean:
    y = rows.outcome.y
    h = groups.is_at(level) / propensities[:, level]
    if rows.among_exposed:
        h *= propensities[:, groups.exposed]
    h /= rows.mean(h)
    mean = rows.mean(h * y)
    terms = h * (y - mean)

    # The derivative of log π_a by level b's linear predictor is 1{a = b} − π_b.
    indicator = np.eye(groups.count)
    if rows.among_exposed:
        derivative_of_log_h = indicator[groups.exposed] - indicator[level]
    else:
        derivative_of_log_h = propensities - indicator[level]
    through_model = model.influence(terms[:, None] * derivative_of_log_h)
    return Mean(value=mean, influence=terms + through_model)
