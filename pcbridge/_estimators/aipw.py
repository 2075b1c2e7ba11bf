"""Augmented inverse probability weighting, cross-fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.arguments import check_whole
from pcbridge._common.choices import Population, Scale
from pcbridge._common.description import LEARNING_LIBRARIES, POSITIVITY, Description
from pcbridge._common.types import Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimators import learners
from pcbridge._estimators.contrast import Contrast
from pcbridge._estimators.covariates import Covariates
from pcbridge._estimators.exposure_models import (
    ExposureData,
    RidgeLogistic,
    fit_exposure_model,
)
from pcbridge._estimators.outcome_models import fit_outcome_model
from pcbridge._estimators.rows import Groups, Rows
from pcbridge._estimators.two_means import Mean, Means, MeansGivenSet, TwoMeans
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.learners import (
    Learner,
    assign_folds,
    check_learner,
    spline_features,
)

LEAST_PROPENSITY = 0.01
# The ridge penalties of the default learners, on standardised spline features.
_LOGISTIC_PENALTY = 0.3
_LINEAR_PENALTY = 0.03


@dataclass(frozen=True)
class AIPW(TwoMeans):
    """The doubly robust estimator for a two-valued or categorical exposure.

    With exposure A, outcome Y and adjustment set W, let m_a(W) model the mean outcome
    at level a, and π_a(W) the chance of that level. Each row's m and π come from
    models that were fitted to the other folds. The mean outcome at level a is

        μ_a = mean(T_a),    T_a = p · m_a(W) + 1{A = a} · h_a(W) · (Y − m_a(W)).

    Among all rows, p = 1 and h_a = 1 / π_a. Among the exposed, p = 1{A = 1} / P(A = 1)
    and h_a = π_1 / (π_a · P(A = 1)). A propensity that is divided by is clipped to lie
    from 0.01 to 0.99.

    A row's influence value is φ_a = T_a − p · μ_a, and the standard error of μ₁ − μ₀ is
    √(var(φ₁ − φ₀) / n). Ratios follow by the delta method. The estimate is consistent
    if either model is right; the standard error needs both.

    The estimator is that of Robins, Rotnitzky and Zhao (1994), JASA 89, 846-866. The
    cross-fitting is that of Chernozhukov et al. (2018), Econometrics Journal 21,
    C1-C68.

    Parameters
    ----------
    outcome_learner
        A scikit-learn regressor, or a classifier for a two-valued outcome, fitted at
        each level of the exposure. By default, lightly penalised additive splines.
    exposure_learner
        A scikit-learn classifier. By default, logistic regression on such splines.
    folds
        The number of folds for cross-fitting. A cluster stays in one fold.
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
    >>> result = pb.estimate_effect(
    ...     data, "X2", "X3", method=pb.NoDiscovery(), estimator=pb.AIPW(), seed=1
    ... )
    >>> len(result.estimates)
    2
    """

    outcome_learner: Learner | None = None
    exposure_learner: Learner | None = None
    folds: int = 5
    contrast: Contrast | None = None
    scale: Scale = "difference"
    among: Population = "all"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_learner("outcome_learner", self.outcome_learner)
        check_learner("exposure_learner", self.exposure_learner, "classifier")
        check_whole("folds", self.folds, 2)

    def describe(self) -> Description:
        return Description(
            name="AIPW",
            text=(
                "Under each set, the effect was estimated by augmented inverse "
                f"probability weighting with {self.folds}-fold cross-fitting "
                "(Chernozhukov et al. 2018), with propensities clipped at "
                f"{LEAST_PROPENSITY}."
            ),
            assumptions=(POSITIVITY,),
            references=(
                "Chernozhukov V, et al. (2018). Double/debiased machine learning for "
                "treatment and structural parameters. Econometrics Journal 21, C1-C68.",
            ),
            libraries=LEARNING_LIBRARIES,
        )

    def prepare_means(self, rows: Rows) -> MeansGivenSet:
        cross_fitting = _CrossFitting(self, rows)

        def means_given(adjustment_set: Flags) -> Means:
            predictions = cross_fitting.predict(adjustment_set)
            return _augmented_means(rows, cross_fitting.groups, predictions)

        return means_given


@dataclass(frozen=True, eq=False)
class _Predictions:
    """For each of the two compared levels, a value for each row."""

    outcome: dict[int, Floats]  # m_a(W)
    propensity: dict[int, Floats]  # π_a(W)


def _augmented_means(rows: Rows, groups: Groups, predictions: _Predictions) -> Means:
    y = rows.outcome.y
    p = rows.population()

    def mean_at(level: int) -> Mean:
        m = predictions.outcome[level]
        h = _residual_weights(level, rows, groups, predictions)
        terms = p * m + groups.is_at(level) * h * (y - m)
        mean = rows.mean(terms)
        return Mean(value=mean, influence=terms - p * mean)

    return Means(
        unexposed=mean_at(groups.unexposed),
        exposed=mean_at(groups.exposed),
        clipped=_share_clipped(rows, groups, predictions),
    )


def _residual_weights(
    level: int, rows: Rows, groups: Groups, predictions: _Predictions
) -> Floats | float:
    """h_a(W)."""
    clipped = predictions.propensity[level].clip(LEAST_PROPENSITY, 1 - LEAST_PROPENSITY)
    if not rows.among_exposed:
        return 1 / clipped
    share_exposed = rows.mean(groups.is_at(groups.exposed))
    if level == groups.exposed:
        return 1 / share_exposed
    return predictions.propensity[groups.exposed] / (clipped * share_exposed)


def _share_clipped(rows: Rows, groups: Groups, predictions: _Predictions) -> float:
    is_clipped = predictions.propensity[groups.unexposed] < LEAST_PROPENSITY
    if not rows.among_exposed:
        is_clipped |= predictions.propensity[groups.exposed] < LEAST_PROPENSITY
    return float(is_clipped.mean())


class _CrossFitting:
    """Each row's predictions, from models that were fitted to the other folds."""

    def __init__(self, settings: AIPW, rows: Rows) -> None:
        self.groups = rows.groups()
        learners.check_outcome_learner(settings.outcome_learner, rows)
        learners.check_takes_weights(settings.exposure_learner, rows)
        self._settings = settings
        self._rows = rows
        self._folds = _split(rows, self.groups, settings.folds)
        self._default_outcome_learner = _default_outcome_learner(rows)
        self._covariates = Covariates(rows.table)

    def predict(self, adjustment_set: Flags) -> _Predictions:
        """The default learners get splines, and the user's get the design columns."""
        covariates = self._covariates.of(adjustment_set)
        splines = spline_features(self._covariates.straight(adjustment_set))
        if self._settings.outcome_learner is None:
            outcome = self._outcome(self._default_outcome_learner, splines)
        else:
            outcome = self._outcome(self._settings.outcome_learner, covariates)
        if self._settings.exposure_learner is None:
            propensity = self._propensity(RidgeLogistic(_LOGISTIC_PENALTY), splines)
        else:
            propensity = self._propensity(self._settings.exposure_learner, covariates)
        return _Predictions(outcome=outcome, propensity=propensity)

    def _outcome(self, learner: Learner, inputs: Floats) -> dict[int, Floats]:
        predicted = {level: np.empty(len(inputs)) for level in self.groups.compared}
        for held_out in self._folds:
            for level in self.groups.compared:
                train = ~held_out & self.groups.is_at(level)
                model = fit_outcome_model(learner, inputs, self._rows, train)
                predicted[level][held_out] = model.predict(inputs[held_out])
        return dict(predicted)

    def _propensity(
        self, learner: Learner | RidgeLogistic, inputs: Floats
    ) -> dict[int, Floats]:
        predicted = np.empty((len(inputs), self.groups.count))
        for held_out in self._folds:
            data = ExposureData(
                inputs=inputs, groups=self.groups, rows=self._rows, train=~held_out
            )
            model = fit_exposure_model(learner, data)
            predicted[held_out] = model.predict(inputs[held_out])
        return {level: predicted[:, level] for level in self.groups.compared}


def _default_outcome_learner(rows: Rows) -> Learner:
    if rows.outcome.is_binary:
        return learners.logistic_regression(_LOGISTIC_PENALTY)
    return learners.linear_regression(_LINEAR_PENALTY)


def _split(rows: Rows, groups: Groups, folds: int) -> list[Flags]:
    """The rows that each fold holds out. The folds are balanced on the exposure."""
    clusters = rows.table.clusters
    units = np.arange(rows.table.n) if clusters is None else clusters
    count = units.max() + 1
    if folds > count:
        kind = "rows" if clusters is None else "clusters"
        raise InputError(
            f"There are more folds than {kind} ({count}).",
            Remedy("Use fewer", folds=...),
        )
    mean_level = np.bincount(units, groups.of_rows) / np.bincount(units)
    fold_of_row = assign_folds(mean_level, folds, rows.seed)[units]
    if any(np.ptp(fold_of_row[groups.is_at(level)]) == 0 for level in groups.compared):
        raise InputError(
            "AIPW cannot be cross-fitted, because one level of the exposure occurs "
            "in too few clusters.",
            Remedy("Use GFormula or IPW", estimator="gformula"),
        )
    return [fold_of_row == fold for fold in range(folds)]
