"""A factor of the design columns' correlation matrix, from which linear fits follow.

Its singular values also show which variables are linearly dependent.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Floats, Ints, Name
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


# Design columns that are linearly dependent, and the variables that make them so.

# Below this singular value of the standardised columns, rounding decides the tests.
_COLLINEAR = 1e-6
# A design column belongs to a dependence if its part in the null space is this many
# times the tolerance.
_INVOLVED = 10
_NAMES_LISTED = 30


def refuse_collinear(
    factor: Floats,
    columns: Sequence[Column],
    owners: Ints,
    needed: Collection[Name] = (),
) -> None:
    """Raise an error that names the variables, if the design columns are dependent.

    `factor` has a row for each design column, and `owners` gives that one's variable.
    """
    variables = dependent_variables(factor, owners, _COLLINEAR).tolist()
    dependent = [columns[v] for v in variables]
    if not dependent:
        return
    names = listed((column.name for column in dependent), _NAMES_LISTED)
    if len(dependent) == 1:
        raise InputError(
            f"The spline of {names} cannot be fitted, because its values are too "
            "unevenly spread.",
            Remedy("Transform the column, or take it out of splines", splines=...),
        )
    # A category is kept before the columns that it may hold.
    variables.sort(key=lambda v: (columns[v].name not in needed, -(owners == v).sum()))
    redundant = [columns[v].name for v in _redundant(factor, owners, variables)]
    pairs = itertools.permutations(dependent, 2)
    seen = next(filter(None, itertools.starmap(_say_nested, pairs)), None) or (
        f"Columns {names} are linearly dependent: one is a copy, sum or multiple of "
        "the others, as in a full set of dummies."
    )
    raise InputError(
        seen, Remedy("Leave out what the others repeat", exclude=redundant)
    )


def _redundant(factor: Floats, owners: Ints, variables: Sequence[int]) -> list[int]:
    """Taking them in this order, each that depends on those that were kept."""
    kept: list[int] = []
    for variable in variables:
        rows = factor[np.isin(owners, [*kept, variable])]
        if np.linalg.svd(rows, compute_uv=False)[-1] >= _INVOLVED * _COLLINEAR:
            kept.append(variable)
    return sorted(set(variables) - set(kept))


def dependent_variables(factor: Floats, owners: Ints, tolerance: float) -> Ints:
    """Those with a part in a direction whose singular value is below `tolerance`."""
    if np.linalg.svd(factor, compute_uv=False)[-1] >= tolerance:
        return np.empty(0, np.int64)
    directions, singular_values, _ = np.linalg.svd(factor)
    null_space = directions[:, singular_values < tolerance]
    involved = np.linalg.norm(null_space, axis=1) > _INVOLVED * tolerance
    return np.unique(owners[involved])


def _say_nested(category: Column, other: Column) -> str:
    """Empty unless `category` decides `other`, or the two share a level."""
    if len(category.labels) <= 2:
        return ""
    codes = category.values.astype(np.intp)
    # For each level, one of the values that the other column has in its rows.
    value_at = np.empty(len(category.labels))
    value_at[codes] = other.values
    varies_at = np.bincount(codes, other.values != value_at[codes]) > 0
    if not varies_at.any():
        example = _say_dependent(category, 0, other, value_at[0])
        return f"{example} {category.name!r} holds all that {other.name!r} does."
    for level in np.flatnonzero(~varies_at).tolist():
        if ((other.values == value_at[level]) == (codes == level)).all():
            example = _say_dependent(category, level, other, value_at[level])
            return f"{example} The two levels mark the same rows, unless one is merged."
    return ""


def _say_dependent(category: Column, level: int, other: Column, value: float) -> str:
    shown = other.labels[int(value)] if other.labels else float(value)
    return (
        f"Columns {category.name!r} and {other.name!r} are linearly dependent: "
        f"wherever {category.name!r} is {category.labels[level]!r}, {other.name!r} is "
        f"{shown!r}."
    )
