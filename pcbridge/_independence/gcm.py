"""The generalised covariance measure of Shah and Peters."""

from __future__ import annotations

import itertools
import math
import threading
from collections import OrderedDict
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri

from pcbridge._common.arguments import check_whole
from pcbridge._common.description import Description
from pcbridge._common.extras import require
from pcbridge._common.progress import map_with_progress
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._independence.boosting import boost
from pcbridge._independence.interface import BuiltInTest, Callback, Correlations
from pcbridge._numerics.learners import assign_folds, check_learner, unfitted_copy
from pcbridge._question import Question

_REMEMBERED_BYTES = 1 << 30
_FIT_AHEAD = 8  # variables; past that, most regressions are never needed


@dataclass(frozen=True)
class GCM(BuiltInTest):
    """A test for curved relations: do the residuals of two regressions covary?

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

    learner: Any = None
    folds: int = 5

    def __post_init__(self) -> None:
        check_whole("folds", self.folds, 2)
        check_learner("GCM's learner", self.learner, "regressor")

    def _bind(self, question: Question) -> Callback:
        table = question.table
        table.require_rows("GCM")
        instead = Remedy("Use FisherZ with splines, which can")
        question.stack.refuse_design("GCM", instead)
        question.stack.refuse_imputations("GCM", instead)
        if self.learner is None:
            require("xgboost", "GCM's default learner")
        if table.n < 10 * self.folds:
            raise InputError(
                f"GCM with {self.folds} folds needs at least {10 * self.folds} rows, "
                f"and there are {table.n}. Use fewer folds, or FisherZ."
            )
        residuals = Residuals(self, question)
        if len(table.names) <= _FIT_AHEAD:
            map_with_progress(
                "Fitting regressions",
                lambda job: residuals.of(*job),
                _regressions(question.constraints.tiers),
                question.running,
            )
        return Callback(
            lambda i, j, given: statistic(
                residuals.of(i, given), residuals.of(j, given)
            ),
            table.names,
            Correlations(question.stack.moments),
            lambda: residuals.count,
        )

    def _describe(self) -> Description:
        text = (
            "Conditional independence was tested by the generalised covariance measure "
            f"(Shah and Peters 2020), with {self.folds}-fold cross-fitting."
        )
        source = (
            "Shah RD, Peters J (2020). The hardness of conditional independence "
            "testing and the generalised covariance measure. Annals of Statistics 48, "
            "1514-1538."
        )
        return Description("GCM", text, (), (source,), ("scikit-learn", "xgboost"))


def statistic(first: Array, second: Array) -> float:
    """The mean product of two columns of residuals, over its standard error.

    A category has a column for each dummy. Then the products are tested together, and
    the χ² statistic becomes the size of z-statistic that has the same p-value.
    """
    products = (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
    mean = products.mean(axis=0)
    spread = np.atleast_2d(np.cov(products, rowvar=False, bias=True))
    square = len(first) * mean @ np.linalg.pinv(spread, hermitian=True) @ mean
    if len(mean) == 1:
        return math.copysign(math.sqrt(square), mean[0])
    return float(-ndtri(chdtrc(len(mean), square) / 2))


def _regressions(tiers: Array) -> list[tuple[int, tuple[int, ...]]]:
    """Every regression that a search within these tiers can ask for."""
    jobs = set()
    for i, j in itertools.combinations(range(len(tiers)), 2):
        usable = np.flatnonzero(tiers <= max(tiers[i], tiers[j])).tolist()
        others = [v for v in usable if v not in (i, j)]
        for size in range(len(others) + 1):
            for given in itertools.combinations(others, size):
                jobs.update([(i, given), (j, given)])
    return sorted(jobs)


class Residuals:
    """Cross-fitted residuals. Threads that want the same ones wait for one fit."""

    def __init__(self, test: GCM, question: Question) -> None:
        table = question.table
        self._learner, self._seed = test.learner, question.running.seed
        self._design, self._owners = table.design_matrix(curved=False)
        self.count = 0  # of the regressions fitted so far
        self._folds = assign_folds(np.zeros(table.n), test.folds, self._seed)
        self._room = max(16, _REMEMBERED_BYTES // (8 * table.n))
        self._fits: OrderedDict[tuple, Future] = OrderedDict()
        self._lock = threading.Lock()

    def of(self, target: int, given: tuple[int, ...]) -> Array:
        mine: Future = Future()
        with self._lock:
            fit = self._fits.setdefault((target, given), mine)
            self._fits.move_to_end((target, given))
            if len(self._fits) > self._room:
                self._fits.popitem(last=False)
        if fit is mine:
            try:
                mine.set_result(self._fit(target, given))
            except BaseException as error:
                mine.set_exception(error)
        return fit.result()

    def _fit(self, target: int, given: tuple[int, ...]) -> Array:
        columns = self._design[:, self._owners == target]
        if not given:
            return columns
        inputs = self._design[:, np.isin(self._owners, given)]
        fits = [self._predict(inputs, column) for column in columns.T]
        self.count += 1
        return columns - np.column_stack(fits)

    def _predict(self, inputs: Array, target: Array) -> Array:
        if self._learner is None:
            return boost(inputs, target, self._folds)
        fitted = np.empty(len(target))
        for fold in range(self._folds.max() + 1):
            held = self._folds == fold
            model = unfitted_copy(self._learner, self._seed).fit(
                inputs[~held], target[~held]
            )
            fitted[held] = np.ravel(model.predict(inputs[held]))
        return fitted
