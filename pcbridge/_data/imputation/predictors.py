"""The predictors of the imputation models.

One matrix holds them all: a constant, the design columns of every variable, and what
the survey design says of each row. A column is imputed from all but its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.design import Sampling

CONSTANT = 0  # the place of the column of ones

_MOST_STRATA = 30  # that are told apart
# So few rows show that most columns have more than two values.
_ROWS_OF_A_GLANCE = 50


@dataclass(frozen=True, eq=False)
class Coding:
    """How one variable is turned into predictors."""

    block: Block
    # The values of a categorical or two-valued variable; none for any other. They are
    # in order of first appearance, so that the draws do not depend on the labels.
    levels: Floats

    @property
    def is_categorical(self) -> bool:
        return len(self.levels) > 0

    def codes(self, values: Floats) -> Ints:
        """The place of each value among the levels."""
        order = np.argsort(self.levels)
        return order[np.searchsorted(self.levels[order], values)]

    def expand(self, values: Floats) -> Floats:
        """Predictors × values: indicators of the later levels, or else the block."""
        if self.is_categorical:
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

    def columns_of(self, *variables: int) -> Ints:
        ranges = [range(self.starts[v], self.starts[v + 1]) for v in variables]
        return np.fromiter(itertools.chain(*ranges), np.int64)

    @cached_property
    def is_straight(self) -> Flags:
        """For each column, false if it is a term that a spline adds."""
        is_straight = np.ones(self.matrix.shape[1], bool)
        for variable, coding in enumerate(self.codings):
            if coding.block.knots:
                is_straight[self.columns_of(variable)[1:]] = False
        return is_straight

    def level_shares(self, variable: int) -> Floats:
        """Each level's share of the observed values; none for a number."""
        if not self.codings[variable].is_categorical:
            return np.empty(0)
        of_later_levels = self.means[self.columns_of(variable)]
        return np.append(1 - of_later_levels.sum(), of_later_levels)

    def standardise(self, variable: int, values: Floats) -> Floats:
        """The variable's columns of the matrix, for rows with these values."""
        own = self.columns_of(variable)
        expanded = self.codings[variable].expand(values).T
        return (expanded - self.means[own]) / self.deviations[own]


def make_predictors(
    columns: Sequence[Column],
    blocks: Sequence[Block],
    sampling: Sampling | None,
    with_sizes: bool,
) -> Predictors:
    """`with_sizes` adds the log of the size of each row's cluster."""
    codings = tuple(
        Coding(block=block, levels=_levels_by_appearance(column))
        for column, block in zip(columns, blocks)
    )
    # Each part is predictors × rows.
    parts: list[Floats] = [np.ones((1, len(columns[0].values)))]
    for column, coding in zip(columns, codings):
        expanded = coding.expand(np.nan_to_num(column.values))
        parts.append(np.where(np.isnan(column.values), np.nan, expanded))
    starts = np.cumsum([len(part) for part in parts])
    if sampling is not None:
        parts.append(_stratum_indicators(sampling))
        if with_sizes:
            parts.append(
                np.log(np.bincount(sampling.clusters))[None, sampling.clusters]
            )
    unscaled = np.concatenate(parts)

    means = np.nanmean(unscaled, axis=1)
    means[CONSTANT] = 0
    deviations = np.nanstd(unscaled, axis=1)
    deviations[deviations == 0] = 1
    return Predictors(
        matrix=np.nan_to_num((unscaled.T - means) / deviations).copy(order="F"),
        codings=codings,
        starts=starts,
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


def _stratum_indicators(sampling: Sampling) -> Floats:
    """Of the largest strata but the first."""
    strata = sampling.cluster_strata[sampling.clusters]
    by_size = np.argsort(-np.bincount(strata), kind="stable")
    return (strata == by_size[1:_MOST_STRATA, None]).astype(float)
