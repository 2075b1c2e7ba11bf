"""The rows that a mean outcome is taken over: all, the exposed, or those at a value.

Each row has a part p, with weighted mean 1. Among all rows p = 1, and among the exposed
p = 1{exposed} / P(exposed). An estimator gives each row a term T, and μ = mean(T).

Along a column V with the spline b(V), the mean at the value v is that of a regression
of T on the spline. That is a weighted mean too:

    μ(v) = mean(k_v · T),    k_v = b(v)ᵀ mean(p b bᵀ)⁻¹ b(V).

Its influence values are k_v · (T − p · μ(V)). With b = 1, these are the usual ones.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.table import Table
from pcbridge._numerics.least_squares import invert_information, with_constant


class Averaging:
    """Over one stratum: all the rows in their parts."""

    def __init__(self, parts: Floats, weights: Floats) -> None:
        self.parts = parts
        self.kernels: Floats = np.ones((1, len(parts)))  # k, as strata × rows
        self._weights = weights

    def of(self, terms: Floats) -> tuple[Floats, Floats]:
        """Each stratum's mean, and its influence values."""
        mean = self._weights @ terms / len(terms)
        return np.array([mean]), (terms - self.parts * mean)[None]


class AveragingAlong(Averaging):
    def __init__(
        self, parts: Floats, table: Table, variable: int, values: Sequence[float]
    ) -> None:
        super().__init__(parts, table.row_weights)
        block = table.blocks[variable]
        observed = block.expand(table.columns[variable].values)
        centres, spreads = observed.mean(axis=0), observed.std(axis=0)
        self._spline, at_values = (
            with_constant((columns - centres) / spreads)
            for columns in (observed, block.expand(np.array(values)))
        )
        products = (self._spline.T * (self._weights * parts)) @ self._spline
        self._inverse = invert_information(products / table.n)
        self.kernels = at_values @ self._inverse @ self._spline.T

    def of(self, terms: Floats) -> tuple[Floats, Floats]:
        weighted = self._weights * terms / len(terms)
        fitted = self._spline @ (self._inverse @ (weighted @ self._spline))
        return self.kernels @ weighted, self.kernels * (terms - self.parts * fitted)
