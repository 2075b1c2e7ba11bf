"""A censored time as an ordinary outcome: pseudo-observations of Kaplan–Meier."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from pcbridge._common.arguments import check_between, check_choice
from pcbridge._common.names import listed
from pcbridge._common.types import Array, Name
from pcbridge._data.columns import Column
from pcbridge._errors import InputError

MEASURES = ("risk", "mean-time")
_FEW_AT_RISK = 10
_EVENT = re.compile(r"(?i)1(\.0)?|true|t|yes|y|dead|died|death|deceased|event|failed")
_NO_EVENT = re.compile(r"(?i)0(\.0)?|false|f|no|n|alive|living|censored|none|no event")
_TIME_NAME = re.compile(r"(?i)time|days|weeks|months|surv|follow|futime|duration|^t$")
_EVENT_NAME = re.compile(r"(?i)status|event|cens|dea[dt]|died|fustat|delta|fail|relaps")


@dataclass(frozen=True)
class Survival:
    """An outcome that is a time to an event, censored for some rows.

    Censoring is assumed not to depend on the event time, the exposure or the other
    columns. In the knowledge, the outcome goes by the name of its `time` column.

    Parameters
    ----------
    time
        The column of times to the event or to censoring.
    event
        The column that says which it was: 1 for the event and 0 for censoring, R's 2
        and 1, or True and False.
    at
        The time up to which the outcome is measured, in the units of `time`.
    measure
        ``"risk"``: the chance of the event by then. ``"mean-time"``: the mean time
        without the event up to then, known as the restricted mean survival time.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> data = data.assign(days=2 ** data.pop("X3"), died=data.index % 4 > 0)
    >>> outcome = pb.Survival("days", "died", at=1.5)
    >>> pb.estimate_effect(data, "X2", outcome, method=pb.Orders()).variables
    ('X1', 'X2', 'days')
    """

    time: Name
    event: Name
    at: float
    measure: str = "risk"

    def __post_init__(self) -> None:
        check_between("at", self.at, 0)
        check_choice("measure", self.measure, MEASURES)
        if not all(
            isinstance(n, (str, int, np.integer)) for n in (self.time, self.event)
        ):
            raise InputError("time and event must be the names of columns of the data.")
        if self.time == self.event:
            raise InputError("The time and the event must be two different columns.")


@dataclass(frozen=True)
class FollowUp:
    """What happened to the rows up to the outcome's time."""

    outcome: Survival
    events: int
    censored: int


def read_events(column: Column) -> tuple[Array, str]:
    """1 for an event and 0 for censoring, and how the column was read."""
    values, name = column.values, f"In {column.name!r},"
    found = np.unique(values[np.isfinite(values)]).tolist()
    shown = [column.labels[int(v)] if column.labels else f"{v:g}" for v in found]
    event = None
    if sorted(plain := [text.removesuffix(".0") for text in shown]) == ["1", "2"]:
        event = plain.index("2")
    elif len(found) == 2 or (shown and _EVENT.fullmatch(shown[0])):
        for place in range(len(found) if len(found) <= 2 else 0):
            if _EVENT.fullmatch(shown[place]) or _NO_EVENT.fullmatch(shown[1 - place]):
                event = place
                break
    if event is None or not (column.labels or set(found) <= {0, 1} or found == [1, 2]):
        raise InputError(
            f"{name} the values are {listed(shown, 6)}, which do not say which rows "
            "had the event. Code an event as 1 and censoring as 0 (or 2 and 1, or True "
            "and False). Competing events are not supported."
        )
    others = [text for place, text in enumerate(shown) if place != event]
    rest = f"{others[0]} as censored" if others else "no row is censored"
    events = np.where(np.isfinite(values), values == found[event], np.nan)
    return events, f"{name} {shown[event]} was read as the event, and {rest}."


def check_censored_times(time: Column, event: Column) -> None:
    """Neither dropping nor imputing can stand in for the times of the censored."""
    events, absent = read_events(event)[0], ~np.isfinite(time.values)
    censored, died = (absent[events == code] for code in (0, 1))
    if censored.sum() >= 5 and censored.mean() > 0.5 + died.sum() / max(len(died), 1):
        raise InputError(
            f"In {time.name!r}, {censored.sum():,} of the {len(censored):,} censored "
            "rows have no time. Give each the time at which it was last known to be "
            "free of the event."
        )


def doubt_about_events(outcome: Survival) -> str | None:
    if not re.search(r"(?i)cens|cnsr|alive|surviv", str(outcome.event)):
        return None
    return (
        f"The name {outcome.event!r} suggests that the column marks the rows without "
        "the event. Check the note on how it was read, and reverse its coding if need "
        "be."
    )


def pseudo_observations(
    times: Array, events: Array, weights: Array, at: float, measure: str
) -> Array:
    """The Kaplan–Meier estimate plus each row's influence on it.

    This is the infinitesimal jackknife, as in R's ``survival::pseudo``.
    """
    order = np.argsort(times)
    ranked, died, weights = times[order], events[order], weights[order]
    first = np.flatnonzero(np.append(True, ranked[1:] > ranked[:-1]))
    distinct = ranked[first]
    at_risk = np.cumsum(np.add.reduceat(weights, first)[::-1])[::-1]
    deaths = np.add.reduceat(weights * died, first) * (distinct <= at)
    hazard = (deaths / at_risk).clip(max=1)
    curve = np.cumprod(1 - hazard)
    # `remaining` is the part of the estimate that each time's hazard scales.
    if measure == "risk":
        estimate, remaining = 1 - curve[-1], -curve[-1] * (distinct <= at)
    else:
        areas = curve * np.diff(distinct.clip(max=at), append=at)
        remaining = np.cumsum(areas[::-1])[::-1]
        estimate = remaining[0] + min(distinct[0], at)
    survivors = at_risk - deaths
    step = np.divide(remaining, survivors, out=np.zeros(len(first)), where=hazard < 1)
    ties = np.diff(first, append=len(times))
    influence = np.cumsum(step * hazard).repeat(ties) - died * step.repeat(ties)
    out = np.empty(len(times))
    out[order] = estimate + weights.sum() * influence
    return out


def derive_outcome(
    outcome: Survival, time: Column, event: Column, weights: Array
) -> tuple[Column, FollowUp, list[str]]:
    """The pseudo-observations, with a gap where the time or the event has one."""
    events, reading = read_events(event)
    known = np.isfinite(time.values) & np.isfinite(events)
    times, died, at = time.values[known], events[known], outcome.at
    if time.labels or (times < 0).any():
        raise InputError(f"The times in {time.name!r} must be numbers of 0 or more.")
    if at > times.max(initial=0):
        raise InputError(
            f"at = {at:g} is past the end of follow-up, which is "
            f"{times.max(initial=0):g} in {time.name!r}. Choose an earlier time."
        )
    count = int(died[times <= at if outcome.measure == "risk" else times < at].sum())
    if not count:
        raise InputError(f"No row has the event by at = {at:g}. Choose a later time.")
    values = np.full(len(known), np.nan)
    values[known] = pseudo_observations(
        times, died, weights[known], at, outcome.measure
    )
    if np.nanmax(values) - np.nanmin(values) < 1e-9 * np.nanmax(np.abs(values)):
        raise InputError(
            f"By at = {at:g} the event is certain in all rows. Choose an earlier time."
        )
    notes, followed = [reading], int((times >= at).sum())
    if followed < _FEW_AT_RISK:
        notes.append(
            f"Only {followed} rows are still followed at {at:g}, so the outcome is "
            "poorly estimated there. Consider an earlier time."
        )
    censored = int(((died == 0) & (times < at)).sum())
    follow_up = FollowUp(outcome, count, censored)
    return Column(time.name, values, derived=True), follow_up, notes


def censoring_remarks(
    outcome: Survival, time: Column, event: Column, others: Sequence[Column]
) -> Iterator[str]:
    """Log-rank score tests, with censoring as the event, against each column."""
    events = read_events(event)[0]
    rows = np.flatnonzero(np.isfinite(time.values) & np.isfinite(events))
    times = time.values[rows]
    lost = (events[rows] == 0) & (times < outcome.at)
    if lost.sum() < _FEW_AT_RISK:
        return
    order = np.argsort(times + 0.0, kind="stable")
    rows, times, lost = rows[order], times[order], lost[order]
    hazard = np.cumsum(lost / (len(times) - np.searchsorted(times, times)))
    expected = hazard[np.searchsorted(times, times, "right") - 1]
    suspects = [
        column.name
        for column in others
        if _score_test(column, rows, lost, expected) < 0.01 / len(others)
    ]
    if suspects:
        yield (
            f"Censoring depends on {listed(suspects)}. The analysis assumes that it "
            "does not, so the estimate may be biased. An earlier time (--at), before "
            "most of the censoring, is safer."
        )


def _score_test(column: Column, rows: Array, lost: Array, expected: Array) -> float:
    values = column.values[rows]
    seen = np.isfinite(values)
    values, lost, expected = values[seen], lost[seen], expected[seen]
    if column.labels:
        codes = values.astype(np.intp)
        seen_lost, due = np.bincount(codes, lost), np.bincount(codes, expected)
        enough = due >= 2
        square = ((seen_lost - due)[enough] ** 2 / due[enough]).sum()
        return float(chdtrc(max(1, enough.sum() - 1), square))
    centred = values - values @ expected / max(expected.sum(), 1e-300)
    scores = centred * (lost - expected)
    spread = max(scores @ scores, centred**2 @ expected, 1e-300)
    return float(chdtrc(1, scores.sum() ** 2 / spread))


def looks_censored(outcome: Column, others: Sequence[Column]) -> str | None:
    """A note, if an ordinary outcome has the name and the companion of a time."""
    if outcome.labels or outcome.derived or not _TIME_NAME.search(str(outcome.name)):
        return None
    for other in others:
        if _EVENT_NAME.search(str(other.name)) and other is not outcome:
            if len(other.values) and len(np.unique(other.values)) <= 3:
                if outcome.extent[0] >= 0:
                    return (
                        f"{outcome.name!r} looks like a censored time, with "
                        f"{other.name!r} as its event, but was analysed as an ordinary "
                        "outcome. If it is one, this result is wrong: use pb.Survival "
                        f"(--event {other.name} --at TIME)."
                    )
    return None
