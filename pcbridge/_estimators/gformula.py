"""The parametric g-formula."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import Interactions, Population, Scale, StandardErrors
from pcbridge._common.description import POSITIVITY, Description
from pcbridge._common.types import Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimands.interface import Quantities
from pcbridge._estimands.total_effect import Contrast
from pcbridge._estimators import learners
from pcbridge._estimators.interface import Model
from pcbridge._estimators.learners import check_calibrated
from pcbridge._estimators.means import Means, MeansEstimator, MeansGivenSet
from pcbridge._estimators.outcome_models import (
    OutcomeModel,
    fit_outcome_model,
)
from pcbridge._estimators.rows import (
    Covariates,
    Modifiers,
    Rows,
    check_extrapolation,
)
from pcbridge._findings.finding import Findings, Remedy
from pcbridge._inference.influence import Mean
from pcbridge._numerics.learners import Learner, check_learner
from pcbridge._numerics.least_squares import least_squares, with_constant
from pcbridge._question import Question

_LEAST_SPREAD = 1e-6  # of a score, which is constant if the groups are exactly balanced
_INTERACTIONS_IN_WORDS = {
    "all": ", fitted in each exposure group",
    "straight": ", in which the exposure interacted with each covariate but not its "
    "curve",
    "propensity": ", in which the exposure interacted with a linear propensity score",
    "none": ", without interactions with the exposure",
}


@dataclass(frozen=True)
class GFormula(MeansEstimator):
    """Model the outcome, and average its predictions at each level of the exposure.

    With exposure A, adjustment set W, and a model m(a, W) of the mean outcome, the mean
    outcome at level a is

        μ_a = mean(p · m(a, W)).

    Among all rows p = 1, and among the exposed p = 1{A = 1} / P(A = 1). A two-valued or
    categorical exposure gets one model for each level. For a two-valued outcome the
    means are risks.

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
    errors
        ``"classical"`` for the plain sandwich. ``"HC3"``, or with a `Design` ``"CR2"``,
        corrects for leverage and has Satterthwaite's degrees of freedom. That matters
        where a group has few rows per column, or a few rows or clusters weigh much.
    interactions
        For a two-valued or categorical exposure. With ``"all"``, each level has its own
        model. With ``"straight"``, the two levels have their own slopes, but share the
        bends of any splines. With ``"propensity"``, they have their own slopes only
        along a linear propensity score, which a thin group can carry. With ``"none"``,
        the exposure is just one more covariate.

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
    errors: StandardErrors = "classical"
    interactions: Interactions = "all"

    def __post_init__(self) -> None:
        check_learner("GFormula's learner", self.learner)
        learners.check_parametric("GFormula", self.learner)
        check_calibrated("GFormula's learner", self.learner)
        check_choice("interactions", self.interactions, get_args(Interactions))
        super().__post_init__()

    def model(self, question: Question) -> Model:
        has_groups = question.table.has_groups(question.exposure)
        interactions = self.interactions if has_groups else "none"
        # A learner's features may include products.
        is_as_stated = self.learner is None or interactions == "all"
        return Model(
            curves="splines" if self.learner is None else "learned",
            interactions=interactions if is_as_stated else None,
            is_by_group=self.interactions == "all",
            errors="influence" if self.errors == "classical" else "corrected",
        )

    def describe(self, question: Question) -> Description:
        text = (
            "Under each set, the effect was estimated by standardisation (the "
            "parametric g-formula), with standard errors from its influence function"
            f"{self.errors_in_words}"
        )
        return Description(
            name="GFormula",
            text=f"{text}. The outcome model was {self._model_in_words(question)}.",
            assumptions=(POSITIVITY,),
            libraries=learners.libraries_of(self.learner),
        )

    def _model_in_words(self, question: Question) -> str:
        if self.learner is not None:
            model = learners.in_words(self.learner)
        elif question.follow_up is not None:
            model = "regression with a logit link"
        elif question.table.two_values(question.outcome):
            model = "logistic regression"
        else:
            model = "linear regression"
        if question.table.has_groups(question.exposure):
            model += _INTERACTIONS_IN_WORDS[self.interactions]
        return model

    def caveats(self, question: Question, quantities: Quantities) -> Findings:
        return check_extrapolation(question.exposure_column, quantities)

    def prepare_means(self, rows: Rows) -> MeansGivenSet:
        if rows.quantities.is_per_unit:
            raise InputError(
                f"{rows.table.names[rows.exposure]!r} has more than two values.",
                Remedy("Say which two levels to compare", contrast=...),
            )
        return _Standardisation(self, rows).means_given


class _Standardisation:
    def __init__(self, settings: GFormula, rows: Rows) -> None:
        learners.check_outcome_learner(settings.learner, rows)
        self._settings = settings
        self._rows = rows
        self._levels = rows.quantities.levels
        self._population = rows.population()
        self._covariates = Covariates(rows.table)
        has_groups = rows.table.has_groups(rows.exposure)
        self._interactions = settings.interactions if has_groups else "none"
        if self._interactions != "none":
            rows.groups()  # it refuses a group that is too small for its own slopes

    def means_given(self, adjustment_set: Flags) -> list[Means]:
        if self._interactions == "all":
            means = self._by_own_models(adjustment_set)
        elif self._interactions == "none":
            means = self._by_one_model(adjustment_set)
        else:
            means = self._by_own_slopes(adjustment_set)
        may_be_penalised = self._settings.learner is not None
        return [Means(list(means), may_be_penalised=may_be_penalised)]

    def _by_own_models(self, adjustment_set: Flags) -> Iterator[Mean]:
        covariates = self._covariates.of(adjustment_set)
        for level in self._levels:
            model = self._fit(covariates, train=self._rows.exposure_values == level)
            yield self._mean(model, covariates)

    def _by_own_slopes(self, adjustment_set: Flags) -> Iterator[Mean]:
        covariates = self._covariates.of(adjustment_set)
        modifiers = with_constant(self._modifiers.of(adjustment_set))
        if self._interactions == "propensity" and adjustment_set.any():
            modifiers = with_constant(self._propensity_scores(modifiers))

        def inputs(exposure: Floats | float) -> Floats:
            slopes = [((exposure == a) * modifiers.T).T for a in self._levels[1:]]
            return np.column_stack([covariates, *slopes])

        observed = self._rows.exposure_values
        model = self._fit(inputs(observed), train=np.isin(observed, self._levels))
        for level in self._levels:
            yield self._mean(model, inputs(level))

    def _propensity_scores(self, columns: Floats) -> Floats:
        """Rows × the fits of the levels' indicators, by least squares.

        The groups' means differ from the population's only along these. So it is along
        these that an effect which varies would bias a shared model.
        """
        observed = self._rows.exposure_values
        are_all_compared = np.isin(observed, self._levels).all()
        levels = self._levels[1:] if are_all_compared else self._levels
        indicators = (observed[:, None] == levels).astype(float)
        scores = columns @ least_squares(columns, indicators, self._rows.weights)
        spreads = scores.std(axis=0).clip(_LEAST_SPREAD)
        return (scores - scores.mean(axis=0)) / spreads

    @cached_property
    def _modifiers(self) -> Modifiers:
        groups = [self._rows.exposure_values == level for level in self._levels]
        return Modifiers(self._rows.table, self._covariates, groups)

    def _by_one_model(self, adjustment_set: Flags) -> Iterator[Mean]:
        n = self._rows.table.n
        covariates = self._covariates.of(adjustment_set)
        observed = self._with_exposure(self._rows.exposure_values, covariates)
        model = self._fit(observed, train=np.ones(n, bool))
        for level in self._levels:
            yield self._mean(model, self._with_exposure(np.full(n, level), covariates))

    def _fit(self, inputs: Floats, train: Flags) -> OutcomeModel:
        return fit_outcome_model(self._settings.learner, inputs, self._rows, train)

    def _mean(self, model: OutcomeModel, inputs: Floats) -> Mean:
        p = self._population
        m = model.predict(inputs)
        mean = self._rows.mean(p * m)
        residuals = model.residuals
        representer = model.representer(inputs, p)
        influence = p * (m - mean)
        influence[residuals.rows] += representer * residuals.values
        return Mean(
            value=mean,
            influence=influence,
            residuals=residuals,
            representer=representer,
        )

    def _with_exposure(self, exposure: Floats, covariates: Floats) -> Floats:
        """The exposure's columns, standardised as the observed ones, go first."""
        block = self._rows.table.blocks[self._rows.exposure]
        observed = block.expand(self._rows.exposure_values)
        centred = block.expand(exposure) - observed.mean(axis=0)
        return np.column_stack([centred / observed.std(axis=0), covariates])
