"""A variable as a block of numeric columns: itself, its indicators, or a spline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._common.names import find_names, listed
from pcbridge._common.types import Floats, Name
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.splines import FEWEST_VALUES, curved_terms, spline_knots


@dataclass(frozen=True)
class Block:
    """How a variable enters a design matrix.

    A category has an indicator for each level but the first. A spline's first column
    is the variable itself.
    """

    levels: int = 0  # of a categorical variable
    knots: tuple[float, ...] = ()  # of a natural cubic spline
    steps: tuple[float, ...] = ()  # the values just above which that spline may jump

    @property
    def width(self) -> int:
        """The number of design columns."""
        return max(1, self.levels - 1, len(self.knots) - 1 + len(self.steps))

    @property
    def straight(self) -> Block:
        """The same variable without a spline."""
        return Block(levels=self.levels)

    def expand(self, values: Floats) -> Floats:
        """The design columns, as values × width."""
        if self.levels > 2:
            return (values[:, None] == np.arange(1, self.levels)).astype(float)
        if not self.knots:
            return values[:, None]
        curve = curved_terms(values, np.array(self.knots))
        return np.column_stack([values, curve, values[:, None] > self.steps])


def total_width(blocks: Sequence[Block]) -> int:
    """The number of design columns of all the blocks."""
    return sum(block.width for block in blocks)


def check_splines(splines: str | Sequence[Name] | None) -> str | tuple[Name, ...]:
    """The option as ``"all"`` or ``"auto"``, or as a tuple of names."""
    if splines is None:
        return ()
    if isinstance(splines, str) and splines in ("all", "auto"):
        return splines
    if isinstance(splines, str | bytes | dict) or not np.iterable(splines):
        raise InputError(
            f"splines must be a list of columns, 'all' or 'auto', not {splines!r}."
        )
    return tuple(splines)


def choose_blocks(
    columns: Sequence[Column], splines: str | Sequence[Name]
) -> tuple[Block, ...]:
    """A block for each column. ``"all"`` passes over those that cannot be curved.

    Under ``"auto"`` they are straight, until the question is known.
    """
    if splines == "all":
        knots = {column.name: _knots(column) for column in columns}
    elif splines == "auto":
        knots = {}
    else:
        knots = _knots_of_named(columns, splines)
    return tuple(
        Block(levels=len(column.labels), knots=knots.get(column.name, ()))
        for column in columns
    )


def _knots_of_named(
    columns: Sequence[Column], wanted: Sequence[Name]
) -> dict[Name, tuple[float, ...]]:
    places = find_names(wanted, [column.name for column in columns], "in splines")
    named = [columns[place] for place in places]
    knots = {column.name: _knots(column) for column in named}
    if unfit := [column.name for column in named if not knots[column.name]]:
        others = [name for name in knots if name not in unfit]
        raise InputError(
            f"splines needs numeric columns with at least {FEWEST_VALUES} different "
            f"values, unlike {listed(unfit)}.",
            Remedy("Take those out of splines", splines=others or ...),
        )
    return knots


def _knots(column: Column) -> tuple[float, ...]:
    """The knots of the column's spline; none if it cannot have one."""
    if column.labels or column.derived:
        return ()
    return spline_knots(column.values)
