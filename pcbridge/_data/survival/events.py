"""Reading the event column, in whichever way it is coded."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Floats
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._findings.finding import Finding, Remedy, note

EVENT = 1
CENSORED = 0

_EVENT_WORD = re.compile(
    r"(?i)1(\.0)?|true|t|yes|y|dead|died|death|deceased|event|failed"
)
_CENSORED_WORD = re.compile(
    r"(?i)0(\.0)?|false|f|no|n|alive|living|censored|none|no event"
)
_VALUES_LISTED = 6


class Events(NamedTuple):
    status: Floats  # for each row EVENT, CENSORED, or NaN if it is missing
    coding: Finding  # how the column was read


def read_events(column: Column) -> Events:
    """Find which of the column's values means the event."""
    present = np.isfinite(column.values)
    distinct = np.unique(column.values[present]).tolist()
    texts = [_as_text(value, column) for value in distinct]
    place = _place_of_event(texts)
    is_usual_coding = column.labels or set(distinct) <= {0, 1} or distinct == [1, 2]
    if place is None or not is_usual_coding:
        raise InputError(
            f"In {column.name!r}, the values are {listed(texts, _VALUES_LISTED)}, "
            "which do not say which rows had the event. Competing events are not "
            "supported.",
            Remedy(
                "Code an event as 1 and censoring as 0 (or 2 and 1, or True and False)"
            ),
        )
    if len(texts) == 1:
        rest = "no row is censored"
    else:
        rest = f"{texts[1 - place]} as censored"
    return Events(
        status=np.where(present, column.values == distinct[place], np.nan),
        coding=note(
            f"In {column.name!r}, {texts[place]} was read as the event, and {rest}."
        ),
    )


def _as_text(value: float, column: Column) -> str:
    return column.labels[int(value)] if column.labels else f"{value:g}"


def _place_of_event(texts: Sequence[str]) -> int | None:
    """Which of the distinct values means the event; None if they do not say."""
    if len(texts) == 1 and _EVENT_WORD.fullmatch(texts[0]):
        return 0
    if len(texts) != 2:
        return None
    # R's survival package also takes 1 for censoring and 2 for the event.
    numerals = [text.removesuffix(".0") for text in texts]
    if sorted(numerals) == ["1", "2"]:
        return numerals.index("2")
    first, second = texts
    if _EVENT_WORD.fullmatch(first) or _CENSORED_WORD.fullmatch(second):
        return 0
    if _EVENT_WORD.fullmatch(second) or _CENSORED_WORD.fullmatch(first):
        return 1
    return None
