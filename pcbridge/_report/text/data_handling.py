"""Sentences on what was done about curves, censoring, missing values and the design."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from pcbridge._common.types import Array, Name
from pcbridge._report.text.phrases import MOST_NAMES, counted, set_label
from pcbridge._result.record import (
    DesignSummary,
    ImputationSummary,
    Record,
    SurvivalSummary,
)

_MOST_COLUMNS_WITH_GAPS = 6  # that are named
_LEAST_SHOWN = 0.01


def data_handling(record: Record) -> Iterator[str]:
    """A sentence or two for each of those that the analysis had."""
    data = record.data
    if curved := _splines_in_use(record):
        names = (
            set_label(curved)
            if len(curved) <= MOST_NAMES
            else f"{len(curved)} numeric variables"
        )
        yield f"Natural cubic splines were used for {names}."
    if record.target.survival:
        yield _censoring(record.target.survival, bool(record.groups))
    if data.imputation:
        yield _imputation(data.imputation)
    if data.design:
        yield _design(data.design, record.answer.columns.get("df"))


def _splines_in_use(record: Record) -> list[Name]:
    """Of covariates that were adjusted for, and of an exposure that has a contrast."""
    data = record.data
    used = set(itertools.compress(data.variables, record.answer.sets.any(axis=0)))
    if record.target.contrast:
        used.add(record.target.exposure)
    return [name for name in data.splines if name in used]


def _censoring(survival: SurvivalSummary, has_groups: bool) -> str:
    events = counted(survival.events, "event")
    curve = "Kaplan-Meier"
    if survival.cause is not None:
        events += f" and {counted(survival.competing, 'competing event')}"
        curve = "Aalen-Johansen"
    counts = (
        f"By {survival.at:g} there were {events}, and {survival.censored:,} of the "
        "rows had been censored."
    )
    how = f"The outcome was analysed through pseudo-observations of the {curve} curve"
    if survival.censoring == "modelled":
        on = "the exposure and the covariates"
        if has_groups:
            on = "the covariates, in each exposure group"
        how += (
            ", weighted by the inverse chance of staying uncensored. That came from "
            f"Cox regression on {on}, where enough rows were censored"
        )
    if survival.depends_on:
        return (
            f"{counts} {how}. Censoring was seen to depend on "
            f"{set_label(survival.depends_on, MOST_NAMES)}, but that was not modelled, "
            "so the estimate may be biased."
        )
    return f"{counts} {how}."


def _imputation(imputation: ImputationSummary) -> str:
    gaps = dict(imputation.gaps)
    most_first = sorted(gaps, key=lambda name: -gaps[name])
    counts = [f"{name}: {gaps[name]:,}" for name in most_first]
    if imputation.iterations:
        how = f"by chained equations with {imputation.iterations} iterations"
    else:
        how = "beforehand"
    return (
        f"Missing values ({set_label(counts, _MOST_COLUMNS_WITH_GAPS)}) were imputed "
        f"{imputation.imputations} times {how}, and estimates were pooled by Rubin's "
        "rules. The share of information missing was at most "
        f"{max(imputation.missing_information, _LEAST_SHOWN):.0%}."
    )


def _design(design: DesignSummary, of_sets: Array | None) -> str:
    """Imputation leaves the sets fewer degrees of freedom than the design has."""
    ends = [design.df] if of_sets is None else [of_sets.min(), of_sets.max()]
    df = " to ".join(dict.fromkeys(f"{round(float(end), 2):,.10g}" for end in ends))
    weights, clusters, strata = design.columns
    parts = []
    if weights is not None:
        parts.append(f"sampling weights ({weights})")
    if clusters is not None:
        parts.append(f"{design.clusters:,} clusters ({clusters})")
    if strata is not None:
        parts.append(f"{design.strata:,} strata ({strata})")
    return (
        f"The design has {' and '.join(parts)}. Standard errors are linearised, with "
        f"{df} degrees of freedom."
    )
