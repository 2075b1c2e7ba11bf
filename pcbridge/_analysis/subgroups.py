"""``by=``: the effect in each level of an earlier column, and how the levels differ.

A subgroup's own result is that of the analysis restricted to it. For a difference, the
sets come from one search of all the rows. Each is estimated in both subgroups, and the
answer is the union of

    (θ₁ − θ₀) ± t · √(se₁² + se₀²),

at the level that the effect's own union uses. If the subgroups share clusters, their
estimates are correlated, and se₁ + se₀ takes the root's place, as its upper bound.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pcbridge._analysis.aggregate import as_effect, ends
from pcbridge._analysis.estimate import complete_df
from pcbridge._analysis.groups import middle_of_the_best
from pcbridge._analysis.load import Outcome, load_draft
from pcbridge._analysis.plan import Plan, Planner
from pcbridge._analysis.presets import OpenEstimator
from pcbridge._analysis.settings import Settings, advising_the_preset
from pcbridge._analysis.several import Key
from pcbridge._checks.question import known_to_be_earlier
from pcbridge._common.names import find_name
from pcbridge._common.types import Name
from pcbridge._data.restriction import Condition
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.pooling import Pooled, pool
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.intervals import union
from pcbridge._result.record import Difference

_MOST_SUBGROUPS = 20


def plan_subgroups(
    data: object, by: Name, wholes: Mapping[Key, Plan], settings: Settings
) -> dict[Key, dict[str, Plan]]:
    """For each question about the whole, a plan for each level of `by`."""
    parts: dict[Key, dict[str, Plan]] = {key: {} for key in wholes}
    first = next(iter(wholes.values()))
    running = first.question.running
    exposures = list(dict.fromkeys(exposure for exposure, *_ in wholes))
    outcomes = list(dict.fromkeys(map(_outcome_of, wholes.values())))
    for level, condition in _conditions(by, wholes).items():
        handling = replace(
            settings.handling, where=(*settings.handling.where, condition)
        )
        own = replace(settings, knowledge=first.settings.knowledge, handling=handling)
        try:
            source = load_draft(data, exposures, outcomes, own, running)
            planner = Planner(source, own, running)
            for key, whole in wholes.items():
                exposure, outcome, *_ = key
                part = planner.plan(exposure, outcome, _estimator_like(whole, settings))
                _refuse_another_ratio(part, whole)
                parts[key][level] = part
        except InputError as error:
            seen = f"In the subgroup with {condition}: {error.seen}"
            raise type(error)(seen, *error.remedies) from None
    return parts


def _outcome_of(plan: Plan) -> Outcome:
    follow_up = plan.question.follow_up
    return plan.question.outcome_column.name if follow_up is None else follow_up.outcome


def _estimator_like(
    whole: Plan, settings: Settings
) -> Estimator | OpenEstimator | None:
    """A subgroup may lack values of the exposure, so the whole sets the contrast."""
    if not isinstance(settings.estimator, Estimator | OpenEstimator):
        return None
    if not whole.question.table.has_groups(whole.question.exposure):
        return whole.estimator
    contrast = whole.estimator.contrast
    return None if contrast is None else settings.estimator.with_contrast(contrast)


def _refuse_another_ratio(part: Plan, whole: Plan) -> None:
    """With two values a ratio is of risks, which is that of the means only from 0."""
    own = part.question.table.two_values(part.question.outcome)
    of_whole = whole.question.table.two_values(whole.question.outcome)
    if part.estimator.scale == "difference" or own is None or of_whole or own[0] == 0:
        return
    raise InputError(
        f"{part.question.outcome_column.name!r} has only two values, so its ratio "
        "would be one of risks, and not one of means as in all the rows.",
        Remedy("Use a difference", scale="difference"),
    )


def _conditions(by: Name, wholes: Mapping[Key, Plan]) -> dict[str, Condition]:
    """One for each level that occurs, by its text."""
    for plan in wholes.values():
        stack = plan.question.stack
        stack.tables[0].require_rows("by")
        find_name(
            by,
            [*stack.tables[0].names, *stack.set_aside, *stack.made_constant],
            "in by",
        )
        exposure = plan.question.exposure_column.name
        if by not in known_to_be_earlier(plan.question, plan.settings):
            raise InputError(
                f"The knowledge does not put {by!r} before {exposure!r}. Subgroups of "
                "what the exposure may have changed are not comparable.",
                Remedy("If it did come first, put it in an earlier tier", tiers=...),
            )
    observed = {column.name: column for column in stack.observed}
    column = observed.get(by)
    cells = np.empty(0) if column is None else column.values
    values = np.unique(cells[~np.isnan(cells)])
    if column is None or not 2 <= len(values) <= _MOST_SUBGROUPS:
        raise InputError(
            f"Subgroups need a column with 2 to {_MOST_SUBGROUPS} values, and {by!r} "
            f"has {max(len(values), 1):,} in these rows.",
            Remedy(
                "Make a column of groups, or analyse one range at a time", where=...
            ),
        )
    conditions = {}
    for value in values:
        text = column.text_of(value)
        conditions[text] = Condition(
            by, "=", (text if column.labels else float(value),)
        )
    return conditions


def compare_subgroups(
    key: Key, by: Name, whole: Plan, parts: Mapping[str, Plan]
) -> list[Difference]:
    """Each later level against the first."""
    with advising_the_preset(whole.settings):
        found = whole.find_sets(whole.question)
    level = whole.question.level
    alpha = 1 - level - whole.settings.method.error_spent(level)
    (reference, first), *others = parts.items()
    baseline = _under_each_set(first, whole, found)
    differences = []
    for subgroup, part in others:
        own = _under_each_set(part, whole, found)
        errors = np.hypot(own.std_error, baseline.std_error)
        if _share_clusters(whole, by):
            errors = own.std_error + baseline.std_error
        gaps = replace(
            own,
            estimate=own.estimate - baseline.estimate,
            std_error=errors,
            df=np.minimum(own.df, baseline.df),
        )
        middle = gaps.estimate[middle_of_the_best(found, gaps)].mean(keepdims=True)
        differences.append(
            Difference(
                question=key,
                by=by,
                subgroup=subgroup,
                reference=reference,
                estimate=as_effect(whole, middle).item(),
                intervals=union(*ends(whole, gaps, alpha, found.half_width_share)),
            )
        )
    return differences


def _under_each_set(part: Plan, whole: Plan, found: AdjustmentSets) -> Pooled:
    """The subgroup lacks the columns that are constant in it."""
    places = [whole.question.table.names.index(n) for n in part.question.table.names]
    sets, same_as = np.unique(found.sets[:, places], axis=0, return_inverse=True)
    fits = part.fit(sets)
    pooled = pool(fits.values, fits.std_errors, complete_df(part.question, sets))
    return pooled.take(same_as.ravel())


def _share_clusters(whole: Plan, by: Name) -> bool:
    table = whole.question.table
    if table.clusters is None:
        return False
    values = table.columns[table.names.index(by)].values
    return bool(np.diff(values)[np.diff(table.clusters) == 0].any())
