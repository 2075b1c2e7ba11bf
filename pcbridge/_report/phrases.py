"""Numbers, names and the effect itself, in the words that all views share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from pcbridge._common.types import Name
from pcbridge._numerics.intervals import Intervals
from pcbridge._result.record import Record, Target

_MOST_PIECES = 6


def number(value: float, record: Record) -> str:
    """`value` with enough digits to tell the ends of the widest piece apart."""
    width = max(high - low for low, high in record.answer.intervals)
    if record.target.null:  # a ratio near 0 needs its leading digits
        width = min(width, abs(value) or width)
    digits = 2 - math.floor(math.log10(width)) if width > 0 else 3
    if digits > 8 or abs(value) >= 1e9:
        leading = math.floor(math.log10(abs(value))) if value else 0
        return f"{value + 0.0:.{min(max(digits + leading + 1, 1), 17)}g}"
    return f"{round(value, max(digits, 0)) + 0.0:.{max(digits, 0)}f}"


def spans(intervals: Intervals, record: Record) -> str:
    if len(intervals) > _MOST_PIECES:
        hull = ((intervals[0][0], intervals[-1][1]),)
        return f"{spans(hull, record)}, in {len(intervals)} pieces"
    return ", or ".join(
        f"{number(low, record)} to {number(high, record)}" for low, high in intervals
    )


def kind_of_answer(record: Record) -> str:
    kind = "interval" if len(record.answer.intervals) == 1 else "set"
    return f"{100 * record.target.level:g}% confidence {kind}"


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def set_label(names: Iterable[Name], most: int | None = None) -> str:
    shown = list(map(str, names))
    if most is not None and len(shown) > most + 1:
        return f"{', '.join(shown[:most])} and {len(shown) - most} more"
    return ", ".join(shown) or "nothing"


def shared_and_own(sets: Sequence[tuple[Name, ...]]) -> tuple[str, list[str]]:
    """A label for what all of several sets share, and one for what each adds."""
    shared = [name for name in sets[0] if all(name in other for other in sets)]
    if len(sets) == 1 or not shared:
        return "", [set_label(names) for names in sets]
    own = ([name for name in names if name not in shared] for names in sets)
    return set_label(shared), [f"+ {set_label(names)}" for names in own]


def exposure_levels(target: Target) -> list[str]:
    labels = target.labels[0]
    return [labels[int(v)] if labels else f"{v + 0.0:g}" for v in target.contrast or ()]


def change(target: Target) -> str:
    """The exposure's two levels in words; empty for a rise of one unit."""
    return "from {} to {}".format(*exposure_levels(target)) if target.contrast else ""


def is_risk(target: Target) -> bool:
    if target.survival:
        return target.survival.measure == "risk"
    return target.risk_difference or bool(target.null and target.labels[1])


def measure(target: Target) -> str:
    """The usual name of the effect."""
    if target.scale == "odds-ratio":
        return "odds ratio"
    if is_risk(target):
        return f"risk {target.scale}"
    return (
        f"{target.scale} {'of' if target.null else 'in'} "
        f"{'restricted mean times' if target.survival else 'means'}"
    )


def quantity(target: Target) -> str:
    """What the exposure changes."""
    chance, survival = (
        "odds" if target.scale == "odds-ratio" else "probability",
        target.survival,
    )
    if survival and survival.measure == "risk":
        return (
            f"the {chance} of the event ({survival.event}) by {target.outcome} "
            f"{survival.at:g}"
        )
    if survival:
        return (
            f"the mean time without the event ({survival.event}) up to "
            f"{target.outcome} {survival.at:g}"
        )
    if is_risk(target):
        return (
            f"the {chance} that {target.outcome} is {(target.labels[1] or (0, 1))[1]}"
        )
    return f"the average of {target.outcome}"


def outcome_label(target: Target) -> str:
    survival = target.survival
    if survival is None:
        return str(target.outcome)
    if survival.measure == "risk":
        return f"{survival.event} by {target.outcome} {survival.at:g}"
    return f"{target.outcome} up to {survival.at:g}"


def title(target: Target) -> str:
    details = [measure(target)] * bool(target.null or target.survival)
    details += ["among the exposed"] * (target.among == "exposed")
    brackets = f" ({' '.join(details)})" * bool(details)
    return f"Effect of {target.exposure} on {outcome_label(target)}{brackets}"


def question_label(target: Target) -> str:
    cause = f"{target.exposure} {change(target)}".rstrip()
    return f"{cause} on {outcome_label(target)}"


def tier_members(record: Record) -> list[list[Name]]:
    data = record.data
    return [
        [name for name, tier in zip(data.variables, data.tiers) if tier == level]
        for level in sorted(set(data.tiers))
    ]
