"""Doubts about a censored time: its follow-up, its censoring, and how it was given."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.columns import Column, Columns
from pcbridge._data.survival import Survival
from pcbridge._data.survival.events import CENSORED, EventTimes, read_event_times
from pcbridge._data.survival.times import time_and_event
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning

_FEWEST_FOLLOWED = 10
_FEWEST_CENSORED = 10  # that are worth testing
_TEST_LEVEL = 0.01  # for all the columns together, by Bonferroni's rule
_LEAST_EXPECTED = 2  # at a level, for the χ² approximation
_TINY = 1e-300  # in place of a divisor of 0

_TIME_NAME = re.compile(r"(?i)time|days|weeks|months|surv|follow|futime|duration|^t$")
_EVENT_NAME = re.compile(r"(?i)status|event|cens|dea[dt]|died|fustat|delta|fail|relaps")
_NO_EVENT_NAME = re.compile(r"(?i)cens|cnsr|alive|surviv")
_MOST_EVENT_CODES = 3


class _Censoring(NamedTuple):
    """Censoring before the outcome's time, taken as the event of a log-rank test."""

    rows: Ints  # those with a time and a status, by rising time
    observed: Flags  # O: whether each was censored
    expected: Floats  # E: the Nelson–Aalen cumulative hazard of censoring at its time


def check_censoring(columns: Columns, outcomes: Sequence[Survival]) -> Findings:
    """The notes on each survival outcome, from the columns as they were observed."""
    of_outcomes = {name for one in outcomes for name in (one.time, one.event)}
    covariates = [column for column in columns if column.name not in of_outcomes]
    findings = []
    for outcome in outcomes:
        follow_up = read_event_times(*time_and_event(columns, outcome))
        findings.append(_note_few_followed(follow_up.times, outcome.at))
        findings.append(_note_dependent_censoring(follow_up, outcome.at, covariates))
    return tuple(finding for finding in findings if finding is not None)


def _note_few_followed(times: Floats, at: float) -> Finding | None:
    followed = int((times >= at).sum())
    if followed >= _FEWEST_FOLLOWED:
        return None
    return note(
        f"Only {followed} rows are still followed at {at:g}, so the outcome is poorly "
        "estimated there.",
        Remedy("Consider an earlier time", at=...),
    )


def _note_dependent_censoring(
    follow_up: EventTimes, at: float, covariates: Sequence[Column]
) -> Finding | None:
    censored = (follow_up.status == CENSORED) & (follow_up.times < at)
    if censored.sum() < _FEWEST_CENSORED:
        return None
    censoring = _observed_and_expected(follow_up, censored)
    suspects = [
        column.name
        for column in covariates
        if _p_value(column, censoring) < _TEST_LEVEL / len(covariates)
    ]
    if not suspects:
        return None
    return note(
        f"Censoring depends on {listed(suspects)}. The analysis assumes that it does "
        "not, so the estimate may be biased.",
        Remedy("An earlier time, before most of the censoring, is safer", at=...),
    )


def _observed_and_expected(follow_up: EventTimes, censored: Flags) -> _Censoring:
    order = np.argsort(follow_up.times, kind="stable")
    times = follow_up.times[order]
    observed = censored[order]
    at_risk = len(times) - np.searchsorted(times, times)
    cumulative_hazard = np.cumsum(observed / at_risk)
    last_of_ties = np.searchsorted(times, times, "right") - 1
    return _Censoring(
        rows=np.flatnonzero(follow_up.known)[order],
        observed=observed,
        expected=cumulative_hazard[last_of_ties],
    )


def _p_value(column: Column, censoring: _Censoring) -> float:
    """Test whether censoring depends on the column, in the rows that have a value."""
    values = column.values[censoring.rows]
    present = np.isfinite(values)
    test = _log_rank_test if column.labels else _trend_test
    return test(
        values[present], censoring.observed[present], censoring.expected[present]
    )


def _log_rank_test(values: Floats, observed: Flags, expected: Floats) -> float:
    """The p-value of χ² = Σ (O − E)² / E over the levels (Peto and Pike, 1973)."""
    codes = values.astype(np.intp)
    observed_by_level = np.bincount(codes, observed)
    expected_by_level = np.bincount(codes, expected)
    enough = expected_by_level >= _LEAST_EXPECTED
    excess = (observed_by_level - expected_by_level)[enough]
    statistic = (excess**2 / expected_by_level[enough]).sum()
    return float(chdtrc(max(1, enough.sum() - 1), statistic))


def _trend_test(values: Floats, observed: Flags, expected: Floats) -> float:
    """The p-value of the score test χ² = (Σ x (O − E))² / V, with x centred.

    V is the larger of the empirical variance Σ x² (O − E)² and the model's, Σ x² E.
    """
    x = values - values @ expected / max(float(expected.sum()), _TINY)
    scores = x * (observed - expected)
    variance = max(float(scores @ scores), float(x**2 @ expected), _TINY)
    return float(chdtrc(1, scores.sum() ** 2 / variance))


def check_event_name(outcome: Survival) -> Findings:
    """A warning, if the event column's name suggests the reverse coding."""
    if not _NO_EVENT_NAME.search(str(outcome.event)):
        return ()
    seen = (
        f"The name {outcome.event!r} suggests that the column marks the rows without "
        "the event."
    )
    remedy = Remedy(
        "Check the note on how it was read, and reverse its coding if need be"
    )
    return (warning(seen, remedy),)


def check_ordinary_outcome(outcome: Column, columns: Sequence[Column]) -> Findings:
    """A warning, if an ordinary outcome has the name and the companion of a time."""
    if outcome.labels or outcome.derived or not _TIME_NAME.search(str(outcome.name)):
        return ()
    for other in columns:
        if other is not outcome and _looks_like_event(other) and outcome.extent[0] >= 0:
            seen = (
                f"{outcome.name!r} looks like a censored time, with {other.name!r} as "
                "its event, but was analysed as an ordinary outcome. If it is one, "
                "this result is wrong."
            )
            remedy = Remedy("Give it as a survival outcome", event=other.name, at=...)
            return (warning(seen, remedy),)
    return ()


def _looks_like_event(column: Column) -> bool:
    if not _EVENT_NAME.search(str(column.name)):
        return False
    return 0 < len(np.unique(column.values)) <= _MOST_EVENT_CODES
