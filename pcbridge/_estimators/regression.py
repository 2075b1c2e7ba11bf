"""The regressions of the `Linear` estimator, whose docstring has the formulas.

Classical and design-based errors come from the table's factor and not from its rows, so
that a set costs the same however many rows there are. HC3 errors need the rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from pcbridge._common.types import Flags, Floats
from pcbridge._data.moments import Whitened, whiten
from pcbridge._data.table import Table
from pcbridge._estimators.contrast import Levels
from pcbridge._estimators.hc3 import Vectors, hc3_errors
from pcbridge._kernels.least_squares import fill_regressions
from pcbridge._question import Question

_SETS_AT_ONCE = 4096  # between chances to hear Ctrl-C
# The covariance of all products of two columns pays off within these bounds.
_MOST_PRODUCTS = 2000
_MOST_PRODUCTS_PER_SET = 10


class Coefficients(NamedTuple):
    """The exposure's, under each adjustment set."""

    coefficients: Floats
    std_errors: Floats


class _Solved(NamedTuple):
    """A row for each set. The residuals are in the coordinates of the factor."""

    coefficients: Floats
    classical_errors: Floats
    exposure_residuals: Floats  # r / Σ r²
    outcome_residuals: Floats  # e


# From the last two fields of _Solved to the variance of each set's coefficient.
_DesignVariances = Callable[[Floats, Floats], Floats]


class ExposureRegression:
    """The regression on one table, written so that the effect is one coefficient.

    An exposure with several design columns has the effect cᵀβ, where c is the change in
    those columns between the two levels. So they are rotated until the first points
    along c. The others then join every adjustment set.
    """

    def __init__(self, question: Question, table: Table, levels: Levels | None) -> None:
        self._table = table
        self._exposure = table.starts[question.exposure]  # its first design column
        self._outcome = table.starts[question.outcome]
        if levels is None:
            change = np.ones(1)
        else:
            start, end = table.blocks[question.exposure].expand(np.array(levels))
            change = end - start
        self._exposure_columns = slice(self._exposure, self._exposure + len(change))
        standardised_change = change / table.scales[self._exposure_columns]
        length = np.linalg.norm(standardised_change)
        self._rotation = _rotation_onto(standardised_change / length)
        # From a standardised coefficient to the effect in the outcome's units.
        self._unit = table.scales[self._outcome] * length

    def fit_all(self, sets: Flags) -> Coefficients:
        """With classical errors, or with those of the table's design."""
        factor = self._table.factor
        design_variances = None
        if self._table.sampling is not None:
            whitened = whiten(self._table)
            factor = factor @ whitened.rotation
            design_variances = _choose_design_variances(whitened, len(sets))
        factor = self._rotated(factor)
        coefficients = np.empty(len(sets))
        std_errors = np.empty(len(sets))
        for first in range(0, len(sets), _SETS_AT_ONCE):
            batch = slice(first, first + _SETS_AT_ONCE)
            solved = self._solve(factor, sets[batch], design_variances is not None)
            coefficients[batch] = solved.coefficients
            if design_variances is None:
                std_errors[batch] = solved.classical_errors
            else:
                std_errors[batch] = np.sqrt(
                    design_variances(
                        solved.exposure_residuals, solved.outcome_residuals
                    )
                )
        return Coefficients(
            coefficients=coefficients * self._unit, std_errors=std_errors * self._unit
        )

    def _solve(self, factor: Floats, sets: Flags, with_residuals: bool) -> _Solved:
        fits = np.empty((len(sets), 2))
        residuals = np.empty((len(sets) if with_residuals else 0, 2, len(factor)))
        fill_regressions(
            factor,
            self._table.n,
            self._exposure,
            self._outcome,
            self._regressors(sets),
            np.empty(factor.shape),
            fits,
            residuals,
        )
        coefficients, classical_errors = fits.T
        exposure_residuals, outcome_residuals = residuals.swapaxes(0, 1)
        return _Solved(
            coefficients=coefficients,
            classical_errors=classical_errors,
            exposure_residuals=exposure_residuals,
            outcome_residuals=outcome_residuals,
        )

    def fit_with_hc3(self, sets: Flags) -> Coefficients:
        design, _ = self._table.design_matrix()
        long = np.ascontiguousarray(design.T)
        long[self._exposure_columns] = self._rotation @ long[self._exposure_columns]
        columns = Vectors(
            long=long,
            short=self._rotated(self._table.factor) * math.sqrt(self._table.n),
        )
        errors = hc3_errors(
            columns, self._exposure, self._outcome, self._regressors(sets)
        )
        return self.fit_all(sets)._replace(std_errors=errors * self._unit)

    def _rotated(self, columns: Floats) -> Floats:
        """`columns` has a row for each design column."""
        rotated = np.array(columns, order="C")
        own = self._exposure_columns
        rotated[own] = self._rotation @ rotated[own]
        return rotated

    def _regressors(self, sets: Flags) -> Flags:
        """Flags over the design columns, for what is adjusted for."""
        flags = np.ascontiguousarray(sets[..., self._table.owners])
        flags[..., self._exposure + 1 : self._exposure_columns.stop] = True
        return flags


def _rotation_onto(direction: Floats) -> Floats:
    """An orthogonal matrix whose first row is this unit vector."""
    first_row = direction[None]
    if len(direction) == 1:
        return first_row
    return np.vstack([first_row, null_space(first_row).T])


def _choose_design_variances(whitened: Whitened, sets: int) -> _DesignVariances:
    """The quicker of two ways to the same variances.

    With z a row's whitened columns, a coefficient's influence value is (aᵀz)(bᵀz),
    where a and b are its two residual vectors. That is linear in the products of two
    columns of z, so their covariance serves all sets without the rows.
    """
    first, second = np.triu_indices(len(whitened.rotation))

    def from_products(a: Floats, b: Floats) -> Floats:
        loadings = a[:, first] * b[:, second] + a[:, second] * b[:, first]
        loadings[:, first == second] /= 2
        return ((loadings @ whitened.covariance) * loadings).sum(axis=1).clip(0)

    if len(first) <= min(_MOST_PRODUCTS_PER_SET * sets, _MOST_PRODUCTS):
        return from_products
    z = whitened.columns()

    def from_rows(a: Floats, b: Floats) -> Floats:
        influences = ((a_set @ z) * (b_set @ z) for a_set, b_set in zip(a, b))
        return np.array([whitened.sampling.variance(values) for values in influences])

    return from_rows
