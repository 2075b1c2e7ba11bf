"""How strong measured columns are, in the terms of ``_inference/bias.py``.

Their strength is what they add to the rest of an adjustment set: the share of the
outcome's variance that they explain by least squares, and the share of the
representer's second moment that is owed to them.

Leaving out the columns G of a regression with the coefficients β and the inverse
information Σ costs β_Gᵀ Σ_GG⁻¹ β_G, so one fit serves all the columns.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._estimators.representers import (
    RIDGE,
    TOLERANCE,
    group_codes,
    inverse_chances,
)
from pcbridge._estimators.rows import Rows
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.least_squares import with_constant
from pcbridge._numerics.logistic import fit_logistic, information, probabilities

_MOST_ROWS = 100_000  # of more, evenly spaced ones are enough
_ROWS_FOR_OWN_SLOPES = 5  # in each group, for each column
_SLIGHT_RIDGE = 1e-6
# Wald's statistic per row, above which one step of Newton's method is too rough.
_STRONG = 0.01


class _Coefficients(NamedTuple):
    coefficients: Floats  # β
    inverse: Floats  # Σ

    def cost_of(self, dropped: Flags) -> float:
        return float(self.coefficients[dropped] @ self._direction(dropped))

    def without(self, dropped: Flags) -> Floats:
        """The coefficients; for a logistic model, after one step."""
        return self.coefficients - self.inverse[:, dropped] @ self._direction(dropped)

    def _direction(self, dropped: Flags) -> Floats:
        block = self.inverse[np.ix_(dropped, dropped)]
        return np.linalg.solve(block, self.coefficients[dropped])


class Strengths:
    """Of the members of one set. `sigma2` is the residual variance under it."""

    def __init__(
        self, rows: Rows, adjustment_set: Flags, sigma2: float, by_chances: bool
    ) -> None:
        self._rows = rows
        self._sigma2 = sigma2
        self._used = slice(None, None, math.ceil(rows.table.n / _MOST_ROWS))
        self._weights = rows.weights[self._used]
        self._features = with_constant(rows.covariates.of(adjustment_set)[self._used])
        owners = rows.table.owners
        self._owners = owners[adjustment_set[owners]]
        self._of_outcome = self._outcome_regressions(by_chances)
        self._of_exposure = self._by_chances() if by_chances else self._by_slope()

    def of(self, members: Flags) -> tuple[float, float]:
        """r2_exposure and r2_outcome, of those variables together."""
        dropped = np.append(False, members[self._owners])
        costs = [one.cost_of(_padded(dropped, one)) for one in self._of_outcome.fits]
        gain = sum(costs) / self._of_outcome.weight
        return self._of_exposure(dropped), gain / (gain + self._sigma2)

    def _outcome_regressions(self, by_group: bool) -> _OfTheOutcome:
        """One for each group if they can carry it, and otherwise one for all rows."""
        y = self._rows.outcome.y[self._used]
        features = self._features
        codes = group_codes(self._rows)[self._used]
        samples = [codes == 0, codes == 1]
        fewest = min(sample.sum() for sample in samples)
        if not by_group or fewest < _ROWS_FOR_OWN_SLOPES * features.shape[1]:
            features, _ = self._with_exposure
            samples = [np.ones(len(y), bool)]
        fits = []
        for sample in samples:
            weights = self._weights[sample]
            own = np.asfortranarray(features[sample])
            inverse = _inverse(cross_products(own, weights))
            fits.append(_Coefficients(inverse @ ((weights * y[sample]) @ own), inverse))
        total = sum(self._weights[sample].sum() for sample in samples)
        return _OfTheOutcome(fits=fits, weight=float(total))

    @cached_property
    def _with_exposure(self) -> tuple[Floats, Floats]:
        """The features and then the exposure's columns; and the change c in them."""
        rows = self._rows
        block = rows.quantities.block_of(rows.table, rows.exposure)
        observed = block.expand(rows.exposure_values)
        first, second = block.expand(np.array(rows.quantities.levels))
        spreads = observed.std(axis=0)
        own = (observed[self._used] - observed.mean(axis=0)) / spreads
        change = np.append(
            np.zeros(self._features.shape[1]), (second - first) / spreads
        )
        return np.asfortranarray(np.hstack([self._features, own])), change

    def _by_slope(self) -> Callable[[Flags], float]:
        """The representer has the coefficients Σ c, and ν² is cᵀ Σ c."""
        features, change = self._with_exposure
        inverse = _inverse(cross_products(features, self._weights))
        representer = _Coefficients(inverse @ change, inverse)
        nu2 = float(change @ representer.coefficients)
        return lambda dropped: representer.cost_of(_padded(dropped, representer)) / nu2

    def _by_chances(self) -> Callable[[Flags], float]:
        """With α′ for the representer without them, they add E(α − α′)² to E α′²."""
        features = self._features
        weights = self._weights
        codes = group_codes(self._rows)[self._used]
        levels = max(int(codes.max()), 1) + 1

        def fit(columns: Floats, start: Floats | None = None) -> Floats:
            return fit_logistic(
                columns, codes, levels, weights, RIDGE, start, TOLERANCE
            )

        beta = fit(features)
        chances = probabilities(features, beta)
        penalised = information(features, chances, weights) + RIDGE * np.eye(beta.size)
        full = _Coefficients(beta.ravel(), _inverse(penalised))
        h = inverse_chances(self._rows, chances[:, :2])
        shares = chances[:, :2] * weights[:, None]

        def r2_exposure(dropped: Flags) -> float:
            at_each_level = np.tile(dropped, len(beta))
            reduced = full.without(at_each_level).reshape(beta.shape)
            if full.cost_of(at_each_level) > _STRONG * len(codes):
                kept = np.asfortranarray(features[:, ~dropped])
                reduced[:, ~dropped] = fit(kept, reduced[:, ~dropped])
            without = probabilities(features, reduced)[:, :2]
            h_without = inverse_chances(self._rows, without)
            gain = (shares * (h - h_without) ** 2).sum()
            return float(gain / (gain + (shares * h_without**2).sum()))

        return r2_exposure


class _OfTheOutcome(NamedTuple):
    fits: list[_Coefficients]
    weight: float  # of all their rows


def _padded(dropped: Flags, regression: _Coefficients) -> Flags:
    """The exposure's columns come last, and are never dropped."""
    return np.pad(dropped, (0, len(regression.coefficients) - len(dropped)))


def _inverse(products: Floats) -> Floats:
    """A column may be constant in one group."""
    return np.linalg.inv(products + _SLIGHT_RIDGE * np.eye(len(products)))
