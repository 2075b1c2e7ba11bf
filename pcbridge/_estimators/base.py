"""What every estimator offers, and the pieces that several share."""

from __future__ import annotations

import abc
import math
from numbers import Real
from typing import Any, Callable, Optional

import numpy as np

from pcbridge._data.columns import NUMBER
from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._progress import map_with_progress
from pcbridge._types import Array

# From rows of booleans to rows of (estimate, standard error).
Fit = Callable[[Array], Array]
# Two levels of the exposure, as numbers or as its labels.
Contrast = Optional[tuple[Any, Any]]


class Estimator(abc.ABC):
    """A way to estimate the effect, given an adjustment set."""

    contrast: Contrast

    @abc.abstractmethod
    def _bind(self, question: Question) -> Fit:
        """Check that the estimator suits the data, before any search starts."""

    def _contrast(self, question: Question) -> tuple[float, float] | None:
        """The exposure's two levels that are compared; None for a one-unit rise."""
        only, x = two_values(question, question.exposure), question.exposure
        if self.contrast is None:
            return only
        labels = question.table.labels.get(x, ())
        start, end = _coded(self.contrast, labels)
        is_text = isinstance(start, str) or isinstance(end, str)
        if is_text or (only and {start, end} != {*only}):
            raise InputError(
                f"The contrast {self.contrast} does not fit "
                f"{question.table.names[x]!r}, whose values are "
                f"{labels or only or 'numbers'}."
            )
        return float(start), float(end)

    def _sign(self, question: Question) -> int:
        """-1 if the contrast goes from the higher level to the lower."""
        start, end = self._contrast(question) or (0, 1)
        return 1 if start < end else -1


def _coded(levels: tuple, labels: tuple[str, ...]) -> tuple:
    """The codes of the levels if all are labels, as 2 is for "2"; else the levels."""
    codes: dict[Any, int] = {}
    for code, label in enumerate(labels):
        codes[label] = codes[float(label) if NUMBER.fullmatch(label) else label] = code
    return tuple(map(codes.get, levels)) if codes.keys() >= {*levels} else levels


def check_contrast(estimator: Estimator) -> None:
    given = estimator.contrast
    if given is None:
        return
    pair = tuple(given) if isinstance(given, (tuple, list, np.ndarray)) else ()
    numbers = [level for level in pair if not isinstance(level, str)]
    finite = all(isinstance(level, Real) and math.isfinite(level) for level in numbers)
    if len(pair) != 2 or not finite or pair[0] == pair[1]:
        raise InputError(
            "contrast must be two different levels of the exposure, (from, to), "
            f"not {given!r}."
        )
    object.__setattr__(estimator, "contrast", pair)


def two_values(question: Question, column: int) -> tuple[float, float] | None:
    """The lower and the higher value, if the column has no others."""
    columns = question.table.columns
    if not columns or len(set(columns[column][:8].tolist())) > 2:
        return None
    values = columns[column]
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
