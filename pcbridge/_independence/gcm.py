"""The generalised covariance measure of Shah and Peters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from pcbridge._common.arguments import check_whole
from pcbridge._common.description import LEARNING_LIBRARIES, Description
from pcbridge._common.extras import require
from pcbridge._common.progress import map_with_progress
from pcbridge._common.types import Floats
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._independence.interface import BuiltInTest, Callback, Correlations
from pcbridge._independence.residuals import (
    Residuals,
    TargetGivenSet,
    possible_regressions,
)
from pcbridge._numerics.learners import (
    Learner,
    check_learner,
)
from pcbridge._question import Question

_MOST_VARIABLES_TO_FIT_AHEAD = 8  # with more, most regressions are never needed
_FEWEST_ROWS_PER_FOLD = 10


@dataclass(frozen=True)
class GCM(BuiltInTest):
    """A test for curved relations: do the residuals of two regressions covary?

    With R the product of the residuals of two variables given the others, the statistic
    is √n · mean(R) / sd(R). The source is Shah and Peters (2020), Annals of Statistics
    48, 1514-1538.

    Each regression is fitted once for all runs, and each row's residual comes from a
    model that never saw that row. Categorical columns may have several levels.

    Parameters
    ----------
    learner
        A scikit-learn regressor. By default, XGBoost on top of a spline fit.
    folds
        The number of folds for cross-fitting.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> method = pb.Resample(test=pb.GCM(), engine="native")
    >>> pb.estimate_effect(data, "X2", "X3", method=method, seed=1).kept
    100
    """

    learner: Learner | None = None
    folds: int = 5

    def __post_init__(self) -> None:
        check_whole("folds", self.folds, 2)
        check_learner("GCM's learner", self.learner, "regressor")

    def bind(self, question: Question) -> Callback:
        self._check_data(question)
        table = question.table
        residuals = Residuals(table, self.learner, self.folds, question.running.seed)
        if len(table.names) <= _MOST_VARIABLES_TO_FIT_AHEAD:
            regressions = possible_regressions(question.constraints.tiers)
            map_with_progress(
                "Fitting regressions", residuals.of, regressions, question.running
            )

        def z(i: int, j: int, given: tuple[int, ...]) -> float:
            first = residuals.of(TargetGivenSet(i, given))
            second = residuals.of(TargetGivenSet(j, given))
            return statistic(first, second)

        return Callback(
            z,
            names=table.names,
            stand_in=Correlations(question.stack.moments),
            fitted=lambda: residuals.count,
        )

    def _check_data(self, question: Question) -> None:
        question.table.require_rows("GCM")
        instead = Remedy("Fisher's z with splines can", test="fisher-z", splines="all")
        question.stack.refuse_design("GCM", instead)
        question.stack.refuse_imputations("GCM", instead)
        if self.learner is None:
            require("xgboost", "GCM's default learner")
        needed = _FEWEST_ROWS_PER_FOLD * self.folds
        if question.table.n < needed:
            raise InputError(
                f"GCM with {self.folds} folds needs at least {needed} rows, and there "
                f"are {question.table.n}.",
                Remedy("Use fewer folds, or Fisher's z", test="fisher-z"),
            )

    def describe(self) -> Description:
        return Description(
            name="GCM",
            text=(
                "Conditional independence was tested by the generalised covariance "
                f"measure (Shah and Peters 2020), with {self.folds}-fold cross-fitting."
            ),
            references=(
                "Shah RD, Peters J (2020). The hardness of conditional independence "
                "testing and the generalised covariance measure. Annals of Statistics "
                "48, 1514-1538.",
            ),
            libraries=LEARNING_LIBRARIES,
        )


def statistic(first: Floats, second: Floats) -> float:
    """The mean product of two variables' residuals, over its standard error.

    A category has a column of residuals for each indicator. Then the products are
    tested together, and the χ² statistic becomes the z that has the same p-value.
    """
    n = len(first)
    products = (first[:, :, None] * second[:, None, :]).reshape(n, -1)
    mean = products.mean(axis=0)
    covariance = np.atleast_2d(np.cov(products, rowvar=False, bias=True))
    chi_squared = n * mean @ np.linalg.pinv(covariance, hermitian=True) @ mean
    if len(mean) == 1:
        return math.copysign(math.sqrt(chi_squared), mean[0])
    return float(-ndtri(chdtrc(len(mean), chi_squared) / 2))
