"""A variable as a block of numeric columns: itself, its indicators, or a spline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._common.names import find_names, listed
from pcbridge._common.types import Array, Name
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._numerics.splines import FEWEST_VALUES, curved_terms, spline_knots


@dataclass(frozen=True)
class Block:
    """A spline's first column is the variable itself."""

    levels: int = 0  # of a categorical variable
    knots: tuple[float, ...] = ()

    @property
    def width(self) -> int:
        return max(1, self.levels - 1, len(self.knots) - 1)

    def expand(self, values: Array) -> Array:
        """The design columns, with a row for each value."""
        if self.levels > 2:
            return (values[:, None] == np.arange(1, self.levels)) * 1.0
        if not self.knots:
            return values[:, None]
        return np.column_stack([values, curved_terms(values, np.array(self.knots))])


def check_splines(splines: Any) -> str | tuple[Name, ...]:
    if isinstance(splines, str) and splines == "all":
        return splines
    if isinstance(splines, (str, bytes, dict)) or not np.iterable(splines):
        raise InputError(
            f"splines must be a list of columns or 'all', not {splines!r}."
        )
    return tuple(splines)


def choose_blocks(
    columns: Sequence[Column], splines: str | Sequence[Name]
) -> tuple[Block, ...]:
    """A block for each column. ``"all"`` passes over those that cannot be curved."""
    names, everything = [column.name for column in columns], splines == "all"
    wanted = (
        range(len(names)) if everything else find_names(splines, names, "in splines")
    )
    knots = {
        v: spline_knots(columns[v].values)
        for v in wanted
        if not (columns[v].labels or columns[v].derived)
    }
    unfit = [names[v] for v in wanted if not knots.get(v)]
    if unfit and not everything:
        raise InputError(
            f"splines needs numeric columns with at least {FEWEST_VALUES} different "
            f"values, unlike {listed(unfit)}. Take those out of splines (--splines)."
        )
    return tuple(Block(len(c.labels), knots.get(v, ())) for v, c in enumerate(columns))
