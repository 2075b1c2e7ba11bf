"""A survival outcome: as the user states it, and what happened to each row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast, get_args

import numpy as np

from pcbridge._common.arguments import (
    check_between,
    check_choice,
    checked_points,
    without_numpy,
)
from pcbridge._common.choices import Censoring, Measure
from pcbridge._common.digits import in_full
from pcbridge._common.names import find_name, find_names, listed
from pcbridge._common.types import Flags, Floats, Ints, Name
from pcbridge._data.columns import NUMBER, Column, Columns
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning
from pcbridge._numerics.cox import RiskSets

Code = str | float  # a value of the event column

# The status of a row.
_CENSORED = 0
_EVENT = 1
_COMPETING = 2


@dataclass(frozen=True)
class Survival:
    """An outcome that is a time to an event, censored for some rows.

    In the knowledge, the outcome goes by the name of its `time` column.

    Parameters
    ----------
    time
        The column of times to the event or to censoring.
    event
        The column that says which it was: 1 for the event and 0 for censoring, R's 2
        and 1, or True and False. With `cause`, it may have a code for each kind of
        event.
    at
        The time up to which the outcome is measured, in the units of `time`. With a
        list of times, the result is a curve with a band.
    measure
        ``"risk"``: the chance of the event by then. ``"mean-time"``: the mean time
        without the event up to then, known as the restricted mean survival time.
        With `cause`, it is the mean time *lost* to that cause up to then.
    cause
        The code, a number or a label, of the event of interest. Every other event then
        competes with it, and the risk is its cumulative incidence.
    censored
        The code or codes of censoring, unless that is 0 or a word such as "censored".
    censoring
        ``"independent"`` of everything, or ``"modelled"``: it may depend on the
        exposure and on the columns that may come before it, and is weighted for. By
        default the preset decides, and only the robust one models it.
    entry
        The column of the times at which the rows came under observation, if that was
        after time 0. With age as the time, it is the age at entry. Entry and censoring
        may then depend on the exposure and on the columns that may come before it.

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
    at: float | Sequence[float]
    measure: Measure = "risk"
    cause: Code | None = None
    censored: Code | Sequence[Code] = ()
    censoring: Censoring | None = None
    entry: Name | None = None

    def __post_init__(self) -> None:
        if self.is_a_curve:
            object.__setattr__(self, "at", checked_points("at", self.at))
        for at in self.times:
            check_between("at", at, 0)
        check_choice("measure", self.measure, get_args(Measure))
        if self.censoring is not None:
            check_choice("censoring", self.censoring, get_args(Censoring))
        codes = (
            self.censored
            if isinstance(self.censored, list | tuple)
            else [self.censored]
        )
        object.__setattr__(
            self, "censored", tuple(_plain_code("censored", c) for c in codes)
        )
        if self.cause is not None:
            object.__setattr__(self, "cause", _plain_code("cause", self.cause))
        names = (self.time, *self.set_aside)
        if not all(isinstance(name, str | int | np.integer) for name in names):
            raise InputError(
                "time, event and entry must be names of columns of the data."
            )
        if len(set(names)) < len(names):
            raise InputError(
                "The time, the event and any entry must be different columns."
            )

    @property
    def is_a_curve(self) -> bool:
        return np.iterable(self.at) and not isinstance(self.at, str)

    @property
    def times(self) -> tuple[float, ...]:
        return cast(tuple[float, ...], self.at if self.is_a_curve else (self.at,))

    @property
    def horizon(self) -> float:
        """The last time, at which the search sees the outcome."""
        return self.times[-1]

    @property
    def set_aside(self) -> tuple[Name, ...]:
        """Its columns that are not variables."""
        return (self.event,) if self.entry is None else (self.event, self.entry)

    @property
    def censored_codes(self) -> tuple[Code, ...]:
        return cast(tuple[Code, ...], self.censored)


def _plain_code(argument: str, code: object) -> Code:
    plain = without_numpy(code)
    if isinstance(plain, str | int | float):
        return plain
    raise InputError(f"{argument} must be a value of the event column, not {code!r}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class FollowUp:
    """What happened to each row of one complete table."""

    outcome: Survival
    times: Floats
    status: Floats  # _EVENT, _COMPETING or _CENSORED
    entries: Floats | None = None

    def of(self, rows: Flags | Ints) -> FollowUp:
        entries = None if self.entries is None else self.entries[rows]
        return replace(
            self, times=self.times[rows], status=self.status[rows], entries=entries
        )

    def until(self, at: float) -> FollowUp:
        return replace(self, outcome=replace(self.outcome, at=at))

    def at_risk(self, times: Floats | Sequence[float]) -> Ints:
        """The number of rows, just before each of these times."""
        left = np.searchsorted(np.sort(self.times), times)
        if self._entries_or_ever is None:
            return len(self.times) - left
        return np.searchsorted(np.sort(self._entries_or_ever), times) - left

    def risk_sets(self, events: Flags) -> RiskSets:
        """A row that enters at 0 is at risk even then."""
        return RiskSets(self.times, events, self._entries_or_ever)

    @property
    def _entries_or_ever(self) -> Floats | None:
        if self.entries is None:
            return None
        return np.where(self.entries > 0, self.entries, -np.inf)

    @property
    def ends_in_the_event(self) -> Flags:
        return self.status == _EVENT

    @property
    def ends_in_any_event(self) -> Flags:
        return self.status != _CENSORED

    @property
    def is_censored(self) -> Flags:
        """Before the outcome's time."""
        return (self.status == _CENSORED) & (self.times < self.outcome.horizon)

    @property
    def has_event(self) -> Flags:
        return self._ends_in_time(_EVENT)

    @property
    def censored(self) -> int:
        return int(self.is_censored.sum())

    @property
    def events(self) -> int:
        return int(self.has_event.sum())

    @property
    def competing(self) -> int:
        return int(self._ends_in_time(_COMPETING).sum())

    def censoring_risk_sets(self) -> RiskSets:
        """With censoring as their event. At a tied time, true events leave first."""
        just_before = np.nextafter(self.times, -np.inf)
        times = np.where(self.status == _CENSORED, self.times, just_before)
        return RiskSets(times, self.is_censored, self._entries_or_ever)

    def _ends_in_time(self, status: int) -> Flags:
        """An event at the outcome's very time adds to the risk, but costs no time."""
        is_in_time = np.less_equal if self.outcome.measure == "risk" else np.less
        return (self.status == status) & is_in_time(self.times, self.outcome.horizon)


def time_and_event(columns: Columns, outcome: Survival) -> tuple[Column, Column]:
    """The outcome's two columns."""
    names = [column.name for column in columns]
    time, event = find_names([outcome.time, outcome.event], names, "in the outcome")
    return columns[time], columns[event]


def entry_of(columns: Columns, outcome: Survival) -> Column | None:
    if outcome.entry is None:
        return None
    names = [column.name for column in columns]
    return columns[find_name(outcome.entry, names, "the entry")]


# Reading the event column, in whichever way it is coded.

_EVENT_WORD = re.compile(r"(?i)1|true|t|yes|y|dead|died|death|deceased|event|failed")
# Beside several events, a letter could stand for one of them.
_CENSORED_AMONG_SEVERAL = re.compile(
    r"""(?ix)
    0 | false | no | none | alive | living | surviv(ed|or|ing) | (no|non|not)\W? \w+
    | \w+ \W? free | (\w+\W)? censor.* | end\W of\W .* | (study\W)? complete.*
    | (lost|ltfu?|lfu)\b.* | withdr.* | .*\W withdr\w* | drop(ped)?\W? out
    | (moved|emigrated|transferred)\b.* | on\W?going | at\W risk
    """
)
_CENSORED_WORD = re.compile(rf"{_CENSORED_AMONG_SEVERAL.pattern} | f | n")
_COMPETING_WORD = re.compile(
    r"(?i)dea[dt]|die[ds]|deceas|mortal|transplant|relaps|recurr|progress|discharg"
    r"|compet|other|cancer|cardi|stroke|infarct|fail|event|^(mi|cvd?|chd|ltx|trm|nrm)$"
)
_LARGEST_STEP_IN_CODES = 1  # 9 beside 0, 1 and 2 is seldom an event
_LIKE_A_CODE_FOR_UNKNOWN = re.compile(r"-.*|[89]|([5-9])\1+|9+\d")
_NAME_OF_CDISC = re.compile(r"(?i)cnsr")
_VALUES_LISTED = 12


class Events(NamedTuple):
    status: Floats  # for each row _EVENT, _COMPETING, _CENSORED, or NaN if missing
    coding: Finding  # how the column was read


def read_events(column: Column, outcome: Survival) -> Events:
    """Find what each of the column's values means."""
    present = np.isfinite(column.values)
    distinct = np.unique(column.values[present])
    codes = _as_codes(column, distinct)
    _refuse_cdisc_codes(codes, outcome)
    if outcome.cause is None:
        meanings = _without_a_cause(codes, outcome, bool(column.labels))
    else:
        meanings = _with_a_cause(codes, outcome)
    status = np.full(len(present), np.nan)
    status[present] = np.array(meanings)[
        np.searchsorted(distinct, column.values[present])
    ]
    return Events(status=status, coding=_tell_coding(column, codes, meanings, outcome))


def _as_codes(column: Column, values: Floats) -> list[str]:
    return [_as_text(column.text_of(value)) for value in values]


def _as_text(code: Code) -> str:
    """One spelling for 2, 2.0 and "2"."""
    if isinstance(code, str) and not NUMBER.fullmatch(code.strip()):
        return code.strip()
    return in_full(float(code))


def _refuse_cdisc_codes(codes: Sequence[str], outcome: Survival) -> None:
    reasons = [code for code in codes if code != "0"]
    is_named_so = _NAME_OF_CDISC.fullmatch(str(outcome.event))
    if is_named_so and not outcome.censored and all(map(str.isdigit, reasons)):
        raise InputError(
            f"In a column named {outcome.event!r}, as CDISC codes it, 0 is the event "
            "and every other value is a reason for censoring.",
            Remedy(
                "Say which values are censoring, and name no cause", censored=reasons
            ),
        )


def _without_a_cause(
    codes: Sequence[str], outcome: Survival, has_labels: bool
) -> list[int]:
    seen = f"In {outcome.event!r}, the values are {listed(codes, _VALUES_LISTED)}"
    if outcome.censored:
        censored = _given_as_censored(outcome)
        events = [code for code in codes if code not in censored]
    elif len(codes) > 2:
        events = list(codes)
    else:
        is_usual = has_labels or set(codes) <= {"0", "1"} or set(codes) == {"1", "2"}
        events = _usual_event(codes) if is_usual else []
        if not events and all(map(_COMPETING_WORD.search, codes)):
            events = list(codes)
    if len(events) > 1:
        raise InputError(
            f"{seen}, so there seem to be competing events.",
            Remedy("Name the event of interest", cause=...),
        )
    if not events:
        raise InputError(
            f"{seen}, which do not say which rows had the event.",
            Remedy("Say which value means that there was none", censored=...),
        )
    return [_EVENT if code in events else _CENSORED for code in codes]


def _usual_event(codes: Sequence[str]) -> list[str]:
    """Which of one or two codes means the event; none if they do not say."""
    if len(codes) < 2:
        return [code for code in codes if _EVENT_WORD.fullmatch(code)]
    if set(codes) == {"1", "2"}:  # as in R's survival package
        return ["2"]
    for code, other in (codes, codes[::-1]):
        if _CENSORED_WORD.fullmatch(other) and not _CENSORED_WORD.fullmatch(code):
            return [code]
    return []


def _with_a_cause(codes: Sequence[str], outcome: Survival) -> list[int]:
    assert outcome.cause is not None
    cause = _as_text(outcome.cause)
    seen = f"In {outcome.event!r}, the values are {listed(codes, _VALUES_LISTED)}."
    if cause not in codes:
        raise InputError(
            f"{seen} The cause {cause!r} is not among them.",
            Remedy("Name one of them", cause=...),
        )
    if outcome.censored:
        censored = _given_as_censored(outcome)
    else:
        censored = [code for code in codes if _CENSORED_AMONG_SEVERAL.fullmatch(code)]
    if not (censored or outcome.censored) and len(codes) > 1:
        raise InputError(
            f"{seen} They do not say which rows were censored.",
            Remedy("Name that value, or give 0 if no row was", censored=...),
        )
    if cause in censored:
        raise InputError(
            f"{seen} {cause!r} stands for censoring, so it cannot be the cause.",
            Remedy("Name another cause, or say which value is censoring", censored=...),
        )
    if not outcome.censored and (odd := _out_of_step(codes, cause)):
        raise InputError(
            f"{seen} {listed(odd)} may stand for another event, for censoring, or for "
            "a gap.",
            Remedy("Name all that mean censoring", censored=[*censored, *odd]),
            Remedy("Or those that mean 'missing'", na_in=[outcome.event, *odd]),
        )
    others = {code: _CENSORED if code in censored else _COMPETING for code in codes}
    return [_EVENT if code == cause else others[code] for code in codes]


def _out_of_step(codes: Sequence[str], cause: str) -> list[str]:
    """Numbers such as 9 or −99, unless they count on from the codes of events."""
    if not all(map(NUMBER.fullmatch, codes)):
        return []
    odd = []
    last = 1.0
    for code in sorted(codes, key=float):
        if code == cause or 0 <= float(code) <= last + _LARGEST_STEP_IN_CODES:
            last = max(last, float(code))
        elif _LIKE_A_CODE_FOR_UNKNOWN.fullmatch(code):
            odd.append(code)
    return odd


def _given_as_censored(outcome: Survival) -> list[str]:
    return [_as_text(code) for code in outcome.censored_codes]


def _refuse_absent_codes(event: Column, outcome: Survival) -> None:
    """0 need not occur. Any other code that no row of all the data has is a slip."""
    codes = _as_codes(event, np.unique(event.values[np.isfinite(event.values)]))
    if absent := [c for c in _given_as_censored(outcome) if c not in (*codes, "0")]:
        raise InputError(
            f"In {outcome.event!r}, the values are {listed(codes, _VALUES_LISTED)}. "
            f"No row has {listed(absent)}.",
            Remedy("Name those that mean censoring", censored=...),
        )


def _tell_coding(
    column: Column, codes: Sequence[str], meanings: Sequence[int], outcome: Survival
) -> Finding:
    """A warning, if a word that was taken for a competing event need not be one."""

    def read_as(meaning: int) -> str:
        return " and ".join(
            code for code, own in zip(codes, meanings) if own == meaning
        )

    parts = [f"{read_as(_EVENT)} was read as the event"]
    if competing := read_as(_COMPETING):
        parts.append(f"{competing} as competing")
    censored = read_as(_CENSORED)
    last = f"{censored} as censored" if censored else "no row is censored"
    seen = f"In {column.name!r}, {', '.join(parts)}, and {last}."
    words = [
        code
        for code, meaning in zip(codes, meanings)
        if meaning == _COMPETING and not NUMBER.fullmatch(code)
    ]
    is_guess = not outcome.censored and not all(map(_COMPETING_WORD.search, words))
    if is_guess or any(map(_CENSORED_AMONG_SEVERAL.fullmatch, words)):
        advice = "If any of those only ends the follow-up, name all that are censoring"
        return warning(seen, Remedy(advice, censored=...))
    return note(seen)


# Checks of the times and the events, where rows are to be dropped or imputed.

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


def check_times(columns: Columns, outcomes: Sequence[Survival]) -> None:
    """Neither dropping nor imputing can stand in for the times of the censored."""
    for outcome in outcomes:
        time, event = time_and_event(columns, outcome)
        _refuse_absent_codes(event, outcome)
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


def check_entries(columns: Columns, outcomes: Sequence[Survival]) -> Findings:
    """Of the rows that are kept. An imputed time could come before the entry."""
    findings = []
    for outcome in outcomes:
        if (entry := entry_of(columns, outcome)) is None:
            continue
        time, _ = time_and_event(columns, outcome)
        if entry.labels or (entry.values < 0).any():
            raise InputError(
                f"The entries in {entry.name!r} must be numbers of 0 or more."
            )
        if not (entry.complete and time.complete):
            raise InputError(
                f"With delayed entry, {entry.name!r} and {time.name!r} cannot be "
                "imputed.",
                Remedy("Fill in their gaps, or drop those rows", missing="drop"),
            )
        if late := int((entry.values > time.values).sum()):
            raise InputError(
                f"In {late:,} of the rows the entry, {entry.name!r}, is after the "
                f"exit, {time.name!r}. Both must be measured from the same time 0."
            )
        if brief := int(((entry.values == time.values) & (time.values > 0)).sum()):
            findings.append(
                note(
                    f"{brief:,} of the rows leave at their entry. They are never at "
                    "risk, so any events of theirs do not count."
                )
            )
    return tuple(findings)


def check_kept_events(
    columns: Columns, kept: Columns, outcomes: Sequence[Survival]
) -> None:
    """Alone, a 1 means the event. But it is censoring if the other rows have 2."""
    for outcome in outcomes:
        _, event = time_and_event(columns, outcome)
        is_event = read_events(event, outcome).status == _EVENT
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
        for rows in (status == _CENSORED, status > _CENSORED)
    ]
