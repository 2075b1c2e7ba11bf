"""Sentences on what a confounder that is not in the data could do to the answer."""

from __future__ import annotations

from pcbridge._findings.finding import Remedy, note
from pcbridge._findings.wording import Spelling, worded
from pcbridge._report.text import effect
from pcbridge._report.text.phrases import percent, spans
from pcbridge._result import sensitivity
from pcbridge._result.record import Record, Target


def robustness(record: Record, spelling: Spelling) -> str:
    """The robustness value or the E-value; or why there is neither."""
    robustness_value = sensitivity.robustness_value(record)
    e_value = sensitivity.e_value(record)
    if robustness_value == 0:
        verdict = (
            "the interval already reaches no effect, so the robustness value is 0."
        )
    elif e_value == 1:
        verdict = "the interval already reaches no effect, so the E-value is 1."
    elif robustness_value is not None:
        verdict = _variance_needed(record, robustness_value)
    elif e_value is not None:
        verdict = _risk_ratios_needed(record, e_value)
    else:
        verdict = _why_neither(record, spelling)
    return f"Hidden confounding: {verdict}"


def in_brief(record: Record) -> list[str]:
    """Only the figure, and only if the interval excludes no effect."""
    if robustness_value := sensitivity.robustness_value(record):
        share = partial_r2(robustness_value)
        return [f"Hidden confounding: the robustness value is {share}."]
    e_value = sensitivity.e_value(record)
    if e_value is not None and e_value > 1:
        return [f"Hidden confounding: the E-value is {e_value:.2f}."]
    return []


def _variance_needed(record: Record, robustness_value: float) -> str:
    target = record.target
    needed = (
        "to bring the interval to zero, a confounder that is not in the data would "
        f"have to explain {partial_r2(robustness_value)} of the remaining variance of "
        f"both {target.exposure} and {effect.outcome_label(target)} (the robustness "
        "value)."
    )
    benchmarks = sensitivity.strongest_benchmarks(record)
    if not benchmarks:
        return needed
    strongest = benchmarks[0]
    return (
        f"{needed} For comparison, {strongest.name} is the strongest confounder in the "
        "largest adjustment set, and there explains "
        f"{partial_r2(strongest.r2_exposure)} and {partial_r2(strongest.r2_outcome)}."
    )


def _risk_ratios_needed(record: Record, e_value: float) -> str:
    return (
        "to bring the interval to one, a confounder that is not in the data would need "
        f"{ratios_needed(record.target, e_value)} (the E-value)."
    )


def ratios_needed(target: Target, e_value: float) -> str:
    """The outcome's ratio is of the same kind as the effect."""
    if effect.kind_of_mean(target) == "risk":
        return f"risk ratios of {e_value:.2f} with both the exposure and the outcome"
    return (
        f"to be {e_value:.2f} times as common in one exposure group as in the other, "
        f"and to multiply the {effect.kind_of_mean(target)} by as much"
    )


def _why_neither(record: Record, spelling: Spelling) -> str:
    seen = f"no bounds are given, because {record.regressors.why_no_bounds}."
    if record.target.estimand:
        return seen
    remedy = Remedy("An E-value needs a ratio", scale="ratio")
    return worded(note(seen, remedy), spelling)


def widened(record: Record, strength: sensitivity.Strength) -> str:
    """The interval that allows for a confounder of up to this strength."""
    target = record.target
    found = sensitivity.widen(record, strength)
    explains = (
        f"explains up to {partial_r2(found.r2_exposure)} of the remaining variance of "
        f"{target.exposure} and {partial_r2(found.r2_outcome)} of that of "
        f"{target.outcome}"
    )
    if strength.like is None:
        description = explains
    else:
        description = (
            f"is {_as_strong_as(strength)}, so that, depending on the adjustment set, "
            f"it {explains}"
        )
    return (
        f"Allowing for a hidden confounder that {description}, the interval is "
        f"{spans(found.intervals, record)}."
    )


def _as_strong_as(strength: sensitivity.Strength) -> str:
    if strength.times == 1:
        return f"as strong as {strength.like}"
    return f"{strength.times:g} times as strong as {strength.like}"


def partial_r2(share: float) -> str:
    """A partial R², as every view writes it."""
    return percent(share, digits=2)
