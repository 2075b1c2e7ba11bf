"""The sums over the rows that HC3 errors need, for many adjustment sets at once.

A set's columns are taken out of the others one at a time, by Gram-Schmidt. A column *at
depth d* is its residual given the set's first d members. With u the next member at that
depth, and R the triangle of the QR decomposition of the members, the exposure and the
outcome, the column z in place k and the *slack* 1 − h go one step deeper by

    z ← z − u · R[d, k] / R[d, d],    slack ← slack − u² / R[d, d]².

Sets that start with the same members share those steps. So the residuals are kept at
each depth, and in a sorted list of sets each needs only a few new ones.
"""

from __future__ import annotations

from typing import NamedTuple

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import inlined, kernel, summing

_SLACK = -1  # it is kept as the last column


class SortedSets(NamedTuple):
    members: Ints  # [set, place]: its columns, and then the exposure and the outcome
    sizes: Ints  # [set]: the number of its own columns
    shared: Ints  # [set]: how many of them, from the start, the set before has too
    triangles: Floats  # [set, place, place]: R


class WorkingSpace(NamedTuple):
    """Working space, for as many rows at once as stay in the cache."""

    values: Floats  # [depth, column, row]
    reached: Ints  # [column]: the greatest depth at which it suits the present set


class _LastStep(NamedTuple):
    """The multiples of u that the exposure and the outcome lose; for the slack, u²."""

    exposure: float
    outcome: float
    slack: float


@kernel
def add_hc3_sums(
    columns: Floats, sets: SortedSets, residuals: WorkingSpace, out: Floats
) -> None:
    """Add each set's Σ (r e / (1 − h))² to ``out[set]``.

    ``columns[column, row]`` has everything at depth 0, and the slack last.
    """
    n = columns.shape[1]
    rows_at_once = residuals.values.shape[2]
    for first in range(0, n, rows_at_once):
        count = min(rows_at_once, n - first)
        for column in range(len(columns)):
            _copy(columns[column][first : first + count], residuals.values[0, column])
            residuals.reached[column] = 0
        for which in range(len(out)):
            for column in range(len(columns)):
                reached = min(residuals.reached[column], sets.shared[which])
                residuals.reached[column] = reached
            out[which] += _sum_of_set(sets, which, residuals, count)


@inlined
def _sum_of_set(
    sets: SortedSets, which: int, residuals: WorkingSpace, count: int
) -> float:
    """The last member's step is taken on the way, since most are never needed again."""
    members = sets.members[which]
    triangle = sets.triangles[which]
    size = sets.sizes[which]
    x = size
    y = size + 1
    last = max(size - 1, 0)
    for place in range(size + 2):
        _deepen(members, triangle, place, min(place, last), residuals, count)
    _deepen_slack(members, triangle, last, residuals, count)

    scale = 1 / triangle[last, last] if size else 0.0
    step = _LastStep(
        exposure=triangle[last, x] * scale,
        outcome=triangle[last, y] * scale,
        slack=scale**2,
    )
    values = residuals.values[last]
    return _sum_of_squares(
        values[members[last]][:count],
        values[members[x]],
        values[members[y]],
        values[_SLACK],
        step,
        triangle[x, y] / triangle[x, x],
        1 / triangle[x, x] ** 2,
    )


@inlined
def _deepen(
    members: Ints,
    triangle: Floats,
    place: int,
    depth: int,
    residuals: WorkingSpace,
    count: int,
) -> None:
    """Bring the column in this place to this depth."""
    values = residuals.values
    column = members[place]
    for d in range(residuals.reached[column], depth):
        u = values[d, members[d]][:count]
        factor = triangle[d, place] / triangle[d, d]
        _subtract(values[d, column], factor, u, values[d + 1, column])
        residuals.reached[column] = d + 1


@inlined
def _deepen_slack(
    members: Ints, triangle: Floats, depth: int, residuals: WorkingSpace, count: int
) -> None:
    values = residuals.values
    for d in range(residuals.reached[_SLACK], depth):
        u = values[d, members[d]][:count]
        factor = 1 / triangle[d, d] ** 2
        _subtract_squares(values[d, _SLACK], factor, u, values[d + 1, _SLACK])
        residuals.reached[_SLACK] = d + 1


@summing
def _copy(values: Floats, out: Floats) -> None:
    for row in range(len(values)):
        out[row] = values[row]


@summing
def _subtract(values: Floats, factor: float, u: Floats, out: Floats) -> None:
    for row in range(len(u)):
        out[row] = values[row] - factor * u[row]


@summing
def _subtract_squares(values: Floats, factor: float, u: Floats, out: Floats) -> None:
    for row in range(len(u)):
        out[row] = values[row] - factor * u[row] * u[row]


@summing
def _sum_of_squares(
    u: Floats,
    exposure: Floats,
    outcome: Floats,
    slack: Floats,
    step: _LastStep,
    slope: float,
    precision: float,
) -> float:
    """`slope` is the exposure's coefficient, and `precision` is 1 / Σ r²."""
    total = 0.0
    for row in range(len(u)):
        r = exposure[row] - step.exposure * u[row]
        e = outcome[row] - step.outcome * u[row] - slope * r
        one_less_h = slack[row] - step.slack * u[row] * u[row] - precision * r * r
        total += (r * e / one_less_h) ** 2
    return total
