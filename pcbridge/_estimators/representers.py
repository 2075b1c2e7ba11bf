"""σ² and ν² of ``_inference/bias.py``, from an estimator's fit under one set.

For a slope, and for a regression with one coefficient for the exposure, α is the fit's
own representer. For the other comparisons of groups it is

    α = 1{A = 1} h₁ − 1{A = 0} h₀,

where h_a is 1 / π_a among all rows, and π₁ / (π_a P(A = 1)) among the exposed. That
holds for the g-formula too. Its own representer is only the projection of α on its
columns, and would understate the bias.

With m(α) for the effect that α would give in the place of g, ν² = E m(α) = E α². So ν²
has the influence values 2 m(α) − α² − ν².
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._estimators.means import Means
from pcbridge._estimators.outcome_models import fit_outcome_model
from pcbridge._estimators.propensity import fit_propensities, least_propensity
from pcbridge._estimators.rows import Rows
from pcbridge._inference.bias import SECOND_LESS_FIRST, BiasScale

RIDGE = 1.0  # on standardised columns; it keeps a rare level's chances off 0
TOLERANCE = 0.05  # in log-likelihood
_OTHER_LEVELS = 2
_TINY = 1e-150


class Moment(NamedTuple):
    value: float
    influence: Floats


def bias_scale(
    rows: Rows, means: Means, adjustment_set: Flags, by_chances: bool, place: int
) -> BiasScale:
    sigma2 = residual_variance(rows, means)
    nu2, shape = mean_square(rows, means, adjustment_set, by_chances)
    of_log_s = (sigma2.influence / sigma2.value + nu2.influence / nu2.value) / 2
    v = shape * nu2.value / max(SECOND_LESS_FIRST @ shape @ SECOND_LESS_FIRST, _TINY)

    outcome = rows.outcome
    mu = np.array([mean.value for mean in means.at_levels])
    if rows.quantities.scale == "difference":
        unit = outcome.unit * rows.quantities.contrasts[0, -1]
        compared = unit * mu
    else:
        unit = outcome.reported_unit
        compared = outcome.as_reported(mu)
    of_means = [unit * mean.influence for mean in means.at_levels]
    return BiasScale(
        place=place,
        means=compared,
        moments=unit**2 * sigma2.value * v,
        covariance=rows.table.covariance(np.array([*of_means, of_log_s])),
    )


def residual_variance(rows: Rows, means: Means) -> Moment:
    """σ², in the rows that the outcome's models were fitted to."""
    of_models = list(dict.fromkeys(mean.residuals for mean in means.at_levels))
    if not means.has_outcome_model:
        assert means.find_features is not None
        indicators = [rows.exposure_values == a for a in rows.quantities.levels]
        inputs = np.column_stack([indicators[-1], means.find_features()])
        model = fit_outcome_model(None, inputs, rows, np.any(indicators, axis=0))
        of_models = [model.residuals]
    squares = np.zeros(rows.table.n)
    is_fitted = np.zeros(rows.table.n, bool)
    for residuals in of_models:
        count = len(residuals.values)
        shrinkage = max(count - residuals.columns, 1) / count
        squares[residuals.rows] = residuals.values**2 / shrinkage
        is_fitted[residuals.rows] = True

    outcome = rows.outcome
    if outcome.is_risk and not outcome.is_binary:
        # An event's indicator equals its square. Censoring adds this to that square.
        events = outcome.as_reported(outcome.y)
        squares -= is_fitted * (events**2 - events) / outcome.unit**2
    parts = is_fitted / rows.mean(is_fitted)
    value = max(rows.mean(parts * squares), _TINY)
    return Moment(value=value, influence=parts * (squares - value))


def mean_square(
    rows: Rows, means: Means, adjustment_set: Flags, by_chances: bool
) -> tuple[Moment, Floats]:
    """ν², and V up to a factor."""
    if by_chances:
        return _of_inverse_chances(rows, _chances(rows, means, adjustment_set))
    return _of_own_representer(rows, means)


def _of_own_representer(rows: Rows, means: Means) -> tuple[Moment, Floats]:
    """No confounder changes a representer's mean, so V leaves that out."""
    of_means = np.zeros((2, rows.table.n))
    for representer, mean in zip(of_means, means.at_levels):
        representer[mean.residuals.rows] = mean.representer
    squares = (SECOND_LESS_FIRST @ of_means) ** 2
    value = max(rows.mean(squares), _TINY)
    shape = np.cov(of_means, aweights=rows.weights)
    return Moment(value=value, influence=value - squares), shape


def _of_inverse_chances(rows: Rows, chances: Floats) -> tuple[Moment, Floats]:
    """Among the exposed, only the unexposed's mean can have a bias.

    The mean of m(α) is too small if a learner shrinks the chances, and that of
    2 m(α) − α² if they are noisy. So ν² is the larger.
    """
    h = inverse_chances(rows, chances)
    parts = rows.population()
    is_at_level = group_codes(rows)[:, None] == np.arange(2)
    m = parts * h.sum(axis=1)
    scores = 2 * m - (is_at_level * h**2).sum(axis=1)
    value = max(rows.mean(m), rows.mean(scores))
    influence = scores - rows.mean(scores) - 2 * value * (parts - 1)
    shares = np.array([1.0, 0.0]) if rows.among_exposed else rows.weights @ h
    return Moment(value=value, influence=influence), np.diag(shares)


def inverse_chances(rows: Rows, chances: Floats) -> Floats:
    """h, from π. Both are rows × the two levels. π is clipped as AIPW clips it."""
    shares = [rows.mean(rows.exposure_values == a) for a in rows.quantities.levels]
    clipped = chances.clip(least_propensity(min(shares)))
    if rows.among_exposed:
        return clipped[:, 1:] / (clipped * shares[1])
    return 1 / clipped


def group_codes(rows: Rows) -> Ints:
    """0 and 1 for the levels that are compared, and 2 for any other."""
    is_at = [rows.exposure_values == level for level in rows.quantities.levels]
    return np.select(is_at, [0, 1], _OTHER_LEVELS)


def _chances(rows: Rows, means: Means, adjustment_set: Flags) -> Floats:
    """The estimator's own, or those of a logistic model with its columns."""
    if means.chances is not None:
        return np.column_stack(means.chances)
    find = means.find_features
    covariates = find() if find else rows.covariates.of(adjustment_set)
    chances = fit_propensities(
        covariates, group_codes(rows), rows.weights, ridge=RIDGE, tolerance=TOLERANCE
    )
    return chances[:, :2]
