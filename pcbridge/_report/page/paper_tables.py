"""The tables that a paper needs: the flow of rows, the covariates, and the outcome."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pcbridge._common.digits import unsigned_zero, written
from pcbridge._report.page.markup import Tabulation
from pcbridge._report.text import answer, effect, groups
from pcbridge._report.text.overview import is_per_unit
from pcbridge._report.text.phrases import capital, confidence
from pcbridge._result.record import (
    CovariateSummary,
    DataSummary,
    GroupSummary,
    Record,
    Target,
)

_ABOUT_VALUES = (
    "Figures are the mean (standard deviation), or the number (share), of the values "
    "that were observed."
)


_ABOUT_DIFFERENCES = (
    "The last columns are standardised differences, before and after weighting by a "
    "logistic propensity score on the best-supported set."
)


def flow(data: DataSummary) -> list[Tabulation]:
    """Nothing, if no row was left out."""
    steps = data.flow
    if len(steps) < 2:
        return []
    rows = [["Read", "", f"{steps[0][1]:,}"]]
    for (_, before), (step, left) in itertools.pairwise(steps):
        rows.append([capital(step), f"{before - left:,}", f"{left:,}"])
    header = [capital(data.row.many), "Left out", "Kept"]
    return [Tabulation(name="flow", header=header, rows=rows)]


def covariates(record: Record) -> list[Tabulation]:
    if not record.balance.covariates:
        return []
    if record.groups:
        names = [f"{group.level} (n = {group.n:,})" for group in record.groups]
        header = [*names, "Missing", "Crude", "Weighted"]
    else:
        header = [
            f"All (n = {record.data.n:,})",
            "Missing",
            "Correlation with the exposure",
        ]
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
    caption = " ".join(_about_covariates(record))
    header = ["Covariate", *header]
    return [Tabulation(name="covariates", header=header, rows=rows, caption=caption)]


def _about_covariates(record: Record) -> Iterator[str]:
    data = record.data
    if record.groups:
        yield f"By {record.target.exposure}."
    yield _ABOUT_VALUES
    if any(map(groups.is_indicator, record.balance.covariates)):
        yield "Of a variable that is 0 or 1, the ones are counted."
    if record.groups:
        yield _ABOUT_DIFFERENCES
    if record.groups and record.target.among == "exposed":
        yield "Their unit is the exposed group's standard deviation."
    if rest := groups.not_compared(record):
        yield f"Not shown: {rest}. Missing values are counted among all {data.n:,}."
    yield from groups.about_the_counts(record)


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


def outcome(record: Record) -> list[Tabulation]:
    """Each group's mean, and under those the effect."""
    of_groups = [*(record.group_curves or record.groups)]
    of_groups += filter(None, [record.in_neither_group])
    rows = [_group_row(group, record) for group in of_groups]
    rows += [_effect_row(one, record) for one in record.of_each_quantity()]
    headings = [
        "",
        capital(record.data.row.many),
        "Events",
        "Crude",
        "Adjusted",
        "Band",
    ]
    filled = [k for k, cells in enumerate(zip(*rows)) if any(cells)]
    table = Tabulation(
        name="outcome",
        header=[headings[k] for k in filled],
        rows=[[row[k] for k in filled] for row in rows],
        caption=" ".join(_about_the_outcome(record)),
        style="numbers wide" if len(filled) == len(headings) else "numbers",
    )
    return [table]


def _about_the_outcome(record: Record) -> Iterator[str]:
    target = record.target
    what = effect.quantity(replace(target, scale="ratio") if target.null else target)
    if not record.groups:
        what = f"the effect on {what} in {record.data.row.counted(record.data.n)}"
    yield f"{capital(what)}, with {confidence(record)} intervals."
    if target.curve and target.curve.reference is not None:
        yield f"Each dose is compared with {target.curve.reference:g}."
    if target.curve:
        yield "The band holds for all the effects together."
    if record.groups and (target.among == "exposed" or record.in_neither_group):
        yield f"The adjusted figures are {groups.population(record)}."
    yield from groups.about_the_sets(record)
    yield from groups.about_the_counts(record)
    yield from groups.about_the_events(record)


class _OutcomeRow(NamedTuple):
    label: str
    rows: str = ""
    events: str = ""
    crude: str = ""
    adjusted: str = ""
    band: str = ""


def _group_row(group: GroupSummary, record: Record) -> _OutcomeRow:
    return _OutcomeRow(
        label=_group_label(group, record.target),
        rows=f"{group.n:,}",
        events="" if group.events is None else f"{group.events:,}",
        crude=groups.mean_of_a_group(group.crude, record),
        adjusted=groups.adjusted_mean(group, record),
    )


def _group_label(group: GroupSummary, target: Target) -> str:
    label = f"{target.exposure} = {group.level}" if group.level else "All others"
    if group.at is None:
        return label
    return f"{label}, by {effect.time_label(target, group.at)}"


def _effect_row(record: Record, whole: Record) -> _OutcomeRow:
    measure = effect.measure(record.target).capitalize()
    if len(record.target.causes) > 1:
        measure += f", {effect.name_of_the_part(record)}"
    elif record.target.estimand:
        measure += f", at {effect.point_label(record)}"
    if is_per_unit(record.target) and not record.target.joint:
        measure += f", per unit of {record.target.exposure}"
    figures = answer.figures(record, whole)
    return _OutcomeRow(
        label=measure,
        crude=figures.crude,
        adjusted=f"{figures.estimate} ({figures.interval})",
        band=figures.band if record.target.curve else "",
    )
