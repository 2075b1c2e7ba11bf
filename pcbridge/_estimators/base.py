"""What every estimator offers, and the pieces that several share."""

from __future__ import annotations

import abc
import math
from typing import Any, Callable

import numpy as np

from pcbridge._checks import check_between
from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._progress import map_with_progress
from pcbridge._types import Array

# From rows of booleans to rows of (estimate, standard error).
Fit = Callable[[Array], Array]


class Estimator(abc.ABC):
    """A way to estimate the effect, given an adjustment set."""

    @abc.abstractmethod
    def _bind(self, question: Question) -> Fit:
        """Check that the estimator suits the data, before any search starts."""

    def _contrast(self, question: Question) -> tuple[float, float] | None:
        """The exposure's two levels that are compared; None for a one-unit rise."""
        return getattr(self, "contrast", None) or two_values(
            question, question.exposure
        )


def check_contrast(estimator: Any) -> None:
    if estimator.contrast is None:
        return
    try:
        low, high = estimator.contrast
    except (TypeError, ValueError):
        low = high = None
    if low is None or low == high:
        raise InputError(
            "contrast must be two different levels of the exposure, (from, to), "
            f"not {estimator.contrast!r}."
        )
    for level in (low, high):
        check_between("Each level in contrast", level, -math.inf)
    object.__setattr__(estimator, "contrast", (float(low), float(high)))


def two_values(question: Question, column: int) -> tuple[float, float] | None:
    """The lower and the higher value, if the column has no others."""
    if question.table.values is None:
        return None
    values = question.table.values[:, column]
    low, high = float(values.min()), float(values.max())
    return (low, high) if ((values == low) | (values == high)).all() else None


def set_by_set(question: Question, fit: Callable[[Array], tuple[float, float]]) -> Fit:
    """Fit each set's standardised design columns, on threads and under a bar."""
    table = question.table
    design = table.design(range(len(table.names)))

    def fit_all(sets: Array) -> Array:
        fits = map_with_progress(
            "Estimating",
            lambda flags: fit(design[:, flags[table.owners]]),
            list(sets),
            question.n_jobs,
            question.progress,
        )
        return np.array(fits, float).reshape(-1, 2)

    return fit_all


def summarise(estimate: float, influence: Array) -> tuple[float, float]:
    """An estimate with the standard error that its influence values imply."""
    return float(estimate), float(influence.std(ddof=1) / math.sqrt(len(influence)))
