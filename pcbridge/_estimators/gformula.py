"""The parametric g-formula."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.choices import Population, Scale
from pcbridge._common.description import LEARNING_LIBRARIES, POSITIVITY, Description
from pcbridge._common.types import Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimators import learners
from pcbridge._estimators.contrast import Contrast, check_extrapolation
from pcbridge._estimators.covariates import Covariates
from pcbridge._estimators.outcome_models import (
    OutcomeModel,
    PseudoObservationModel,
    fit_outcome_model,
)
from pcbridge._estimators.rows import Rows
from pcbridge._estimators.two_means import Mean, Means, MeansGivenSet, TwoMeans
from pcbridge._findings.finding import Findings, Remedy
from pcbridge._numerics.learners import Learner, check_learner
from pcbridge._question import Question


@dataclass(frozen=True)
class GFormula(TwoMeans):
    """Model the outcome, and average its predictions at two levels of the exposure.

    With exposure A, adjustment set W, and a model m(a, W) of the mean outcome, the mean
    outcome at level a is

        μ_a = mean(p · m(a, W)).

    Among all rows p = 1, and among the exposed p = 1{A = 1} / P(A = 1). A two-valued or
    categorical exposure gets one model for each level. For a two-valued outcome the
    two means are risks.

    A row's influence value is p · (m(a, W) − μ_a), plus its influence through the
    fitted coefficients of m. That gives a sandwich standard error.

    The formula is that of Robins (1986), Mathematical Modelling 7, 1393-1512. See also
    chapter 13 of Hernán and Robins, *Causal Inference: What If*.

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

    learner: Learner | None = None
    contrast: Contrast | None = None
    scale: Scale = "difference"
    among: Population = "all"

    def __post_init__(self) -> None:
        check_learner("GFormula's learner", self.learner)
        learners.check_parametric("GFormula", self.learner)
        super().__post_init__()

    def describe(self) -> Description:
        return Description(
            name="GFormula",
            text=(
                "Under each set, the effect was estimated by standardisation (the "
                "parametric g-formula), with standard errors from its influence "
                "function."
            ),
            assumptions=(POSITIVITY,),
            libraries=LEARNING_LIBRARIES,
        )

    def assumes_straight_lines(self) -> bool:
        return self.learner is None

    def caveats(self, question: Question) -> Findings:
        return check_extrapolation(question, self.compared_levels(question))

    def prepare_means(self, rows: Rows) -> MeansGivenSet:
        if rows.levels is None:
            raise InputError(
                f"{rows.table.names[rows.exposure]!r} has more than two values.",
                Remedy("Say which two levels to compare", contrast=...),
            )
        unexposed, exposed = rows.levels
        standardisation = _Standardisation(self.learner, rows)
        covariates = Covariates(rows.table)

        def means_given(adjustment_set: Flags) -> Means:
            inputs = covariates.of(adjustment_set)
            return Means(
                unexposed=standardisation.mean_at(unexposed, inputs),
                exposed=standardisation.mean_at(exposed, inputs),
            )

        return means_given


class _Standardisation:
    def __init__(self, own_learner: Learner | None, rows: Rows) -> None:
        learners.check_outcome_learner(own_learner, rows)
        self._rows = rows
        self._learner = _default_learner(rows) if own_learner is None else own_learner
        self._has_logit_link = own_learner is None and rows.outcome.ceiling is not None
        self._population = rows.population()
        self._by_group = rows.table.has_groups(rows.exposure)
        if self._by_group:
            rows.groups()  # it refuses a group that is too small for its own model

    def mean_at(self, level: float, covariates: Floats) -> Mean:
        rows = self._rows
        if self._by_group:
            model = self._fit(covariates, train=rows.exposure_values == level)
            inputs = covariates
        else:
            observed = self._with_exposure(rows.exposure_values, covariates)
            model = self._fit(observed, train=np.ones(rows.table.n, bool))
            inputs = self._with_exposure(np.full(rows.table.n, level), covariates)
        p = self._population
        m = model.predict(inputs)
        mean = rows.mean(p * m)
        return Mean(value=mean, influence=p * (m - mean) + model.influence(inputs, p))

    def _fit(self, inputs: Floats, train: Flags) -> OutcomeModel:
        if self._has_logit_link and inputs.shape[1] > 0:
            return PseudoObservationModel(inputs, self._rows, train)
        return fit_outcome_model(self._learner, inputs, self._rows, train)

    def _with_exposure(self, exposure: Floats, covariates: Floats) -> Floats:
        """The exposure's columns, standardised as the observed ones, go first."""
        block = self._rows.table.blocks[self._rows.exposure]
        observed = block.expand(self._rows.exposure_values)
        centred = block.expand(exposure) - observed.mean(axis=0)
        return np.column_stack([centred / observed.std(axis=0), covariates])


def _default_learner(rows: Rows) -> Learner:
    if rows.outcome.is_binary:
        return learners.logistic_regression()
    return learners.linear_regression()
