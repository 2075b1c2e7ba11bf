"""Warnings that the search, or the paper's regression, is the wrong tool here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcbridge._analysis.aggregate import as_effect, as_estimated, ends
from pcbridge._analysis.alternatives import Alternatives
from pcbridge._analysis.plan import Plan
from pcbridge._analysis.presets import USE_THE_ROBUST_PRESET
from pcbridge._checks.regression import check_curvature, check_variances
from pcbridge._common.digits import written
from pcbridge._estimators.pooling import Pooled
from pcbridge._findings.finding import Finding, Findings, Remedy, warning
from pcbridge._numerics.intervals import total_length, union
from pcbridge._result.record import ConfidenceSet

# In standard errors: how far the earlier tiers must move the estimate, and how far
# past the confidence set the interval must then reach.
_LARGE_SHIFT = 0.5
_LARGE_OVERHANG = 0.1
_MUCH_LONGER = 1.15


def second_opinions(
    plan: Plan, answer: ConfidenceSet, alternatives: Alternatives[Pooled]
) -> Findings:
    """The warnings, each under the argument that would overrule the robust preset."""
    warnings = {
        "method": (
            *_check_settled(plan, alternatives.settled),
            *_check_runners_up(plan, answer, alternatives.runners_up),
        ),
        "adjustment": tuple(_check_earlier(plan, answer, alternatives.with_earlier)),
        "splines": _check_curves(plan, answer),
        "estimator": _check_errors(plan, answer),
    }
    return tuple(
        _with_preset(finding)
        if plan.settings.preset_would_change(argument)
        else finding
        for argument, findings in warnings.items()
        for finding in findings
    )


def _with_preset(finding: Finding) -> Finding:
    (own,) = finding.remedies
    instead = Remedy(f"Or {own.action[0].lower()}{own.action[1:]}", **dict(own.options))
    return replace(finding, remedies=(USE_THE_ROBUST_PRESET, instead))


def _check_settled(plan: Plan, settled: Pooled) -> Iterator[Finding]:
    if len(settled.estimate):
        yield warning(
            "The order already settles the adjustment set, so there is nothing to "
            "discover. Adjusting for all that comes before the exposure gives "
            f"{_in_words(plan, settled)}.",
            Remedy("Skip the search", method="no-discovery"),
        )


def _check_earlier(
    plan: Plan, answer: ConfidenceSet, with_earlier: Pooled
) -> Iterator[Finding]:
    if len(with_earlier.estimate) == 0:
        return
    level = plan.question.level
    alpha = 1 - level - plan.settings.method.error_spent(level)
    lower, upper = with_earlier.ends(alpha)
    best, lowest, highest = as_estimated(
        plan, np.array([answer.estimate, *answer.hull])
    )
    shift = abs(with_earlier.estimate - best) / with_earlier.std_error
    overhang = np.maximum(lowest - lower, upper - highest) / with_earlier.std_error
    if shift.item() > _LARGE_SHIFT and overhang.item() > _LARGE_OVERHANG:
        yield warning(
            "The search may have dropped a confounder: adding the earlier tiers to the "
            f"best-supported set gives {_in_words(plan, with_earlier)}.",
            Remedy("Adjust for them", adjustment="parents+earlier"),
        )


def _check_runners_up(
    plan: Plan, answer: ConfidenceSet, runners_up: Pooled
) -> Iterator[Finding]:
    lower, upper = ends(plan, runners_up, 1 - plan.question.level)
    lows, highs = np.transpose(answer.intervals)
    widened = union(np.append(lows, lower), np.append(highs, upper))
    factor = total_length(widened) / answer.length if len(lower) else 1.0
    if factor > _MUCH_LONGER:
        yield warning(
            "The shortness of this interval rests on one or two independences, which "
            "in real data may hold by chance. With the orders that they alone count "
            f"against, it would be at least {factor:.1f} times as long.",
            Remedy("Use the cautious form", method="orders", cautious=True),
        )


def _check_curves(plan: Plan, answer: ConfidenceSet) -> Findings:
    if not plan.estimator.assumes_straight_lines():
        return ()
    question = plan.question
    # A confounder with only a curved relation is one that the search drops.
    possible_parents = question.constraints.allowed[:, question.exposure]
    sets = np.vstack([answer.deciding_sets, possible_parents])
    return check_curvature(question, plan.estimator.compared_levels(question), sets)


def _check_errors(plan: Plan, answer: ConfidenceSet) -> Findings:
    table = plan.question.table
    uses_rows_alone = table.has_rows and table.sampling is None
    if not (uses_rows_alone and plan.estimator.assumes_equal_variances()):
        return ()
    best, *_ = answer.deciding_sets
    levels = plan.estimator.compared_levels(plan.question)
    return check_variances(plan.question, levels, best)


def _in_words(plan: Plan, one: Pooled) -> str:
    """One set's estimate, with its ordinary interval."""
    lower, upper = (end.item() for end in ends(plan, one, 1 - plan.question.level))
    is_ratio = plan.estimator.scale != "difference"
    estimate, low, high = (
        written(value, upper - lower, is_ratio)
        for value in (as_effect(plan, one.estimate).item(), lower, upper)
    )
    return f"{estimate} ({low} to {high})"
