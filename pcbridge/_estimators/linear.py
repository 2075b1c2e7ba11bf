"""Least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from pcbridge._common.arguments import check_choice
from pcbridge._common.description import LINEARITY, Description
from pcbridge._common.types import Array
from pcbridge._data.moments import Whitened, whiten
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._estimators.interface import (
    Contrast,
    Estimate,
    Estimator,
    Fit,
    check_contrast,
    note_extrapolation,
    set_by_set,
)
from pcbridge._findings.finding import Remedy
from pcbridge._kernels.least_squares import fill_regressions
from pcbridge._question import Question

ERRORS = ("classical", "HC3")
_CHUNK = 4096  # sets between chances to hear Ctrl-C
_MOST_PRODUCTS = 2000


@dataclass(frozen=True)
class Linear(Estimator):
    """The exposure's coefficient in a regression on it and the adjustment set.

    Parameters
    ----------
    errors
        ``"classical"``, as in R's ``lm``, or ``"HC3"``, which allows the noise's
        variance to differ between rows. With a `Design`, the errors are the design's.
    contrast
        Two levels of the exposure, (from, to). By default, a rise of one unit.
    scale, among
        Only their defaults. `GFormula`, `IPW` and `AIPW` offer the others.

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
    scale: str = "difference"
    among: str = "all"

    def __post_init__(self) -> None:
        check_choice("errors", self.errors, ERRORS)
        check_contrast(self)
        for name, usual in (("scale", "difference"), ("among", "all")):
            if (value := getattr(self, name)) != usual:
                raise InputError(
                    f"Linear gives only a difference in means among all rows. For "
                    f"{name}={value!r}, use GFormula, IPW or AIPW (--estimator "
                    "gformula, ipw or aipw)."
                )

    def _describe(self) -> Description:
        robust = ", with HC3 standard errors" * (self.errors == "HC3")
        text = f"Under each set, the effect was estimated by linear regression{robust}."
        return Description("Linear", text, (LINEARITY,))

    def _contrast(self, question: Question) -> tuple[float, float] | None:
        pair = super()._contrast(question)
        return pair if self.contrast or pair == (0, 1) else None

    def _assumes_straight_lines(self) -> bool:
        return True

    def _why_no_bounds(self, question: Question) -> str:
        if question.table.sampling is not None or self.errors == "HC3":
            return (
                "they hold only for classical standard errors, without HC3 or a design"
            )
        if self.contrast and question.table.blocks[question.exposure].width > 1:
            return "they hold only for an exposure that is one column of the regression"
        return ""

    def _bind(self, question: Question) -> Fit:
        table, y, levels = question.table, question.outcome, self._contrast(question)
        if levels and table.blocks[question.exposure].knots:
            note_extrapolation(question, levels)
        if table.columns[y].derived:
            question.note(
                "Linear takes the effect to be the same in every row. For a risk or a "
                "restricted mean it seldom is, and the interval may then miss the "
                "average effect. GFormula (--estimator gformula) allows for that."
            )
        if self.errors == "HC3":
            table.require_rows("Linear(errors='HC3')")
            question.stack.refuse_design(
                "Linear(errors='HC3')",
                Remedy(
                    "The design's own errors allow for unequal variances, so leave "
                    "errors at its default"
                ),
            )
            return set_by_set(
                question, lambda t: _Regression(question, t, levels).hc3()
            )
        if table.sampling is None and (table.two_values(y) or table.columns[y].derived):
            kind = "is censored" if table.columns[y].derived else "has two values"
            question.note(
                f"The outcome {kind}, so classical standard errors are only "
                "approximate. Linear(errors='HC3') (--errors HC3) suits it better."
            )
        tables = question.stack.tables
        return lambda sets: np.array(
            [_Regression(question, t, levels).fit(sets) for t in tables]
        )


class _Regression:
    """The regression, written so that the effect is the coefficient of one column.

    That column and any other columns of the exposure are mixtures of its block.
    """

    def __init__(
        self, question: Question, table: Table, levels: tuple[float, float] | None
    ) -> None:
        self.table, block = table, table.blocks[question.exposure]
        self.x, self.y = table.starts[[question.exposure, question.outcome]]
        change = np.ones(1)
        if levels is not None:
            change = np.diff(block.expand(np.array(levels)), axis=0)[0]
        self.own = slice(self.x, self.x + len(change))
        change = change / table.scales[self.own]
        self.unit = table.scales[self.y] * np.linalg.norm(change)
        self.mixture = change[None] / np.linalg.norm(change)
        if len(change) > 1:
            self.mixture = np.vstack([self.mixture, null_space(self.mixture).T])

    def _mixed(self, columns: Array) -> Array:
        mixed = np.array(columns, order="C")
        mixed[self.own] = self.mixture @ mixed[self.own]
        return mixed

    def _covariates(self, sets: Array) -> Array:
        flags = np.ascontiguousarray(sets[..., self.table.owners])
        flags[..., self.own.start + 1 : self.own.stop] = True
        return flags

    def fit(self, sets: Array) -> Array:
        table, out = self.table, np.zeros((len(sets), len(Estimate._fields)))
        factor, variances = table.factor, None
        if table.sampling is not None:
            factor = factor @ whiten(table).rotation
            variances = _design_variances(whiten(table), len(sets))
        factor, basis = self._mixed(factor), np.empty(factor.shape)
        for start in range(0, len(sets), _CHUNK):
            flags, part = (
                self._covariates(sets[start : start + _CHUNK]),
                out[start : start + _CHUNK],
            )
            residuals = np.empty((len(flags) * bool(variances), 2, len(factor)))
            fill_regressions(
                factor, table.n, self.x, self.y, flags, basis, part, residuals
            )
            if variances:
                part[:, 1] = np.sqrt(variances(residuals[:, 0], residuals[:, 1]))
        return out * self.unit

    def hc3(self) -> Callable[[Array], Estimate]:
        columns = self._mixed(self.table.design_matrix()[0].T).T
        pair = columns[:, [self.x, self.y]]

        def fit(flags: Array) -> Estimate:
            covariates = columns[:, self._covariates(flags)]
            basis, _ = np.linalg.qr(np.column_stack([np.ones(len(pair)), covariates]))
            x, y = (pair - basis @ (basis.T @ pair)).T
            spread = x @ x
            slope = x @ y / spread
            free = 1 - (basis**2).sum(axis=1) - x**2 / spread
            if free.min() < 1e-10:
                raise InputError(
                    "HC3 errors are undefined here: one row alone decides a "
                    "coefficient, as when a category occurs once. Merge rare "
                    "categories, or use errors='classical'."
                )
            error = np.linalg.norm(x * (y - slope * x) / free) / spread
            return Estimate(self.unit * slope, self.unit * error)

        return fit


def _design_variances(whitened: Whitened, sets: int) -> Callable[[Array, Array], Array]:
    """The variances of coefficients whose influence values are (a·z)(b·z).

    For many sets it pays to find the covariance of all products of two columns first,
    after which no set needs the rows.
    """
    first, second = np.triu_indices(len(whitened.rotation))

    def from_products(a: Array, b: Array) -> Array:
        weights = a[:, first] * b[:, second] + a[:, second] * b[:, first]
        weights[:, first == second] /= 2
        return ((weights @ whitened.covariance) * weights).sum(axis=1).clip(0)

    if len(first) <= min(10 * sets, _MOST_PRODUCTS):
        return from_products
    columns = whitened.columns()

    def row_by_row(a: Array, b: Array) -> Array:
        return np.array(
            [
                whitened.sampling.variance((u @ columns) * (v @ columns))
                for u, v in zip(a, b)
            ]
        )

    return row_by_row
