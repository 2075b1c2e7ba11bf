"""Checks of a survival outcome's times, before any row is dropped or imputed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.names import find_names
from pcbridge._data.columns import Column, Columns
from pcbridge._data.survival.events import CENSORED, EVENT, read_events
from pcbridge._data.survival.settings import Survival
from pcbridge._errors import InputError
from pcbridge._findings.finding import Findings, Remedy, warning

_FEWEST_WITHOUT_TIME = 5
# Censoring is taken to be why times are missing if their share among the censored rows
# exceeds that among the others by so much.
_EXCESS_WITHOUT_TIME = 0.5
_BEYOND_CHANCE = 2.5  # standard errors


class _WithoutTime(NamedTuple):
    """Among the rows of one status."""

    lacking: int
    rows: int

    @property
    def share(self) -> float:
        return self.lacking / max(self.rows, 1)


def time_and_event(columns: Columns, outcome: Survival) -> tuple[Column, Column]:
    """The outcome's two columns."""
    names = [column.name for column in columns]
    time, event = find_names([outcome.time, outcome.event], names, "in the outcome")
    return columns[time], columns[event]


def check_times(columns: Columns, outcomes: Sequence[Survival]) -> None:
    """Neither dropping nor imputing can stand in for the times of the censored."""
    for outcome in outcomes:
        time, _ = time_and_event(columns, outcome)
        censored, events = _without_time(columns, outcome)
        if time.labels or (time.values < 0).any():
            raise InputError(
                f"The times in {time.name!r} must be numbers of 0 or more."
            )
        if censored.lacking < _FEWEST_WITHOUT_TIME:
            continue
        if censored.share > _EXCESS_WITHOUT_TIME + events.share:
            raise InputError(
                f"In {time.name!r}, {censored.lacking:,} of the {censored.rows:,} "
                "censored rows have no time.",
                Remedy(
                    "Give each the time at which it was last known to be free of the "
                    "event"
                ),
            )


def check_kept_events(
    columns: Columns, kept: Columns, outcomes: Sequence[Survival]
) -> None:
    """Alone, a 1 means the event. But it is censoring if the other rows have 2."""
    for outcome in outcomes:
        _, event = time_and_event(columns, outcome)
        is_event = read_events(event, outcome).status == EVENT
        codes = set(map(event.text_of, np.unique(event.values[is_event])))
        _, own = time_and_event(kept, outcome)
        own_values = np.unique(own.values[np.isfinite(own.values)])
        if codes.isdisjoint(map(own.text_of, own_values)):
            raise InputError(
                f"None of the rows that are kept has the event in {event.name!r}."
            )


def check_dropped_times(columns: Columns, outcomes: Sequence[Survival]) -> Findings:
    """A warning, if the rows that lack a time are not a fair sample of the events."""
    findings = []
    for outcome in outcomes:
        censored, events = _without_time(columns, outcome)
        lacking = censored.lacking + events.lacking
        if lacking < _FEWEST_WITHOUT_TIME or not (censored.rows and events.rows):
            continue
        share = lacking / (censored.rows + events.rows)
        variance = share * (1 - share) * (1 / censored.rows + 1 / events.rows)
        if abs(events.share - censored.share) > _BEYOND_CHANCE * np.sqrt(variance):
            seen = (
                f"In {outcome.time!r}, {events.share:.0%} of the events lack a time, "
                f"and {censored.share:.0%} of the censored rows. Dropping them biases "
                "the risk."
            )
            findings.append(warning(seen, Remedy("Impute the times", missing="impute")))
    return tuple(findings)


def _without_time(columns: Columns, outcome: Survival) -> list[_WithoutTime]:
    """Among the censored rows, and among the events."""
    time, event = time_and_event(columns, outcome)
    status = read_events(event, outcome).status
    no_time = ~np.isfinite(time.values)
    return [
        _WithoutTime(lacking=int(no_time[rows].sum()), rows=int(rows.sum()))
        for rows in (status == CENSORED, status > CENSORED)
    ]
