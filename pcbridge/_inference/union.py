"""The paper's Step 2, aggregation: the union of the adjustment sets' intervals.

With γ = 1 − level, and ν the part of γ that the method set aside for missing the true
graph, each set gives

    estimate ± z((γ − ν) / 2) · standard error.

With imputed tables or a survey design, a t quantile takes the place of z. `Orders`
departs from the paper: it reports the ν that gives its own z, and keeps only a share of
a worse set's half-width. Its docstring has that formula.

The *band* is pcbridge's own. Under each set, it widens the intervals of several
quantities until the chance that any of them misses is γ − ν. If the true graph's set is
among the sets, the unions of those intervals then hold all the quantities together.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from pcbridge._common.choices import Scale
from pcbridge._common.types import Array, Floats, Ints
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._inference.fits import Fits
from pcbridge._numerics.intervals import Intervals, Union, hull_of, union

_ROUNDING = 1e-12
_LOG2_OF_POINTS = 15  # of the integral behind a band
_MOST_SETS_ONE_BY_ONE = 16
_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Budget:
    """How the error rate γ = 1 − level is shared between the graph and the effect."""

    level: float
    spent: float = 0.0  # ν

    def __post_init__(self) -> None:
        if self.left <= _ROUNDING:
            gamma = 1 - self.level
            raise InputError(
                f"nu = {self.spent:g} leaves nothing of the error budget 1 - level = "
                f"{gamma:g}.",
                Remedy("Lower it", nu=float(f"{gamma / 2:g}")),
            )

    @property
    def left(self) -> float:
        """γ − ν: the chance with which one set's interval may miss."""
        return 1 - self.level - self.spent

    @property
    def set_level(self) -> float:
        """The confidence level of one set's interval."""
        return self.level + self.spent


@dataclass(frozen=True, eq=False, kw_only=True)
class United(Union):
    """One quantity, on the scale of the effect. Each array has a value for each set."""

    estimates: Floats
    lower: Floats
    upper: Floats
    intervals: Intervals  # their union
    find_band: Callable[[], Intervals]

    @property
    def band(self) -> Intervals:
        """The union that holds together with those of the other quantities."""
        return self.find_band()

    @property
    def of_one_set(self) -> tuple[float, float, float]:
        """The estimate and the two ends, if there is only one set."""
        return self.estimates.item(), self.lower.item(), self.upper.item()

    def without_gaps(self) -> United:
        """For sets that stand for all those between them."""
        return replace(
            self, intervals=(self.hull,), find_band=lambda: (hull_of(self.band),)
        )


def unite(
    fits: Fits,
    budget: Budget,
    scale: Scale = "difference",
    shares: Floats | float = 1.0,
) -> list[United]:
    """The union of each quantity. Each set keeps its share of its intervals."""

    def ends(alpha: Floats | float) -> tuple[Floats, Floats]:
        """Each is quantities × sets."""
        down, up = fits.reach(alpha)
        lower = fits.values.T - shares * down.T
        upper = fits.values.T + shares * up.T
        return as_effect(lower, scale), as_effect(upper, scale)

    lower, upper = ends(budget.left)
    intervals = list(map(union, lower, upper))

    @functools.cache
    def ends_of_bands() -> tuple[Floats, Floats]:
        at_the_ends = np.union1d(lower.argmin(axis=1), upper.argmax(axis=1))
        return ends(_alpha_of_a_band(fits, budget.left, at_the_ends))

    def band(k: int) -> Intervals:
        if len(intervals) == 1:
            return intervals[k]
        return union(*(of_quantities[k] for of_quantities in ends_of_bands()))

    estimates = as_effect(fits.values.T, scale)
    return [
        United(
            estimates=estimates[k],
            lower=lower[k],
            upper=upper[k],
            intervals=intervals[k],
            find_band=functools.partial(band, k),
        )
        for k in range(len(intervals))
    ]


def as_effect(values: Floats, scale: Scale) -> Floats:
    """From the scale on which an estimate is near normal."""
    return values if scale == "difference" else np.exp(values)


def as_estimated(effects: Floats, scale: Scale) -> Floats:
    """The inverse of `as_effect`."""
    return effects if scale == "difference" else np.log(effects)


def no_effect(scale: Scale) -> float:
    return 0.0 if scale == "difference" else 1.0


def point_estimate(estimates: Floats, best: Ints, intervals: Intervals) -> float:
    """The mean over the `best_sets`; the last one's, if that mean lies in a gap."""
    mean = float(estimates[best].mean())
    is_inside = any(low <= mean <= high for low, high in intervals)
    return mean if is_inside else float(estimates[best[-1]])


def best_sets(support: Floats | float, estimates: Floats) -> Ints:
    """The best set: the median, by estimate, of those that tie for the most support.

    If they are an even number, it is the middle two. Wherever one set is needed, it
    is the last.
    """
    support = np.broadcast_to(support, len(estimates))
    tied = np.flatnonzero(support == support.max())
    ranked = tied[np.argsort(estimates[tied], kind="stable")]
    return ranked[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1]


def _alpha_of_a_band(fits: Fits, alpha: float, at_the_ends: Ints) -> Floats:
    """Sets × 1: how often each interval may miss, if any is to with chance `alpha`.

    For standard normal Z with the estimates' correlations, it is P(|Z₁| > c), where
    P(max |Z| > c) = alpha. It lies between Šidák's bound and `alpha` itself. Of many
    sets, those that are not `at_the_ends` of a union take the largest c of those.
    """
    sets = np.arange(len(fits)) if len(fits) <= _MOST_SETS_ONE_BY_ONE else at_the_ends
    own = [_critical_value(fits.covariance[place], alpha) for place in sets]
    critical = np.full((len(fits), 1), max(own))
    critical[sets, 0] = own
    sidak = 1 - (1 - alpha) ** (1 / fits.values.shape[1])
    return np.clip(2 * ndtr(-critical), sidak, alpha)


def _critical_value(covariance: Floats, alpha: float) -> float:
    errors = np.sqrt(covariance.diagonal()).clip(_TINY)
    eigenvalues, vectors = np.linalg.eigh(covariance / errors[:, None] / errors)
    rank = max(int((eigenvalues > _ROUNDING).sum()), 1)
    # The largest components go first, where the points are most even.
    root = (vectors * np.sqrt(eigenvalues.clip(0)))[:, ::-1][:, :rank]
    z = root.astype(np.float32) @ _normal_points(len(errors))[:rank]
    return float(np.quantile(np.abs(z, out=z).max(axis=0), 1 - alpha))


@functools.lru_cache(maxsize=1)
def _normal_points(dimensions: int) -> Array:
    """Dimensions × points: Sobol's, which are evenly spread and need no seed."""
    from scipy.stats import qmc  # which is slow to import

    points = qmc.Sobol(dimensions, scramble=False).random_base2(_LOG2_OF_POINTS)
    return np.ascontiguousarray(ndtri(points + 0.5 / len(points)).T, np.float32)
