"""Censoring that depends on the exposure and the covariates.

Each group of the exposure has its own Cox model of censoring, with its own baseline. A
numeric exposure is one more covariate. Without covariates, a group's
pseudo-observations are those of its own curve.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.survival.follow_up import FollowUp
from pcbridge._data.survival.pseudo import Weighted, pseudo_observations
from pcbridge._data.table import Table, transposed_design
from pcbridge._numerics.cox import fit_cox

_FEWEST_CENSORED = 10  # in a group, for its covariates to count
_RIDGE_PER_COLUMN = (
    0.02  # on standardised columns; it keeps a rare level's slope finite
)
_TOLERANCE = 1e-4


@dataclass(frozen=True, kw_only=True)
class CensoringModel:
    """Its variables, by their places in the table."""

    outcome: int
    groups: int | None  # the exposure, if it has groups
    covariates: tuple[int, ...]


def weigh(table: Table, follow_up: FollowUp, model: CensoringModel) -> Weighted:
    """The outcome's pseudo-observations under the model."""
    features = _standardised(table, model.covariates)
    groups: Floats = np.zeros(table.n)
    if model.groups is not None:
        groups = table.columns[model.groups].values
    whole = Weighted(*np.empty((len(Weighted._fields), table.n)))
    for group in np.unique(groups):
        # In order of time, the sums over risk sets read the memory in order too.
        rows = np.flatnonzero(groups == group)
        rows = rows[np.argsort(follow_up.times[rows])]
        own = follow_up.of(rows)
        weights = table.row_weights[rows]
        hazards = _relative_hazards(features[:, rows].T, own, weights)
        for field, values in zip(whole, pseudo_observations(own, weights, hazards)):
            field[rows] = values
    return whole


def _standardised(table: Table, variables: tuple[int, ...]) -> Floats:
    """Their design columns × rows."""
    if not variables:
        return np.empty((0, table.n))
    features = transposed_design(
        [table.columns[v] for v in variables], [table.blocks[v] for v in variables]
    )
    features -= features.mean(axis=1, keepdims=True)
    return features / features.std(axis=1, keepdims=True)


def _relative_hazards(
    features: Floats, follow_up: FollowUp, weights: Floats
) -> Floats | None:
    width = features.shape[1]
    if width == 0 or follow_up.censored < _FEWEST_CENSORED:
        return None
    fit = fit_cox(
        features,
        follow_up.censoring_risk_sets(),
        weights / weights.mean(),
        ridge=_RIDGE_PER_COLUMN * width,
        tolerance=_TOLERANCE,
    )
    return fit.relative_hazards
