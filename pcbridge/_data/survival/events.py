"""Reading the event column, in whichever way it is coded."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Floats
from pcbridge._data.columns import NUMBER, Column
from pcbridge._data.survival.settings import Code, Survival
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding, Remedy, note

CENSORED = 0
EVENT = 1
COMPETING = 2

_EVENT_WORD = re.compile(r"(?i)1|true|t|yes|y|dead|died|death|deceased|event|failed")
_CENSORED_WORD = re.compile(r"(?i)0|false|f|no|n|alive|living|censored|none|no event")
# Beside several events, a letter could stand for one of them.
_CENSORED_AMONG_SEVERAL = re.compile(
    r"(?i)0|false|no|none|alive|living|no event|event.free"
    r"|(\w+ )?censor\w*|lost( to follow.?up)?|end of (study|follow.?up)"
)
_VALUES_LISTED = 12


class Events(NamedTuple):
    status: Floats  # for each row EVENT, COMPETING, CENSORED, or NaN if it is missing
    coding: Finding  # how the column was read


def read_events(column: Column, outcome: Survival) -> Events:
    """Find what each of the column's values means."""
    present = np.isfinite(column.values)
    distinct = np.unique(column.values[present])
    codes = [_as_text(column.labels[int(v)] if column.labels else v) for v in distinct]
    if outcome.cause is None:
        meanings = _without_a_cause(codes, outcome, bool(column.labels))
    else:
        meanings = _with_a_cause(codes, outcome)
    status = np.full(len(present), np.nan)
    status[present] = np.array(meanings)[
        np.searchsorted(distinct, column.values[present])
    ]
    return Events(status=status, coding=_note_coding(column, codes, meanings))


def _as_text(code: Code) -> str:
    """One spelling for 2, 2.0 and "2"."""
    if isinstance(code, str) and not NUMBER.fullmatch(code.strip()):
        return code.strip()
    return f"{float(code):.12g}"


def _without_a_cause(
    codes: Sequence[str], outcome: Survival, has_labels: bool
) -> list[int]:
    seen = f"In {outcome.event!r}, the values are {listed(codes, _VALUES_LISTED)}"
    if outcome.censored:
        censored = _given_as_censored(codes, outcome)
        events = [code for code in codes if code not in censored]
    elif len(codes) > 2:
        events = list(codes)
    else:
        is_usual = has_labels or set(codes) <= {"0", "1"} or set(codes) == {"1", "2"}
        events = _usual_event(codes) if is_usual else []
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
    return [EVENT if code in events else CENSORED for code in codes]


def _usual_event(codes: Sequence[str]) -> list[str]:
    """Which of one or two codes means the event; none if they do not say."""
    if len(codes) < 2:
        return [code for code in codes if _EVENT_WORD.fullmatch(code)]
    if set(codes) == {"1", "2"}:  # as in R's survival package
        return ["2"]
    for code, other in (codes, codes[::-1]):
        if _EVENT_WORD.fullmatch(code) or _CENSORED_WORD.fullmatch(other):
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
        censored = _given_as_censored(codes, outcome)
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
    others = {code: CENSORED if code in censored else COMPETING for code in codes}
    return [EVENT if code == cause else others[code] for code in codes]


def _given_as_censored(codes: Sequence[str], outcome: Survival) -> list[str]:
    """0 need not occur. Any other code that does not is a slip."""
    given = [_as_text(code) for code in outcome.censored_codes]
    if absent := [code for code in given if code not in (*codes, "0")]:
        raise InputError(
            f"In {outcome.event!r}, the values are {listed(codes, _VALUES_LISTED)}. "
            f"No row has {listed(absent)}.",
            Remedy("Name those that mean censoring", censored=...),
        )
    return given


def _note_coding(
    column: Column, codes: Sequence[str], meanings: Sequence[int]
) -> Finding:
    def read_as(meaning: int) -> str:
        return " and ".join(
            code for code, own in zip(codes, meanings) if own == meaning
        )

    parts = [f"{read_as(EVENT)} was read as the event"]
    if competing := read_as(COMPETING):
        parts.append(f"{competing} as competing")
    censored = read_as(CENSORED)
    last = f"{censored} as censored" if censored else "no row is censored"
    return note(f"In {column.name!r}, {', '.join(parts)}, and {last}.")
