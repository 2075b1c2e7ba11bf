"""Traces of how the rows were sampled: late entries, spells, cases and controls."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from pcbridge._common.types import Flags, Floats, Name
from pcbridge._data.subjects import is_named_like_an_identifier

_ENTRY = re.compile(
    r"""(?ix)
    (.*[_. ])? (t|time|age)? (entry|enter|start|begin|enrol\w*|recruit\w*|trunc\w*|left)
    (time|age|day)? ([_. ].*)?
    | from | t_?0 | time_?[01] | .*age.*
    """
)
_AGE = re.compile(r"(?i)(.*[_. ])?age.*")
_ROWS_OF_A_GLANCE = 20_000
_NEARLY_ALL = 0.99  # but for slips
_FEWEST_OUT_OF_ORDER = 10  # rows that would end before their entry, in a random pairing
_FEWEST_SPELLS = 3
_MOST_FOLLOW_ON = 0.5  # of the late starts, beyond chance

_FEWEST_SETS = 15
_MOST_COLUMNS_TRIED = 100
_CONTROLS = re.compile(r"(?i)(n|n[ou]m?)?[_. ]?(controls|ctrls)")
_CASES = re.compile(r"(?i)(n|n[ou]m?)?[_. ]?cases")


def exits_after(
    frame: pd.DataFrame, entry: Name, times: Sequence[Name], wanted: Flags | None
) -> Iterator[tuple[Name, bool]]:
    """The `times` that never come before the column; and whether they end spells."""
    if not _ENTRY.fullmatch(str(entry)) or frame[entry].dtype.kind not in "iuf":
        return
    rows = np.arange(len(frame)) if wanted is None else np.flatnonzero(wanted)
    glance = frame.iloc[rows[:_ROWS_OF_A_GLANCE]]
    starts = glance[entry].to_numpy(float, na_value=np.nan)
    for time in times[:_MOST_COLUMNS_TRIED]:
        is_only_an_age = _AGE.fullmatch(str(entry)) and not _is_named_entry(entry)
        if time == entry or glance[time].dtype.kind not in "iuf":
            continue
        if is_only_an_age and not _AGE.fullmatch(str(time)):
            continue
        stops = glance[time].to_numpy(float, na_value=np.nan)
        if (starts > stops).mean() > 1 - _NEARLY_ALL or not (starts > 0).any():
            continue
        if _are_spells(glance, starts, stops):
            yield time, True
        elif _out_of_order_by_chance(starts, stops) >= _FEWEST_OUT_OF_ORDER:
            yield time, False


def _is_named_entry(name: Name) -> bool:
    return bool(_ENTRY.fullmatch(re.sub(r"(?i)age", "", str(name)).strip("_. ")))


def _out_of_order_by_chance(starts: Floats, stops: Floats) -> float:
    known = np.sort(stops[np.isfinite(stops)])
    earlier = np.searchsorted(known, starts[np.isfinite(starts)])
    return float(earlier.sum() / max(len(known), 1)) - float((starts > stops).sum())


def _are_spells(frame: pd.DataFrame, starts: Floats, stops: Floats) -> bool:
    """Whether late starts are stops of the same person, or of the row before."""
    is_late = starts > np.nanmin(starts)
    matches = [starts == np.roll(stops, 1)]
    for name in filter(is_named_like_an_identifier, frame.columns):
        people = pd.factorize(frame[name].astype(str))[0]
        ends = pd.MultiIndex.from_arrays([people, stops])
        matches.append(pd.MultiIndex.from_arrays([people, starts]).isin(ends))
    is_late &= starts < stops
    follow_on = max(int((one & is_late).sum()) for one in matches)
    by_chance = ((starts == np.roll(stops, len(stops) // 2)) & is_late).sum()
    if follow_on < _FEWEST_SPELLS:
        return False
    return bool(follow_on - by_chance > _MOST_FOLLOW_ON * is_late.sum())


def matched_sets(
    frame: pd.DataFrame, names: Collection[Name], outcomes: Sequence[Name]
) -> dict[Name, list[Name]]:
    """Among the `names`: those with one row at an outcome's level for each value."""
    found: dict[Name, list[Name]] = {}
    for outcome in outcomes[:_MOST_COLUMNS_TRIED]:
        if frame[outcome].head(_MOST_COLUMNS_TRIED).astype(str).nunique() > 2:
            continue
        codes, levels = pd.factorize(frame[outcome].to_numpy())
        if len(levels) != 2:
            continue
        cases = np.flatnonzero(codes == np.bincount(codes[codes >= 0]).argmin())
        for name in list(names)[:_MOST_COLUMNS_TRIED]:
            if len(cases) >= _FEWEST_SETS and _has_one_of_each(frame[name], cases):
                found.setdefault(name, []).append(outcome)
    return found


def _has_one_of_each(column: pd.Series, cases: np.ndarray) -> bool:
    if not column.iloc[cases[:_MOST_COLUMNS_TRIED]].astype(str).is_unique:
        return False
    sets, values = pd.factorize(column.to_numpy())
    return len(values) == len(cases) == len(np.unique(sets[cases]))


def cases_beside(controls: Name, outcomes: Sequence[Name]) -> list[Name]:
    """If the column is named as a count of controls: those named as one of cases."""
    if not _CONTROLS.fullmatch(str(controls)):
        return []
    return [name for name in outcomes if _CASES.fullmatch(str(name))]
