"""Natural cubic splines: cubic between the knots, and straight beyond the outer two.

With K knots they span K dimensions, of which a straight line takes two. Each basis here
holds the other K - 2, as a matrix of rows × (K - 2).
"""

from __future__ import annotations

import math

import numpy as np

from pcbridge._common.types import Floats

FEWEST_VALUES = 5  # distinct ones, for a variable to get a curve
MOST_KNOTS = 5  # the ends and the quartiles, as in R's splines::ns(x, df = 4)
_FEWEST_KNOTS = 3  # with two, the spline is a straight line
_DEGREE = 3


def spline_knots(values: Floats, count: int = MOST_KNOTS) -> tuple[float, ...]:
    """Evenly spaced quantiles; none if there are too few values for a curve."""
    ranked = np.sort(values[np.isfinite(values)])
    distinct_above_least = ranked[1:][ranked[1:] > ranked[:-1]]
    if 1 + len(distinct_above_least) < FEWEST_VALUES:
        return ()
    knots = _distinct_quantiles(ranked, count)
    if len(knots) >= _FEWEST_KNOTS:
        return knots
    # Most rows share one value, and the quantiles fell on it. Count each value once.
    distinct = np.concatenate([ranked[:1], distinct_above_least])
    return _distinct_quantiles(distinct, count)


def _distinct_quantiles(ranked: Floats, count: int) -> tuple[float, ...]:
    shares = (k / (count - 1) for k in range(count))
    return tuple(sorted({_quantile(ranked, share) for share in shares}))


def _quantile(ranked: Floats, share: float) -> float:
    """The quantile of sorted values by linear interpolation, which is R's default."""
    place = share * (len(ranked) - 1)
    below = ranked.item(math.floor(place))
    above = ranked.item(math.ceil(place))
    return below + (above - below) * (place % 1)


def natural_terms(values: Floats, knots: Floats) -> Floats:
    """What a natural cubic spline adds to a straight line, as truncated powers.

    With the knots ξ[1] < ... < ξ[K], term k is d[k] - d[K - 1], where

        d[k] = ((x - ξ[k])₊³ - (x - ξ[K])₊³) / (ξ[K] - ξ[k]).

    See Hastie, Tibshirani and Friedman (2009), The Elements of Statistical Learning,
    Section 5.2.1.
    """
    positive_parts = np.maximum(values - knots[:, None], 0)  # knots × rows
    cubes = positive_parts * positive_parts * positive_parts
    d = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    return (d[:-1] - d[-1]).T


def curved_terms(values: Floats, knots: Floats) -> Floats:
    """Natural B-splines that are 0 at both outer knots.

    Together with a straight line, they span what `natural_terms` does. But truncated
    powers of a skewed variable are nearly collinear, and these are not.
    """
    from scipy.interpolate import BSpline

    padded_knots = np.pad(knots, _DEGREE, "edge")
    spline = BSpline(padded_knots, _natural_combinations(knots), _DEGREE)
    inside = values.clip(knots[0], knots[-1])
    terms = spline(inside)
    # Beyond an outer knot, each term goes on along its tangent at that knot.
    beyond = np.flatnonzero(values != inside)
    slopes = spline(inside[beyond], nu=1)
    terms[beyond] += slopes * (values - inside)[beyond, None]
    return terms


def _natural_combinations(knots: Floats) -> Floats:
    """The coefficients of the K + 2 cubic B-splines (rows) in each term (columns).

    The outermost B-spline at each end is left out, since it alone is not 0 at the outer
    knot. The next is added to the nearest term, in the amount that makes that term's
    second derivative 0 there. Each of the other K - 2 is a term of its own.
    """
    coefficients = np.eye(len(knots) + 2, len(knots) - 2, k=-2)
    coefficients[1, 0] = _straightening_share(
        to_next=knots[1] - knots[0], to_next_but_one=knots[2] - knots[0]
    )
    coefficients[-2, -1] = _straightening_share(
        to_next=knots[-1] - knots[-2], to_next_but_one=knots[-1] - knots[-3]
    )
    return coefficients


def _straightening_share(to_next: float, to_next_but_one: float) -> float:
    """That amount, from an outer knot's distances to the two knots nearest to it."""
    return to_next / (to_next + to_next_but_one)
