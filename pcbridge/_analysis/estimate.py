"""Estimate the effect under each adjustment set, once for each distinct set."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from pcbridge._analysis.alternatives import Alternatives, alternative_sets
from pcbridge._analysis.plan import Plan
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Estimates
from pcbridge._estimators.pooling import Pooled, pool
from pcbridge._kernels.bits import pack
from pcbridge._numerics.grouping import group_equal_rows
from pcbridge._question import Question


@dataclass(frozen=True, eq=False, kw_only=True)
class SetEstimates:
    """Pooled over any imputed tables. A ratio is its logarithm.

    All but the plausible sets serve only for comparison. Where the estimator has no
    answer for one of those, it is left out.
    """

    plausible: Pooled  # in the order of the method's sets
    means: tuple[Pooled, ...]  # of the two levels under those sets; NaN if unknown
    naive: Pooled
    crude: Pooled  # of the empty set
    trials: tuple[Pooled, ...]
    alternatives: Alternatives[Pooled]
    clipped: float  # the largest share of rows, under any plausible set
    is_uncalibrated: bool  # a learner, under any plausible set


def estimate_each_set(plan: Plan, found: AdjustmentSets) -> SetEstimates:
    size = plan.question.size
    alternatives = alternative_sets(plan.question, found)
    no_adjustment = np.zeros((1, size), bool)
    parts = {
        "plausible": found.sets,
        "naive": np.empty((0, size), bool) if found.naive is None else found.naive,
        "crude": no_adjustment if plan.crude is None else no_adjustment[:0],
        **vars(alternatives),
        **{f"trial {k}": trial.sets for k, trial in enumerate(found.trials)},
    }
    all_sets = np.concatenate(list(parts.values()))
    equal_sets = group_equal_rows(pack(all_sets))
    distinct_sets = all_sets[equal_sets.firsts]
    # For each part, the places of its sets among the distinct ones.
    boundaries = np.cumsum([len(sets) for sets in parts.values()])
    places = dict(zip(parts, np.split(equal_sets.group_of_rows(), boundaries)))

    fits = _fit(plan, distinct_sets, needed=places["plausible"])
    is_finite = (np.isfinite(fits.values) & np.isfinite(fits.std_errors)).all(axis=0)
    if not is_finite[places["plausible"]].all():
        raise InputError(
            "The estimator gave an estimate or a standard error that is not finite. "
            "Check its learners, and the data for extreme values."
        )
    df = complete_df(plan.question, distinct_sets)
    pooled = pool(fits.values, fits.std_errors, df)

    def of(part: str) -> Pooled:
        return pooled.take(places[part][is_finite[places[part]]])

    crude = of("crude")
    if plan.crude is not None:
        with contextlib.suppress(InputError):
            own = plan.estimator.bind(plan.crude)(no_adjustment)
            crude = pool(
                own.values, own.std_errors, complete_df(plan.crude, no_adjustment)
            )

    return SetEstimates(
        plausible=of("plausible"),
        means=tuple(
            pool(fits.means[..., k], fits.mean_errors[..., k], df).take(
                places["plausible"]
            )
            for k in range(2)
        ),
        naive=of("naive"),
        crude=crude,
        trials=tuple(of(f"trial {k}") for k in range(len(found.trials))),
        alternatives=Alternatives(**{name: of(name) for name in vars(alternatives)}),
        clipped=float(fits.clipped[:, places["plausible"]].max()),
        is_uncalibrated=bool(fits.is_uncalibrated[:, places["plausible"]].any()),
    )


def _fit(plan: Plan, sets: Flags, needed: Ints) -> Estimates:
    """A set that the estimator refuses gets NaN, unless it is among the `needed`."""
    with contextlib.suppress(InputError):
        return plan.fit(sets)
    shape = (len(plan.question.stack.tables), len(sets))
    fits = Estimates.without_remarks(
        values=np.full(shape, np.nan),
        std_errors=np.full(shape, np.nan),
    )

    def fill(places: Ints) -> None:
        for name, values in vars(plan.fit(sets[places])).items():
            getattr(fits, name)[:, places] = values

    fill(needed)
    for place in np.setdiff1d(np.arange(len(sets)), needed):
        with contextlib.suppress(InputError):
            fill(np.array([place]))
    return fits


def complete_df(question: Question, sets: Flags) -> Floats:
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
