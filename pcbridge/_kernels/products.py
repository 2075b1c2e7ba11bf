"""Weighted cross-products of many rows and few columns.

Imputation spends most of its time here, and the BLAS that some systems give numpy is
ten times as slow at it. The kernels take the data transposed, as
``columns[column, row]``, so that each column is contiguous.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import kernel, summing

_ROWS_AT_ONCE = 512  # few enough to stay in the cache


class _FourProducts(NamedTuple):
    """The inner products of two vectors u with two vectors v."""

    u1_v1: float
    u1_v2: float
    u2_v1: float
    u2_v2: float


def cross_products(features: Floats, weights: Floats | None = None) -> Floats:
    """Xᵀ diag(weights) X, for X = ``features[row, column]``.

    It is quickest if X is stored column by column.
    """
    columns = np.require(features.T, float, ["C", "W"])
    if weights is None:
        row_weights = np.ones(len(features))
    else:
        row_weights = np.array(weights, float)
    lower = np.zeros((len(columns), len(columns)))
    _add_lower_triangle(columns, row_weights, np.empty((2, _ROWS_AT_ONCE)), lower)
    return np.tril(lower) + np.tril(lower, -1).T


@kernel
def _add_lower_triangle(
    columns: Floats, weights: Floats, weighted: Floats, out: Floats
) -> None:
    """Add to ``out[a, b]`` the weighted product of columns a and b, for all b ≤ a.

    Two columns are taken against two at a time, which halves the reads from memory.
    `weighted` is working space for the first two, times the weights.
    """
    last = len(columns) - 1
    for start in range(0, len(weights), _ROWS_AT_ONCE):
        end = start + _ROWS_AT_ONCE
        for a1 in range(0, last + 1, 2):
            a2 = min(a1 + 1, last)
            _multiply(columns[a1][start:end], weights[start:end], weighted[0])
            _multiply(columns[a2][start:end], weights[start:end], weighted[1])
            for b1 in range(0, a1 + 1, 2):
                b2 = min(b1 + 1, last)
                v1 = columns[b1][start:end]
                v2 = columns[b2][start:end]
                block = _inner_products(weighted[0], weighted[1], v1, v2)
                # An odd last column is paired with itself, and its copy has weight 0.
                a2_weight = 1.0 if a2 > a1 else 0.0
                b2_weight = 1.0 if b2 > b1 else 0.0
                out[a1, b1] += block.u1_v1
                out[a1, b2] += block.u1_v2 * b2_weight
                out[a2, b1] += block.u2_v1 * a2_weight
                out[a2, b2] += block.u2_v2 * (a2_weight * b2_weight)


@kernel
def add_mixtures(mixture: Floats, columns: Floats, out: Floats) -> None:
    """``out += mixture @ columns``, so that `out` too is indexed by [column, row]."""
    for start in range(0, columns.shape[1], _ROWS_AT_ONCE):
        end = start + _ROWS_AT_ONCE
        for a in range(len(out)):
            for b in range(len(columns)):
                add_multiple(mixture[a, b], columns[b][start:end], out[a][start:end])


@kernel
def fill_cluster_totals(
    columns: Floats, weights: Floats, starts: Ints, scaled: Floats, out: Floats
) -> None:
    """Fill ``out[pair, cluster]`` with the weighted total of a product of two columns.

    The pairs a ≤ b are in the order of `numpy.triu_indices`. Cluster c has the rows
    from ``starts[c]`` up to ``starts[c + 1]``. `scaled` is working space for a column.
    """
    first = starts[0]
    end = starts[-1]
    clusters = len(starts) - 1
    each_row_is_a_cluster = end - first == clusters
    pair = 0
    for a in range(len(columns)):
        _multiply(columns[a][first:end], weights[first:end], scaled)
        for b in range(a, len(columns)):
            other = columns[b][first:end]
            if each_row_is_a_cluster:
                _multiply(other, scaled, out[pair])
            else:
                for cluster in range(clusters):
                    rows = slice(starts[cluster] - first, starts[cluster + 1] - first)
                    out[pair, cluster] = _inner_product(other[rows], scaled[rows])
            pair += 1


@summing
def add_multiple(factor: float, values: Floats, out: Floats) -> None:
    """``out += factor * values``."""
    for row in range(len(values)):
        out[row] += factor * values[row]


@summing
def _multiply(first: Floats, second: Floats, out: Floats) -> None:
    for row in range(len(first)):
        out[row] = first[row] * second[row]


@summing
def _inner_product(first: Floats, second: Floats) -> float:
    total = 0.0
    for row in range(len(first)):
        total += first[row] * second[row]
    return total


@summing
def _inner_products(u1: Floats, u2: Floats, v1: Floats, v2: Floats) -> _FourProducts:
    """All four in one pass, over as many rows as the v have."""
    u1_v1 = u1_v2 = u2_v1 = u2_v2 = 0.0
    for row in range(len(v1)):
        u1_v1 += u1[row] * v1[row]
        u1_v2 += u1[row] * v2[row]
        u2_v1 += u2[row] * v1[row]
        u2_v2 += u2[row] * v2[row]
    return _FourProducts(u1_v1=u1_v1, u1_v2=u1_v2, u2_v1=u2_v1, u2_v2=u2_v2)
