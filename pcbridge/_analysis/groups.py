"""Each group's rows, events, and crude and adjusted mean outcome."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcbridge._analysis.estimate import SetEstimates, complete_df
from pcbridge._analysis.plan import Plan
from pcbridge._checks.counts import compared_groups
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._estimators.linear import Linear
from pcbridge._estimators.linear_means import linear_means
from pcbridge._estimators.pooling import Pooled, pool
from pcbridge._estimators.rows import scale_outcome
from pcbridge._question import Question
from pcbridge._result.record import GroupSummary

_SETS_AT_EACH_END = 4
_MEANS = ("crude", "adjusted", "lower", "upper")  # the fields of a group


def summarise_groups(
    plan: Plan, found: AdjustmentSets, estimates: SetEstimates
) -> tuple[GroupSummary, ...]:
    """None unless the exposure has groups. An adjusted mean's interval is a union."""
    question = plan.question
    groups = compared_groups(question, plan.estimator.compared_levels(question))
    if groups is None:
        return ()
    levels = (groups.unexposed.level, groups.exposed.level)
    alpha = 1 - question.level - plan.settings.method.error_spent(question.level)
    shares = np.broadcast_to(found.half_width_share, len(found.sets))
    middle = middle_of_the_best(found, estimates.plausible)
    used = np.arange(len(found.sets))
    means = estimates.means
    if isinstance(plan.estimator, Linear):
        used = np.union1d(middle, _outermost(estimates.plausible, alpha, shares))
        means = tuple(_of_least_squares(question, levels, found.sets[used]))

    summaries = []
    for level, mean in zip(levels, means):
        adjusted = lower = upper = None
        if np.isfinite(mean.estimate).all():  # the user's own estimator gives none
            lows, highs = mean.ends(alpha, shares[used])
            adjusted = float(mean.estimate[np.isin(used, middle)].mean())
            lower, upper = _within_bounds(
                question, adjusted, float(lows.min()), float(highs.max())
            )
        n, events, crude = np.mean([*_counted(plan.crude or question, level)], axis=0)
        summary = GroupSummary(
            level=question.exposure_column.text_of(level),
            n=round(n),
            events=None if np.isnan(events) else round(events),
            crude=float(crude),
            adjusted=adjusted,
            lower=lower,
            upper=upper,
        )
        summaries.append(_in_the_effects_units(summary, plan))
    return tuple(summaries)


def _in_the_effects_units(summary: GroupSummary, plan: Plan) -> GroupSummary:
    """For two values such as 0 and 100, a difference is of means, and not of risks."""
    outcome = scale_outcome(plan.question, plan.question.table)
    if not outcome.is_binary or plan.estimator.scale != "difference":
        return summary
    risks = {name: getattr(summary, name) for name in _MEANS}
    means = {
        name: outcome.origin + outcome.unit * risk
        for name, risk in risks.items()
        if risk is not None
    }
    return replace(summary, **means)


def middle_of_the_best(found: AdjustmentSets, estimates: Pooled) -> Ints:
    """The one or two sets whose mean estimate is the median of the best-supported."""
    support = np.broadcast_to(found.support, len(found.sets))
    best = np.flatnonzero(support == support.max())
    ranked = best[np.argsort(estimates.estimate[best], kind="stable")]
    return np.unique(ranked[[(len(ranked) - 1) // 2, len(ranked) // 2]])


def _outermost(effects: Pooled, alpha: float, shares: Floats) -> Ints:
    """In one regression the means move with the effect, so these sets give their ends.

    Least squares may have a million sets, and a mean's error needs the rows.
    """
    orders = [
        np.argsort(key) for key in (effects.estimate, *effects.ends(alpha, shares))
    ]
    ends = [(order[:_SETS_AT_EACH_END], order[-_SETS_AT_EACH_END:]) for order in orders]
    return np.unique(ends)


def _of_least_squares(
    question: Question, levels: tuple[float, float], sets: Flags
) -> Iterator[Pooled]:
    fits = [
        linear_means(question, table, levels, sets) for table in question.stack.tables
    ]
    means, errors = np.swapaxes(fits, 0, 1)
    for group in range(len(levels)):
        yield pool(means[..., group], errors[..., group], complete_df(question, sets))


def _within_bounds(question: Question, mean: float, *ends: float) -> list[float]:
    """A risk lies from 0 to 1, and a restricted mean from 0 to its time."""
    outcome = scale_outcome(question, question.table)
    ceiling = 1.0 if outcome.is_binary else outcome.ceiling
    if ceiling is None or not 0 <= mean <= ceiling:
        return list(map(float, ends))
    return np.clip(ends, 0, ceiling).tolist()


def _counted(question: Question, level: float) -> Iterator[tuple[float, float, float]]:
    """In each table: the group's rows, its events or NaN, and its mean outcome."""
    for number, table in enumerate(question.stack.tables):
        rows = table.columns[question.exposure].values == level
        outcome = scale_outcome(question, table)
        events = outcome.y[rows].sum() if outcome.is_binary else np.nan
        if follow_up := question.stack.follow_up(question.outcome, number):
            events = follow_up.of(rows).events
        mean = float(np.average(outcome.y[rows], weights=table.row_weights[rows]))
        yield rows.sum(), events, outcome.as_reported(mean)
