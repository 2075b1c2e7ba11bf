"""Estimate the effect under each adjustment set, once for each distinct set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimators.pooling import Pooled, pool
from pcbridge._kernels.bits import pack
from pcbridge._methods.interface import AdjustmentSets
from pcbridge._numerics.grouping import group_equal_rows
from pcbridge._pipeline.plan import Plan
from pcbridge._question import Question


@dataclass(frozen=True, eq=False, kw_only=True)
class SetEstimates:
    """Pooled over any imputed tables. A ratio is its logarithm."""

    plausible: Pooled  # in the order of the method's sets
    naive: Pooled
    crude: Pooled  # of the empty set
    trials: tuple[Pooled, ...]
    clipped: float  # the largest share of rows, under any plausible set


def estimate_each_set(plan: Plan, found: AdjustmentSets) -> SetEstimates:
    size = plan.question.size
    naive_sets = np.empty((0, size), bool) if found.naive is None else found.naive
    empty_set = np.zeros((1, size), bool)
    parts = [found.sets, naive_sets, empty_set, *(t.sets for t in found.trials)]

    all_sets = np.concatenate(parts)
    equal_sets = group_equal_rows(pack(all_sets))
    distinct_sets = all_sets[equal_sets.firsts]
    fits = plan.fit(distinct_sets)
    if not (np.isfinite(fits.values).all() and np.isfinite(fits.std_errors).all()):
        raise InputError(
            "The estimator gave an estimate or a standard error that is not finite. "
            "Check its learners, and the data for extreme values."
        )
    complete_df = _complete_df(plan.question, distinct_sets)
    pooled = pool(fits.values, fits.std_errors, complete_df)

    # For each part, the places of its sets among the distinct ones.
    boundaries = np.cumsum([len(part) for part in parts[:-1]])
    plausible, naive, crude, *trials = np.split(equal_sets.group_of_rows(), boundaries)
    return SetEstimates(
        plausible=pooled.take(plausible),
        naive=pooled.take(naive),
        crude=pooled.take(crude),
        trials=tuple(pooled.take(trial) for trial in trials),
        clipped=float(fits.clipped[:, plausible].max()),
    )


def _complete_df(question: Question, sets: Flags) -> Floats:
    """The degrees of freedom that each set's estimate would have without gaps.

    They are the same for every estimator. Under a design, they are the clusters less
    the strata. For one complete table they are infinite. For imputed tables, Barnard
    and Rubin's rule needs a finite number, and gets that of the linear regression.
    """
    table = question.table
    if table.sampling is not None:
        return np.full(len(sets), float(table.sampling.df))
    if not question.stack.is_imputed:  # the paper's intervals are normal ones
        return np.full(len(sets), np.inf)
    coefficients = 1 + table.widths[question.exposure] + sets @ table.widths
    return (table.n - coefficients).astype(float)
