"""Fisher's z on ranks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd
from scipy.special import ndtri

from pcbridge._common.description import Description
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.moments import pool_moments
from pcbridge._data.table import Table, make_table
from pcbridge._errors import InputError
from pcbridge._independence.interface import BuiltInTest, Correlations
from pcbridge._question import Question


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

    def _bind(self, question: Question) -> Correlations:
        question.table.require_rows("The rank test")
        try:
            return Correlations(pool_moments([*map(_ranked, question.stack.tables)]))
        except InputError as error:
            raise InputError(f"Once turned into ranks: {error}") from None

    def _describe(self) -> Description:
        text = "Conditional independence was tested by Fisher's z on normal scores."
        return Description("RankFisherZ", text)


def _ranked(table: Table) -> Table:
    def scores(column: Column) -> Column:
        values = pd.Series(column.values)
        if table.weights is None:
            ranks = values.rank().to_numpy()
        else:
            totals = pd.Series(table.weights).groupby(values).sum()
            ranks = (totals.cumsum() - totals / 2 + 0.5).loc[values].to_numpy()
        return replace(column, values=ndtri(ranks / (table.n + 1)))

    columns = [column if column.labels else scores(column) for column in table.columns]
    return make_table(columns, [Block(b.levels) for b in table.blocks], table.sampling)
