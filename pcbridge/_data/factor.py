"""The design columns as one triangular factor, from which all linear fits follow."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Array
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._errors import InputError

# Below this singular value of the standardised columns, rounding decides the tests.
_COLLINEAR = 1e-6
# Larger pieces make the allocator ask the system for fresh pages again and again.
_PIECE_CELLS = 6000
_PIECES = 8  # that are expanded together


def factorise(
    columns: Sequence[Column], blocks: Sequence[Block], weights: Array | None
) -> tuple[Array, Array]:
    """A factor of the design columns' correlation matrix, and their deviations.

    It is a QR decomposition, piece by piece, which loses half the digits that a
    covariance matrix would. A column of ones goes first, and so centres the others.
    """
    n, width = len(columns[0].values), 1 + sum(block.width for block in blocks)
    step, factor = max(_PIECE_CELLS // width, 8 * width), np.empty((0, width))
    spans = np.ones(width)
    for start in range(0, n, step * _PIECES):
        rows = slice(start, start + step * _PIECES)
        part, at = np.ones((width, min(n, rows.stop) - start)), 1
        for column, block in zip(columns, blocks):
            if block.width > 1:
                part[at : at + block.width] = block.expand(column.values[rows]).T
            if block.levels <= 2:
                spans[at] = column.extent[1] - column.extent[0]
                part[at] = (column.values[rows] - column.values[0]) / spans[at]
            at += block.width
        if weights is not None:
            part *= np.sqrt(weights[rows])
        for first in range(0, part.shape[1], step):
            piece = np.hstack([factor.T, part[:, first : first + step]])
            factor = np.asarray(np.linalg.qr(piece.T, "r"))
    factor = factor[1:, 1:]
    norms = np.linalg.norm(factor, axis=0)
    return np.ascontiguousarray((factor / norms).T), norms * spans[1:] / np.sqrt(n - 1)


def refuse_collinear(factor: Array, columns: Sequence[Column], owners: Array) -> None:
    if np.linalg.svd(factor, compute_uv=False)[-1] >= _COLLINEAR:
        return
    directions, singular, _ = np.linalg.svd(factor)
    null = directions[:, singular < _COLLINEAR]
    involved = np.flatnonzero(np.linalg.norm(null, axis=1) > 10 * _COLLINEAR)
    guilty = [columns[v] for v in dict.fromkeys(owners[involved].tolist())]
    names = listed((column.name for column in guilty), 30)
    for fine in guilty:
        for other in guilty:
            if len(fine.labels) > 2 and other is not fine:
                _refuse_nested(fine, other)
    if len(guilty) == 1:
        raise InputError(
            f"The spline of {names} cannot be fitted, because its values are too "
            "unevenly spread. Transform the column, or take it out of splines."
        )
    raise InputError(
        f"Columns {names} are linearly dependent: one is a copy, sum or multiple of "
        f"the others, as in a full set of dummies. Leave out {null.shape[1]} of them."
    )


def _refuse_nested(fine: Column, other: Column) -> None:
    """Name a level of `fine` that decides `other`, or that one of its levels is."""
    codes = fine.values.astype(np.intp)
    some = np.empty(len(fine.labels))
    some[codes] = other.values
    varies = np.bincount(codes, other.values != some[codes]) > 0
    nested = not varies.any()
    for level in np.flatnonzero(~varies):
        if nested or ((other.values == some[level]) == (codes == level)).all():
            value = (
                other.labels[int(some[level])] if other.labels else some[level].item()
            )
            advice = (
                f"{fine.name!r} holds all that {other.name!r} does, so exclude "
                f"{other.name!r} (--exclude)."
                if nested
                else "The two levels mark the same rows. Merge one with another "
                "level, or exclude one of the columns (--exclude)."
            )
            raise InputError(
                f"Columns {fine.name!r} and {other.name!r} are linearly dependent: "
                f"wherever {fine.name!r} is {fine.labels[level]!r}, {other.name!r} is "
                f"{value!r}. {advice}"
            )
