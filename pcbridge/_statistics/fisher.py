"""Fisher's z, on the values or on their ranks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pcbridge._data.question import Question
from pcbridge._data.table import make_table
from pcbridge._errors import InputError
from pcbridge._statistics.sources import Correlations


@dataclass(frozen=True)
class FisherZ:
    """The test for linear Gaussian data: √(n − |S| − 3) · atanh(partial correlation).

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.Resample().test
    FisherZ()
    """

    def _bind(self, question: Question) -> Correlations:
        question.table.refuse_levels("Fisher's z")
        return Correlations(question.table.correlation, question.table.n)


@dataclass(frozen=True)
class RankFisherZ:
    """Fisher's z on the normal scores of the ranks, for skewed data.

    It is right when some rising transform of each column makes the data Gaussian.
    Only the search sees ranks: the effect is estimated on the original scale.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.Resample(test=pb.RankFisherZ()).test
    RankFisherZ()
    """

    def _bind(self, question: Question) -> Correlations:
        table = question.table
        table.refuse_levels("The rank test")
        ranks = pd.DataFrame(table.rows("The rank test")).rank().to_numpy()
        scores = ndtri(np.asarray(ranks) / (table.n + 1))
        try:
            ranked = make_table(pd.DataFrame(scores, columns=list(table.names)))
        except InputError as error:
            raise InputError(f"Once turned into ranks: {error}") from None
        return Correlations(ranked.correlation, table.n)
