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

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.imputation.draws import draw_in_proportion
from pcbridge._data.imputation.regression import ImputationModel, least_squares

_CANDIDATES = 10
_JITTER = 1e-9  # as a share of the range of the predictions
_DONORS_OF_PROPOSALS = 200
_SLOTS_PER_DONOR = 4


class Groups(NamedTuple):
    """Of the exposure. A donor comes from the gap's own, whose variance may differ."""

    at_observed: Floats
    at_missing: Floats


def draw_by_matching(
    regression: ImputationModel,
    support: Floats,
    rng: np.random.Generator,
    groups: Groups | None = None,
) -> Ints:
    """For each gap, a place in `support`, the sorted distinct observed values."""
    fitted, predicted = _predictions(regression)
    if groups is None:
        candidates = _candidates(fitted, predicted, rng)
    else:
        candidates = _candidates_by_group(fitted, predicted, groups, rng)
    choices = draw_in_proportion(regression.weights[candidates], rng)
    donors = candidates[np.arange(len(candidates)), choices]
    moved = regression.response[donors] + predicted - fitted[donors]
    return _nearest(support, moved)


def propose_by_matching(
    regression: ImputationModel, support: Floats, count: int, rng: np.random.Generator
) -> Ints:
    """Gaps × `count` independent draws. They need more donors than one draw does."""
    fitted, predicted = _predictions(regression)
    order = np.argsort(fitted + rng.random(len(fitted)) * _JITTER * np.ptp(fitted))
    residuals = (regression.response - fitted)[order]
    # Equally likely slots, of which each donor has a share in proportion to its weight.
    cumulative = np.cumsum(regression.weights[order])
    slots = _SLOTS_PER_DONOR * len(order)
    points = (np.arange(slots) + 0.5) * cumulative[-1] / slots
    donor_of_slot = np.searchsorted(cumulative, points)

    in_reach = _SLOTS_PER_DONOR * min(_DONORS_OF_PROPOSALS, len(order))
    ranked = fitted[order][donor_of_slot]
    first_tied = np.searchsorted(ranked, predicted, "left")
    tied = np.searchsorted(ranked, predicted, "right") - first_tied
    centres = first_tied + (rng.random(len(tied)) * tied).astype(np.int64)
    lowest = (centres - in_reach // 2).clip(0, slots - in_reach)
    drawn = lowest[:, None] + rng.integers(in_reach, size=(len(lowest), count))
    return _nearest(support, predicted[:, None] + residuals[donor_of_slot[drawn]])


def _predictions(regression: ImputationModel) -> tuple[Floats, Floats]:
    """ŷ at the observed rows, and at the gaps."""
    beta = least_squares(
        regression.at_observed, regression.response, regression.weights
    )
    return regression.at_observed @ beta, regression.at_missing @ beta


def _candidates_by_group(
    fitted: Floats, predicted: Floats, groups: Groups, rng: np.random.Generator
) -> Ints:
    """A group with too few observed rows takes its donors from all."""
    candidates = np.empty((len(predicted), min(_CANDIDATES, len(fitted))), np.int64)
    for group in np.unique(groups.at_missing):
        gaps = groups.at_missing == group
        donors = np.flatnonzero(groups.at_observed == group)
        if len(donors) < _CANDIDATES:
            donors = np.arange(len(fitted))
        candidates[gaps] = donors[_candidates(fitted[donors], predicted[gaps], rng)]
    return candidates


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


def _nearest(support: Floats, values: Floats) -> Ints:
    midpoints = (support[1:] + support[:-1]) / 2
    return np.searchsorted(midpoints, values)
