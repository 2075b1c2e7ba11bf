"""A variable as a block of numeric columns: itself, its indicators, or a spline."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._checks import find_names, listed
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._types import Array, Name

_KNOTS = (0, 0.25, 0.5, 0.75, 1)  # those of R's splines::ns(x, df = 4)
_FEWEST_VALUES = 5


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


def natural_terms(values: Array, knots: Array) -> Array:
    """What a natural cubic spline adds to a straight line, as truncated powers."""
    beyond = np.maximum(values - knots[:, None], 0)
    cubes = beyond * beyond * beyond
    ramps = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    return (ramps[:-1] - ramps[-1]).T


def curved_terms(values: Array, knots: Array) -> Array:
    """The same span, as natural B-splines that are 0 at both outer knots.

    Truncated powers of a skewed variable are nearly collinear, and these are not.
    """
    from scipy.interpolate import BSpline

    count, spans = len(knots) - 2, (knots[1:3] - knots[0], knots[-1] - knots[-2:-4:-1])
    coefficients = np.eye(count + 4, count, -2)
    # These two make the second derivative 0 at the outer knots.
    coefficients[1, 0], coefficients[-2, -1] = (span[0] / span.sum() for span in spans)
    spline = BSpline(np.pad(knots, 3, "edge"), coefficients, 3)
    inside = values.clip(knots[0], knots[-1])
    terms, beyond = spline(inside), np.flatnonzero(values != inside)
    terms[beyond] += spline(inside[beyond], 1) * (values - inside)[beyond, None]
    return terms


def spline_knots(values: Array) -> tuple[float, ...]:
    """The quartiles and the ends; none if there are too few values for a curve."""
    ranked = np.sort(values[np.isfinite(values)])
    distinct = ranked[:1], ranked[1:][ranked[1:] > ranked[:-1]]
    if 1 + len(distinct[1]) < _FEWEST_VALUES:
        return ()
    knots = _quartiles(ranked)
    # Where most rows share one value, the quartiles fall on it.
    return knots if len(knots) > 2 else _quartiles(np.concatenate(distinct))


def _quartiles(ranked: Array) -> tuple[float, ...]:
    found = set()
    for share in _KNOTS:
        place = share * (len(ranked) - 1)
        below, above = ranked.item(math.floor(place)), ranked.item(math.ceil(place))
        found.add(below + (above - below) * (place % 1))
    return tuple(sorted(found))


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
            f"splines needs numeric columns with at least {_FEWEST_VALUES} different "
            f"values, unlike {listed(unfit)}. Take those out of splines (--splines)."
        )
    return tuple(Block(len(c.labels), knots.get(v, ())) for v, c in enumerate(columns))
