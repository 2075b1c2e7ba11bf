"""Augmented inverse probability weighting, cross-fitted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._common.arguments import check_whole
from pcbridge._common.description import POSITIVITY, Description
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._estimators import models
from pcbridge._estimators.interface import Contrast
from pcbridge._estimators.two_means import Means, Rows, TwoMeans
from pcbridge._numerics.learners import assign_folds, check_learner, spline_features

_LEAST_CHANCE = 0.01


@dataclass(frozen=True)
class AIPW(TwoMeans):
    """The doubly robust estimator for a two-valued or categorical exposure.

    The estimate is consistent if either model is right; the standard error needs both.
    A chance of exposure that a row is divided by is clipped at 0.01.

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

    outcome_learner: Any = None
    exposure_learner: Any = None
    folds: int = 5
    contrast: Contrast = None
    scale: str = "difference"
    among: str = "all"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_learner("outcome_learner", self.outcome_learner)
        check_learner("exposure_learner", self.exposure_learner, "classifier")
        check_whole("folds", self.folds, 2)

    def _describe(self) -> Description:
        text = (
            "Under each set, the effect was estimated by augmented inverse probability "
            f"weighting with {self.folds}-fold cross-fitting (Chernozhukov et al. "
            f"2018), with propensities clipped at {_LEAST_CHANCE}."
        )
        source = (
            "Chernozhukov V, et al. (2018). Double/debiased machine learning for "
            "treatment and structural parameters. Econometrics Journal 21, C1-C68."
        )
        return Description(
            "AIPW", text, (POSITIVITY,), (source,), ("scikit-learn", "xgboost")
        )

    def _folds(
        self, rows: Rows, codes: Array, compared: tuple[int, int]
    ) -> list[Array]:
        """Flags for the rows that each fold holds out."""
        sampling, units, kind = rows.table.sampling, np.arange(len(codes)), "rows"
        if sampling is not None and sampling.design.clusters is not None:
            units, kind = sampling.clusters, "clusters"
        if self.folds > units[-1] + 1:
            raise InputError(
                f"There are more folds than {kind} ({units[-1] + 1}). Use fewer."
            )
        mean_level = np.bincount(units, codes) / np.bincount(units)
        folds = assign_folds(mean_level, self.folds, rows.seed)[units]
        if any(np.ptp(folds[codes == level]) == 0 for level in compared):
            raise InputError(
                "AIPW cannot be cross-fitted, because one level of the exposure occurs "
                "in too few clusters. Use GFormula or IPW."
            )
        return [folds == fold for fold in range(self.folds)]

    def _prepare(self, rows: Rows) -> Callable[[Array], Means]:
        codes, compared = rows.groups()
        models.check_learners(rows, self.outcome_learner, self.exposure_learner)
        folds, population = self._folds(rows, codes, compared), rows.population()
        usual = models.linear_model(rows.binary, 0.3 if rows.binary else 0.03)
        plain, plain_owners = rows.table.design_matrix(curved=False)
        design, owners = rows.table.design_matrix()

        def means(flags: Array) -> Means:
            curves, covariates = (
                spline_features(plain[:, flags[plain_owners]]),
                design[:, flags[owners]],
            )
            (for_outcome, of_outcome), (for_exposure, of_exposure) = (
                (default, curves) if own is None else (own, covariates)
                for own, default in (
                    (self.outcome_learner, usual),
                    (self.exposure_learner, 0.3),
                )
            )
            chances, fitted = np.empty((2, 2, len(codes)))
            for held in folds:
                exposure = models.ExposureModel(
                    for_exposure, of_exposure, codes, rows, ~held
                )
                chances[:, held] = exposure.predict(of_exposure[held]).T[list(compared)]
                for k, level in enumerate(compared):
                    train = ~held & (codes == level)
                    outcome = models.OutcomeModel(for_outcome, of_outcome, rows, train)
                    fitted[k, held] = outcome.predict(of_outcome[held])
            weights = 1 / chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
            clipped = (chances < _LEAST_CHANCE).any(axis=0)
            if rows.among_exposed:
                weights = population.max() * np.array(
                    [chances[1] * weights[0], np.ones(len(codes))]
                )
                clipped = chances[0] < _LEAST_CHANCE
            at_level = codes == np.array(compared)[:, None]
            terms = population * fitted + at_level * weights * (rows.y - fitted)
            values = rows.mean(terms.T)
            return Means(
                values, terms - np.outer(values, population), float(clipped.mean())
            )

        return means
