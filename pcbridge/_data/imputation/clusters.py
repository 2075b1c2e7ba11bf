"""What the design's clusters add to the imputation.

A column that is constant within clusters is imputed with the clusters as its units, as
by mice's ``2lonly`` methods. Any other gets its cluster's effect as a predictor.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.columns import Column

# k, the variance within clusters over that between them. It is fixed, not estimated,
# since the regression gives the cluster effects a slope of their own.
_VARIANCE_RATIO = 3.0
# The mean square between clusters, over that within, is about 1 or more. Far below 1,
# the clusters' sums are all but fixed, and the other rows would give a row's value
# away.
_LEAST_F_RATIO = 0.5
# So many pairs of rows from one cluster must agree before that is more than chance.
_FEWEST_AGREEING_PAIRS = 20
_NO_SPREAD = 1e-8


@dataclass(frozen=True, eq=False)
class Clusters:
    """The rows are sorted by cluster."""

    of_rows: Ints  # rising from 0
    starts: Ints  # the first row of each

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.starts, append=len(self.of_rows))

    def means(self, values: Floats) -> Floats:
        """Of each column of `values`, within each cluster."""
        return (np.add.reduceat(values, self.starts).T / self.sizes).T

    def standardised_means(self, matrix: Floats) -> Floats:
        """The predictors of clusters. The constant, in the first column, stays 1."""
        means = self.means(matrix)
        varying = means[:, 1:]
        varying -= varying.mean(axis=0)
        varying /= varying.std(axis=0).clip(_NO_SPREAD)
        return np.asfortranarray(means)

    def holds_constant(self, column: Column) -> bool:
        """Whether the column's observed values belong to clusters, and not to rows."""
        observed = np.flatnonzero(~np.isnan(column.values))
        in_one_cluster = np.diff(self.of_rows[observed]) == 0
        if in_one_cluster.sum() < _FEWEST_AGREEING_PAIRS:
            return False
        return not np.diff(column.values[observed])[in_one_cluster].any()

    def shared(self, column: Column) -> Column:
        """Such a column, in which each gap has its cluster's value if any row has."""
        if column.complete or not self.holds_constant(column):
            return column
        known = np.fmax.reduceat(column.values, self.starts)
        return replace(column, values=known[self.of_rows])

    def effects(self, residuals: Floats, fitted_rows: Ints) -> Floats:
        """Each row's cluster's estimated effect, on each column of `residuals`.

        A cluster with m fitted rows has the effect Σ r / (m + k), the best linear
        predictor of a random intercept (Robinson, 1991, Statistical Science 6, 15-32).
        A fitted row is left out of its own cluster's effect, as a row with a gap must
        be.
        """
        own = np.zeros((len(self.of_rows), residuals.shape[1]))
        own[fitted_rows] = residuals
        is_fitted = np.zeros(len(own))
        is_fitted[fitted_rows] = 1
        sums = np.add.reduceat(own, self.starts)
        counts = np.add.reduceat(is_fitted, self.starts)
        between = (sums[counts > 0] ** 2 / counts[counts > 0, None]).mean(axis=0)
        is_usable = between > _LEAST_F_RATIO * (residuals**2).mean(axis=0)
        others = counts[self.of_rows] + _VARIANCE_RATIO - is_fitted
        return (sums[self.of_rows] - own) / others[:, None] * is_usable

    def design_effects(self, residuals: Floats, weights: Floats) -> Floats:
        """1 + (m − 1) ρ for each cluster of m rows.

        ρ is the correlation, from 0 to 1, of the `residuals` of two rows of a cluster.
        They are given as rows × equations.
        """
        squares = np.add.reduceat(residuals**2, self.starts).sum(axis=1)
        products = (np.add.reduceat(residuals, self.starts) ** 2).sum(axis=1) - squares
        of_clusters = self.means(weights)
        if_equal = of_clusters @ ((self.sizes - 1) * squares)
        rho = np.clip(of_clusters @ products / if_equal, 0, 1) if if_equal else 0.0
        return 1 + (self.sizes - 1) * rho
