"""The conditional models: how one column's gaps are drawn, given its predictors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.least_squares import least_squares
from pcbridge._numerics.logistic import fit_logistic, probabilities


@dataclass(frozen=True, eq=False)
class ImputationModel:
    """What a model is fitted to, and where it predicts.

    Both design matrices are rows × predictors, with the constant first.
    """

    response: Floats | Ints  # y at the observed rows: numbers, or levels from 0
    weights: Floats  # w at the observed rows
    at_observed: Floats  # X at the observed rows
    at_missing: Floats  # X at the gaps


def draw_in_proportion(weights: Floats, rng: np.random.Generator) -> Ints:
    """A column for each row, with chances in proportion to that row's weights."""
    cumulative = np.cumsum(weights, axis=1)
    points = rng.random(len(cumulative)) * cumulative[:, -1]
    return (cumulative[:, :-1] < points[:, None]).sum(axis=1)


# Numbers, by predictive mean matching.

_CANDIDATES = 10
_JITTER = 1e-9  # as a share of the range of the predictions
_DONORS_OF_PROPOSALS = 200
_SLOTS_PER_DONOR = 4


class DonorGroups(NamedTuple):
    """Of the exposure. A donor comes from the gap's own, whose variance may differ."""

    at_observed: Floats
    at_missing: Floats


def draw_by_matching(
    regression: ImputationModel,
    support: Floats,
    rng: np.random.Generator,
    groups: DonorGroups | None = None,
) -> Ints:
    """For each gap, a place in `support`, the sorted distinct observed values.

    1. Fit y on X by weighted least squares, and predict ŷ = Xβ at every row.
    2. The candidates for a gap i are the ten observed rows whose ŷ rank nearest to ŷ_i:
       five on each side, where there are so many.
    3. Draw a donor d from them, with chances in proportion to their weights.
    4. Move the donor's value by the difference in predictions, to y_d + ŷ_i − ŷ_d,
       since plain matching is biased where donors are scarce.
    5. Round that to the nearest observed value, so that it is one that can occur.

    The matching is that of Little (1988), Journal of Business & Economic Statistics 6,
    287-296. Step 4 is the local residual draw of Schenker and Taylor (1996),
    Computational Statistics & Data Analysis 22, 425-446.
    """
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
    fitted: Floats, predicted: Floats, groups: DonorGroups, rng: np.random.Generator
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


# Categories and two-valued columns, from their predicted probabilities.

_MOST_COEFFICIENTS = 400  # that are fitted by maximum likelihood
_LOGISTIC_RIDGE = 0.1
_DISCRIMINANT_RIDGE = 1e-3
# The noise of a fit is about ½ in log-likelihood for each coefficient. A step that
# gains less than half of that leaves a negligible error.
_TOLERANCE_PER_COEFFICIENT = 0.25
# Only a slope beyond this, on a standardised predictor, suggests perfect prediction.
_STEEP_SLOPE = 3


class Chances(NamedTuple):
    at_missing: Floats  # gaps × levels
    coefficients: Floats  # from which the next iteration's fit can start
    separated: bool  # whether a level was predicted perfectly


def predict_levels(
    regression: ImputationModel, levels: int, start: Floats | None
) -> Chances:
    """The chance of each level at each gap. `start` is the last iteration's fit."""
    design = regression.at_observed
    codes = np.asarray(regression.response, dtype=np.intp)
    beta = fit_levels(design, codes, levels, regression.weights, start)
    # The first fit is not judged, since other gaps may still hold random values.
    is_judged = start is not None and beta.size <= _MOST_COEFFICIENTS
    return Chances(
        at_missing=probabilities(regression.at_missing, beta),
        coefficients=beta,
        separated=is_judged and _is_separated(design, codes, levels, beta),
    )


def fit_levels(
    design: Floats, codes: Ints, levels: int, weights: Floats, start: Floats | None
) -> Floats:
    """β of a multinomial logit, as (levels − 1) × predictors with the constant first.

        P(y = k | x) = exp(xᵀβ_k) / Σ_j exp(xᵀβ_j),   with β_0 = 0.

    It is fitted by weighted maximum likelihood with a ridge penalty, which keeps β
    finite under perfect prediction (on that problem, see White, Daniel and Royston,
    2010). Where the coefficients are too many, they come from a linear discriminant.
    """
    size = (levels - 1) * design.shape[1]
    if size == 0:  # an event that every row has
        return np.empty((0, design.shape[1]))
    if size > _MOST_COEFFICIENTS:
        return _linear_discriminant(design, codes, levels, weights)
    tolerance = _TOLERANCE_PER_COEFFICIENT * size
    return fit_logistic(
        design, codes, levels, weights, _LOGISTIC_RIDGE, start, tolerance
    )


def _is_separated(design: Floats, codes: Ints, levels: int, beta: Floats) -> bool:
    """Whether the fit is steep, and never mistakes some level nor another for it."""
    steepest = np.abs(beta[:, 1:]).max(initial=0)
    if not steepest > _STEEP_SLOPE:
        return False
    likeliest = probabilities(design, beta).argmax(axis=1)
    wrong = likeliest != codes
    confused_levels = np.union1d(likeliest[wrong], codes[wrong])
    return len(confused_levels) < levels


def _linear_discriminant(
    design: Floats, codes: Ints, levels: int, weights: Floats
) -> Floats:
    """The logistic coefficients that normal predictors within each level imply.

    If level k has the total weight W_k and the mean μ_k, and Σ is the covariance within
    levels, its slopes are Σ⁻¹μ_k and its constant is log W_k − μ_kᵀΣ⁻¹μ_k / 2 (Hastie,
    Tibshirani and Friedman, 2009, section 4.3).
    """
    predictors = design[:, 1:]
    level_weights = np.bincount(codes, weights, levels)
    sums = np.array([np.bincount(codes, weights * x, levels) for x in predictors.T])
    means = sums.T / level_weights[:, None]
    residuals = predictors - means[codes]
    covariance = cross_products(residuals, weights) / level_weights.sum()
    ridge = _DISCRIMINANT_RIDGE * np.eye(len(covariance))
    slopes = np.linalg.solve(covariance + ridge, means.T).T
    constants = np.log(level_weights) - (slopes * means).sum(axis=1) / 2
    coefficients = np.column_stack([constants, slopes])
    return coefficients[1:] - coefficients[0]
