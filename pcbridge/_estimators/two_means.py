"""Estimators that give two mean outcomes, and the step from those to an effect."""

from __future__ import annotations

import abc
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pcbridge._common.arguments import check_choice
from pcbridge._common.types import Array
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._estimators.interface import (
    Estimate,
    Estimator,
    Fit,
    check_contrast,
    set_by_set,
)
from pcbridge._question import Question

SCALES = ("difference", "ratio", "odds-ratio")
POPULATIONS = ("all", "exposed")
_SMALLEST_GROUP = 10


class Means(NamedTuple):
    """The mean outcome at the contrast's two levels, in the units of ``Rows.y``."""

    values: Array
    influence: Array  # 2 × rows; a mean's error is the weighted mean of its row
    clipped: float = 0.0


class Rows:
    """One table as the models see it."""

    def __init__(self, estimator: TwoMeans, question: Question, table: Table) -> None:
        self.user, self.seed = type(estimator).__name__, question.running.seed
        table.require_rows(self.user)
        self.table, self.levels = table, estimator._contrast(question)
        self.exposure, self.x = (
            question.exposure,
            table.columns[question.exposure].values,
        )
        self.weights = np.ones(table.n) if table.weights is None else table.weights
        self.among_exposed = estimator.among == "exposed"
        values, pair = (
            table.columns[question.outcome].values,
            table.two_values(question.outcome),
        )
        self.binary = pair is not None and not table.columns[question.outcome].derived
        # The outcome is `origin + unit * y`.
        self.origin, self.unit = float(values.mean()), float(values.std())
        if pair and self.binary:
            self.origin, self.unit = pair[0], pair[1] - pair[0]
        self.y = (values - self.origin) / self.unit
        self.ceiling = 0.0  # of a censored outcome's mean; 0 for any other outcome
        if follow_up := question.stack.follow_up(question.outcome):
            survival = follow_up.outcome
            self.ceiling = 1.0 if survival.measure == "risk" else survival.at

    @property
    def has_groups(self) -> bool:
        table, x = self.table, self.exposure
        return bool(table.columns[x].labels or table.two_values(x))

    def groups(self) -> tuple[Array, tuple[int, int]]:
        """Each row's level of the exposure, from 0, and the two that are compared."""
        name = self.table.names[self.exposure]
        if not self.has_groups or self.levels is None:
            user = "among='exposed'" if self.user == "GFormula" else self.user
            raise InputError(
                f"{user} needs an exposure with two values or with categories, and "
                f"{name!r} has more values: no row is exactly at a chosen level. Use "
                "GFormula(contrast=(from, to)) or Linear(), among all rows. If the "
                "values are codes, make the column categorical (--categorical)."
            )
        values, codes = np.unique(self.x, return_inverse=True)
        start, end = np.searchsorted(values, self.levels).tolist()
        fewest = np.bincount(codes)[[start, end]].min()
        if fewest < _SMALLEST_GROUP:
            raise InputError(
                f"{self.user} needs at least {_SMALLEST_GROUP} rows at each level of "
                f"{name!r}; one level has {fewest}."
            )
        return codes, (start, end)

    def population(self) -> Array:
        """Each row's part in the population of the effect, with weighted mean 1."""
        if not self.among_exposed:
            return np.ones(len(self.x))
        codes, (_, exposed) = self.groups()
        return (codes == exposed) / self.mean(codes == exposed)

    def mean(self, values: Array) -> Array:
        return self.weights @ values / len(values)


class TwoMeans(Estimator):
    """An estimator with the fields `contrast`, `scale` and `among`."""

    def __post_init__(self) -> None:
        check_contrast(self)
        check_choice("scale", self.scale, SCALES)
        check_choice("among", self.among, POPULATIONS)

    @abc.abstractmethod
    def _prepare(self, rows: Rows) -> Callable[[Array], Means]:
        """A function from an adjustment set, as flags, to the two means."""

    def _bind(self, question: Question) -> Fit:
        def prepare(table: Table) -> Callable[[Array], Estimate]:
            rows = Rows(self, question, table)
            _check_scale(self.scale, question, rows)
            means = self._prepare(rows)
            return lambda flags: _effect(means(flags), rows, self.scale)

        return set_by_set(question, prepare)


def _check_scale(scale: str, question: Question, rows: Rows) -> None:
    if scale == "difference" or rows.binary:
        return
    outcome, follow_up = (
        rows.table.columns[question.outcome],
        question.stack.follow_up(question.outcome),
    )
    if scale == "odds-ratio" and not (
        follow_up and follow_up.outcome.measure == "risk"
    ):
        raise InputError(
            f"An odds ratio needs a two-valued outcome or a risk, and {outcome.name!r} "
            "is neither. Use scale='ratio' or 'difference'."
        )
    if not follow_up and outcome.extent[0] < 0:
        raise InputError(
            f"A ratio of means needs an outcome without negative values, unlike "
            f"{outcome.name!r}. Use scale='difference'."
        )


def _effect(means: Means, rows: Rows, scale: str) -> Estimate:
    """The contrast of the two means, with its standard error by the delta method."""
    # A ratio compares the chances of a two-valued outcome, however it is coded.
    origin, unit = (
        (0, 1) if rows.binary and scale != "difference" else (rows.origin, rows.unit)
    )
    values, slopes = unit * means.values, np.full(2, float(unit))
    if scale != "difference":
        values += origin
        if values.min() <= 1e-7 * unit or (
            scale == "odds-ratio" and values.max() >= 1 - 1e-7
        ):
            raise InputError(
                f"The {scale} is undefined, because a mean outcome is estimated as "
                f"{values[0]:.3g} at one level of the exposure and {values[1]:.3g} at "
                "the other. There may be too few events. Use scale='difference'."
            )
        rest = 1 - values if scale == "odds-ratio" else 1
        values, slopes = np.log(values / rest), slopes / (values * rest)
    influence = slopes[1] * means.influence[1] - slopes[0] * means.influence[0]
    error = math.sqrt(rows.table.variance(influence))
    return Estimate(values[1] - values[0], error, means.clipped)
