"""Covariates that vary less in one of the compared groups than in both together.

A level that only the unexposed have is an example. The data do not say what the effect
is there, and a model of the exposed alone would take it for some other level.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.blocks import Block

_FIRST_ROWS = 1000  # they usually show enough values, which spares sorting the rest


def is_one_sided(values: Floats, block: Block, groups: tuple[Flags, Flags]) -> bool:
    """Whether a group has too few of the values to give each column a slope."""
    needed = block.width + 1
    first, second = (_distinct(values[rows], enough=needed) for rows in groups)
    return min(len(first), len(second)) < min(needed, len(np.union1d(first, second)))


def _distinct(values: Floats, enough: int) -> Floats:
    some = np.unique(values[:_FIRST_ROWS])
    return some if len(some) >= enough else np.unique(values)


def two_sided_rows(values: Floats, groups: tuple[Flags, Flags]) -> Flags:
    """The rows whose value occurs in both groups."""
    first, second = groups
    return np.isin(values, np.intersect1d(values[first], values[second]))
