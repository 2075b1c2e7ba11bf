"""The default test, Fisher's z or Wilks' Λ for blocks; and the same on ranks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd
from scipy.special import ndtri

from pcbridge._common.description import LINEARITY, Description
from pcbridge._common.on_demand import OnDemand
from pcbridge._common.types import Floats
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.stack import Stack
from pcbridge._data.table import Table, make_table
from pcbridge._discovery.independence.interface import BuiltInTest, Correlations
from pcbridge._errors import InputError
from pcbridge._question import Study


@dataclass(frozen=True)
class FisherZ(BuiltInTest):
    """The test for linear Gaussian data: √(n − |S| − 3) · atanh(partial correlation).

    Where a tested variable is categorical or has a spline, the statistic is the z with
    the p-value of Wilks' Λ.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.Resample().test
    FisherZ()
    """

    def bind(self, study: Study) -> Correlations:
        return Correlations(study.stack.moments)

    def describe(self) -> Description:
        return Description(
            name="FisherZ",
            text="Conditional independence was tested by Fisher's z.",
            assumptions=(LINEARITY,),
        )


# Fisher's z on ranks.


@dataclass(frozen=True)
class RankFisherZ(BuiltInTest):
    """Fisher's z on the normal scores of the ranks, for skewed data.

    It is right when some rising transform of each column makes the data Gaussian.
    Only the search sees ranks: the effect is estimated on the original scale.
    Categorical variables keep their indicators, and no variable has a spline.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.Resample(test=pb.RankFisherZ()).test
    RankFisherZ()
    """

    def bind(self, study: Study) -> Correlations:
        study.table.require_rows("The rank test")
        try:
            return Correlations(as_ranks(study.stack).moments)
        except InputError as error:
            raise InputError(
                f"Once turned into ranks: {error.seen}", *error.remedies
            ) from None

    def describe(self) -> Description:
        return Description(
            name="RankFisherZ",
            text="Conditional independence was tested by Fisher's z on normal scores.",
        )


def as_ranks(stack: Stack) -> Stack:
    tables = stack.tables
    return replace(stack, tables=OnDemand(len(tables), lambda k: _ranked(tables[k])))


def _ranked(table: Table) -> Table:
    columns = [
        column if column.labels else _normal_scores(column, table.weights)
        for column in table.columns
    ]
    without_splines = [Block(levels=block.levels) for block in table.blocks]
    return make_table(columns, without_splines, table.sampling)


def _normal_scores(column: Column, weights: Floats | None) -> Column:
    """Φ⁻¹(rank / (n + 1)). Equal values share their mean rank."""
    values = pd.Series(column.values)
    if weights is None:
        ranks = values.rank().to_numpy()
    else:
        weight_of_value = pd.Series(weights).groupby(values).sum()
        rank_of_value = weight_of_value.cumsum() - weight_of_value / 2 + 0.5
        ranks = rank_of_value.loc[values].to_numpy()
    return replace(column, values=ndtri(ranks / (len(values) + 1)))
