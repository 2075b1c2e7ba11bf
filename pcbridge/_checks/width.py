"""Checks of a table that has many columns for its rows."""

from __future__ import annotations

import math

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.table import Table
from pcbridge._findings.finding import Findings, Remedy, warning

_FACTORS = 5
_TOLERANCE = 0.01  # of an eigenvalue, relative to its size
_FEWEST_COLUMNS_FOR_FACTORS = 50
# Sparse random graphs stay under this, and tables of genes or proteins are over it.
_SHARE_OF_STRONG_FACTORS = 0.2
_FEWEST_COLUMNS_IN_A_FULL_SET = 10
_SHARE_OF_THE_ROWS = 0.6


def check_factors(correlation: Floats, rows: float) -> Findings:
    """Whether the largest eigenvalues lie far above Marchenko and Pastur's edge."""
    from scipy.sparse.linalg import eigsh

    columns = np.count_nonzero(correlation.diagonal())
    if columns < _FEWEST_COLUMNS_FOR_FACTORS:
        return ()
    start = np.cos(np.arange(len(correlation)))  # any that is fixed will do
    largest = eigsh(
        correlation, _FACTORS, v0=start, tol=_TOLERANCE, return_eigenvectors=False
    )
    by_chance = (1 + math.sqrt(columns / rows)) ** 2
    if (largest - by_chance).clip(0).sum() < _SHARE_OF_STRONG_FACTORS * columns:
        return ()
    return (
        warning(
            f"The columns share a few strong factors: {_FACTORS} hold "
            f"{largest.sum() / columns:.0%} of their variance. No sparse graph fits "
            "that, so the columns that were adjusted for may leave some confounding.",
            Remedy(
                "If you know what the factors are, such as batch or tissue, add them "
                "as columns of the first tier",
                tiers=...,
            ),
        ),
    )


def check_rows_left(table: Table, sets: Flags) -> Findings:
    columns = int((sets @ table.widths).max())
    if columns < max(_FEWEST_COLUMNS_IN_A_FULL_SET, _SHARE_OF_THE_ROWS * table.n):
        return ()
    return (
        warning(
            f"An adjustment set nearly uses up the rows: it has {columns:,} columns, "
            f"for {table.n:,} rows. Its interval is long, and rests on few residuals.",
            Remedy("If few columns matter, have them chosen", sparse=True),
        ),
    )
