"""Checks of the data that do not depend on the adjustment sets."""

from __future__ import annotations

from pcbridge._data.stack import Stack
from pcbridge._diagnostics.censoring import (
    check_event_name,
    check_ordinary_outcome,
)
from pcbridge._diagnostics.codes import check_codes
from pcbridge._diagnostics.columns import check_columns
from pcbridge._diagnostics.design import check_design
from pcbridge._diagnostics.repeats import check_repeats
from pcbridge._findings.finding import Findings


def check_table(stack: Stack) -> Findings:
    """What is doubtful about the data, whatever the question."""
    table = stack.tables[0]
    if not table.has_rows:
        return ()
    repeats = None
    if table.clusters is None:
        repeats = check_repeats(stack.observed, stack.left_out_identifier)
    return (
        *check_codes([c for c in stack.observed if c.name not in stack.set_aside]),
        *([repeats] if repeats else []),
        *check_design(table),
        *check_columns(table.columns),
    )


def check_kind_of_outcome(stack: Stack, outcome: int) -> Findings:
    """Whether the outcome seems to be of another kind than it was taken for."""
    if follow_up := stack.follow_up(outcome):
        return check_event_name(follow_up.outcome)
    columns = stack.tables[0].columns
    return check_ordinary_outcome(columns[outcome], columns)
