"""Sentences on how the confidence set came about."""

from __future__ import annotations

from collections.abc import Iterator

from pcbridge._report.text.data_handling import data_handling
from pcbridge._report.text.groups import flow_in_words
from pcbridge._report.text.phrases import (
    MOST_NAMES,
    adjusted_for,
    counted,
    number,
    percent,
    spans,
)
from pcbridge._result.record import Record

_WORTH_A_HINT = 0.98  # a hint must bring the length below this share of what it is
_ROUNDING = 1e-9  # two confidence levels that are this close are the same
_WHY_PARENTS_SUFFICE = (
    "Each set holds the exposure's direct causes in one plausible graph. That is "
    "enough to remove confounding, so a column that affects only the outcome need not "
    "be in it."
)


def how_it_was_made(record: Record) -> Iterator[str]:
    """A sentence or two for each point."""
    answer = record.answer
    yield (
        f"It rests on {record.data.n:,} rows of {len(record.data.variables)} columns, "
        f"and on {sets_and_origin(record)}."
    )
    if flow := flow_in_words(record):
        yield flow
    if len(answer.sets) > 1:
        yield _union(record)
    elif _has_raised_level(record):
        yield level_of_a_set(record)
    if record.runs.screen and record.provenance.settings["adjustment"] == "parents":
        yield _WHY_PARENTS_SUFFICE
    yield from remarks(record)
    yield from data_handling(record)
    if record.overlap and not record.overlap.poor:  # poor overlap is a warning
        yield f"Overlap (positivity): {record.overlap.sentence()}"
    if answer.naive:
        yield (
            "Taking one learned graph as known would give "
            f"{spans(answer.naive, record)}, which ignores doubt about the graph."
        )
    if answer.hints and answer.hints[0].length < _WORTH_A_HINT * answer.length:
        yield _best_hint(record)


def sets_and_origin(record: Record) -> str:
    """Such as "3 adjustment sets, from the graph that was given"."""
    sets = counted(len(record.answer.sets), "adjustment set")
    return f"{sets}, {record.evidence.origin}"


def _union(record: Record) -> str:
    answer = record.answer
    lowest, highest = (
        adjusted_for(answer.sets[k], record, MOST_NAMES) for k in answer.end_sets
    )
    return (
        f"It is the union of the sets' intervals. {level_of_a_set(record)} The lower "
        f"end comes from adjusting for {lowest}; the upper end "
        f"from adjusting for {highest}."
    )


def level_of_a_set(record: Record) -> str:
    """The confidence level of one set's interval, and why it is that."""
    answer = record.answer
    sentence = f"A single set's interval is at {percent(answer.set_level, digits=3)}"
    if "deficit" in answer.columns and _has_raised_level(record):
        sentence += " for the best fit, and narrower for a worse one"
    if _has_raised_level(record):
        sentence += ", which leaves room for the chance that the true graph was missed"
    return f"{sentence}."


def _has_raised_level(record: Record) -> bool:
    """Whether the method spent a part of the error rate on finding the sets."""
    return record.answer.set_level > record.target.level + _ROUNDING


def remarks(record: Record) -> Iterator[str]:
    """The method's own, and what tpc confirmed."""
    yield from record.evidence.remarks
    if record.confirmed:
        yield (
            "The compiled (native) engine did the search. As a check, R's tpc repeated "
            f"{_listed_runs(record.confirmed)} (counted from 0), and confirmed the "
            "graphs."
        )


def _listed_runs(runs: tuple[int, ...]) -> str:
    *others, last = map(str, runs)
    if others:
        return f"runs {', '.join(others)} and {last}"
    return f"run {last}"


def _best_hint(record: Record) -> str:
    hint = record.answer.hints[0]
    return (
        f"It would help most to know whether {hint.variable} comes before or after "
        f"{record.target.exposure}. If {hint.comes}, the interval's length would go "
        f"from {number(record.answer.length, record)} to about "
        f"{number(hint.length, record)}. The data do not say which is true."
    )


def settings_line(record: Record) -> str:
    """The method, the estimator and the seed."""
    runs = record.runs
    provenance = record.provenance
    method, *_ = provenance.method
    parts = [f"Method: {method.name}"]
    if runs.c_star:
        parts.append(f"c* = {runs.c_star:g}")
    if runs.engine:
        parts.append(f"{runs.engine} engine")
    parts.append(f"{provenance.estimator.name} estimator")
    parts.append(f"seed {provenance.seed}")
    return f"{', '.join(parts)}."
