"""Inverse probability weighting."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._common.description import POSITIVITY, Description
from pcbridge._common.types import Array
from pcbridge._estimators import models
from pcbridge._estimators.interface import Contrast
from pcbridge._estimators.two_means import Means, Rows, TwoMeans
from pcbridge._numerics.learners import check_learner


@dataclass(frozen=True)
class IPW(TwoMeans):
    """Weight each row by the inverse chance of its level of the exposure.

    The exposure must be two-valued or categorical. The weights are normalised within
    each level (Hájek's estimator), and are not clipped.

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

    learner: Any = None
    contrast: Contrast = None
    scale: str = "difference"
    among: str = "all"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_learner("IPW's learner", self.learner, "classifier")
        models.check_parametric("IPW", self.learner)

    def _describe(self) -> Description:
        text = (
            "Under each set, the effect was estimated by inverse probability "
            "weighting, with normalised weights from a logistic model and standard "
            "errors that allow for fitting it."
        )
        return Description("IPW", text, (POSITIVITY,), (), ("scikit-learn", "xgboost"))

    def _assumes_straight_lines(self) -> bool:
        return self.learner is None

    def _prepare(self, rows: Rows) -> Callable[[Array], Means]:
        codes, compared = rows.groups()
        models.check_learners(rows, exposure=self.learner)
        models.linear_model(
            True
        )  # so that a missing library is named before the search
        learner = models.NO_PENALTY if self.learner is None else self.learner
        (design, owners), everyone = (
            rows.table.design_matrix(),
            np.ones(len(codes), bool),
        )

        def means(flags: Array) -> Means:
            covariates = design[:, flags[owners]]
            model = models.ExposureModel(learner, covariates, codes, rows, everyone)
            chances = model.predict(covariates).clip(1e-12)
            unit = np.eye(chances.shape[1])
            # The population's share of a row, and its log's derivative plus `chances`.
            share, slope = np.ones(len(codes)), chances
            if rows.among_exposed:
                share, slope = chances[:, compared[1]], unit[compared[1]]
            values, influence, slopes = np.empty(2), np.empty((2, len(codes))), []
            for k, level in enumerate(compared):
                weights = (codes == level) * share / chances[:, level]
                weights /= rows.mean(weights)
                values[k] = rows.mean(weights * rows.y)
                influence[k] = weights * (rows.y - values[k])
                slopes.append(influence[k, :, None] * (slope - unit[level]))
            return Means(values, influence + model.influence(np.array(slopes)))

        return means
