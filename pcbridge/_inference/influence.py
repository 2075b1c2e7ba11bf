"""Influence values, and the part of them that comes from a regression's residuals.

A built-in estimator estimates μ, the mean outcome if every row had each of some levels
of the exposure. Each row has an *influence value* φ, such that the estimate's error is,
to first order, the weighted mean of φ over the rows. Most of φ is a product a · e of

- the row's residual e in a regression, and
- its *representer* a, which says how much its outcome counts in the estimate.

The rest is the *direct* part. Residuals are smaller than the noise that they stand for,
and a few large a may carry an estimate. ``leverage.py`` allows for both.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats

_TINY = 1e-300


@dataclass(frozen=True, eq=False, kw_only=True)
class Residuals:
    """Those of a fit that solves Σ w x e = 0. Each array is for its `rows` alone."""

    rows: Flags | slice
    values: Floats  # e
    weights: Floats  # w
    spreads: Floats | float = 1.0  # of e, in proportion; √m′ under a logit link
    columns: int = 0  # of x
    # Rows × columns Q that span `spreads` · x, with QᵀWQ = I. It is called on demand.
    # There is none if each row's fit came from other rows.
    find_basis: Callable[[], Floats] | None = None

    @cached_property
    def basis(self) -> Floats:
        if self.find_basis is None:
            return np.empty((len(self.values), 0))
        return self.find_basis()

    @cached_property
    def leverages(self) -> Floats:
        return self.weights * np.einsum("ij,ij->i", self.basis, self.basis)


class Mean(NamedTuple):
    """The mean outcome at one level of the exposure."""

    value: float
    influence: Floats  # φ, of every row
    residuals: Residuals
    representer: Floats  # a, of the residuals' rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Influence:
    """That of some smooth functions of the means, by the delta method."""

    means: Sequence[Mean]
    jacobian: Floats  # estimates × means

    @cached_property
    def values(self) -> Floats:
        """Estimates × rows."""
        return self.jacobian.dot([mean.influence for mean in self.means])

    def representers(self) -> Iterator[tuple[Residuals, Floats]]:
        """For each regression, with a as estimates × its rows."""
        for residuals in dict.fromkeys(mean.residuals for mean in self.means):
            own = [k for k, one in enumerate(self.means) if one.residuals is residuals]
            of_means = [self.means[k].representer for k in own]
            yield residuals, self.jacobian[:, own].dot(of_means)

    def skewness(self, weights: Floats) -> Floats:
        """That of each Σ w a e, if every row's noise were like all the residuals.

        A sample that misses the rare large values shows no skew in its own influence
        values, and it is that sample whose interval misses.
        """
        noise = []
        squares = np.zeros(len(self.jacobian))
        cubes = np.zeros(len(self.jacobian))
        for residuals, a in self.representers():
            noise.append(residuals.values)
            b = a * weights[residuals.rows]
            squares += np.einsum("ij,ij->i", b, b)
            cubes += np.einsum("ij,ij,ij->i", b, b, b)
        e = np.concatenate(noise)
        e -= e.mean()
        spreads = (squares * (e @ e) / len(e)) ** 1.5
        return cubes * ((e * e) @ e / len(e)) / spreads.clip(_TINY)
