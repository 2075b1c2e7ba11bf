"""Doubts about a censored time: its follow-up, its censoring, and how it was given."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Floats
from pcbridge._data.columns import Column
from pcbridge._data.survival import FollowUp, Survival
from pcbridge._data.table import Table
from pcbridge._diagnostics.censoring_test import related_to_censoring
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning

_FEWEST_FOLLOWED = 10

_TIME_NAME = re.compile(r"(?i)time|days|weeks|months|surv|follow|futime|duration|^t$")
_EVENT_NAME = re.compile(r"(?i)status|event|cens|dea[dt]|died|fustat|delta|fail|relaps")
_NO_EVENT_NAME = re.compile(r"(?i)cens|cnsr|alive|surviv")
_MOST_EVENT_CODES = 3


def check_censoring(table: Table, follow_ups: Sequence[FollowUp]) -> Findings:
    """The notes on each survival outcome."""
    findings = []
    for follow_up in follow_ups:
        findings.append(_note_few_followed(follow_up.times, follow_up.outcome.at))
        findings.append(_note_dependent_censoring(table, follow_up))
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


def _note_dependent_censoring(table: Table, follow_up: FollowUp) -> Finding | None:
    columns = [column for column in table.columns if not column.derived]
    suspects = related_to_censoring(columns, follow_up, table)
    if not suspects:
        return None
    return note(
        f"Censoring depends on {listed(suspects)}. The analysis assumes that it does "
        "not, so the estimate may be biased.",
        Remedy("An earlier time, before most of the censoring, is safer", at=...),
    )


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
