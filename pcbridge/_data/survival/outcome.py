"""Putting pseudo-observations in the place of each survival outcome's two columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pcbridge._common.on_demand import OnDemand
from pcbridge._common.types import Flags, Floats
from pcbridge._data.columns import Column, Columns
from pcbridge._data.design import Sampling
from pcbridge._data.survival.events import (
    CENSORED,
    EVENT,
    read_events,
)
from pcbridge._data.survival.pseudo import pseudo_observations
from pcbridge._data.survival.settings import Survival
from pcbridge._data.survival.times import time_and_event
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding, Findings, Remedy
from pcbridge._numerics.cox import RiskSets

# Pseudo-observations whose range is a smaller share of their size are constant.
_ROUNDING = 1e-9

_CHOOSE_EARLIER = Remedy("Choose an earlier time", at=...)


@dataclass(frozen=True, eq=False, kw_only=True)
class FollowUp:
    """What happened to the rows of one complete table."""

    outcome: Survival
    times: Floats
    status: Floats  # EVENT or CENSORED

    @property
    def is_censored(self) -> Flags:
        """Before the outcome's time."""
        return (self.status == CENSORED) & (self.times < self.outcome.at)

    def censoring_risk_sets(self) -> RiskSets:
        """With censoring as their event. At a tied time, true events leave first."""
        just_before = np.nextafter(self.times, -np.inf)
        times = np.where(self.status == CENSORED, self.times, just_before)
        return RiskSets(times, self.is_censored)

    @property
    def censored(self) -> int:
        return int(self.is_censored.sum())

    @property
    def events(self) -> int:
        """One at the outcome's very time adds to the risk, but shortens no time."""
        is_in_time = np.less_equal if self.outcome.measure == "risk" else np.less
        return int(
            ((self.status == EVENT) & is_in_time(self.times, self.outcome.at)).sum()
        )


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
    first = [_derive(outcome, versions[0], weights) for outcome in outcomes]
    derived = [
        [_derive(outcome, versions[k], weights).column for outcome in outcomes]
        for k in range(1, len(versions))
    ]
    derived.insert(0, [one.column for one in first])

    def version(k: int) -> Columns:
        return _substitute(versions[k], outcomes, derived[k])

    return Derived(
        versions=OnDemand(len(versions), version),
        follow_ups=tuple(one.follow_up for one in first),
        findings=tuple(one.coding for one in first),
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
    events = read_events(event)
    if outcome.at > time.values.max():
        raise InputError(
            f"at = {outcome.at:g} is past the end of follow-up, which is "
            f"{time.values.max():g} in {time.name!r}.",
            _CHOOSE_EARLIER,
        )
    follow_up = FollowUp(outcome=outcome, times=time.values, status=events.status)
    if not follow_up.events:
        raise InputError(
            f"No row has the event by at = {outcome.at:g}.",
            Remedy("Choose a later time", at=...),
        )
    values = pseudo_observations(
        times=time.values,
        events=events.status,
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
        coding=events.coding,
    )
