"""What the search sees of a stack: a correlation matrix and an effective sample size.

The effective size is one over the mean variance of the entries, between variables, of
the whitened covariance matrix. That variance is 1 / n for independent, complete rows.
A design replaces it by its own, and imputation adds the variance between the tables.

The figure 1 / n takes each product of two whitened columns to have variance 1, as in
normal data. The *sandwich* measures those variances, which heavy tails and unequal
variances raise. A design's variances are always measured.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.table import Table, transposed_design
from pcbridge._data.whitening import Whitened, block_whitener, inverse_root, whiten
from pcbridge._kernels.fisher import Moments

__all__ = ["Whitened", "moments_of_sample", "pool_moments", "tail_inflation", "whiten"]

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
    within_blocks = block_whitener(mean_covariance, first)
    correlation = within_blocks.T @ mean_covariance @ within_blocks

    if sandwich and first.sampling is None and first.has_rows:
        variances = _product_variances(first, rows=slice(None))
        variances /= first.n
    else:
        variances = _sampling_variances(first)
    if len(tables) > 1:
        whitener = within_blocks @ inverse_root(correlation)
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
    within_blocks = block_whitener(table.correlation, table)
    correlation = within_blocks.T @ table.correlation @ within_blocks
    whitener = within_blocks @ inverse_root(correlation) / table.scales[:, None]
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
    centred = design - weights @ design / total_weight
    centred *= np.sqrt(weights / table.n)[:, None]
    covariance = centred.T @ centred
    if not np.linalg.eigvalsh(covariance)[0] > _ROUNDING:
        return None
    within_blocks = block_whitener(covariance, table)
    correlation = within_blocks.T @ covariance @ within_blocks
    return whole._replace(correlation=_symmetric(correlation))


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2
