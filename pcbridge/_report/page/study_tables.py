"""The tables that a paper needs: the flow of rows, the covariates, and the outcome."""

from __future__ import annotations

import itertools
from dataclasses import replace

from pcbridge._common.digits import unsigned_zero, written
from pcbridge._report.page import markup
from pcbridge._report.text import answer, effect, groups
from pcbridge._report.text.phrases import confidence, spans
from pcbridge._result.record import Record
from pcbridge._result.tables import CovariateSummary

_ABOUT_GROUPS = (
    "A number has its mean (standard deviation), and a level its rows (share), of the "
    "values that were observed. The last columns are standardised differences, before "
    "and after weighting by a logistic propensity score on the best-supported set."
)
_ABOUT_A_NUMBER = (
    "A number has its mean (standard deviation), and a level its rows (share), of the "
    "values that were observed."
)
_WEIGHTED = " Means and shares use the sampling weights, and counts do not."


def flow(record: Record) -> str:
    """Nothing, if no row was left out."""
    steps = record.data.flow
    if len(steps) < 2:
        return ""
    rows = [["Read", "", f"{steps[0][1]:,}"]]
    for (_, before), (step, left) in itertools.pairwise(steps):
        rows.append([step[0].upper() + step[1:], f"{before - left:,}", f"{left:,}"])
    return markup.table(["Rows", "Left out", "Kept"], rows, "numbers")


def covariates(record: Record) -> str:
    if not record.balance.covariates:
        return ""
    if record.groups:
        names = [f"{group.level} (n = {group.n:,})" for group in record.groups]
        header = [*names, "Missing", "Crude", "Weighted"]
        about = f"By {record.target.exposure}. {_ABOUT_GROUPS}"
    else:
        header = [
            f"All (n = {record.data.n:,})",
            "Missing",
            "Correlation with the exposure",
        ]
        about = _ABOUT_A_NUMBER
    if record.data.design and record.data.design.columns[0] is not None:
        about += _WEIGHTED

    rows = []
    previous = None
    for covariate in record.balance.covariates:
        gaps = f"{covariate.gaps:,}" if covariate.variable != previous else ""
        differences = [covariate.crude, covariate.weighted][: len(covariate.means)]
        rows.append(
            [
                groups.covariate_label(covariate),
                *(_described(covariate, k) for k in range(len(covariate.means))),
                gaps,
                *map(_two_decimals, differences),
            ]
        )
        previous = covariate.variable
    return markup.paragraph(about) + markup.table(
        ["Covariate", *header], rows, "numbers"
    )


def _described(covariate: CovariateSummary, group: int) -> str:
    mean = covariate.means[group]
    deviation = covariate.deviations[group]
    if mean is None or deviation is None:
        return ""
    if covariate.level is not None:
        return f"{covariate.counts[group]:,} ({mean:.1%})"
    # The groups share their digits.
    width = max(filter(None, covariate.deviations), default=0)
    return f"{written(mean, width, False)} ({written(deviation, width, False)})"


def _two_decimals(value: float | None) -> str:
    return "" if value is None else f"{unsigned_zero(round(value, 2)):.2f}"


def outcome(record: Record) -> str:
    """Each group's mean, and under those the effect."""
    target = record.target
    has_events = any(group.events is not None for group in record.groups)
    rows = [
        [
            f"{target.exposure} = {group.level}",
            f"{group.n:,}",
            *([f"{group.events:,}"] if has_events else []),
            groups.mean_of_a_group(group.crude, record),
            groups.adjusted_mean(group, record),
        ]
        for group in record.groups
    ]
    adjusted = (
        f"{answer.estimate_or_range(record)} ({spans(record.answer.intervals, record)})"
    )
    counts = ["Rows", "Events"] if has_events else ["Rows"]
    blanks = [""] * len(counts) if rows else [f"{record.data.n:,}"]
    measure = effect.measure(target).capitalize()
    rows.append([measure, *blanks, answer.crude_estimate(record), adjusted])
    quantity = effect.quantity(replace(target, scale="difference"))
    about = f"{quantity[0].upper()}{quantity[1:]}, with {confidence(record)} intervals."
    if target.among == "exposed":
        about += " The adjusted figures are among the exposed."
    header = ["", *counts, "Crude", "Adjusted"]
    return markup.paragraph(about) + markup.table(header, rows, "numbers")
