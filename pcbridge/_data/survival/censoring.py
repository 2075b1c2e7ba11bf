"""Censoring that depends on the exposure and the covariates.

Each group of the exposure has its own Cox model of censoring, with its own baseline. A
numeric exposure is one more covariate. Without covariates, a group's
pseudo-observations are those of its own curve. With delayed entry, ``entry.py`` takes
the same groups and covariates.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._data.survival.entry import with_delayed_entry
from pcbridge._data.survival.follow_up import FollowUp
from pcbridge._data.survival.pseudo import Weighted, pseudo_observations
from pcbridge._data.table import Table, transposed_design
from pcbridge._data.terms import Term, term_values
from pcbridge._numerics.cox import GroupedCox, fit_grouped_cox

_FEWEST_CENSORED = 10  # in a group, for its covariates to count
# On standardised columns. It keeps a rare level's slope finite.
_RIDGE_PER_COLUMN = 0.02
_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class CensoringModel:
    """Its variables, by their places in the table."""

    outcome: int
    groups: int | None  # the exposure, if it has groups
    covariates: tuple[int, ...]
    terms: tuple[Term, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedGroup:
    rows: Ints  # in order of time, so that sums over risk sets read the memory in order
    follow_up: FollowUp
    features: Floats  # rows × columns
    weights: Floats
    fit: GroupedCox | None  # None if it has no covariates


class Reweighted(NamedTuple):
    values: Floats  # the pseudo-observations, as times × rows
    of_censoring: Weighted | None  # at the last time; None with delayed entry
    of_entry: Floats | None  # each row's weight, with delayed entry


def weigh(table: Table, follow_up: FollowUp, model: CensoringModel) -> Reweighted:
    """The outcome's pseudo-observations under the model."""
    if follow_up.entries is not None:
        return _weigh_for_entry(table, follow_up, model)
    *earlier, _ = follow_up.outcome.times
    values = np.empty((len(earlier) + 1, table.n))
    last = Weighted(values[-1], *np.empty((len(Weighted._fields) - 1, table.n)))
    for group in fit_groups(table, follow_up, model):
        own = pseudo_observations(group.follow_up, group.weights, group.fit)
        for field, of_group in zip(last, own):
            field[group.rows] = of_group
        for k, at in enumerate(earlier):
            until = group.follow_up.until(at)
            values[k, group.rows], *_ = pseudo_observations(
                until, group.weights, group.fit
            )
    return Reweighted(values=values, of_censoring=last, of_entry=None)


def _weigh_for_entry(
    table: Table, follow_up: FollowUp, model: CensoringModel
) -> Reweighted:
    features = _standardised(table, model)
    is_straight = table.is_straight[np.isin(table.owners, model.covariates)]
    straight = features[np.flatnonzero(is_straight)]
    values = np.empty((len(follow_up.outcome.times), table.n))
    of_entry = np.empty(table.n)
    for rows in _groups(table, follow_up, model):
        values[:, rows], of_entry[rows] = with_delayed_entry(
            follow_up.of(rows),
            table.row_weights[rows],
            features[:, rows].T,
            straight[:, rows].T,
        )
    return Reweighted(values=values, of_censoring=None, of_entry=of_entry)


def fit_groups(
    table: Table, follow_up: FollowUp, model: CensoringModel
) -> Iterator[FittedGroup]:
    features = _standardised(table, model)
    for rows in _groups(table, follow_up, model):
        own = follow_up.of(rows)
        own_features = features[:, rows].T
        weights = table.row_weights[rows]
        yield FittedGroup(
            rows=rows,
            follow_up=own,
            features=own_features,
            weights=weights,
            fit=_fit(own_features, own, weights),
        )


def _groups(table: Table, follow_up: FollowUp, model: CensoringModel) -> Iterator[Ints]:
    groups: Floats = np.zeros(table.n)
    if model.groups is not None:
        groups = table.columns[model.groups].values
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        yield rows[np.argsort(follow_up.times[rows])]


def _standardised(table: Table, model: CensoringModel) -> Floats:
    """Its design columns and its terms × rows."""
    variables = model.covariates
    if not variables:
        return np.empty((0, table.n))
    features = transposed_design(
        [table.columns[v] for v in variables], [table.blocks[v] for v in variables]
    )
    if model.terms:
        features = np.vstack([features, *term_values(model.terms, table.columns)])
    features -= features.mean(axis=1, keepdims=True)
    return features / features.std(axis=1, keepdims=True)


def _fit(features: Floats, follow_up: FollowUp, weights: Floats) -> GroupedCox | None:
    width = features.shape[1]
    if width == 0 or follow_up.censored < _FEWEST_CENSORED:
        return None
    return fit_grouped_cox(
        np.asfortranarray(features),
        follow_up.censoring_risk_sets(),
        weights / weights.mean(),
        ridge=_RIDGE_PER_COLUMN * width,
        tolerance=_TOLERANCE,
    )
