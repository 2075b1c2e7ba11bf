"""Choosing each model's terms: all that are wanted, if its rows can bear so many.

Otherwise the exposure and its possible causes come first. After that, the columns are
taken by their correlation with the variable or with its being missing, much as in
mice's ``quickpred``.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcbridge._common.choices import Interactions
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.imputation.clusters import Clusters
from pcbridge._data.imputation.predictors import CONSTANT, Predictors
from pcbridge._data.imputation.terms import Terms, no_columns

_ROWS_PER_TERM = 3
_MOST_PREDICTORS = 100
# The models of the exposure and the outcome may have so many columns, and the
# outcome's so many products too.
_MOST_OF_THE_ANALYSIS = 200


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The analysis's variables, by their places among the columns."""

    exposure: int
    outcome: tuple[int, ...]  # one variable, or a time and its event
    covariates: tuple[int, ...]
    weights: tuple[int, ...]  # none if they are equal
    interactions: Interactions


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """What a model is fitted to."""

    variable: int
    of_clusters: bool  # whether its units are clusters, and not rows
    fitted: Flags  # one for each unit
    size: int  # what those units are worth; see `informative_size`


def informative_size(codes: Ints | None, units: int) -> int:
    """A category's units count as twice those outside its commonest level, at most."""
    if codes is None:
        return units
    return min(units, 2 * (len(codes) - int(np.bincount(codes).max())))


class Selector:
    def __init__(
        self, predictors: Predictors, clusters: Clusters | None, roles: Roles | None
    ) -> None:
        self._predictors = predictors
        self._clusters = clusters
        self._roles = roles

    def regression(self, sample: Sample, without: Sequence[int] = ()) -> Terms:
        """For the variable given all others, or all but the variables `without`."""
        if self._roles is not None and sample.variable in self._roles.outcome:
            return self._of_outcome(sample, self._roles, without)
        most = min(_MOST_PREDICTORS, int(sample.fitted.sum()) // _ROWS_PER_TERM)
        ranked = self._ranked(sample, without, first=())
        return Terms(
            columns=np.sort(ranked[: max(most, 1)]), is_whole=len(ranked) <= most
        )

    def before_the_outcome(self, sample: Sample) -> Terms:
        """For the exposure without the outcome, or for a covariate without either."""
        roles = self._roles
        assert roles is not None
        later = (*roles.outcome, *roles.weights)
        if sample.variable != roles.exposure:
            return self.regression(sample, without=(roles.exposure, *later))
        most = max(min(_MOST_OF_THE_ANALYSIS, sample.size // _ROWS_PER_TERM), 1)
        ranked = self._ranked(sample, later, first=[roles.covariates])
        return Terms(columns=np.sort(ranked[:most]), is_whole=len(ranked) <= most)

    def of_weights(self, sample: Sample) -> Terms:
        """Rows may have been sampled by their exposure and outcome together."""
        roles = self._roles
        assert roles is not None
        exposure = self._predictors.columns_of(roles.exposure)
        outcome = self._predictors.columns_of(*roles.outcome)
        others = self.regression(sample).columns
        return Terms(
            columns=np.unique(np.concatenate([others, exposure, outcome])),
            is_whole=True,
            exposure=exposure,
            modifiers=outcome,
        )

    def _of_outcome(
        self, sample: Sample, roles: Roles, without: Sequence[int]
    ) -> Terms:
        exposure = self._predictors.columns_of(roles.exposure)
        ranked = self._ranked(sample, without, [[roles.exposure], roles.covariates])
        most = min(_MOST_OF_THE_ANALYSIS, sample.size // _ROWS_PER_TERM)
        columns = ranked[: max(most, 1 + len(exposure))]

        wanted = columns[np.isin(columns, self._modifiers(roles))]
        in_smaller_group = int(sample.size * self._smaller_share(roles.exposure))
        room = min(
            _MOST_OF_THE_ANALYSIS // len(exposure), in_smaller_group // _ROWS_PER_TERM
        )
        return Terms(
            columns=np.sort(columns),
            exposure=exposure,
            modifiers=np.sort(wanted[:room]),
            is_whole=len(columns) == len(ranked) and len(wanted) <= room,
        )

    def _modifiers(self, roles: Roles) -> Ints:
        """The weights are among them, as sampling may depend on both x and y."""
        columns = self._predictors.columns_of(*roles.covariates)
        if roles.interactions == "none":
            columns = no_columns()
        elif roles.interactions == "straight":
            columns = columns[self._predictors.is_straight[columns]]
        return np.append(columns, self._predictors.columns_of(*roles.weights))

    def _smaller_share(self, exposure: int) -> float:
        """That of the second largest group; a half, for a numeric exposure."""
        shares = self._predictors.level_shares(exposure)
        return float(np.sort(shares)[-2]) if len(shares) > 1 else 0.5

    def _ranked(
        self, sample: Sample, without: Sequence[int], first: Sequence[Sequence[int]]
    ) -> Ints:
        """The usable columns: the constant, each group of `first`, and the rest."""
        matrix = self._cluster_means if sample.of_clusters else self._predictors.matrix
        own = self._predictors.columns_of(sample.variable)
        is_unfitted = ~sample.fitted
        to_explain = np.column_stack([matrix[:, own], is_unfitted - is_unfitted.mean()])
        spreads = to_explain.std(axis=0)
        spreads[spreads == 0] = 1
        strength = np.abs(matrix.T @ (to_explain / spreads)).max(axis=1)

        group = np.full(matrix.shape[1], len(first))
        for number, variables in enumerate(first):
            group[self._predictors.columns_of(*variables)] = number
        group[CONSTANT] = -1
        ranked = np.lexsort((-strength, group))
        unusable = self._predictors.columns_of(sample.variable, *without)
        return ranked[~np.isin(ranked, unusable)]

    @cached_property
    def _cluster_means(self) -> Floats:
        assert self._clusters is not None
        return self._clusters.standardised_means(self._predictors.matrix)
