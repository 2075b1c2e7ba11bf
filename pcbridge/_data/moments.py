"""What the search sees of a stack: a correlation matrix and an effective sample size.

The effective size is one over the mean variance of the entries, between variables, of
the whitened covariance matrix. That variance is 1 / n for independent, complete rows.
A design replaces it by its own, and imputation adds the variance between the tables.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from pcbridge._common.types import Array
from pcbridge._data.table import Table
from pcbridge._kernels.fisher import Moments
from pcbridge._kernels.products import add_mixtures, cross_products, fill_cluster_totals

_FEW_COLUMNS = 20
_CELLS = 1 << 17  # of the totals that are held at once


def pool_moments(tables: Sequence[Table]) -> Moments:
    first, count = tables[0], len(tables)
    size, starts = len(first.names), first.starts
    if count == 1 and first.sampling is None and starts[-1] == size:
        return Moments(first.correlation, starts, 1.0, first.n)
    ratios = [table.scales / first.scales for table in tables]
    each = [t.correlation * np.outer(ratio, ratio) for t, ratio in zip(tables, ratios)]
    mean = np.mean(each, axis=0)
    within = _orthonormaliser(mean, first)
    correlation = within.T @ mean @ within
    variances = np.full(mean.shape, 1 / first.n)
    if first.sampling is not None:
        variances[np.triu_indices(len(mean))] = whiten(first).variances()
    if count > 1:
        whitener = within @ _inverse_root(correlation)
        whitened = [whitener.T @ covariance @ whitener for covariance in each]
        variances += (1 + 1 / count) * np.var(whitened, axis=0, ddof=1)
    inflation = first.n * variances[first.owners[:, None] < first.owners].mean()
    efficiency = 1 / inflation if inflation > 1 + 1e-12 else 1.0
    return Moments(
        (correlation + correlation.T) / 2, starts, float(efficiency), first.n
    )


def moments_of_sample(
    design: Array, weights: Array, table: Table, whole: Moments
) -> Moments | None:
    """Those of a bootstrap sample; None if its columns are linearly dependent."""
    centred = design - weights @ design / max(weights.sum(), 1e-300)
    centred *= np.sqrt(weights / table.n)[:, None]
    covariance = centred.T @ centred
    if not np.linalg.eigvalsh(covariance)[0] > 1e-12:
        return None
    within = _orthonormaliser(covariance, table)
    correlation = within.T @ covariance @ within
    return whole._replace(correlation=(correlation + correlation.T) / 2)


def _inverse_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(values) @ vectors.T


def _orthonormaliser(covariance: Array, table: Table) -> Array:
    """The transform that leaves each block's columns uncorrelated, with variance 1."""
    transform = np.diag(covariance.diagonal() ** -0.5)
    has_blocks = any(block.levels > 2 for block in table.blocks)
    for column, low, high in zip(table.columns, table.starts, table.starts[1:]):
        own = slice(low, high)
        if high - low > 1:
            transform[own, own] = _inverse_root(covariance[own, own])
        elif has_blocks and column.labels:
            # The sign of a statistic matters to a draw, so labels must not decide it.
            # Other tables keep the signs, and so the graphs, of the first release.
            excess = column.values.mean() - 0.5 or column.values[0] - 0.5
            transform[own, own] *= -np.sign(excess)
    return transform


class Whitened:
    """A table with a design, as uncorrelated columns near to its design columns.

    `rotation` takes the table's factor into the same coordinates.
    """

    def __init__(self, table: Table) -> None:
        assert table.sampling is not None
        self.sampling, within = (
            table.sampling,
            _orthonormaliser(table.correlation, table),
        )
        left, singular, right = np.linalg.svd(within.T @ table.factor)
        self.rotation, self._whitener = (
            (left @ right).T,
            within @ (left / singular) @ left.T,
        )
        # Not the table itself, which would then never be freed.
        self._parts = list(zip(table.blocks, table.columns))
        self._scales = table.scales * math.sqrt(1 - 1 / table.n)

    def columns(self) -> Array:
        weights = self.sampling.weights
        raw = np.concatenate([block.expand(c.values).T for block, c in self._parts])
        raw = np.ascontiguousarray(raw)
        raw -= np.einsum("ij,j->i", raw, weights)[:, None] / len(weights)
        out = np.zeros(raw.shape)
        add_mixtures(np.ascontiguousarray(self._whitener.T / self._scales), raw, out)
        return out

    @cached_property
    def covariance(self) -> Array:
        """Of the weighted means of the products of two columns a ≤ b."""
        return self._spread(lambda totals, weights: cross_products(totals.T, weights))

    def variances(self) -> Array:
        """The diagonal of that. For few columns, the estimator needs the rest too."""
        if len(self.rotation) <= _FEW_COLUMNS:
            return self.covariance.diagonal()
        return self._spread(lambda totals, weights: totals**2 @ weights)

    def _spread(self, squares: Callable[[Array, Array], Array]) -> Array:
        sampling, columns = self.sampling, self.columns()
        n, pairs = columns.shape[1], np.equal(*np.triu_indices(len(columns)))
        starts, step = (
            np.append(sampling.cluster_starts, n),
            max(16, _CELLS // len(pairs)),
        )
        inflation = sampling.sampled / (sampling.sampled - 1)
        own_weights = np.add.reduceat(sampling.weights, starts[:-1])
        sums, scaled = np.zeros((len(pairs), len(inflation))), np.empty(n)
        spread = np.zeros(1)
        for first in range(0, len(starts) - 1, step):
            strata = sampling.cluster_strata[first : first + step]
            totals = np.empty((len(pairs), len(strata)))
            fill_cluster_totals(
                columns,
                sampling.weights,
                starts[first : first + step + 1],
                scaled,
                totals,
            )
            totals[pairs] -= own_weights[first : first + step]  # a square has mean 1
            spread = spread + squares(totals, inflation[strata])
            present, places = np.unique(strata, return_index=True)
            sums[:, present] += np.add.reduceat(totals, places, axis=1)
        return (spread - squares(sums, inflation / sampling.sampled)) / n**2


_whitened: WeakKeyDictionary[Table, Whitened] = WeakKeyDictionary()


def whiten(table: Table) -> Whitened:
    if table not in _whitened:
        _whitened[table] = Whitened(table)
    return _whitened[table]
