"""The models of a time and its event, which are imputed before an outcome is derived.

The *status* is the event column's value: censored, or an event. It is drawn first,
given the time where that is known. The time is then drawn from the rows that have the
same status, so that a death without a date stays a death. ``direct.py`` makes the
draws.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from pcbridge._common.types import Flags, Floats
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column, Columns
from pcbridge._data.imputation.selection import Selector
from pcbridge._data.imputation.targets import IncompleteColumn
from pcbridge._data.imputation.terms import Terms
from pcbridge._data.survival import Survival
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.splines import spline_knots

_FEWEST_TIMES = 10  # of one status, unless fewer still are to be imputed
_HEAP = 0.05  # a time that so many rows share, such as the end of the study


@dataclass(frozen=True, eq=False, kw_only=True)
class StatusModel:
    without_time: Terms
    with_time: Terms  # the same terms, but fitted apart and beside `of_time`
    has_time: Flags  # of each row
    of_time: Floats  # rows × a spline of the time and an indicator of each heap


@dataclass(frozen=True, eq=False, kw_only=True)
class FollowUpModel:
    time: int  # the two variables
    event: int
    of_status: StatusModel | None  # None if no status is missing
    of_time: Mapping[float, Terms]  # for each status; empty if no time is missing

    @property
    def is_whole(self) -> bool:
        terms = [*self.of_time.values()]
        if self.of_status is not None:
            terms.append(self.of_status.without_time)
        return all(one.is_whole for one in terms)


def recode_follow_up(columns: Columns, survivals: Sequence[Survival]) -> Columns:
    """Each event as a category, and each time as a score that is 0 at the outcome's."""
    times = {one.time: one.at for one in survivals}
    events = {one.event for one in survivals}

    def recoded(column: Column) -> Column:
        if column.name in times:
            return _as_scores(column, times[column.name])
        return _as_category(column) if column.name in events else column

    return tuple(map(recoded, columns))


def _as_scores(time: Column, at: float) -> Column:
    """Φ⁻¹ of the share of earlier times, less that at `at`. Ties count as a half."""
    is_known = ~np.isnan(time.values)
    ranked = np.sort(time.values[is_known])

    def score(times: Floats | float) -> Floats:
        ranks = np.searchsorted(ranked, times) + np.searchsorted(ranked, times, "right")
        return ndtri((ranks / 2 + 0.5) / (len(ranked) + 1))

    values = np.where(is_known, score(time.values) - score(at), np.nan)
    return Column(name=time.name, values=values)


def _as_category(event: Column) -> Column:
    is_known = ~np.isnan(event.values)
    distinct = np.unique(event.values[is_known])
    codes = np.where(is_known, np.searchsorted(distinct, event.values), np.nan)
    return Column(name=event.name, values=codes, labels=tuple(map(str, distinct)))


def model_follow_up(
    outcome: Survival,
    columns: Columns,
    targets: Mapping[int, IncompleteColumn],
    selector: Selector,
) -> FollowUpModel:
    """The `columns` are recoded."""
    names = [column.name for column in columns]
    time = names.index(outcome.time)
    event = names.index(outcome.event)
    of_status = None
    if event in targets:
        terms = selector.regression(targets[event].sample(), without=[time])
        of_status = StatusModel(
            without_time=terms,
            with_time=replace(terms),
            has_time=~np.isnan(columns[time].values),
            of_time=_time_as_predictors(columns[time].values),
        )
    of_time = {}
    if time in targets:
        statuses = columns[event].values
        for status in np.unique(statuses[~np.isnan(statuses)]).tolist():
            with_status = np.flatnonzero(statuses == status)
            with_both = np.intersect1d(with_status, targets[time].observed)
            _require_times(outcome, rows=len(with_status), known=len(with_both))
            sample = targets[time].sample(with_both)
            of_time[status] = selector.regression(sample, without=[event])
    return FollowUpModel(time=time, event=event, of_status=of_status, of_time=of_time)


def _require_times(outcome: Survival, rows: int, known: int) -> None:
    if known < min(_FEWEST_TIMES, rows - known):
        raise InputError(
            f"Of the {rows:,} rows with one value of {outcome.event!r}, only {known} "
            f"have a time in {outcome.time!r}, which is too few to impute from.",
            Remedy("Give their times, or analyse the event as a two-valued outcome"),
        )


def _time_as_predictors(scores: Floats) -> Floats:
    known = scores[~np.isnan(scores)]
    distinct, counts = np.unique(known, return_counts=True)
    heaps = scores[:, None] == distinct[counts >= _HEAP * len(known)]
    curve = Block(knots=spline_knots(known)).expand(np.nan_to_num(scores))
    predictors = np.column_stack([curve, heaps])
    return predictors / predictors.std(axis=0)
