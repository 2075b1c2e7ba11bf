"""Least squares for many adjustment sets, from one triangular factor of the data."""

from __future__ import annotations

import math

from pcbridge._common.types import Array
from pcbridge._kernels.compiler import kernel


@kernel
def fill_regressions(
    columns: Array,
    rows: int,
    x: int,
    y: int,
    sets: Array,
    basis: Array,
    out: Array,
    residuals: Array,
) -> None:
    """For each set: the coefficient of x in the regression of y, and its error.

    The rows of `columns` have the inner products of the centred data's columns.
    Modified Gram-Schmidt on them is as accurate as a QR of the data themselves.
    Unless `residuals` is empty, it gets two vectors for each set: what the set leaves
    of x, over its squared length, and what the set and x leave of y.
    """
    size = len(columns)
    for k in range(len(sets)):
        depth, along, length_x, length = 0, 0.0, 1.0, 1.0
        for position in range(size + 2):
            if position < size and not sets[k, position]:
                continue
            column = position if position < size else (x if position == size else y)
            for r in range(size):
                basis[depth, r] = columns[column, r]
            for earlier in range(depth):
                along = 0.0
                for r in range(size):
                    along += basis[earlier, r] * basis[depth, r]
                for r in range(size):
                    basis[depth, r] -= along * basis[earlier, r]
            length_x, length = length, 0.0
            for r in range(size):
                length += basis[depth, r] * basis[depth, r]
            length = math.sqrt(length)
            for r in range(size):
                basis[depth, r] /= length
            depth += 1
        out[k, 0] = along / length_x
        out[k, 1] = length / length_x / math.sqrt(rows - depth)
        for r in range(size if len(residuals) else 0):
            residuals[k, 0, r] = basis[depth - 2, r] / length_x
            residuals[k, 1, r] = basis[depth - 1, r] * length
