"""The mean outcome at two levels of the exposure, from one linear regression.

Let z be a row's centred regressors, and z_a those of a row that is average in all but
the exposure, which is at level a. With coefficients β and residuals e,

    μ_a = ȳ + z_aᵀβ,   with the influence values   y − ȳ − xᵀβ_x + e · zᵀ Σ⁻¹ z_a,

where x is the exposure's part of z, and Σ is the covariance of z.
Means and covariances are weighted as the rows are.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.table import Table, transposed_design
from pcbridge._estimators.contrast import Levels
from pcbridge._estimators.rows import scale_outcome
from pcbridge._question import Question


def linear_means(
    question: Question, table: Table, levels: Levels, sets: Flags
) -> tuple[Floats, Floats]:
    """The means and their standard errors, each as sets × levels."""
    outcome = scale_outcome(question, table)
    weights = table.row_weights / table.n
    z = transposed_design(table.columns, table.blocks)
    centres = z @ weights
    z -= centres[:, None]
    z /= table.scales[:, None]
    covariance = table.correlation * (table.n - 1) / table.n
    mean = outcome.y @ weights
    y = outcome.y - mean
    products = z @ (weights * y)

    is_exposure = table.owners == question.exposure
    at_levels = np.zeros((len(z), len(levels)))
    expanded = table.blocks[question.exposure].expand(np.array(levels))
    at_levels[is_exposure] = (
        (expanded - centres[is_exposure]) / table.scales[is_exposure]
    ).T

    means = np.empty((len(sets), len(levels)))
    errors = np.empty(means.shape)
    for k, adjustment_set in enumerate(sets):
        used = adjustment_set[table.owners] | is_exposure
        solved = np.zeros((len(z), 1 + len(levels)))
        solved[used] = np.linalg.solve(
            covariance[np.ix_(used, used)], np.column_stack([products, at_levels])[used]
        )
        fitted, *leverages = solved.T @ z
        means[k] = mean + solved[:, 0] @ at_levels
        without_exposure = y - solved[is_exposure, 0] @ z[is_exposure]
        errors[k] = np.sqrt(
            [table.variance(without_exposure + (y - fitted) * h) for h in leverages]
        )
    return outcome.as_reported(means), outcome.reported_unit * errors
