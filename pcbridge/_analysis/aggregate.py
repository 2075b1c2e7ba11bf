"""The paper's Step 2, aggregation: the union of the adjustment sets' intervals.

With γ = 1 − level, and ν the part of γ that the method set aside for missing the true
graph, each set gives

    estimate ± z((γ − ν) / 2) · standard error.

With imputed tables or a survey design, a t quantile takes the place of z. `Orders`
departs from the paper: it reports the ν that gives its own z, and keeps only a share of
a worse set's half-width. Its docstring has that formula.
"""

from __future__ import annotations

import numpy as np

from pcbridge._analysis.estimate import SetEstimates
from pcbridge._analysis.hints import forecast_hints
from pcbridge._analysis.plan import Plan
from pcbridge._common.types import Array, Floats
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._errors import InputError
from pcbridge._estimators.pooling import Pooled
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.intervals import union
from pcbridge._result.record import ConfidenceSet


def unite(plan: Plan, found: AdjustmentSets, estimates: SetEstimates) -> ConfidenceSet:
    gamma = 1 - plan.question.level
    nu = plan.settings.method.error_spent(plan.question.level)
    lower, upper = ends(plan, estimates.plausible, gamma - nu, found.half_width_share)
    if not np.isfinite(upper).all():
        raise InputError(
            "The ratio's interval is unbounded.",
            Remedy("Use a difference", scale="difference"),
        )
    intervals = union(lower, upper)

    columns = _columns(plan, found, estimates.plausible, lower, upper)
    support = np.broadcast_to(found.support, len(found.sets)).astype(float)
    by_estimate = np.argsort(estimates.plausible.estimate, kind="stable")
    return ConfidenceSet(
        intervals=intervals,
        sets=found.sets[by_estimate],
        columns={name: values[by_estimate] for name, values in columns.items()},
        support=support[by_estimate],
        set_level=plan.question.level + nu,
        naive=union(*ends(plan, estimates.naive, gamma)),
        crude=_crude(plan, estimates.crude, gamma),
        hints=forecast_hints(plan.question, found, lower, upper),
    )


def ends(
    plan: Plan, estimates: Pooled, alpha: float, share: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Each set's interval of level 1 − alpha, on the scale of the effect."""
    lower, upper = estimates.ends(alpha, share)
    return as_effect(plan, lower), as_effect(plan, upper)


def as_effect(plan: Plan, values: Floats) -> Floats:
    return values if plan.estimator.scale == "difference" else np.exp(values)


def as_estimated(plan: Plan, effects: Floats) -> Floats:
    """The inverse of `as_effect`."""
    return effects if plan.estimator.scale == "difference" else np.log(effects)


def _crude(
    plan: Plan, crude: Pooled, alpha: float
) -> tuple[float, float, float] | None:
    if len(crude.estimate) == 0:
        return None
    lower, upper = ends(plan, crude, alpha)
    return as_effect(plan, crude.estimate).item(), lower.item(), upper.item()


def _columns(
    plan: Plan, found: AdjustmentSets, estimates: Pooled, lower: Floats, upper: Floats
) -> dict[str, Array]:
    """Those of ``result.estimates``."""
    columns = {
        "estimate": as_effect(plan, estimates.estimate),
        "std_error": estimates.std_error,
        "lower": lower,
        "upper": upper,
        "n_dags": np.full(len(lower), np.nan),  # unless the method counts them
        **found.columns,
    }
    if np.isfinite(estimates.df).any():
        columns["df"] = estimates.df
    if plan.question.stack.is_imputed:
        columns["missing_information"] = estimates.missing_information
    return columns
