"""What the search sees of a stack: a correlation matrix and an effective sample size.

The effective size is one over the mean variance of the entries, between variables, of
the whitened covariance matrix. That variance is 1 / n for independent, complete rows.
A design replaces it by its own, and imputation adds the variance between the tables.

The figure 1 / n takes each product of two whitened columns to have variance 1, as in
normal data. The *sandwich* measures those variances, which heavy tails and unequal
variances raise. A design's variances are always measured.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.columns import Column
from pcbridge._data.table import Table, transposed_design
from pcbridge._kernels.fisher import Moments
from pcbridge._kernels.products import add_mixtures, cross_products, fill_cluster_totals

_ROUNDING = 1e-12
_LEAST_TOTAL_WEIGHT = 1e-300  # a bootstrap sample may have none of the rows in use


def pool_moments(tables: Sequence[Table], sandwich: bool = False) -> Moments:
    """The moments of one table, or of the mean of several imputed ones."""
    first = tables[0]
    has_wide_blocks = first.starts[-1] > len(first.names)
    is_plain = len(tables) == 1 and first.sampling is None and not has_wide_blocks
    if is_plain and not sandwich:
        return Moments(
            correlation=first.correlation,
            starts=first.starts,
            efficiency=1.0,
            rows=first.n,
        )
    covariances = [_covariance_in_units(table, first.scales) for table in tables]
    mean_covariance = np.mean(covariances, axis=0)
    within_blocks = _block_whitener(mean_covariance, first)
    correlation = within_blocks.T @ mean_covariance @ within_blocks

    if sandwich and first.sampling is None and first.has_rows:
        variances = _product_variances(first, rows=slice(None))
        variances /= first.n
    else:
        variances = _sampling_variances(first)
    if len(tables) > 1:
        whitener = within_blocks @ _inverse_root(correlation)
        variances += _imputation_variances(covariances, whitener)
    return Moments(
        correlation=_symmetric(correlation),
        starts=first.starts,
        efficiency=_efficiency(variances, first),
        rows=first.n,
    )


def _covariance_in_units(table: Table, units: Floats) -> Floats:
    """The covariance matrix of the design columns, each divided by its unit."""
    deviations = table.scales / units
    return table.correlation * np.outer(deviations, deviations)


def _sampling_variances(table: Table) -> Floats:
    """The variance of each whitened covariance. Only the upper triangle is valid."""
    width = len(table.scales)
    variances = np.full((width, width), 1 / table.n)
    if table.sampling is not None:
        variances[np.triu_indices(width)] = whiten(table).variances()
    return variances


def _product_variances(table: Table, rows: slice) -> Floats:
    """mean(z_a² z_b²) in these rows, for each two whitened columns z_a and z_b."""
    within_blocks = _block_whitener(table.correlation, table)
    correlation = within_blocks.T @ table.correlation @ within_blocks
    whitener = within_blocks @ _inverse_root(correlation) / table.scales[:, None]
    design = transposed_design(table.columns, table.blocks, rows)
    squares = (whitener.T @ (design - design.mean(axis=1, keepdims=True))) ** 2
    return squares @ squares.T / squares.shape[1]


def tail_inflation(table: Table) -> float:
    """How far the variances of the covariances exceed those of normal data."""
    variances = _product_variances(table, table.glance)
    return float(variances[table.owners[:, None] < table.owners].mean())


def _imputation_variances(covariances: Sequence[Floats], whitener: Floats) -> Floats:
    """(1 + 1/m) B, where B is the variance between the m tables (Rubin, 1987)."""
    m = len(covariances)
    whitened = [whitener.T @ covariance @ whitener for covariance in covariances]
    return (1 + 1 / m) * np.var(whitened, axis=0, ddof=1)


def _efficiency(variances: Floats, table: Table) -> float:
    """The effective sample size as a share of the rows, and at most 1."""
    between_variables = table.owners[:, None] < table.owners
    design_effect = table.n * variances[between_variables].mean()
    return float(1 / design_effect) if design_effect > 1 + _ROUNDING else 1.0


def moments_of_sample(
    design: Floats, weights: Floats, table: Table, whole: Moments
) -> Moments | None:
    """The moments of a bootstrap sample; None if its columns are linearly dependent.

    The sample gives `weights` to the rows of the table's design matrix, `design`. It
    has the effective size of the `whole` data.
    """
    total_weight = max(float(weights.sum()), _LEAST_TOTAL_WEIGHT)
    totals = weights @ design  # about 0, so that no digits are lost below
    products = cross_products(design, weights)
    covariance = (products - np.outer(totals, totals) / total_weight) / table.n
    if not np.linalg.eigvalsh(covariance)[0] > _ROUNDING:
        return None
    within_blocks = _block_whitener(covariance, table)
    correlation = within_blocks.T @ covariance @ within_blocks
    return whole._replace(correlation=_symmetric(correlation))


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2


# Uncorrelated combinations of the design columns, and their variances by design.

# Up to this many columns, the estimator needs the covariances of all their products.
_FEW_COLUMNS = 20
_CELLS_IN_A_BATCH = 2**17  # of the cluster totals that are held at once
_FEWEST_CLUSTERS_IN_A_BATCH = 16

# From totals (pairs × groups) and a factor for each group to Σ factor · total totalᵀ,
# or to the diagonal of that.
_SumOfSquares = Callable[[Floats, Floats], Floats]


def _inverse_root(matrix: Floats) -> Floats:
    """The symmetric matrix^(-½)."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(eigenvalues) @ vectors.T


def _block_whitener(covariance: Floats, table: Table) -> Floats:
    """The block-diagonal T that gives Tᵀ covariance T an identity for each variable."""
    transform = np.diag(covariance.diagonal() ** -0.5)
    # The sign of a statistic matters to a draw, so labels should not decide it. But a
    # table whose categories all have two levels is a numeric table of zeros and ones.
    # It keeps the signs of that coding, and so gives the same draws as those numbers
    # would, here and in R. docs/data.md tells users of this exception.
    fixes_signs = any(block.levels > 2 for block in table.blocks)
    for column, start, stop in zip(table.columns, table.starts, table.starts[1:]):
        own = slice(start, stop)
        if stop - start > 1:
            transform[own, own] = _inverse_root(covariance[own, own])
        elif fixes_signs and column.labels:
            transform[own, own] *= _sign_of_rarer_level(column)
    return transform


def _sign_of_rarer_level(column: Column) -> float:
    """1 if level 1 of two is the rarer, else -1. In a tie, the first row's is not."""
    excess = column.values.mean() - 0.5
    if excess == 0:
        excess = column.values[0] - 0.5
    return -np.sign(excess)


class Whitened:
    """A table with a design, as uncorrelated columns near to its design columns.

    With T the `_block_whitener` and F the table's factor, let TᵀF = U S Vᵀ. The
    standardised design matrix times T U S⁻¹ Uᵀ then has uncorrelated columns.

    A *pair* is two of those columns, a ≤ b, in the order of ``np.triu_indices``.

    Attributes
    ----------
    rotation
        V Uᵀ, which takes the table's factor into the same coordinates.
    """

    def __init__(self, table: Table) -> None:
        assert table.sampling is not None
        self.sampling = table.sampling
        within_blocks = _block_whitener(table.correlation, table)
        left, singular_values, right = np.linalg.svd(within_blocks.T @ table.factor)
        self.rotation = (left @ right).T
        self._whitener = within_blocks @ (left / singular_values) @ left.T
        # Holding the table itself would keep it in `_whitened` for ever.
        self._columns = table.columns
        self._blocks = table.blocks
        self._scales = table.scales * math.sqrt(1 - 1 / table.n)

    def columns(self) -> Floats:
        """The uncorrelated columns × rows, with weighted mean 0 and variance 1."""
        weights = self.sampling.weights
        centred = np.ascontiguousarray(transposed_design(self._columns, self._blocks))
        centred -= np.einsum("ij,j->i", centred, weights)[:, None] / len(weights)
        mixture = np.ascontiguousarray(self._whitener.T / self._scales)
        whitened = np.zeros(centred.shape)
        add_mixtures(mixture, centred, whitened)
        return whitened

    @cached_property
    def covariance(self) -> Floats:
        """The covariances of the weighted means of the products, as pairs × pairs."""
        return self._linearised(
            lambda totals, factors: cross_products(totals.T, factors)
        )

    def variances(self) -> Floats:
        """The diagonal of `covariance`."""
        if len(self.rotation) <= _FEW_COLUMNS:
            return self.covariance.diagonal()
        return self._linearised(lambda totals, factors: totals**2 @ factors)

    def _linearised(self, sum_of_squares: _SumOfSquares) -> Floats:
        """The formula of `Sampling.variance`, for all the pairs' products at once."""
        sampling = self.sampling
        columns = self.columns()
        width, n = columns.shape
        is_square = np.equal(*np.triu_indices(width))
        pairs = len(is_square)
        bounds = np.append(sampling.cluster_starts, n)
        cluster_weights = np.add.reduceat(sampling.weights, sampling.cluster_starts)
        corrections = sampling.corrections
        batch_size = max(_FEWEST_CLUSTERS_IN_A_BATCH, _CELLS_IN_A_BATCH // pairs)

        scratch = np.empty(n)
        stratum_totals = np.zeros((pairs, len(corrections)))
        of_clusters: Floats = np.zeros(1)
        for first in range(0, len(cluster_weights), batch_size):
            batch = slice(first, first + batch_size)
            strata = sampling.cluster_strata[batch]
            own_bounds = bounds[first : batch.stop + 1]
            totals = np.empty((pairs, len(strata)))
            fill_cluster_totals(columns, sampling.weights, own_bounds, scratch, totals)
            # This centres the products: a square has mean 1, and the others mean 0.
            totals[is_square] -= cluster_weights[batch]
            of_clusters = of_clusters + sum_of_squares(totals, corrections[strata])
            present, starts = np.unique(strata, return_index=True)
            stratum_totals[:, present] += np.add.reduceat(totals, starts, axis=1)
        of_strata = sum_of_squares(stratum_totals, corrections * sampling.centring)
        return (of_clusters - of_strata) / n**2


_whitened: WeakKeyDictionary[Table, Whitened] = WeakKeyDictionary()


def whiten(table: Table) -> Whitened:
    """The whitened table, made once, since the search and the estimator both use it."""
    if table not in _whitened:
        _whitened[table] = Whitened(table)
    return _whitened[table]
