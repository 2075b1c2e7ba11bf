"""A factor of the design columns' correlation matrix, from which linear fits follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

# Larger pieces make the allocator ask the system for fresh pages again and again.
_CELLS_IN_A_PIECE = 6000
# Each piece is decomposed along with the triangle so far, and so must be far taller.
_FEWEST_ROWS_PER_COLUMN = 8
_PIECES_IN_A_BATCH = 8  # whose design columns are built together
# Rounding cannot take an eigenvalue of a correlation matrix further below zero.
_LEAST_EIGENVALUE = -1e-10


class Factorisation(NamedTuple):
    factor: Floats  # square; factor @ factor.T is the correlation matrix
    scales: Floats  # the standard deviation of each design column


def factorise(
    columns: Sequence[Column], blocks: Sequence[Block], weights: Floats | None
) -> Factorisation:
    """Factorise the weighted correlation matrix of the design matrix X.

    In the QR decomposition W^½ [1 X] = QR, the column of ones centres the others. So
    with R₁ for R less its first row and column, R₁ᵀR₁ is the matrix of centred sums of
    squares and products. This loses half the digits that forming that matrix would.
    """
    n = len(columns[0].values)
    spans = _spans(columns, blocks)
    centred = _triangle(columns, blocks, spans, weights)[1:, 1:]
    norms = np.linalg.norm(centred, axis=0)
    return Factorisation(
        factor=np.ascontiguousarray((centred / norms).T),
        scales=norms * spans[1:] / np.sqrt(n - 1),
    )


def _spans(columns: Sequence[Column], blocks: Sequence[Block]) -> Floats:
    """What each column of [1 X] is divided by: a variable's range, or otherwise 1."""
    spans = [1.0]
    for column, block in zip(columns, blocks):
        low, high = column.extent
        spans.append(1.0 if block.levels > 2 else high - low)
        spans.extend([1.0] * (block.width - 1))
    return np.array(spans)


def _triangle(
    columns: Sequence[Column],
    blocks: Sequence[Block],
    spans: Floats,
    weights: Floats | None,
) -> Floats:
    """R, built piece by piece: the R of the rows so far can stand in for those rows."""
    n = len(columns[0].values)
    width = len(spans)
    piece_rows = max(_CELLS_IN_A_PIECE // width, _FEWEST_ROWS_PER_COLUMN * width)
    batch_rows = piece_rows * _PIECES_IN_A_BATCH
    triangle = np.empty((0, width))
    for start in range(0, n, batch_rows):
        rows = slice(start, min(n, start + batch_rows))
        batch = _scaled_design(columns, blocks, spans, rows)
        if weights is not None:
            batch *= np.sqrt(weights[rows])
        for first in range(0, batch.shape[1], piece_rows):
            piece = np.hstack([triangle.T, batch[:, first : first + piece_rows]])
            triangle = np.asarray(np.linalg.qr(piece.T, "r"))
    return triangle


def _scaled_design(
    columns: Sequence[Column], blocks: Sequence[Block], spans: Floats, rows: slice
) -> Floats:
    """These rows of [1 X], transposed.

    A variable's own column is measured from its first value and in its range, so that
    neither its offset nor its unit costs any precision.
    """
    design = np.ones((len(spans), rows.stop - rows.start))
    place = 1
    for column, block in zip(columns, blocks):
        values = column.values[rows]
        width = block.width
        if width > 1:
            design[place : place + width] = block.expand(values).T
        if block.levels <= 2:
            design[place] = (values - column.values[0]) / spans[place]
        place += width
    return design


def factorise_covariance(covariance: Floats) -> Factorisation:
    """The factor V Λ^½ of the correlation matrix V Λ Vᵀ."""
    scales = np.sqrt(np.abs(covariance.diagonal()))
    eigenvalues, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    if eigenvalues[0] < _LEAST_EIGENVALUE:
        raise InputError(
            "The covariance matrix is not positive definite, so no data can have it.",
            Remedy(
                "Check it for typing errors, and for entries that rest on different "
                "rows"
            ),
        )
    factor = np.ascontiguousarray(vectors * np.sqrt(eigenvalues.clip(0)))
    return Factorisation(factor=factor, scales=scales)
