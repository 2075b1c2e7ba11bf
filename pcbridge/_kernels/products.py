"""Weighted cross-products of many rows and few columns.

Imputation spends most of its time here, and the BLAS that some systems give numpy is
ten times as slow at it.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Array
from pcbridge._kernels.compiler import kernel, summing

_ROWS = 512  # that are taken at once, so that they stay in the cache


def cross_products(features: Array, weights: Array | None = None) -> Array:
    """Xᵀ diag(weights) X. It is quickest if X is stored column by column."""
    columns = np.require(features.T, float, ["C", "W"])
    weights = np.ones(len(features)) if weights is None else np.array(weights, float)
    out = np.zeros((len(columns), len(columns)))
    _fill(columns, weights, np.empty((2, _ROWS)), out)
    return np.tril(out) + np.tril(out, -1).T


@summing
def _multiply(first: Array, second: Array, out: Array) -> None:
    for r in range(len(first)):
        out[r] = first[r] * second[r]


@summing
def _dots(
    u1: Array, u2: Array, v1: Array, v2: Array
) -> tuple[float, float, float, float]:
    s11, s12, s21, s22 = 0.0, 0.0, 0.0, 0.0
    for r in range(len(v1)):
        s11 += u1[r] * v1[r]
        s12 += u1[r] * v2[r]
        s21 += u2[r] * v1[r]
        s22 += u2[r] * v2[r]
    return s11, s12, s21, s22


@kernel
def _fill(columns: Array, weights: Array, scaled: Array, out: Array) -> None:
    """Two columns against two at a time; an odd last one is paired with itself."""
    last = len(columns) - 1
    for start in range(0, len(weights), _ROWS):
        end = start + _ROWS
        for a1 in range(0, last + 1, 2):
            a2 = min(a1 + 1, last)
            _multiply(columns[a1][start:end], weights[start:end], scaled[0])
            _multiply(columns[a2][start:end], weights[start:end], scaled[1])
            for b1 in range(0, a1 + 1, 2):
                b2 = min(b1 + 1, last)
                v1, v2 = columns[b1][start:end], columns[b2][start:end]
                s11, s12, s21, s22 = _dots(scaled[0], scaled[1], v1, v2)
                out[a1, b1] += s11
                out[a1, b2] += s12 * (b2 > b1)
                out[a2, b1] += s21 * (a2 > a1)
                out[a2, b2] += s22 * (a2 > a1 and b2 > b1)


@summing
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for r in range(len(first)):
        total += first[r] * second[r]
    return total


@summing
def add_multiple(factor: float, values: Array, out: Array) -> None:
    for r in range(len(values)):
        out[r] += factor * values[r]


@kernel
def add_mixtures(mixture: Array, columns: Array, out: Array) -> None:
    """``out += mixture @ columns``."""
    for start in range(0, columns.shape[1], _ROWS):
        end = start + _ROWS
        for a in range(len(out)):
            for b in range(len(columns)):
                add_multiple(mixture[a, b], columns[b][start:end], out[a][start:end])


@kernel
def fill_cluster_totals(
    columns: Array, weights: Array, starts: Array, scaled: Array, out: Array
) -> None:
    """out[pair, cluster]: the weighted total of the product of two columns a ≤ b.

    Cluster c has the rows from starts[c] up to starts[c + 1].
    """
    first, last, pair = starts[0], starts[-1], 0
    for a in range(len(columns)):
        _multiply(columns[a][first:last], weights[first:last], scaled)
        for b in range(a, len(columns)):
            other = columns[b][first:last]
            if last - first == len(starts) - 1:
                _multiply(other, scaled, out[pair])
            else:
                for c in range(len(starts) - 1):
                    low, high = starts[c] - first, starts[c + 1] - first
                    out[pair, c] = _dot(other[low:high], scaled[low:high])
            pair += 1
