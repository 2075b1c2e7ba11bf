"""Natural cubic splines."""

from __future__ import annotations

import math

import numpy as np

from pcbridge._common.types import Array

_KNOTS = (0, 0.25, 0.5, 0.75, 1)  # those of R's splines::ns(x, df = 4)
FEWEST_VALUES = 5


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
    if 1 + len(distinct[1]) < FEWEST_VALUES:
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
