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

from collections.abc import Sequence

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.imputation.draws import draw_in_proportion
from pcbridge._data.imputation.filling import Filling
from pcbridge._data.imputation.likelihoods import Likelihood
from pcbridge._data.imputation.matching import propose_by_matching
from pcbridge._data.imputation.targets import IncompleteColumn
from pcbridge._data.imputation.terms import Terms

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
    own = filling.problem.predictors.columns_of(target.variable)
    terms = likelihood.terms
    latest = filling.matrix[np.ix_(rows, own)]
    slopes = terms.slopes(likelihood.coefficients, filling.matrix, rows, own)
    eta = likelihood.coefficients @ terms.design(filling.matrix, rows).T

    log_likelihoods = np.empty(candidates.shape)
    for k, places in enumerate(candidates.T):
        change = target.as_predictors[places[target.unit_of_gap]] - latest
        moved = eta + np.einsum("prc,rc->pr", slopes, change)
        of_rows = likelihood.log_density(moved, rows)
        log_likelihoods[:, k] = np.bincount(target.unit_of_gap, of_rows)

    clusters = filling.problem.clusters
    if clusters is not None and target.of_clusters:
        effects = clusters.design_effects(likelihood.residuals, filling.weights)
        log_likelihoods /= effects[target.missing, None]
    return log_likelihoods
