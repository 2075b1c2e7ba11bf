"""Sentences on what a confounder that is not in the data could do to the answer."""

from __future__ import annotations

from pcbridge._common.digits import written
from pcbridge._inference.bias import Benchmark
from pcbridge._report.text import effect
from pcbridge._report.text.phrases import percent, set_label, spans
from pcbridge._result import sensitivity
from pcbridge._result.record import NegativeControl, Record, Target

_OPENING = "Hidden confounding: "


def robustness(record: Record) -> str:
    """The robustness value, and any E-value; or why there is neither."""
    robustness_value = sensitivity.robustness_value(record)
    e_value = sensitivity.e_value(record)
    if robustness_value == 0 or e_value == 1:
        figure = "robustness value is 0" if robustness_value == 0 else "E-value is 1"
        return f"{_OPENING}the interval already reaches no effect, so the {figure}."
    if robustness_value is None:
        sentences = [
            f"no bounds are given, because {record.confounding.why_no_bounds}."
        ]
    else:
        sentences = [_variance_needed(record, robustness_value)]
    if e_value is not None:
        needed = ratios_needed(record.target, e_value)
        sentences.append(f"Such a confounder would need {needed} (the E-value).")
    return _OPENING + " ".join(sentences)


def in_brief(record: Record) -> list[str]:
    """Only if the interval excludes no effect."""
    sentences = []
    if robustness_value := sensitivity.robustness_value(record):
        sentences.append(_variance_needed(record, robustness_value))
    e_value = sensitivity.e_value(record)
    if e_value is not None and e_value > 1:
        sentences.append(f"{'The' if sentences else 'the'} E-value is {e_value:.2f}.")
    return [_OPENING + " ".join(sentences)] if sentences else []


def _variance_needed(record: Record, robustness_value: float) -> str:
    target = record.target
    needed = (
        "to reach no effect, a missed confounder must explain "
        f"{partial_r2(robustness_value)} of the remaining variation in both "
        f"{exposure_label(record)} and {effect.outcome_label(target)} (the "
        "robustness value)"
    )
    benchmarks = sensitivity.strongest_benchmarks(record)
    if not benchmarks:
        return f"{needed}."
    strongest = benchmarks[0]
    return (
        f"{needed}; the strongest measured one, {name_of(strongest, record)}, explains "
        f"{partial_r2(strongest.r2_exposure)} and {partial_r2(strongest.r2_outcome)}."
    )


def exposure_label(record: Record) -> str:
    """What `r2_exposure` is a share of."""
    exposure = record.target.exposure
    if record.confounding.has_weights:
        return f"{exposure}'s inverse probability weights"
    return str(exposure)


def name_of(benchmark: Benchmark, record: Record) -> str:
    return set_label(record.data.variables[v] for v in benchmark.variables)


def negative_controls(record: Record) -> list[str]:
    """One sentence, if there are any."""
    findings = [_apparent_effect(one, record) for one in record.negative_controls]
    opening = "Negative controls" if len(findings) > 1 else "Negative control"
    return [f"{opening}: {'; '.join(findings)}."] if findings else []


def _apparent_effect(control: NegativeControl, record: Record) -> str:
    low, high = control.hull
    estimate, lower, upper = (
        written(value, high - low, is_ratio=bool(control.null))
        for value in (control.estimate, low, high)
    )
    where = "" if control.at is None else f" at {control.at:g}"
    kind = "" if control.scale == record.target.scale else ", as a difference"
    return f"{control.outcome}, {estimate} ({lower} to {upper}){where}{kind}"


def ratios_needed(target: Target, e_value: float) -> str:
    """The outcome's ratio is of the same kind as the effect."""
    if effect.kind_of_mean(target) == "risk":
        return f"risk ratios of {e_value:.2f} with both the exposure and the outcome"
    return (
        f"to be {e_value:.2f} times as common in one exposure group as in the other, "
        f"and to multiply the {effect.kind_of_mean(target)} by as much"
    )


def widened(record: Record, strength: sensitivity.Strength) -> str:
    """The interval that allows for a confounder of up to this strength."""
    target = record.target
    found = sensitivity.widen(record, strength)
    explains = (
        f"explains up to {partial_r2(found.r2_exposure)} of the remaining variation "
        f"in {exposure_label(record)} and {partial_r2(found.r2_outcome)} of that in "
        f"{effect.outcome_label(target)}"
    )
    if strength.like is None:
        description = explains
    else:
        description = f"is {_as_strong_as(strength)}, so that it {explains}"
    return (
        f"Allowing for a hidden confounder that {description}, the interval is "
        f"{spans(found.intervals, record)}."
    )


def _as_strong_as(strength: sensitivity.Strength) -> str:
    columns = set_label(strength.columns)
    if len(strength.columns) > 1:
        columns += " together"
    multiple = "" if strength.times == 1 else f"{strength.times:g} times "
    return f"{multiple}as strong as {columns}"


def partial_r2(share: float) -> str:
    """A partial R², as every view writes it."""
    return percent(share, digits=2)
