"""What a test must offer, and the binding of any test to a question."""

from __future__ import annotations

from typing import Any, Callable, Protocol, Union

import pandas as pd

from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._statistics.fisher import FisherZ, RankFisherZ
from pcbridge._statistics.gcm import GCM
from pcbridge._statistics.sources import Callback, Statistics
from pcbridge._types import Name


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


AnyTest = Union[FisherZ, RankFisherZ, GCM, IndependenceTest]
_BUILT_IN = (FisherZ, RankFisherZ, GCM)


def check_test(test: Any) -> None:
    usable = isinstance(test, _BUILT_IN) or callable(getattr(test, "prepare", None))
    if isinstance(test, type) or not usable:
        raise InputError(
            "test must be pb.FisherZ(), pb.RankFisherZ(), pb.GCM() or an object with "
            f"a prepare(data) method (see pb.IndependenceTest), not {test!r}."
        )


def bind(test: AnyTest, question: Question) -> Statistics:
    if isinstance(test, (FisherZ, RankFisherZ, GCM)):
        return test._bind(question)
    table, label = question.table, f"The test {type(test).__name__}"
    if not getattr(test, "categorical", False):
        table.refuse_levels(label)
    names = table.names
    frame = pd.DataFrame(table.rows(label).copy(), columns=list(names))
    for column, levels in table.levels.items():
        codes = table.rows(label)[:, column].astype(int)
        frame[names[column]] = pd.Categorical.from_codes(codes, list(levels))
    statistic = test.prepare(frame)
    return Callback(
        lambda i, j, given: statistic(
            names[i], names[j], tuple(names[v] for v in given)
        ),
        names,
    )
