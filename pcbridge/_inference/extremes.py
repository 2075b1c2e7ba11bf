"""The sets that give a union's two ends, among too many sets to list.

The sets are some fixed variables with any of some optional ones. From none of those,
and from all, it adds or drops the variable that moves an end of the least-squares
interval furthest out, until none does. That is a local search, so it is not proved to
find the outermost set.

Adding a block B to a regression and dropping it are the same step, the *sweep* of
Goodnight (1979). It takes the matrix A of the other columns to A − A·B A_BB⁻¹ A_B·.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._question import Question

_LEAST_GAIN = 1e-9  # on the scale of a correlation
_DOWN_AND_UP = (-1, 1)


class _Swept(NamedTuple):
    adjusted_for: Flags
    swept: Floats  # the correlation matrix
    reach: float = -np.inf  # of its interval's end, outwards


class Extremes:
    """For one effect, which is a `change` in the exposure's first design columns."""

    def __init__(self, question: Question, change: Floats, alpha: float) -> None:
        table = question.table
        first = table.starts[question.exposure]
        of_exposure = np.arange(first, first + len(change))
        self._table = table
        self._correlation = question.stack.mean_correlation
        self._asked_about = np.append(of_exposure, table.starts[question.outcome])
        self._change = change / table.scales[of_exposure]
        self._change /= np.linalg.norm(self._change)
        self._z = -ndtri(alpha / 2)

    def sets(self, fixed: Flags, optional: Flags) -> Flags:
        """Those at which the four searches end."""
        ends = self._searches(fixed, optional)
        return np.array([one.adjusted_for for own in ends.values() for one in own])

    def shares_left(self, fixed: Flags, optional: Flags) -> Floats:
        """[v, 0] and [v, 1]: the share of the length if v is in all sets, or none."""
        ends = {
            side: max(own, key=lambda regression: regression.reach)
            for side, own in self._searches(fixed, optional).items()
        }
        lengths = np.zeros((len(fixed), 2))
        for variable in np.flatnonzero(optional).tolist():
            others = optional & (np.arange(len(fixed)) != variable)
            for side, end in ends.items():
                kept = int(not end.adjusted_for[variable])
                moved = self._climb(self._toggled(end, variable), others, side)
                lengths[variable, kept] += end.reach
                lengths[variable, 1 - kept] += moved.reach
        return lengths / sum(end.reach for end in ends.values())

    def _searches(self, fixed: Flags, optional: Flags) -> dict[int, list[_Swept]]:
        starts = []
        regression = _Swept(np.zeros_like(fixed), self._correlation)
        for added in (fixed, optional):
            for variable in np.flatnonzero(added).tolist():
                regression = self._toggled(regression, variable)
            starts.append(regression)
        return {
            side: [self._climb(start, optional, side) for start in starts]
            for side in _DOWN_AND_UP
        }

    def _climb(self, regression: _Swept, optional: Flags, side: int) -> _Swept:
        variables = np.flatnonzero(optional)
        while True:
            own = regression.swept[np.ix_(self._asked_about, self._asked_about)]
            columns = regression.adjusted_for @ self._table.widths
            (reach,) = self._reach(own[None], np.array([columns]), side)
            reaches = self._reach_if_toggled(regression, own, variables, side)
            if not (reaches > reach + _LEAST_GAIN).any():
                return regression._replace(reach=float(reach))
            regression = self._toggled(regression, int(variables[reaches.argmax()]))

    def _toggled(self, regression: _Swept, variable: int) -> _Swept:
        block = slice(*self._table.starts[variable : variable + 2])
        inverse = np.linalg.inv(regression.swept[block, block])
        slopes = regression.swept[:, block] @ inverse
        swept = regression.swept - slopes @ regression.swept[block]
        swept[:, block] = slopes
        swept[block] = slopes.T
        swept[block, block] = -inverse
        is_toggled = np.arange(len(regression.adjusted_for)) == variable
        return _Swept(regression.adjusted_for ^ is_toggled, swept)

    def _reach_if_toggled(
        self, regression: _Swept, own: Floats, variables: Ints, side: int
    ) -> Floats:
        """`own` is the residual covariance of the exposure and the outcome."""
        swept = regression.swept
        widths = self._table.widths[variables]
        covariances = np.empty((len(variables), *own.shape))
        for width in np.unique(widths).tolist():
            alike = widths == width
            blocks = self._table.starts[variables[alike], None] + np.arange(width)
            within = swept[blocks[:, :, None], blocks[:, None, :]]
            across = swept[blocks[:, :, None], self._asked_about]
            explained = across.transpose(0, 2, 1) @ np.linalg.solve(within, across)
            covariances[alike] = own - explained
        added = np.where(regression.adjusted_for[variables], -widths, widths)
        columns = regression.adjusted_for @ self._table.widths + added
        return self._reach(covariances, columns, side)

    def _reach(self, covariances: Floats, columns: Ints, side: int) -> Floats:
        """side · estimate + z · standard error, for sets of so many columns."""
        precision = np.linalg.inv(covariances[:, :-1, :-1])
        with_outcome = covariances[:, :-1, -1]
        slopes = np.einsum("sij,sj->si", precision, with_outcome)
        residual = covariances[:, -1, -1] - (slopes * with_outcome).sum(axis=1)
        df = self._table.n - columns - len(self._asked_about)
        variances = precision @ self._change @ self._change * residual.clip(0) / df
        return side * slopes @ self._change + self._z * np.sqrt(variances)
