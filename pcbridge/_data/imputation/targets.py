"""The incomplete columns: their gaps, and the values that may fill them.

A survival outcome's time and event are imputed before the outcome is derived, by models
of their own. The *status* is the event column's value: censored, or an event.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column, Columns
from pcbridge._data.imputation.clusters import Clusters
from pcbridge._data.imputation.predictors import (
    FittedUnits,
    Predictors,
    Selector,
    Terms,
    informative_size,
)
from pcbridge._data.survival import Survival
from pcbridge._data.table import refuse_constant
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._numerics.splines import spline_knots

_FEWEST_OBSERVED = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class IncompleteColumn:
    """A column to impute. A two-valued one counts as categorical.

    Its *units* are the rows, or the clusters if it is constant within those. A draw is
    a *place* in its support.
    """

    variable: int
    is_categorical: bool
    of_clusters: bool
    # The distinct observed values: sorted, or for a category as they first appear.
    support: Floats
    donors: Ints  # a row that holds each of them
    as_predictors: Floats  # support × the variable's columns of the matrix
    observed: Ints  # the units that have a value
    places: Ints  # of their values
    missing: Ints  # the units that lack one
    missing_rows: Ints
    unit_of_gap: Ints  # for each of those rows, its unit's position in `missing`

    @property
    def units(self) -> int:
        return len(self.observed) + len(self.missing)

    def sample(self, units: Ints | None = None) -> FittedUnits:
        """What a model has to learn from: these units, or else the observed ones."""
        chosen = self.observed if units is None else units
        fitted = np.zeros(self.units, bool)
        fitted[chosen] = True
        codes = self.places if self.is_categorical else None
        return FittedUnits(
            variable=self.variable,
            of_clusters=self.of_clusters,
            fitted=fitted,
            size=informative_size(codes, min(len(chosen), len(self.observed))),
        )


def check_observed(columns: Sequence[Column]) -> None:
    """Refuse columns whose observed values are too few, or all alike, to model."""
    constant = [
        column.name
        for column in columns
        if np.nanmin(column.values) == np.nanmax(column.values)
    ]
    refuse_constant(constant)
    sparse = [
        column.name
        for column in columns
        if not column.complete and np.isfinite(column.values).sum() < _FEWEST_OBSERVED
    ]
    if sparse:
        raise InputError(
            f"Fewer than {_FEWEST_OBSERVED} values of {listed(sparse)} are observed, "
            "which is too few to impute from.",
            Remedy("Exclude those columns", exclude=sparse),
        )


def make_target(
    variable: int, column: Column, predictors: Predictors, clusters: Clusters | None
) -> IncompleteColumn:
    """With `clusters`, the column is constant within them, and so are its gaps."""
    rows = np.arange(len(column.values))
    first_rows = rows if clusters is None else clusters.starts
    unit_of_row = rows if clusters is None else clusters.of_rows
    is_missing = np.isnan(column.values[first_rows])
    observed_rows = first_rows[~is_missing]
    if len(observed_rows) < _FEWEST_OBSERVED:
        raise InputError(
            f"{column.name!r} is constant within clusters, and only "
            f"{len(observed_rows)} of them have a value, which is too few to impute "
            "from.",
            Remedy("Exclude it", exclude=[column.name]),
        )

    coding = predictors.codings[variable]
    values = column.values[observed_rows]
    if coding.is_categorical:
        support = coding.levels
        places = coding.codes(values)
    else:
        support, places = np.unique(values, return_inverse=True)
    donors = np.empty(len(support), np.int32)
    donors[places] = observed_rows
    missing = np.flatnonzero(is_missing)
    missing_rows = np.flatnonzero(is_missing[unit_of_row])
    return IncompleteColumn(
        variable=variable,
        is_categorical=coding.is_categorical,
        of_clusters=clusters is not None,
        support=support,
        donors=donors,
        as_predictors=predictors.standardise(variable, support),
        observed=np.flatnonzero(~is_missing),
        places=places,
        missing=missing,
        missing_rows=missing_rows,
        unit_of_gap=np.searchsorted(missing, unit_of_row[missing_rows]),
    )


# The models of a time and its event, from which ``filling.py`` draws.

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
    times = {one.time: one.horizon for one in survivals}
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
