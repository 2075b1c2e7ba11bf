"""Checks of the data that do not depend on the adjustment sets."""

from __future__ import annotations

from pcbridge._data.remarks import remarks_on
from pcbridge._data.stack import Stack
from pcbridge._data.survival import doubt_about_events, looks_censored
from pcbridge._findings.finding import Findings, note, warning


def check_table(stack: Stack) -> Findings:
    """What is doubtful about the data, whatever the question."""
    if not stack.tables[0].has_rows:
        return ()
    return tuple(map(note, remarks_on(stack.tables[0].columns)))


def check_kind_of_outcome(stack: Stack, outcome: int) -> Findings:
    """Whether the outcome seems to be of another kind than it was taken for."""
    columns = stack.tables[0].columns
    if follow_up := stack.follow_up(outcome):
        doubt = doubt_about_events(follow_up.outcome)
    else:
        doubt = looks_censored(columns[outcome], columns)
    return (warning(doubt),) if doubt else ()
