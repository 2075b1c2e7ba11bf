"""Sentences on what was done about curves, censoring, missing values and the design."""

from __future__ import annotations

from collections.abc import Iterator

from pcbridge._report.text.phrases import MOST_NAMES, counted, set_label
from pcbridge._result.record import (
    DesignSummary,
    ImputationSummary,
    Record,
    SurvivalSummary,
)

_MOST_COLUMNS_WITH_GAPS = 6  # that are named


def data_handling(record: Record) -> Iterator[str]:
    """A sentence or two for each of those that the analysis had."""
    data = record.data
    if data.splines:
        curved = set_label(data.splines, MOST_NAMES)
        yield f"Natural cubic splines were used for {curved}."
    if record.target.survival:
        yield _censoring(record.target.survival)
    if data.imputation:
        yield _imputation(data.imputation)
    if data.design:
        yield _design(data.design)


def _censoring(survival: SurvivalSummary) -> str:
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
        return (
            f"{counts} {how}, weighted by the inverse chance of staying uncensored. "
            "That came from Cox regression on the exposure and the covariates, with a "
            "model for each exposure group if there were groups."
        )
    if survival.depends_on:
        return (
            f"{counts} {how}. Censoring was seen to depend on "
            f"{set_label(survival.depends_on, MOST_NAMES)}, but was not modelled, so "
            "the estimate may be biased."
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
        "rules. The share of information missing is at most "
        f"{imputation.missing_information:.0%} in any adjustment set."
    )


def _design(design: DesignSummary) -> str:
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
        f"{design.df:,} degrees of freedom, and the effective sample size in the "
        f"search is about {design.effective_n:,.0f}."
    )
