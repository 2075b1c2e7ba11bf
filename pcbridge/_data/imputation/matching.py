"""Imputing a number by predictive mean matching (Little, 1988).

1. Fit y on X by weighted least squares, and predict ŷ = Xβ at every row.
2. The candidates for a gap i are the ten observed rows whose ŷ rank nearest to ŷ_i:
   five on each side, where there are so many.
3. Draw a donor d from them, with chances in proportion to their weights.
4. Move the donor's value by the difference in predictions, to y_d + ŷ_i − ŷ_d, since
   plain matching is biased where donors are scarce. This is the local residual draw of
   Schenker and Taylor (1996).
5. Round that to the nearest observed value, so that it is one that can occur.

The sources are Little (1988), Journal of Business & Economic Statistics 6, 287-296, and
Schenker and Taylor (1996), Computational Statistics & Data Analysis 22, 425-446.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.imputation.draws import draw_in_proportion
from pcbridge._data.imputation.regression import ImputationModel, least_squares

_CANDIDATES = 10
_JITTER = 1e-9  # as a share of the range of the predictions


def draw_by_matching(
    regression: ImputationModel, support: Floats, rng: np.random.Generator
) -> Floats:
    """A value for each gap, from `support`, the sorted distinct observed values."""
    y = regression.response
    beta = least_squares(regression.at_observed, y, regression.weights)
    fitted = regression.at_observed @ beta
    predicted = regression.at_missing @ beta
    candidates = _candidates(fitted, predicted, rng)
    choices = draw_in_proportion(regression.weights[candidates], rng)
    donors = candidates[np.arange(len(candidates)), choices]
    moved = y[donors] + predicted - fitted[donors]
    return _nearest(support, moved)


def _candidates(fitted: Floats, predicted: Floats, rng: np.random.Generator) -> Ints:
    """Gaps × candidates, as places in `fitted`. A little noise breaks the ties."""
    spread = np.ptp(fitted)
    noisy_fitted = fitted + rng.random(len(fitted)) * _JITTER * spread
    noisy_predicted = predicted + rng.random(len(predicted)) * _JITTER * spread
    order = np.argsort(noisy_fitted)
    ranks = np.searchsorted(noisy_fitted[order], noisy_predicted)
    count = min(_CANDIDATES, len(order))
    lowest = (ranks - count // 2).clip(0, len(order) - count)
    return order[lowest[:, None] + np.arange(count)]


def _nearest(support: Floats, values: Floats) -> Floats:
    midpoints = (support[1:] + support[:-1]) / 2
    return support[np.searchsorted(midpoints, values)]
