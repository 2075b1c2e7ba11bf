"""What a test must offer, and the binding of any test to a question."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from pcbridge._common.description import Description
from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._independence.interface import BuiltInTest, Callback, Statistics
from pcbridge._question import Question


class IndependenceTest(Protocol):
    """A conditional independence test of your own.

    ``prepare`` is called once with the checked data. It returns a function of
    (a, b, given), all column names, whose value is about N(0, 1) when a and b are
    independent given those columns, and far from 0 otherwise. The same arguments must
    give the same value, and with ``n_jobs`` above 1 several threads call it.

    Set ``categorical = True`` on the test to be sent columns with several levels,
    as pandas categories.

    Examples
    --------
    >>> import pcbridge as pb
    >>> class EverythingDepends:
    ...     def prepare(self, data):
    ...         return lambda a, b, given: 100.0
    >>> data = pb.simulate.draw(variables=3, neighbours=1, seed=1).data
    >>> method = pb.Naive(test=EverythingDepends(), engine="native")
    >>> pb.estimate_effect(data, "X1", "X3", method=method).graphs[0]
    <Graph: X1 -- X2, X1 -> X3, X2 -> X3>
    """

    def prepare(
        self, data: pd.DataFrame
    ) -> Callable[[Name, Name, tuple[Name, ...]], float]:
        """Return the statistic as a function of (a, b, given)."""


AnyTest = BuiltInTest | IndependenceTest


@dataclass(frozen=True)
class _OwnTest(BuiltInTest):
    test: IndependenceTest

    def _bind(self, question: Question) -> Callback:
        table, label = question.table, f"The test {type(self.test).__name__}"
        table.require_rows(label)
        question.stack.refuse_design(label, Remedy("FisherZ and RankFisherZ can"))
        question.stack.refuse_imputations(label, Remedy("FisherZ and RankFisherZ can"))
        several = [column.name for column in table.columns if len(column.labels) > 2]
        if several and not getattr(self.test, "categorical", False):
            raise InputError(
                f"{label} cannot take categorical columns with more than two levels: "
                f"{listed(several)}. If it can, set categorical = True on it. FisherZ, "
                "RankFisherZ and GCM can."
            )
        statistic, names = (
            self.test.prepare(table.to_frame(labelled_from=3)),
            table.names,
        )
        return Callback(
            lambda i, j, given: statistic(
                names[i], names[j], tuple(names[v] for v in given)
            ),
            names,
        )

    def _describe(self) -> Description:
        name = type(self.test).__name__
        return Description(name, f"Conditional independence was tested by {name}.")


def as_test(test: Any) -> BuiltInTest:
    if isinstance(test, BuiltInTest):
        return test
    if isinstance(test, type) or not callable(getattr(test, "prepare", None)):
        raise InputError(
            "test must be pb.FisherZ(), pb.RankFisherZ(), pb.GCM() or an object with "
            f"a prepare(data) method (see pb.IndependenceTest), not {test!r}."
        )
    return _OwnTest(test)


def bind(test: AnyTest, question: Question) -> Statistics:
    return question.shared.get("statistics", lambda: as_test(test)._bind(question))
