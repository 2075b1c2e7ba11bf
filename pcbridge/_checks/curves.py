"""Whether the rows support each point of a curve."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pcbridge._checks.counts import ComparedGroups
from pcbridge._common.digits import in_full
from pcbridge._common.types import Flags, Floats
from pcbridge._data.curves import heaped_ends
from pcbridge._data.table import transposed_design
from pcbridge._estimands.interface import Quantities
from pcbridge._findings.finding import Finding, Remedy, note, warning
from pcbridge._numerics.least_squares import least_squares, with_constant
from pcbridge._question import Question

_FEWEST_NEAR = 10  # rows, or events
_NEAR = 0.25  # standard deviations
_USUAL_RESIDUALS = (0.005, 0.995)  # quantiles
_FEW_COULD = 0.25  # of the rows
_MOST_LISTED = 4


def check_curve(
    question: Question,
    quantities: Quantities,
    pairs: Sequence[ComparedGroups],
    adjusted_for: Flags,
) -> Iterator[Finding]:
    axis = question.axis
    if axis is None:
        return
    if axis.kind == "time":
        yield from _check_early_times(question, quantities.strata, pairs)
        return
    column = question.table.columns[axis.variable]
    if axis.kind == "dose":
        doses = np.array(quantities.levels)
        is_rare = _rows_near(doses, column.values, column.values) < _FEWEST_NEAR
        is_rare |= _share_that_could(question, doses, adjusted_for) < _FEW_COULD
        if is_rare.any():
            yield warning(
                f"Few rows could have had {_listed(doses[is_rare])} of "
                f"{column.name!r}, given their covariates. The curve there is an "
                "extrapolation.",
                Remedy("Keep to doses that most rows could have", doses=...),
            )
    else:
        points = np.array(quantities.strata)
        groups = [column.values[g.rows] for pair in pairs for g in pair.both]
        counts = [
            _rows_near(points, own, column.values) for own in groups or [column.values]
        ]
        if (is_rare := np.min(counts, axis=0) < _FEWEST_NEAR).any():
            yield warning(
                f"Few rows{' of one group' if groups else ''} have {column.name!r} "
                f"near {_listed(points[is_rare])}. The effect there is an "
                "extrapolation."
            )
    steps = question.table.blocks[axis.variable].steps
    lowest, highest = heaped_ends(column.values)
    for place in steps[int(lowest) : len(steps) - highest]:
        yield note(
            f"The curve jumps where {column.name!r} is about {place:.3g}. The band "
            "does not allow for doubt about that place."
        )


def _rows_near(points: Floats, values: Floats, everyone: Floats) -> Floats:
    """A column with a few values has rows near any point between two of them."""
    distinct = np.unique(everyone)
    reach = max(_NEAR * everyone.std(), np.median(np.diff(distinct)) / 2)
    ranked = np.sort(values)
    last = np.searchsorted(ranked, points + reach, side="right")
    return (last - np.searchsorted(ranked, points - reach)) * 1.0


def _share_that_could(question: Question, doses: Floats, adjusted_for: Flags) -> Floats:
    """The rows for which a dose would need only a residual of the usual size."""
    table = question.table
    design = transposed_design(table.columns, table.blocks, table.glance)
    covariates = (design.T - design.mean(axis=1)) / table.scales
    features = with_constant(covariates[:, adjusted_for[table.owners]])
    x = question.exposure_column.values[table.glance]
    fitted = features @ least_squares(features, x, np.ones(len(x)))
    low, high = np.quantile(x - fitted, _USUAL_RESIDUALS)
    needed = doses[:, None] - fitted
    slack = 1e-9 * x.std()
    return ((low - slack <= needed) & (needed <= high + slack)).mean(axis=1)


def _check_early_times(
    question: Question, times: Sequence[float], pairs: Sequence[ComparedGroups]
) -> Iterator[Finding]:
    """The last time has the checks of any survival outcome."""
    follow_up = question.follow_up
    assert follow_up is not None
    groups = [follow_up.of(group.rows) for pair in pairs for group in pair.both]
    early = [
        at
        for at in times[:-1]
        if min(own.until(at).events for own in groups or [follow_up]) < _FEWEST_NEAR
    ]
    if early:
        yield warning(
            f"By {in_full(early[-1])}, {'a group has' if groups else 'there are'} "
            f"fewer than {_FEWEST_NEAR} events. The intervals up to then, and so the "
            "band, may not hold their level.",
            Remedy("Start the curve later", at=...),
        )


def _listed(points: Floats) -> str:
    if len(points) > _MOST_LISTED:
        return f"{len(points)} of the values from {points[0]:g} to {points[-1]:g}"
    return " or ".join(f"{point:g}" for point in points)
