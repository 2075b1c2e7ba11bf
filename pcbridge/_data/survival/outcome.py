"""Putting pseudo-observations in the place of each survival outcome's two columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.names import find_names
from pcbridge._common.types import Floats
from pcbridge._data.columns import Column, Columns
from pcbridge._data.design import Sampling
from pcbridge._data.survival.events import (
    CENSORED,
    EVENT,
    EventTimes,
    read_event_times,
    read_events,
)
from pcbridge._data.survival.pseudo import pseudo_observations
from pcbridge._data.survival.settings import Survival
from pcbridge._data.versions import Versions
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding, Findings, Remedy

# Censoring is taken to be why times are missing if so many censored rows lack one, and
# if their share exceeds that among the rows with the event by so much.
_FEWEST_WITHOUT_TIME = 5
_EXCESS_WITHOUT_TIME = 0.5
# Pseudo-observations whose range is a smaller share of their size are constant.
_ROUNDING = 1e-9

_CHOOSE_EARLIER = Remedy("Choose an earlier time", at=...)


@dataclass(frozen=True)
class FollowUp:
    """What happened to the rows up to the outcome's time."""

    outcome: Survival
    events: int
    censored: int


@dataclass(frozen=True, eq=False)
class Derived:
    """The columns with pseudo-observations for each time, and without the events."""

    versions: tuple[Columns, ...]
    follow_ups: tuple[FollowUp, ...] = ()  # in the first version
    findings: Findings = ()  # how the events were read


class _Outcome(NamedTuple):
    column: Column
    follow_up: FollowUp
    coding: Finding


def time_and_event(columns: Columns, outcome: Survival) -> tuple[Column, Column]:
    """The outcome's two columns."""
    names = [column.name for column in columns]
    time, event = find_names([outcome.time, outcome.event], names, "in the outcome")
    return columns[time], columns[event]


def check_censored_times(columns: Columns, outcomes: Sequence[Survival]) -> None:
    """Neither dropping nor imputing can stand in for the times of the censored."""
    for outcome in outcomes:
        time, event = time_and_event(columns, outcome)
        status = read_events(event).status
        no_time = ~np.isfinite(time.values)
        among_censored = no_time[status == CENSORED]
        if among_censored.sum() < _FEWEST_WITHOUT_TIME:
            continue
        among_events = no_time[status == EVENT]
        share_of_events = among_events.sum() / max(len(among_events), 1)
        if among_censored.mean() > _EXCESS_WITHOUT_TIME + share_of_events:
            raise InputError(
                f"In {time.name!r}, {among_censored.sum():,} of the "
                f"{len(among_censored):,} censored rows have no time.",
                Remedy(
                    "Give each the time at which it was last known to be free of the "
                    "event"
                ),
            )


def derive_outcomes(
    versions: Versions, outcomes: Sequence[Survival], sampling: Sampling | None
) -> Derived:
    """Derive every survival outcome in every version of the table."""
    if not outcomes:
        return Derived(versions=versions.each)
    n = len(versions.first[0].values)
    weights = np.ones(n) if sampling is None else sampling.weights
    by_outcome = [
        [_derive(outcome, columns, weights) for columns in versions.each]
        for outcome in outcomes
    ]
    by_version = list(zip(*by_outcome))
    return Derived(
        versions=tuple(map(_substitute, versions.each, by_version)),
        follow_ups=tuple(derived.follow_up for derived in by_version[0]),
        findings=tuple(derived.coding for derived in by_version[0]),
    )


def _substitute(columns: Columns, outcomes: Sequence[_Outcome]) -> Columns:
    """Put each outcome in the place of its time, and leave out its event."""
    by_name = {derived.column.name: derived.column for derived in outcomes}
    events = {derived.follow_up.outcome.event for derived in outcomes}
    return tuple(
        by_name.get(column.name, column)
        for column in columns
        if column.name not in events
    )


def _derive(outcome: Survival, columns: Columns, weights: Floats) -> _Outcome:
    """The pseudo-observations, with a gap where the time or the event has one."""
    time, event = time_and_event(columns, outcome)
    observed = read_event_times(time, event)
    _check_times(time, observed.times, outcome.at)
    follow_up = _count_follow_up(outcome, observed)
    if not follow_up.events:
        raise InputError(
            f"No row has the event by at = {outcome.at:g}.",
            Remedy("Choose a later time", at=...),
        )
    values = np.full(len(time.values), np.nan)
    values[observed.known] = pseudo_observations(
        times=observed.times,
        events=observed.status,
        weights=weights[observed.known],
        at=outcome.at,
        measure=outcome.measure,
    )
    if np.nanmax(values) - np.nanmin(values) < _ROUNDING * np.nanmax(np.abs(values)):
        raise InputError(
            f"By at = {outcome.at:g} the event is certain in all rows.", _CHOOSE_EARLIER
        )
    return _Outcome(
        column=Column(name=time.name, values=values, derived=True),
        follow_up=follow_up,
        coding=observed.coding,
    )


def _check_times(column: Column, known_times: Floats, at: float) -> None:
    if column.labels or (known_times < 0).any():
        raise InputError(f"The times in {column.name!r} must be numbers of 0 or more.")
    end = known_times.max(initial=0)
    if at > end:
        raise InputError(
            f"at = {at:g} is past the end of follow-up, which is {end:g} in "
            f"{column.name!r}.",
            _CHOOSE_EARLIER,
        )


def _count_follow_up(outcome: Survival, observed: EventTimes) -> FollowUp:
    before = observed.times < outcome.at
    # An event at the outcome's very time adds to the risk, but shortens no time.
    counted = observed.times <= outcome.at if outcome.measure == "risk" else before
    return FollowUp(
        outcome=outcome,
        events=int(((observed.status == EVENT) & counted).sum()),
        censored=int(((observed.status == CENSORED) & before).sum()),
    )
