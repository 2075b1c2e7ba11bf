"""Columns that change what others mean, such as a time at risk or a form's status.

They are often left out of the analysis, so the reader looks at them too, and keeps what
it saw with the frame. ``_checks/meanings.py`` says whether that bears on the question.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Literal, TypedDict

import numpy as np
import pandas as pd

from pcbridge._common.types import Flags, Floats, Name
from pcbridge._data.traces import cases_beside, exits_after, matched_sets

_ATTRIBUTE = "pcbridge_companions"
_ROWS_OF_A_GLANCE = 5000

_TIME_AT_RISK = re.compile(
    r"""(?ix)
    (.*[_. ])? (
        (person|patient|pt|p) [_. -]? (years?|yrs?|months?|days?|time) | py[r]?s?
        | (follow [_. -]? up | fu) [_. ]? (time|years?|yrs?|months?|days?|weeks?)?
        | (time|years|months|days|weeks) [_. ]? (at [_. ]? risk | observed | followed)
        | (obs|observation|exposure|risk) [_. ]? (time|years|days) | offset
    ) ([_. ].*)?
    """
)
_MOST_GROUPS = 20
_BEYOND_CHANCE = 4  # standard errors
_LEAST_SHARE_EXPLAINED = 0.01

# As REDCap exports them.
_FORM_STATUS = re.compile(r"(?i).+_complete")
_CHECKBOX = re.compile(r"(.+)___\w+")
_UNFILLED = ("0", "0.0", "incomplete")
_UNTICKED = ("0", "0.0", "unchecked", "false")
_FEWEST_UNFILLED = 10
_NEARLY_ALL = 0.9
_CLEARLY_FEWER = 0.2  # in the share of the rows with no tick


class Companion(TypedDict):
    """As JSON values, since pandas saves a frame's attributes so.

    Its `columns` are those with which a time at risk differs; the boxes that are 0 on
    an unfilled form; the times that follow an entry, or end a spell; the outcomes with
    one case in each matched set; or the counts of cases beside one of controls.
    """

    kind: Literal["time at risk", "form", "entry", "spells", "matched sets", "controls"]
    name: Name
    columns: list[Name]


def attach_companions(kept: pd.DataFrame, whole: pd.DataFrame) -> None:
    """Those among the columns of `whole` that `kept` lacks."""
    gone = [name for name in whole.columns if name not in kept.columns]
    if whole.columns.is_unique and (found := list(_find(whole, gone, kept.columns))):
        kept.attrs[_ATTRIBUTE] = {"rows": len(kept), "found": found}


def companions_of(
    frame: pd.DataFrame, wanted: Flags, outcomes: Collection[Name]
) -> tuple[Companion, ...]:
    """The reader's, unless rows have been taken out since; and the frame's own."""
    attached = frame.attrs.get(_ATTRIBUTE, {})
    left_out = attached["found"] if attached.get("rows") == len(frame) else []
    return (*left_out, *_find(frame, frame.columns, outcomes, wanted))


def _find(
    frame: pd.DataFrame,
    names: Collection[Name],
    outcomes: Collection[Name],
    wanted: Flags | None = None,
) -> Iterator[Companion]:
    """Those among the `names`. Only the `outcomes` are tried as times, or as cases."""
    outcomes = [name for name in outcomes if name in frame.columns]
    for name, cases in matched_sets(frame, names, outcomes).items():
        yield Companion(kind="matched sets", name=name, columns=cases)
    for name in names:
        if cases := cases_beside(name, outcomes):
            yield Companion(kind="controls", name=name, columns=cases)
        for exit_, is_a_spell in exits_after(frame, name, outcomes, wanted):
            kind: Literal["entry", "spells"] = "spells" if is_a_spell else "entry"
            yield Companion(kind=kind, name=name, columns=[exit_])
        is_a_time = _TIME_AT_RISK.fullmatch(str(name))
        if not (is_a_time or _FORM_STATUS.fullmatch(str(name))):
            continue
        rows = frame if wanted is None else frame[wanted]
        glance = rows.iloc[:: 1 + len(rows) // _ROWS_OF_A_GLANCE]
        if is_a_time:
            related = list(_differing_in(glance, name))
            yield Companion(kind="time at risk", name=name, columns=related)
        else:
            boxes = list(_unticked_where_unfilled(glance, name))
            yield Companion(kind="form", name=name, columns=boxes)


def _differing_in(frame: pd.DataFrame, time: Name) -> Iterator[Name]:
    times = pd.to_numeric(frame[time].astype(object), errors="coerce").astype(float)
    for name, column in frame.drop(columns=[time]).items():
        is_known = (times.notna() & column.notna()).to_numpy()
        explained, df = _share_explained(times.to_numpy()[is_known], column[is_known])
        by_chance = (df + _BEYOND_CHANCE**2 * np.sqrt(df)) / max(is_known.sum(), 1)
        if explained > max(by_chance, _LEAST_SHARE_EXPLAINED):
            yield name


def _share_explained(times: Floats, column: pd.Series) -> tuple[float, int]:
    """Of their variance, by its groups or by a line; and its degrees of freedom."""
    codes, levels = pd.factorize(column.astype(str))
    if len(levels) < 2 or not times.var() > 0:
        return 0.0, 1
    if len(levels) <= _MOST_GROUPS:
        means = np.bincount(codes, times) / np.bincount(codes)
        return float(means[codes].var() / times.var()), len(levels) - 1
    if column.dtype.kind not in "iuf" or not np.isfinite(column.astype(float)).all():
        return 0.0, 1
    return float(np.corrcoef(times, column.astype(float))[0, 1] ** 2), 1


def _unticked_where_unfilled(frame: pd.DataFrame, status: Name) -> Iterator[Name]:
    is_unfilled = _is_written_as(frame[status], _UNFILLED)
    if is_unfilled.sum() < _FEWEST_UNFILLED or is_unfilled.all():
        return
    questions = defaultdict(list)
    for name in frame.columns:
        if box := _CHECKBOX.fullmatch(str(name)):
            questions[box[1]].append(name)
    for boxes in questions.values():
        has_no_tick = np.all(
            [_is_written_as(frame[b], _UNTICKED) for b in boxes], axis=0
        )
        if_unfilled = has_no_tick[is_unfilled].mean()
        if_filled = has_no_tick[~is_unfilled].mean()
        if if_unfilled > max(_NEARLY_ALL, if_filled + _CLEARLY_FEWER * (1 - if_filled)):
            yield from boxes


def _is_written_as(column: pd.Series, texts: Collection[str]) -> Flags:
    return column.astype(str).str.strip().str.lower().isin(texts).to_numpy(bool)
