"""The design columns as one triangular factor, from which all linear fits follow."""

from __future__ import annotations

import numpy as np

from pcbridge._checks import listed
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._types import Array, Name

# Below this singular value of the standardised columns, rounding decides the tests.
_COLLINEAR = 1e-6
# Larger blocks make the allocator ask the system for fresh pages again and again.
_BLOCK_CELLS = 6000


def expand(values: Array, levels: int) -> Array:
    return (values[:, None] == np.arange(1, levels)) * 1.0 if levels > 2 else values


def factorise(columns: list[Column]) -> tuple[Array, Array]:
    """QR in blocks of rows, which loses half the digits that a covariance would.

    A column of ones goes first, and so centres the others.
    """
    n, factor = len(columns[0].values), np.empty(0)
    step = max(_BLOCK_CELLS // len(columns), 8 * len(columns))
    for start in range(0, n, step):
        parts = [np.ones(min(step, n - start))]
        for column in columns:
            values, (low, high) = column.values[start : start + step], column.extent
            if len(column.labels) > 2:
                parts.extend(expand(values, len(column.labels)).T / (high - low))
            else:
                parts.append((values - column.values[0]) / (high - low))
        block = np.array(parts).T
        factor = np.asarray(
            np.linalg.qr(np.vstack([factor, block]) if start else block, "r")
        )
    factor = factor[1:, 1:]
    spans = [np.ptp(c.extent) for c in columns for _ in range(c.width)]
    norms = np.linalg.norm(factor, axis=0)
    root = np.ascontiguousarray((factor / norms).T)
    return root, norms * spans / np.sqrt(n - 1)


def refuse_collinear(root: Array, names: list[Name]) -> None:
    directions, singular, _ = np.linalg.svd(root)
    null = directions[:, singular < _COLLINEAR]
    if null.size:
        involved = np.flatnonzero(np.linalg.norm(null, axis=1) > 10 * _COLLINEAR)
        raise InputError(
            f"Columns {listed(dict.fromkeys(names[v] for v in involved), 30)} are "
            "linearly dependent: one is a copy, sum or multiple of the others, as in a "
            f"full set of dummies. Leave out {null.shape[1]} of them."
        )
