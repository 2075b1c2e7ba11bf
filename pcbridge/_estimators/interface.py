"""What every estimator offers."""

from __future__ import annotations

import abc
import copy
import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.choices import Interactions, Population, Scale
from pcbridge._common.description import Description
from pcbridge._common.progress import map_with_progress
from pcbridge._common.types import Flags, Floats
from pcbridge._estimators.contrast import Contrast, Levels, compared_levels
from pcbridge._findings.finding import Findings, Remedy
from pcbridge._question import Question


class Estimate(NamedTuple):
    """One adjustment set's result on one table. A ratio is on the log scale."""

    value: float
    std_error: float
    # The mean outcome of the unexposed and of the exposed, if the estimator has them.
    means: tuple[float, ...] = (np.nan, np.nan)
    mean_errors: tuple[float, ...] = (np.nan, np.nan)
    clipped: float = 0.0  # the share of the rows whose propensity was clipped
    is_uncalibrated: bool = False  # whether a learner's predictions were off


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fields of `Estimate`, each as an array of tables × adjustment sets."""

    values: Floats
    std_errors: Floats
    means: Floats  # these two have a last axis for the two levels
    mean_errors: Floats
    clipped: Floats
    is_uncalibrated: Flags

    @classmethod
    def without_remarks(cls, values: Floats, std_errors: Floats) -> Estimates:
        return cls(
            values=values,
            std_errors=std_errors,
            means=np.full((*values.shape, 2), np.nan),
            mean_errors=np.full((*values.shape, 2), np.nan),
            clipped=np.zeros(values.shape),
            is_uncalibrated=np.zeros(values.shape, bool),
        )


# It takes adjustment sets, as sets × variables.
Fit = Callable[[Flags], Estimates]
# It takes one adjustment set, and belongs to one table.
FitOneSet = Callable[[Flags], Estimate]


class Estimator(abc.ABC):
    """A way to estimate the effect, given an adjustment set."""

    contrast: Contrast | None
    scale: Scale
    among: Population

    @abc.abstractmethod
    def bind(self, question: Question) -> Fit:
        """Refuse a question that the estimator does not suit, before any search."""

    @abc.abstractmethod
    def describe(self) -> Description:
        """What the result says of the estimator."""

    def models_in_words(self, question: Question) -> str:
        """What it fits for this question, if `describe` does not say."""
        return ""

    def caveats(self, question: Question) -> Findings:
        """What the user should know about using this estimator for this question."""
        return ()

    def compared_levels(self, question: Question) -> Levels | None:
        """The exposure's two values that are compared; None for a rise of one unit."""
        return compared_levels(self.contrast, question)

    def why_no_bounds(self, question: Question) -> str:
        """Why the bounds on hidden confounding do not hold; empty if they do."""
        return "they hold only for least squares (the Linear estimator)"

    def assumes_straight_lines(self) -> bool:
        """Whether a curved confounder without a spline would bias the estimate."""
        return False

    def assumes_equal_variances(self) -> bool:
        """Whether its standard errors take the noise to be alike in all rows."""
        return False

    def fits_each_group(self) -> bool:
        """Whether the smaller group of the exposure limits the size of its models."""
        return False

    def finds_curves(self) -> bool:
        """Whether its learners may fit curves where no spline was asked for."""
        return False

    def suits_linear_imputation(self) -> bool:
        """Whether it allows for nothing that additive linear regressions would lose."""
        return False

    def outcome_interactions(self, question: Question) -> Interactions | None:
        """Those of the exposure that an imputation must keep; None for all it can."""
        return "none"

    def with_contrast(self, contrast: Contrast) -> Estimator:
        changed = copy.copy(self)
        object.__setattr__(changed, "contrast", contrast)
        return changed


def refuse_hc3_with_design(question: Question, estimator_name: str) -> None:
    question.stack.refuse_design(
        f"{estimator_name}(errors='HC3')",
        Remedy(
            "The design's own errors allow for unequal variances, so leave errors at "
            "its default"
        ),
    )


def set_by_set(question: Question, prepare: Callable[[int], FitOneSet]) -> Fit:
    """Fit each set on each table, on threads and under a bar.

    `prepare` takes a table's number. It is called for the first at once, so that its
    refusals come early.
    """
    tables = question.stack.tables
    # The jobs go table by table, so the threads need two tables at most.
    prepared = functools.lru_cache(maxsize=2)(prepare)
    prepared(0)

    def fit_one(job: tuple[int, Flags]) -> Estimate:
        number, adjustment_set = job
        return prepared(number)(adjustment_set)

    def fit(sets: Flags) -> Estimates:
        jobs = list(itertools.product(range(len(tables)), sets))
        fits = map_with_progress("Estimating", fit_one, jobs, question.running)
        shape = (len(tables), len(sets))
        return Estimates(
            values=np.reshape([one.value for one in fits], shape),
            std_errors=np.reshape([one.std_error for one in fits], shape),
            means=np.reshape([one.means for one in fits], (*shape, 2)),
            mean_errors=np.reshape([one.mean_errors for one in fits], (*shape, 2)),
            clipped=np.reshape([one.clipped for one in fits], shape),
            is_uncalibrated=np.reshape([one.is_uncalibrated for one in fits], shape),
        )

    return fit
