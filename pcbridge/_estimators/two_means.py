"""From two mean outcomes to an effect and its standard error.

GFormula, IPW and AIPW each estimate μ₀ and μ₁, the mean outcome if every row had the
contrast's first or its second level. With each comes an *influence value* φ for every
row, such that the estimate's error is, to first order, the mean of φ over the rows.

The effect is g(μ₁) − g(μ₀), where g is the identity, the logarithm or the logit. By the
delta method its influence values are

    φ = g′(μ₁) φ₁ − g′(μ₀) φ₀,

and its standard error is √(var(φ) / n). Under a survey design, the variance is the
design's own for a weighted mean of φ. Both are in `Table.variance`.
"""

from __future__ import annotations

import abc
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np

from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import Interactions, Population, Scale
from pcbridge._common.types import Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimators.contrast import checked_contrast
from pcbridge._estimators.interface import (
    Estimate,
    Estimator,
    Fit,
    FitOneSet,
    set_by_set,
)
from pcbridge._estimators.rows import Rows, ScaledOutcome, scale_outcome
from pcbridge._findings.finding import Remedy
from pcbridge._question import Question

_NEGLIGIBLE_MEAN = 1e-7  # in units of the outcome; a ratio's logarithm needs more
_LARGEST_SHRINKAGE = 1 / 3  # of a standard error, which costs a point of coverage
_USE_A_DIFFERENCE = Remedy("Use a difference", scale="difference")


@dataclass(frozen=True, eq=False)
class Mean:
    """The mean of ``ScaledOutcome.y`` at one level of the exposure."""

    value: float
    influence: Floats  # of each row
    # What a fit's stopping rule left out, about 1e-5. The group's mean is reported with
    # it, but the effect keeps the value with which it was released.
    remainder: float = 0.0


@dataclass(frozen=True, eq=False)
class Means:
    unexposed: Mean  # μ₀
    exposed: Mean  # μ₁
    clipped: float = 0.0  # the share of the rows whose propensity was clipped
    may_be_penalised: bool = False  # whether a user's parametric learner was fitted
    is_uncalibrated: bool = False  # whether a learner was seen to be off on average


# It gives the means under each split of the rows. Only AIPW has more than one.
MeansGivenSet = Callable[[Flags], Sequence[Means]]


class TwoMeans(Estimator):
    """An estimator of the two means. It has the fields contrast, scale and among."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "contrast", checked_contrast(self.contrast))
        check_choice("scale", self.scale, get_args(Scale))
        check_choice("among", self.among, get_args(Population))

    @abc.abstractmethod
    def prepare_means(self, rows: Rows) -> MeansGivenSet:
        """Refuse rows that the estimator does not suit, and do what all sets share."""

    def fits_each_group(self) -> bool:
        return True

    def finds_curves(self) -> bool:
        return not self.assumes_straight_lines()

    def outcome_interactions(self, question: Question) -> Interactions | None:
        return None

    def bind(self, question: Question) -> Fit:
        def prepare(number: int) -> FitOneSet:
            rows = self._rows(question, number)
            _check_scale(self.scale, question, rows)
            means_given = self.prepare_means(rows)

            def fit(adjustment_set: Flags) -> Estimate:
                splits = means_given(adjustment_set)
                return _over_splits([effect(one, rows, self.scale) for one in splits])

            return fit

        return set_by_set(question, prepare)

    def _rows(self, question: Question, number: int) -> Rows:
        table = question.stack.tables[number]
        name = type(self).__name__
        table.require_rows(name)
        return Rows(
            table=table,
            number=number,
            tables=len(question.stack.tables),
            exposure=question.exposure,
            levels=self.compared_levels(question),
            outcome=scale_outcome(question, table),
            among_exposed=self.among == "exposed",
            estimator_name=name,
            seed=question.running.seed,
        )


def effect(means: Means, rows: Rows, scale: Scale) -> Estimate:
    """g(μ₁) − g(μ₀), with its standard error by the delta method."""
    if scale != "difference":
        _refuse_undefined_ratio(means, rows.outcome, scale)
    unexposed = _link(means.unexposed.value, rows.outcome, scale)
    exposed = _link(means.exposed.value, rows.outcome, scale)
    influence = (
        exposed.derivative * means.exposed.influence
        - unexposed.derivative * means.unexposed.influence
    )
    std_error = math.sqrt(rows.table.variance(influence))
    # Without a penalty the influence values sum to 0. With one, their mean is the
    # step that the estimate would take if the penalty were lifted.
    is_shrunk = abs(rows.mean(influence)) > _LARGEST_SHRINKAGE * std_error
    both = (means.unexposed, means.exposed)
    variances = [rows.table.variance(mean.influence) for mean in both]
    return Estimate(
        value=exposed.value - unexposed.value,
        std_error=std_error,
        means=tuple(
            rows.outcome.as_reported(mean.value + mean.remainder) for mean in both
        ),
        mean_errors=tuple(rows.outcome.reported_unit * np.sqrt(variances)),
        clipped=means.clipped,
        is_uncalibrated=means.is_uncalibrated or (means.may_be_penalised and is_shrunk),
    )


def _over_splits(splits: Sequence[Estimate]) -> Estimate:
    """The mean estimate. Its variance is the splits' mean one, plus their spread."""
    if len(splits) == 1:
        return splits[0]
    # Each has a row for each split, and the effect and the two means as its columns.
    values = np.array([(split.value, *split.means) for split in splits])
    errors = np.array([(split.std_error, *split.mean_errors) for split in splits])
    value, *means = values.mean(axis=0)
    std_error, *mean_errors = np.sqrt((errors**2).mean(axis=0) + values.var(axis=0))
    return Estimate(
        value=value,
        std_error=std_error,
        means=tuple(means),
        mean_errors=tuple(mean_errors),
        clipped=max(split.clipped for split in splits),
        is_uncalibrated=all(split.is_uncalibrated for split in splits),
    )


class _Linked(NamedTuple):
    value: float  # g(μ)
    derivative: float  # by the mean of y


def _link(mean_of_y: float, outcome: ScaledOutcome, scale: Scale) -> _Linked:
    if scale == "difference":  # the origin cancels
        return _Linked(value=outcome.unit * mean_of_y, derivative=outcome.unit)
    mean = outcome.as_reported(mean_of_y)
    unit = outcome.reported_unit
    if scale == "ratio":
        return _Linked(value=np.log(mean), derivative=unit / mean)
    return _Linked(
        value=np.log(mean / (1 - mean)), derivative=unit / (mean * (1 - mean))
    )


def _refuse_undefined_ratio(means: Means, outcome: ScaledOutcome, scale: Scale) -> None:
    unexposed = outcome.as_reported(means.unexposed.value)
    exposed = outcome.as_reported(means.exposed.value)
    is_zero = min(unexposed, exposed) <= _NEGLIGIBLE_MEAN * outcome.reported_unit
    is_certain = max(unexposed, exposed) >= 1 - _NEGLIGIBLE_MEAN
    if is_zero or (is_certain and scale == "odds-ratio"):
        raise InputError(
            f"The {scale} is undefined, because a mean outcome is estimated as "
            f"{unexposed:.3g} at one level of the exposure and {exposed:.3g} at the "
            "other. There may be too few events.",
            _USE_A_DIFFERENCE,
        )


def _check_scale(scale: Scale, question: Question, rows: Rows) -> None:
    if scale == "difference" or rows.outcome.is_binary:
        return
    column = rows.table.columns[question.outcome]
    follow_up = question.follow_up
    is_risk = follow_up is not None and follow_up.outcome.measure == "risk"
    if scale == "odds-ratio" and not is_risk:
        raise InputError(
            f"An odds ratio needs a two-valued outcome or a risk, and {column.name!r} "
            "is neither.",
            Remedy("Use a difference, or a ratio of means", scale="ratio"),
        )
    lowest, _ = column.extent
    if follow_up is None and lowest < 0:
        raise InputError(
            f"A ratio of means needs an outcome without negative values, unlike "
            f"{column.name!r}.",
            _USE_A_DIFFERENCE,
        )
