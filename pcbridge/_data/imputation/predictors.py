"""The predictors of the imputation models.

One matrix holds them all: a constant, the design columns of every variable, and what
the survey design says of each row. A column is imputed from all but its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.design import Sampling

CONSTANT = 0  # the place of the column of ones

_MOST_PREDICTORS = 100
_OBSERVED_ROWS_PER_PREDICTOR = 3
_MOST_STRATA = 30  # that are told apart
_EQUAL_WEIGHTS = 1e-9  # the range of weights that differ only by rounding
# So few rows show that most columns have more than two values.
_ROWS_OF_A_GLANCE = 50


@dataclass(frozen=True, eq=False)
class Coding:
    """How one variable is turned into predictors."""

    block: Block
    # The values of a categorical or two-valued variable; none for any other. They are
    # in order of first appearance, so that the draws do not depend on the labels.
    levels: Floats

    def expand(self, values: Floats) -> Floats:
        """Predictors × values: indicators of the later levels, or else the block."""
        if len(self.levels):
            return (values == self.levels[1:, None]).astype(float)
        return self.block.expand(values).T


@dataclass(frozen=True, eq=False)
class Predictors:
    """The standardised predictors, before any gap is filled."""

    matrix: Floats  # rows × predictors, stored by column, with 0 (the mean) in the gaps
    codings: tuple[Coding, ...]  # of each variable
    starts: Ints  # variable v has the columns from starts[v] up to starts[v + 1]
    means: Floats  # of each predictor's observed values
    deviations: Floats  # their standard deviations

    def columns_of(self, variable: int) -> slice:
        return slice(self.starts[variable], self.starts[variable + 1])

    def standardise(self, variable: int, values: Floats) -> Floats:
        """The variable's columns of the matrix, for rows with these values."""
        own = self.columns_of(variable)
        expanded = self.codings[variable].expand(values).T
        return (expanded - self.means[own]) / self.deviations[own]


def make_predictors(
    columns: Sequence[Column], blocks: Sequence[Block], sampling: Sampling | None
) -> Predictors:
    codings = tuple(
        Coding(block=block, levels=_levels_by_appearance(column))
        for column, block in zip(columns, blocks)
    )
    # Each part is predictors × rows.
    parts: list[Floats] = [np.ones((1, len(columns[0].values)))]
    for column, coding in zip(columns, codings):
        expanded = coding.expand(np.nan_to_num(column.values))
        parts.append(np.where(np.isnan(column.values), np.nan, expanded))
    if sampling is not None:
        parts.extend(_design_predictors(sampling))
    unscaled = np.concatenate(parts)

    means = np.nanmean(unscaled, axis=1)
    means[CONSTANT] = 0
    deviations = np.nanstd(unscaled, axis=1)
    deviations[deviations == 0] = 1
    return Predictors(
        matrix=np.nan_to_num((unscaled.T - means) / deviations).copy(order="F"),
        codings=codings,
        starts=np.cumsum([CONSTANT + 1, *(block.width for block in blocks)]),
        means=means,
        deviations=deviations,
    )


def _levels_by_appearance(column: Column) -> Floats:
    observed = column.values[~np.isnan(column.values)]
    if not column.labels and len(np.unique(observed[:_ROWS_OF_A_GLANCE])) > 2:
        return np.empty(0)
    distinct, first_rows = np.unique(observed, return_index=True)
    if column.labels or len(distinct) == 2:
        return distinct[np.argsort(first_rows)]
    return np.empty(0)


def _design_predictors(sampling: Sampling) -> list[Floats]:
    """Indicators of the largest strata but the first, and the log of the weights."""
    strata = sampling.cluster_strata[sampling.clusters]
    by_size = np.argsort(-np.bincount(strata), kind="stable")
    parts = [(strata == by_size[1:_MOST_STRATA, None]).astype(float)]
    if np.ptp(sampling.weights) > _EQUAL_WEIGHTS:
        parts.append(np.log(sampling.weights)[None, :])
    return parts


def choose_predictors(predictors: Predictors, variable: int, missing: Flags) -> Ints:
    """The columns of the matrix that predict the variable, with the constant first.

    They are all but its own, if its observed rows can bear so many. Otherwise they are
    those most correlated with it or with its being `missing`, much as in mice's
    ``quickpred``.
    """
    matrix = predictors.matrix
    everything = np.arange(matrix.shape[1])
    own = everything[predictors.columns_of(variable)]
    others = np.delete(everything, own)
    observed_rows = int((~missing).sum())
    most = min(_MOST_PREDICTORS, observed_rows // _OBSERVED_ROWS_PER_PREDICTOR)
    if len(others) <= most:
        return others
    to_explain = np.column_stack([matrix[:, own], missing - missing.mean()])
    products = matrix.T @ (to_explain / to_explain.std(axis=0))
    strength = np.abs(products).max(axis=1)
    strength[CONSTANT] = np.inf
    strongest_first = others[np.argsort(-strength[others], kind="stable")]
    return np.sort(strongest_first[:most])
