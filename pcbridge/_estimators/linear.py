"""Ordinary least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._checks import check_choice
from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._estimators.base import (
    Contrast,
    Estimator,
    Fit,
    check_contrast,
    set_by_set,
    two_values,
)
from pcbridge._kernels.least_squares import fill_regressions
from pcbridge._types import Array

ERRORS = ("classical", "HC3")
_CHUNK = 4096  # sets between chances to hear Ctrl-C


@dataclass(frozen=True)
class Linear(Estimator):
    """The exposure's coefficient in a regression on it and the adjustment set.

    Parameters
    ----------
    errors
        ``"classical"``, as in R's ``lm``, or ``"HC3"``, which allows the noise's
        variance to differ between rows.
    contrast
        Two levels of the exposure, (from, to). By default, a rise of one unit.

    Examples
    --------
    >>> import pcbridge as pb
    >>> sample = pb.simulate.draw(seed=1)
    >>> method, robust = pb.KnownGraph(sample.graph), pb.Linear(errors="HC3")
    >>> sample.effect in pb.estimate_effect(
    ...     sample.data, "X6", "X10", method=method, estimator=robust
    ... )
    True
    """

    errors: str = "classical"
    contrast: Contrast = None

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, ERRORS)
        check_contrast(self)

    def _contrast(self, question: Question) -> tuple[float, float] | None:
        pair = super()._contrast(question)
        return pair if self.contrast or pair == (0, 1) else None

    def _bind(self, question: Question) -> Fit:
        fit = _hc3(question) if self.errors == "HC3" else _classical(question)
        if self.errors == "classical" and two_values(question, question.outcome):
            question.note(
                "The outcome has two values, so classical standard errors are only "
                "approximate. Linear(errors='HC3') (--errors HC3) suits it better."
            )
        start, end = self._contrast(question) or (0, 1)
        return lambda sets: fit(sets) * [end - start, abs(end - start)]


def _classical(question: Question) -> Fit:
    table = question.table
    x, y = np.searchsorted(table.owners, [question.exposure, question.outcome])

    def fit(sets: Array) -> Array:
        out, basis = np.empty((len(sets), 2)), np.empty_like(table.root)
        for start in range(0, len(sets), _CHUNK):
            part = slice(start, start + _CHUNK)
            columns = np.ascontiguousarray(sets[part][:, table.owners])
            fill_regressions(table.root, table.n, x, y, columns, basis, out[part])
        return out * table.scales[y] / table.scales[x]

    return fit


def _hc3(question: Question) -> Fit:
    values = question.table.rows("Linear(errors='HC3')")
    pair = values[:, [question.exposure, question.outcome]]
    pair = pair - pair.mean(axis=0)

    def fit(covariates: Array) -> tuple[float, float]:
        basis, _ = np.linalg.qr(np.column_stack([np.ones(len(pair)), covariates]))
        x, y = (pair - basis @ (basis.T @ pair)).T
        spread = x @ x
        slope = x @ y / spread
        free = 1 - (basis**2).sum(axis=1) - x**2 / spread
        if free.min() < 1e-10:
            raise InputError(
                "HC3 errors are undefined here: one row alone decides a coefficient, "
                "as when a category occurs once. Merge rare categories, or use "
                "errors='classical'."
            )
        return slope, np.linalg.norm(x * (y - slope * x) / free) / spread

    return set_by_set(question, fit)
