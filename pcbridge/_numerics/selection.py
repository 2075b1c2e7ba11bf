"""Choosing a few predictors of one column among very many, from their correlations."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pcbridge._common.types import Flags, Floats, Ints

# A column with less than this share of its variance left repeats the others.
_NOTHING_LEFT = 1e-8
_STEPS_PER_COLUMN = 2  # of the lasso's path, on which a column may also leave
_LOST_BY_FISHERS_Z = 3  # rows

FACTORS = 5
_FEWEST_COLUMNS_FOR_FACTORS = 50
_TOLERANCE = 0.01  # of an eigenvalue, relative to its size
# Sparse random graphs stay under this, and tables of genes or proteins are over it.
_STRONG_EXCESS = 0.2


def share_of_strong_factors(correlation: Floats, rows: float) -> float:
    """The share of the variance in the first components; 0 unless they are strong.

    They are if their eigenvalues lie far above the edge of Marchenko and Pastur.
    """
    from scipy.sparse.linalg import eigsh

    columns = np.count_nonzero(correlation.diagonal())
    if columns < _FEWEST_COLUMNS_FOR_FACTORS:
        return 0.0
    start = np.cos(np.arange(len(correlation)))  # any that is fixed will do
    largest = eigsh(
        correlation, FACTORS, v0=start, tol=_TOLERANCE, return_eigenvectors=False
    )
    by_chance = (1 + math.sqrt(columns / rows)) ** 2
    is_strong = (largest - by_chance).clip(0).sum() > _STRONG_EXCESS * columns
    return float(largest.sum() / columns) if is_strong else 0.0


def z_for_chance_entries(expected: float, candidates: int) -> float:
    """The |z| that so many of the candidates would pass, if none were related."""
    return float(-ndtri(min(expected / candidates, 1) / 2))


class _Partialled:
    """The correlations after some columns are regressed out, by Cholesky's method."""

    def __init__(self, correlation: Floats) -> None:
        self._correlation = correlation
        self._factor = np.empty((0, len(correlation)))
        self.variances = correlation.diagonal().copy()

    def covariances_with(self, column: int) -> Floats:
        return self._correlation[column] - self._factor[:, column] @ self._factor

    def remove(self, column: int) -> None:
        loadings = self.covariances_with(column) / math.sqrt(self.variances[column])
        self._factor = np.vstack([self._factor, loadings])
        self.variances -= loadings**2


@dataclass(frozen=True, eq=False)
class Correlated:
    """Its methods return columns in the order of their strength."""

    correlation: Floats  # a constant column has only zeros
    rows: float

    def stepwise(
        self, target: int, candidates: Flags, least_z: float, most: int
    ) -> list[int]:
        """Add the best predictor while its likelihood ratio is over `least_z`²."""
        left = _Partialled(self.correlation)
        candidates = candidates & ~self.copies_of(target)
        chosen: list[int] = []
        while len(chosen) < most and left.variances[target] > _NOTHING_LEFT:
            usable = np.flatnonzero(candidates & (left.variances > _NOTHING_LEFT))
            if not len(usable):
                break
            gains = left.covariances_with(target)[usable] ** 2 / left.variances[usable]
            unexplained = max(1 - gains.max() / left.variances[target], _NOTHING_LEFT)
            rows = self.rows - len(chosen) - _LOST_BY_FISHERS_Z
            if -rows * math.log(unexplained) < least_z**2:
                break
            chosen.append(int(usable[gains.argmax()]))
            left.remove(chosen[-1])
        return chosen

    def lasso(
        self, target: int, candidates: Flags, least_z: float, most: int
    ) -> list[int]:
        """Follow the lasso's path until its penalty is `least_z` · σ / √n.

        σ is the residuals' deviation at that point, as in the scaled lasso of Sun and
        Zhang (2012), Biometrika 99, 879-898.
        """
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import lars_path_gram

        varies = self.correlation.diagonal() > 0
        usable = np.flatnonzero(candidates & varies & ~self.copies_of(target))
        if not len(usable):
            return []
        with warnings.catch_warnings():
            # It says so when it passes over a column that repeats another.
            warnings.simplefilter("ignore", ConvergenceWarning)
            penalties, _, path = lars_path_gram(
                self.correlation[target, usable],
                self.correlation[np.ix_(usable, usable)],
                n_samples=1,
                max_iter=_STEPS_PER_COLUMN * most,
                method="lasso",
                copy_Gram=False,
            )
        for penalty, coefficients in zip(penalties, path.T):
            active = np.flatnonzero(coefficients)
            sigma = self._deviation(target, usable[active], coefficients[active])
            if len(active) >= most or penalty < least_z * sigma / math.sqrt(self.rows):
                break
        return usable[active[np.argsort(-np.abs(coefficients[active]))]].tolist()

    def _deviation(self, target: int, columns: Ints, slopes: Floats) -> float:
        explained = 2 * slopes @ self.correlation[target, columns]
        explained -= slopes @ self.correlation[np.ix_(columns, columns)] @ slopes
        df = self.rows - len(columns) - 1
        return math.sqrt(max(1 - float(explained), 0) * self.rows / df)

    def copies_of(self, column: int) -> Flags:
        """It, and its multiples."""
        return self.correlation[column] ** 2 > 1 - _NOTHING_LEFT

    def independent(self, blocks: Sequence[Sequence[int]]) -> list[bool]:
        """For each block of columns in turn: whether it adds to the earlier blocks."""
        columns = [column for block in blocks for column in block]
        left = _Partialled(self.correlation[np.ix_(columns, columns)])
        adds = []
        for place in range(len(columns)):
            adds.append(bool(left.variances[place] > _NOTHING_LEFT))
            if adds[-1]:
                left.remove(place)
        ends = np.cumsum([len(block) for block in blocks])
        return [bool(own.all()) for own in np.split(np.array(adds), ends[:-1])]
