"""The default test: Fisher's z, and Wilks' Λ for blocks."""

from __future__ import annotations

from dataclasses import dataclass

from pcbridge._common.description import LINEARITY, Description
from pcbridge._independence.interface import BuiltInTest, Correlations
from pcbridge._question import Question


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

    def bind(self, question: Question) -> Correlations:
        return Correlations(question.stack.moments)

    def describe(self) -> Description:
        return Description(
            name="FisherZ",
            text="Conditional independence was tested by Fisher's z.",
            assumptions=(LINEARITY,),
        )
