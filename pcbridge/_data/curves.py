"""``splines="auto"``: as many knots as the rows allow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.design import Sampling
from pcbridge._data.factor import dependent_variables, factorise
from pcbridge._numerics.splines import MOST_KNOTS, spline_knots

_ROWS_PER_COLUMN = 10  # the usual rule for a regression
_MOST_POINTS = 9  # a column with no more values is a scale, such as a grade or a count
_MOST_COLUMNS = 400  # so that a wide table's fits stay quick
_FEWEST_KNOTS = 3
_ROWS_OF_A_GLANCE = 200  # which show that most columns are no scales
_HEAP = 0.03  # of the rows
_HEAP_OVER_NEIGHBOURS = 3
_BESIDE_A_HEAP = 4  # values, with its own
# Splines that bring the columns this close to dependence would cost precision.
_NEARLY_COLLINEAR = 1e-4


def with_curves(
    columns: Sequence[Column],
    blocks: Sequence[Block],
    in_models: Flags,
    rows: float,
    sampling: Sampling | None,
) -> tuple[Block, ...]:
    """The straight `blocks`, with splines for the numeric variables among `in_models`.

    The models have `rows` rows to learn from. For the variables that are constant
    within clusters, they have only the clusters.
    """
    widths = np.array([block.width for block in blocks])
    is_numeric = in_models & np.array([_can_be_curved(column) for column in columns])
    knots = is_numeric * _knots_allowed(rows, widths[in_models].sum(), is_numeric.sum())
    if sampling is not None and sampling.named_clusters is not None:
        is_shared = [is_constant_in_clusters(c.values, sampling) for c in columns]
        of_clusters = in_models & np.array(is_shared)
        allowed = _knots_allowed(
            rows=len(sampling.cluster_starts),
            straight_columns=widths[of_clusters].sum(),
            curves=(is_numeric & of_clusters).sum(),
        )
        knots[of_clusters] = knots[of_clusters].clip(max=allowed)
    return tuple(
        replace(block, knots=_knots(column.values, count)) if count else block
        for column, block, count in zip(columns, blocks, knots.tolist())
    )


def _can_be_curved(column: Column) -> bool:
    if column.labels or column.derived:
        return False
    return not is_a_scale(column.values) or bool(_knots(column.values, _FEWEST_KNOTS))


def is_a_scale(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    if len(np.unique(known[:_ROWS_OF_A_GLANCE])) > _MOST_POINTS:
        return False
    return len(np.unique(known)) <= _MOST_POINTS


def heaped_ends(values: Floats) -> tuple[bool, bool]:
    """Whether the lowest value, and the highest, has far more rows than the next."""
    _, rows = np.unique(values, return_counts=True)
    if len(rows) <= _FEWEST_KNOTS:
        return False, False
    lowest, highest = (
        end >= max(_HEAP * len(values), _HEAP_OVER_NEIGHBOURS * np.median(next_ones))
        for end, *next_ones in (rows[:_BESIDE_A_HEAP], rows[::-1][:_BESIDE_A_HEAP])
    )
    return bool(lowest), bool(highest)


def _knots(values: Floats, count: int) -> tuple[float, ...]:
    """At most `count`. A scale has them at its common points, not at quantiles."""
    if not is_a_scale(values):
        return spline_knots(values, count)
    points, rows = np.unique(values[np.isfinite(values)], return_counts=True)
    common = points[rows >= _ROWS_PER_COLUMN]
    if len(common) < _FEWEST_KNOTS:
        return ()
    places = np.linspace(0, len(common) - 1, min(count, len(common)))
    return tuple(common[places.round().astype(int)].tolist())


def is_constant_in_clusters(values: Floats, sampling: Sampling) -> bool:
    lowest = np.fmin.reduceat(values, sampling.cluster_starts)
    highest = np.fmax.reduceat(values, sampling.cluster_starts)
    return not (lowest < highest).any()


def _knots_allowed(rows: float, straight_columns: int, curves: int) -> int:
    """For each curve; 0 if there is no room for any. K knots add K − 2 columns."""
    room = min(rows / _ROWS_PER_COLUMN, _MOST_COLUMNS) - straight_columns
    knots = min(MOST_KNOTS, 2 + int(room // max(curves, 1)))
    return knots if knots >= _FEWEST_KNOTS else 0


def without_redundant_curves(
    columns: Sequence[Column], blocks: Sequence[Block], weights: Floats | None
) -> tuple[Block, ...]:
    """Straighten the variables whose splines repeat other columns, as age's may age².

    Scales that share a point, as two may share 0, only lose a knot at a time. The
    columns must be complete, and independent while they are straight.
    """
    fewer = list(blocks)
    while redundant := _redundant_curves(columns, fewer, weights):
        scales = [v for v in redundant if is_a_scale(columns[v].values)]
        if not scales:
            break
        fewer[scales[-1]] = _with_one_knot_less(fewer[scales[-1]])
    for variable in redundant:
        fewer[variable] = fewer[variable].straight
    return tuple(fewer)


def _redundant_curves(
    columns: Sequence[Column], blocks: Sequence[Block], weights: Floats | None
) -> list[int]:
    owners = np.arange(len(blocks)).repeat([block.width for block in blocks])
    factor = factorise(columns, blocks, weights).factor
    dependent = dependent_variables(factor, owners, _NEARLY_COLLINEAR).tolist()
    return [variable for variable in dependent if blocks[variable].knots]


def _with_one_knot_less(block: Block) -> Block:
    first, _, *others = block.knots
    knots = (first, *others)
    return (
        replace(block, knots=knots) if len(knots) >= _FEWEST_KNOTS else block.straight
    )
