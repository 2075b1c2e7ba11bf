"""Putting pseudo-observations in the place of each survival outcome's two columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcbridge._common.on_demand import OnDemand
from pcbridge._common.types import Floats
from pcbridge._data.columns import Column, Columns
from pcbridge._data.design import Sampling
from pcbridge._data.survival.events import (
    read_events,
)
from pcbridge._data.survival.follow_up import FollowUp
from pcbridge._data.survival.pseudo import pseudo_observations
from pcbridge._data.survival.settings import Survival
from pcbridge._data.survival.times import time_and_event
from pcbridge._errors import InputError
from pcbridge._findings.finding import Findings, Remedy

# Pseudo-observations whose range is a smaller share of their size are constant.
_ROUNDING = 1e-9

_CHOOSE_EARLIER = Remedy("Choose an earlier time", at=...)


@dataclass(frozen=True, eq=False)
class Derived:
    """The columns with pseudo-observations for each time, and without the events."""

    versions: Sequence[Columns]
    follow_ups: Sequence[tuple[FollowUp, ...]]  # of each version
    findings: Findings = ()  # how the events were read


def as_variables(columns: Columns, outcomes: Sequence[Survival]) -> Columns:
    """The columns as they will be named and ordered, before any outcome is derived."""
    times = [time_and_event(columns, outcome)[0] for outcome in outcomes]
    return _substitute(columns, outcomes, [replace(t, derived=True) for t in times])


def derive_outcomes(
    versions: Sequence[Columns], outcomes: Sequence[Survival], sampling: Sampling | None
) -> Derived:
    """Derive every survival outcome in every version of the table."""
    if not outcomes:
        return Derived(versions=versions, follow_ups=[()] * len(versions))
    n = len(versions[0][0].values)
    weights = np.ones(n) if sampling is None else sampling.weights

    def follow_ups_in(k: int) -> tuple[FollowUp, ...]:
        return tuple(_follow_up(versions[k], outcome) for outcome in outcomes)

    follow_ups = OnDemand(len(versions), follow_ups_in)
    derived = [[_derive(one, weights) for one in own] for own in follow_ups]
    events = [time_and_event(versions[0], outcome)[1] for outcome in outcomes]
    return Derived(
        versions=OnDemand(
            len(versions), lambda k: _substitute(versions[k], outcomes, derived[k])
        ),
        follow_ups=follow_ups,
        findings=tuple(read_events(*pair).coding for pair in zip(events, outcomes)),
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


def _follow_up(columns: Columns, outcome: Survival) -> FollowUp:
    time, event = time_and_event(columns, outcome)
    status = read_events(event, outcome).status
    return FollowUp(outcome=outcome, times=time.values, status=status)


def _derive(follow_up: FollowUp, weights: Floats) -> Column:
    """As if censoring were independent of everything."""
    outcome = follow_up.outcome
    end = follow_up.times.max()
    if outcome.at > end:
        raise InputError(
            f"at = {outcome.at:g} is past the end of follow-up, which is {end:g} in "
            f"{outcome.time!r}.",
            _CHOOSE_EARLIER,
        )
    if not follow_up.events:
        raise InputError(
            f"No row has the event by at = {outcome.at:g}.",
            Remedy("Choose a later time", at=...),
        )
    values = pseudo_observations(follow_up, weights).values
    if np.ptp(values) < _ROUNDING * np.abs(values).max():
        raise InputError(
            f"By at = {outcome.at:g} the event is certain in all rows.", _CHOOSE_EARLIER
        )
    return Column(name=outcome.time, values=values, derived=True)
