"""What the design's clusters add to the imputation of a column.

`clusters` is always the cluster of each row of the table, rising from 0.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.imputation.regression import ImputationModel, least_squares
from pcbridge._data.imputation.targets import IncompleteColumn

# k, the variance within clusters over that between them. It is fixed, not estimated,
# since the regression gives the cluster effects a slope of their own.
_VARIANCE_RATIO = 3.0


def with_cluster_effects(
    regression: ImputationModel,
    response: Floats,
    target: IncompleteColumn,
    clusters: Ints,
) -> ImputationModel:
    """Add the estimated effect of each row's cluster to the predictors.

    Let r be the residuals of `response` (observed rows × the target's own columns) on
    the other predictors. A cluster with m observed rows has the effect Σ r / (m + k),
    the best linear predictor of a random intercept (Robinson, 1991, Statistical Science
    6, 15-32). An observed row is left out of its own cluster's effect, as a row with a
    gap must be.
    """
    design = regression.at_observed
    residuals = response - design @ least_squares(design, response, regression.weights)
    of_observed = clusters[target.observed_rows]
    of_missing = clusters[target.missing_rows]
    count = clusters[-1] + 1
    sums = np.array([np.bincount(of_observed, r, count) for r in residuals.T]).T
    divisors = np.bincount(of_observed, minlength=count)[:, None] + _VARIANCE_RATIO
    observed_effects = (sums[of_observed] - residuals) / (divisors[of_observed] - 1)
    missing_effects = sums[of_missing] / divisors[of_missing]
    return replace(
        regression,
        at_observed=np.hstack([design, observed_effects]),
        at_missing=np.hstack([regression.at_missing, missing_effects]),
    )


def share_in_clusters(
    draws: Floats, target: IncompleteColumn, clusters: Ints
) -> Floats:
    """The gaps' values, for a column that is constant within each cluster.

    A gap takes its cluster's observed value, or failing that its cluster's last draw.
    """
    of_missing = clusters[target.missing_rows]
    cluster_values = np.empty(clusters[-1] + 1)
    cluster_values[of_missing] = draws
    cluster_values[clusters[target.observed_rows]] = target.observed_values
    return cluster_values[of_missing]
