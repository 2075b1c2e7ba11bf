"""Putting pseudo-observations in the place of each survival outcome's two columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pcbridge._common.on_demand import OnDemand
from pcbridge._common.types import Floats
from pcbridge._data.columns import Column, Columns
from pcbridge._data.design import Sampling
from pcbridge._data.survival.events import (
    CENSORED,
    EVENT,
    EventTimes,
    read_event_times,
)
from pcbridge._data.survival.pseudo import pseudo_observations
from pcbridge._data.survival.settings import Survival
from pcbridge._data.survival.times import time_and_event
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding, Findings, Remedy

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

    versions: Sequence[Columns]
    follow_ups: tuple[FollowUp, ...] = ()  # in the first version
    findings: Findings = ()  # how the events were read


class _Outcome(NamedTuple):
    column: Column
    follow_up: FollowUp
    coding: Finding


def as_variables(columns: Columns, outcomes: Sequence[Survival]) -> Columns:
    """The columns as they will be named and ordered, before any outcome is derived."""
    times = [time_and_event(columns, outcome)[0] for outcome in outcomes]
    return _substitute(columns, outcomes, [replace(t, derived=True) for t in times])


def derive_outcomes(
    versions: Sequence[Columns], outcomes: Sequence[Survival], sampling: Sampling | None
) -> Derived:
    """Derive every survival outcome in every version of the table."""
    if not outcomes:
        return Derived(versions=versions)
    n = len(versions[0][0].values)
    weights = np.ones(n) if sampling is None else sampling.weights
    by_version = [
        [_derive(outcome, columns, weights) for outcome in outcomes]
        for columns in versions
    ]

    def version(k: int) -> Columns:
        derived = [one.column for one in by_version[k]]
        return _substitute(versions[k], outcomes, derived)

    return Derived(
        versions=OnDemand(len(versions), version),
        follow_ups=tuple(derived.follow_up for derived in by_version[0]),
        findings=tuple(derived.coding for derived in by_version[0]),
    )


def _substitute(
    columns: Columns, outcomes: Sequence[Survival], derived: Sequence[Column]
) -> Columns:
    """Put each derived column in the place of its time, and leave out the events."""
    by_name = {column.name: column for column in derived}
    events = {outcome.event for outcome in outcomes}
    return tuple(
        by_name.get(column.name, column)
        for column in columns
        if column.name not in events
    )


def _derive(outcome: Survival, columns: Columns, weights: Floats) -> _Outcome:
    time, event = time_and_event(columns, outcome)
    observed = read_event_times(time, event)
    if outcome.at > observed.times.max():
        raise InputError(
            f"at = {outcome.at:g} is past the end of follow-up, which is "
            f"{observed.times.max():g} in {time.name!r}.",
            _CHOOSE_EARLIER,
        )
    follow_up = _count_follow_up(outcome, observed)
    if not follow_up.events:
        raise InputError(
            f"No row has the event by at = {outcome.at:g}.",
            Remedy("Choose a later time", at=...),
        )
    values = pseudo_observations(
        times=observed.times,
        events=observed.status,
        weights=weights,
        at=outcome.at,
        measure=outcome.measure,
    )
    if np.ptp(values) < _ROUNDING * np.abs(values).max():
        raise InputError(
            f"By at = {outcome.at:g} the event is certain in all rows.", _CHOOSE_EARLIER
        )
    return _Outcome(
        column=Column(name=time.name, values=values, derived=True),
        follow_up=follow_up,
        coding=observed.coding,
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
