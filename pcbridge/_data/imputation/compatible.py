"""Drawing a covariate, or the exposure, so that the analysis's model stays true.

If the outcome y is curved in a covariate z, or the effect of the exposure x varies with
it, then z is not linear in x and y. A regression of z on them would flatten what the
analysis looks for. So z is drawn from

    p(z | x, y, other z)  ∝  p(z | other z) · p(x | all z) · p(y | x, all z),

in which the last factor has the analysis's curves and interactions. For a gap in x, the
first factor is left out. This is the substantive-model-compatible imputation of
Bartlett, Seaman, White and Carpenter (2015), Statistical Methods in Medical Research
24, 462-487.

Unequal sampling weights w add the factor p(w | x, y, all z). They come last because
rows may have been sampled by their outcome, and the model of y given w would then not
be the analysis's.

The first factor proposes candidates, and the others weigh them. For a category, the
candidates are its levels. For a number they are fresh draws and the latest one, which
makes the step exact however few they are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.imputation.conditional import (
    draw_in_proportion,
    fit_levels,
    propose_by_matching,
)
from pcbridge._data.imputation.filling import Filling
from pcbridge._data.imputation.predictors import CONSTANT, Terms
from pcbridge._data.imputation.targets import IncompleteColumn
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.cox import RiskSets, fit_cox, relative_hazard
from pcbridge._numerics.least_squares import least_squares
from pcbridge._numerics.logistic import probabilities

_FRESH_DRAWS = 15
_LEAST_CHANCE = 1e-300


def redraw_compatibly(
    filling: Filling, variable: int, terms: Terms, likelihoods: Sequence[Likelihood]
) -> None:
    """`terms` are those of the proposal, which is fitted to all units as they stand."""
    target = filling.problem.targets[variable]
    gaps = len(target.missing)
    proposal = filling.regression(
        target, terms, np.arange(target.units), target.missing
    )
    # These two are gaps × candidates.
    if target.is_categorical:
        candidates = np.tile(np.arange(len(target.support)), (gaps, 1))
        log_weights = np.log(filling.chances(target, terms, proposal) + _LEAST_CHANCE)
    else:
        fresh = propose_by_matching(proposal, target.support, _FRESH_DRAWS, filling.rng)
        candidates = np.column_stack([filling.places[variable][target.missing], fresh])
        log_weights = np.zeros(candidates.shape)

    for likelihood in likelihoods:
        log_weights += _log_likelihoods(filling, target, likelihood, candidates)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    chosen = draw_in_proportion(weights, filling.rng)
    filling.fill(target, candidates[np.arange(gaps), chosen])


def _log_likelihoods(
    filling: Filling, target: IncompleteColumn, likelihood: Likelihood, candidates: Ints
) -> Floats:
    """Gaps × candidates. A cluster's rows count for less, the more they are alike."""
    rows = target.missing_rows
    own = filling.columns_that_follow(target)
    with_draws = filling.at_gaps(target)
    terms = likelihood.terms
    latest = filling.matrix[np.ix_(rows, own)]
    slopes = terms.slopes(likelihood.coefficients, filling.matrix, rows, own)
    eta = likelihood.coefficients @ terms.design(filling.matrix, rows).T

    log_likelihoods = np.empty(candidates.shape)
    for k, places in enumerate(candidates.T):
        change = with_draws(places) - latest
        moved = eta + np.einsum("prc,rc->pr", slopes, change)
        of_rows = likelihood.log_density(moved, rows)
        log_likelihoods[:, k] = np.bincount(target.unit_of_gap, of_rows)

    clusters = filling.problem.clusters
    if clusters is not None and target.of_clusters:
        effects = clusters.design_effects(likelihood.residuals, filling.weights)
        log_likelihoods /= effects[target.missing, None]
    return log_likelihoods


# The likelihood of the exposure, or of the outcome, given the other columns.

_SCALE_STEPS = 3
_SCALE_RIDGE = 50.0  # a prior standard deviation of about 0.1 for each slope of η₂
_LARGEST_RATIO = 10.0  # of a residual to its scale, so that no outlier rules a step
_LEAST_SCALE = 1e-3  # in standard deviations, for a column that the others decide
_LEAST_EXCESS_KURTOSIS = 0.06  # that of t with about 100 degrees of freedom

_FEWEST_EXITS = 10  # that are worth a model
_HAZARD_RIDGE_PER_TERM = 0.1
_TOLERANCE_PER_TERM = 0.25  # ``conditional.py`` gives the reason


@dataclass(frozen=True, eq=False, kw_only=True)
class Likelihood:
    """A fitted model. It has one or more linear predictors η, on the same terms."""

    terms: Terms
    coefficients: Floats  # linear predictors × terms
    residuals: Floats  # rows × equations
    # From η (linear predictors × rows) and those rows, to each one's log density.
    log_density: Callable[[Floats, Ints], Floats]


def fit_likelihood(filling: Filling, terms: Terms, *variables: int) -> Likelihood:
    """Of one variable, or of a time and its event, in all rows as they now stand."""
    design = terms.design(filling.matrix, np.arange(len(filling.matrix)))
    if len(variables) == 2:
        return _of_follow_up(filling, terms, design, *variables)
    (variable,) = variables
    if filling.problem.predictors.codings[variable].is_categorical:
        return _of_category(filling, terms, design, variable)
    return _of_number(filling, terms, design, variable)


def _of_number(
    filling: Filling, terms: Terms, design: Floats, variable: int
) -> Likelihood:
    """A number is its mean η₁, plus exp(η₂) times noise with a t distribution."""
    predictors = filling.problem.predictors
    weights = filling.weights
    y = filling.matrix[:, predictors.starts[variable]].copy()
    of_mean = least_squares(design, y, weights)
    residuals = y - design @ of_mean

    straight = np.flatnonzero(predictors.is_straight[terms.columns])
    of_scale = np.zeros(len(of_mean))
    sizes = np.abs(residuals).clip(_LEAST_SCALE)
    of_scale[straight] = _fit_log_mean(design[:, straight], sizes, weights)
    noise = sizes / np.exp(design @ of_scale)

    # The t distribution with the variance and the kurtosis of the noise.
    variance = np.average(noise**2, weights=weights)
    excess = np.average(noise**4, weights=weights) / variance**2 - 3
    df = 4 + 6 / max(excess, _LEAST_EXCESS_KURTOSIS)
    rows, width = design.shape
    variance *= rows / max(rows - width, 1)

    def log_density(eta: Floats, rows: Ints) -> Floats:
        mean, log_scale = eta
        squares = ((y[rows] - mean) * np.exp(-log_scale)) ** 2
        return -log_scale - (df + 1) / 2 * np.log1p(squares / (variance * (df - 2)))

    return Likelihood(
        terms=terms,
        coefficients=np.array([of_mean, of_scale]),
        residuals=(np.sign(residuals) * noise)[:, None],
        log_density=log_density,
    )


def _fit_log_mean(design: Floats, sizes: Floats, weights: Floats) -> Floats:
    """γ in E(size) = exp(xᵀγ), by Fisher scoring in a penalised gamma regression."""
    penalty = np.full(design.shape[1], _SCALE_RIDGE)
    penalty[CONSTANT] = 0
    inverse = np.linalg.inv(cross_products(design, weights) + np.diag(penalty))
    gamma = np.zeros(len(penalty))
    gamma[CONSTANT] = np.log(np.average(sizes, weights=weights))
    for _ in range(_SCALE_STEPS):
        ratios = (sizes / np.exp(design @ gamma)).clip(max=_LARGEST_RATIO)
        gamma += inverse @ ((weights * (ratios - 1)) @ design - penalty * gamma)
    return gamma


def _of_category(
    filling: Filling, terms: Terms, design: Floats, variable: int
) -> Likelihood:
    """A category, or a two-valued column, has a multinomial logit."""
    coding = filling.problem.predictors.codings[variable]
    codes = coding.codes(filling.values(variable))
    levels = len(coding.levels)
    start = filling.coefficients.get(terms)
    beta = fit_levels(design, codes, levels, filling.weights, start)
    filling.coefficients[terms] = beta

    def log_density(eta: Floats, rows: Ints) -> Floats:
        log_odds = np.vstack([np.zeros(len(rows)), eta])
        log_odds -= log_odds.max(axis=0)
        of_own_level = log_odds[codes[rows], np.arange(len(rows))]
        return of_own_level - np.log(np.exp(log_odds).sum(axis=0))

    return Likelihood(
        terms=terms,
        coefficients=beta,
        residuals=(codes[:, None] == np.arange(levels)) - probabilities(design, beta),
        log_density=log_density,
    )


def _of_follow_up(
    filling: Filling, terms: Terms, design: Floats, time: int, event: int
) -> Likelihood:
    """A proportional hazards model for each status, censoring included.

    Each is fitted apart before and after the outcome's time, and adds δ η − H exp(η) to
    the log density, where H is the row's cumulative baseline.
    """
    times = filling.values(time)
    statuses = filling.values(event)
    is_early = times <= 0  # the score of the outcome's time
    exits = np.array(
        [
            (statuses == status) & period
            for status in np.unique(statuses)
            for period in (is_early, ~is_early)
        ]
    )
    features = design[:, 1:]  # the baseline takes the place of the constant
    beta = filling.coefficients.setdefault(
        terms, np.zeros((len(exits), design.shape[1]))
    )
    baselines = np.zeros(exits.shape)
    for k, leaves in enumerate(exits):
        if leaves.sum() < _FEWEST_EXITS:
            beta[k] = 0
            continue
        risk_sets = RiskSets(times, leaves)
        fit = fit_cox(
            features,
            risk_sets,
            filling.weights,
            ridge=_HAZARD_RIDGE_PER_TERM * features.shape[1],
            start=beta[k, 1:],
            tolerance=_TOLERANCE_PER_TERM * features.shape[1],
        )
        beta[k, 1:] = fit.coefficients
        baselines[k] = risk_sets.while_at_risk(fit.baseline)

    def log_density(eta: Floats, rows: Ints) -> Floats:
        expected = baselines[:, rows] * relative_hazard(eta)
        return (exits[:, rows] * eta - expected).sum(axis=0)

    return Likelihood(
        terms=terms,
        coefficients=beta,
        residuals=(exits - baselines * relative_hazard(beta @ design.T)).T,
        log_density=log_density,
    )
