"""The regressions of the `Linear` estimator, whose docstring has the formulas.

The coefficients come from the table's factor and not from its rows, so that a set costs
the same however many rows there are. So do classical and design-based errors. HC3
errors and influence values need the rows.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from pcbridge._common.choices import StandardErrors
from pcbridge._common.types import Flags, Floats
from pcbridge._data.moments import Whitened, whiten
from pcbridge._data.table import Table, transposed_design
from pcbridge._estimators.hc3 import Vectors, hc3_errors
from pcbridge._inference.influence import Mean, Residuals
from pcbridge._kernels.least_squares import fill_regressions
from pcbridge._numerics.least_squares import orthonormal_basis, with_constant

_SETS_AT_ONCE = 4096  # between chances to hear Ctrl-C

# The covariance of all products of two columns pays off within these bounds.
_MOST_PRODUCTS = 2000
_MOST_PRODUCTS_PER_SET = 10


class _Solved(NamedTuple):
    """A row for each set. The residuals are in the coordinates of the factor."""

    coefficients: Floats
    classical_errors: Floats
    exposure_residuals: Floats  # r / Σ r²
    outcome_residuals: Floats  # e


# From the last two fields of _Solved to the variance of each set's coefficient.
_DesignVariances = Callable[[Floats, Floats], Floats]


class ExposureRegression:
    """The regression of the outcome on the exposure and a set, on one table.

    The exposure may have several design columns, with the coefficients β. An effect is
    cᵀβ, where c is a change in those columns. To make that one coefficient, they are
    rotated until the first points along c, and the others join every set.

    `at_levels` has the exposure's design columns at some levels, as levels × columns.
    A slope takes only the first of them.
    """

    def __init__(
        self, table: Table, exposure: int, outcome: int, at_levels: Floats
    ) -> None:
        self._table = table
        self._x = table.starts[exposure]  # its first design column
        self._y = table.starts[outcome]
        self._own = slice(self._x, self._x + at_levels.shape[1])
        self._at_levels = at_levels

    def effects(
        self, contrasts: Floats, sets: Flags, errors: StandardErrors
    ) -> tuple[Floats, Floats]:
        """Their values (sets × effects) and covariance, in the outcome's units.

        Only a basis of the changes is fitted. Two of its directions a and b have the
        covariance var((a + b) / √2) − (var(a) + var(b)) / 2.
        """
        loadings, basis = self._in_a_basis(contrasts @ self._at_levels)
        values = np.empty((len(sets), len(basis)))
        covariance = np.empty((*values.shape, len(basis)))
        for a, direction in enumerate(basis):
            values[:, a], covariance[:, a, a] = self._along(direction, sets, errors)
        for a, b in itertools.combinations(range(len(basis)), 2):
            between = (basis[a] + basis[b]) / math.sqrt(2)
            _, variance = self._along(between, sets, errors)
            both = variance - (covariance[:, a, a] + covariance[:, b, b]) / 2
            covariance[:, a, b] = covariance[:, b, a] = both

        loadings = loadings * self._table.scales[self._y]
        return (
            values @ loadings.T,
            loadings @ covariance @ loadings.T,
        )

    def means(self, adjustment_set: Flags, origin: float, unit: float) -> list[Mean]:
        """Each level's mean of (the outcome − `origin`) / `unit`.

        With x̄ the mean of the exposure's columns x, and x_a their values at level a,

            μ_a = ȳ + (x_a − x̄)ᵀβ.

        Its influence values are y − ȳ − (x − x̄)ᵀβ, plus those of that effect.
        """
        table = self._table
        centres, z = self._standardised_rows
        loadings, basis = self._in_a_basis(self._at_levels - centres[self._own])
        solved = [
            self._solve(self._rotated(table.factor, c), adjustment_set[None], True)
            for c in basis
        ]
        # The residuals, as mixtures of the standardised design columns.
        in_coordinates = [one.exposure_residuals[0] for one in solved]
        in_coordinates.append(solved[0].outcome_residuals[0])
        mixtures = np.array(in_coordinates) @ self._inverse_factor
        scale = table.scales[self._y] / unit
        mixtures[-1] *= scale
        beta = -mixtures[-1, self._own]

        *r, e = mixtures @ z
        of_effects = (loadings * table.n / (table.n - 1)).dot(r)
        centred = scale * z[self._y] - beta.dot(z[self._own])
        values = (centres[self._y] - origin) / unit + loadings @ basis @ beta
        residuals = self._residuals(e, adjustment_set)
        return [
            Mean(
                value=value,
                influence=centred + a * e,
                residuals=residuals,
                representer=1 + a,
            )
            for value, a in zip(values, of_effects)
        ]

    def _residuals(self, e: Floats, adjustment_set: Flags) -> Residuals:
        _, z = self._standardised_rows
        weights = self._table.row_weights
        regressors = adjustment_set[self._table.owners]
        regressors[self._own] = True
        return Residuals(
            rows=slice(None),
            values=e,
            weights=weights,
            columns=1 + int(regressors.sum()),
            find_basis=lambda: orthonormal_basis(
                with_constant(z[regressors].T), weights
            ),
        )

    @cached_property
    def _standardised_rows(self) -> tuple[Floats, Floats]:
        """The design columns' weighted means, and the columns × rows."""
        table = self._table
        z = transposed_design(table.columns, table.blocks)
        centres = z @ table.row_weights / table.n
        z -= centres[:, None]
        z /= table.scales[:, None]
        return centres, z

    @cached_property
    def _inverse_factor(self) -> Floats:
        return np.linalg.inv(self._table.factor)

    def _in_a_basis(self, changes: Floats) -> tuple[Floats, Floats]:
        """Loadings, and orthonormal rows, whose product is the standardised changes."""
        standardised = changes / self._table.scales[self._own]
        left, lengths, basis = np.linalg.svd(standardised, full_matrices=False)
        return left * lengths, basis

    def _along(
        self, direction: Floats, sets: Flags, errors: StandardErrors
    ) -> tuple[Floats, Floats]:
        """The standardised coefficient along this unit vector, and its variance."""
        factor = self._table.factor
        design_variances = None
        if self._table.sampling is not None:
            whitened = whiten(self._table)
            factor = factor @ whitened.rotation
            design_variances = _choose_design_variances(whitened, len(sets))
        factor = self._rotated(factor, direction)

        coefficients = np.empty(len(sets))
        variances = np.empty(len(sets))
        for first in range(0, len(sets), _SETS_AT_ONCE):
            batch = slice(first, first + _SETS_AT_ONCE)
            solved = self._solve(factor, sets[batch], design_variances is not None)
            coefficients[batch] = solved.coefficients
            if design_variances is None:
                variances[batch] = solved.classical_errors**2
            else:
                variances[batch] = design_variances(
                    solved.exposure_residuals, solved.outcome_residuals
                )
        if errors == "HC3":
            return coefficients, self._hc3_errors(direction, sets) ** 2
        return coefficients, variances

    def _solve(self, factor: Floats, sets: Flags, with_residuals: bool) -> _Solved:
        fits = np.empty((len(sets), 2))
        residuals = np.empty((len(sets) if with_residuals else 0, 2, len(factor)))
        fill_regressions(
            factor,
            self._table.n,
            self._x,
            self._y,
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

    def _hc3_errors(self, direction: Floats, sets: Flags) -> Floats:
        design, _ = self._table.design_matrix()
        long = np.ascontiguousarray(design.T)
        long[self._own] = _rotation_onto(direction) @ long[self._own]
        short = self._rotated(self._table.factor, direction) * math.sqrt(self._table.n)
        columns = Vectors(long=long, short=short)
        return hc3_errors(columns, self._x, self._y, self._regressors(sets))

    def _rotated(self, columns: Floats, direction: Floats) -> Floats:
        """`columns` has a row for each design column."""
        rotated = np.array(columns, order="C")
        rotated[self._own] = _rotation_onto(direction) @ rotated[self._own]
        return rotated

    def _regressors(self, sets: Flags) -> Flags:
        """Flags over the design columns, for what is adjusted for."""
        flags = np.ascontiguousarray(sets[..., self._table.owners])
        flags[..., self._x + 1 : self._own.stop] = True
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
        return np.ravel([whitened.sampling.covariance(one[None]) for one in influences])

    return from_rows
