"""Sums over the rows in each bin of an index, from which added terms are scored.

A *family* is a multiplier p and an index u. It holds the terms p · f(u) for which f is
straight within each bin.
"""

from __future__ import annotations

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import kernel

_ROWS_AT_ONCE = 512  # whose products stay in the cache while each index is taken
# The sums that `add_scores` makes for each bin.
OF_FIRST = 0
OF_SECOND = 1
SQUARES_OF_FIRST = 2
SQUARES_OF_SECOND = 3


@kernel
def add_scores(
    bins: Ints, multipliers: Floats, first: Floats, second: Floats, sums: Floats
) -> None:
    """Σ p r and Σ (p r)² in each bin of each family, for two models' residuals r.

    `bins` is indexes × rows, and `multipliers` is multipliers × rows. `sums` is
    multipliers × indexes × bins × the four sums.
    """
    rows = len(first)
    for start in range(0, rows, _ROWS_AT_ONCE):
        stop = min(rows, start + _ROWS_AT_ONCE)
        for m in range(len(multipliers)):
            for index in range(len(bins)):
                own = sums[m, index]
                for row in range(start, stop):
                    place = bins[index, row]
                    a = multipliers[m, row] * first[row]
                    b = multipliers[m, row] * second[row]
                    own[place, OF_FIRST] += a
                    own[place, OF_SECOND] += b
                    own[place, SQUARES_OF_FIRST] += a * a
                    own[place, SQUARES_OF_SECOND] += b * b


@kernel
def add_cross_products(
    bins: Ints, index: Floats, weights: Floats, design: Floats, sums: Floats
) -> None:
    """Σ w x and Σ w u x in each bin, as bins × 2 × columns, for a design's rows x."""
    for row in range(len(bins)):
        weight = weights[row]
        if weight != 0:
            sloped = weight * index[row]
            level_sums = sums[bins[row], 0]
            slope_sums = sums[bins[row], 1]
            for column in range(design.shape[1]):
                level_sums[column] += weight * design[row, column]
                slope_sums[column] += sloped * design[row, column]
