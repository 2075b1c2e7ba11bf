"""What a test of the user's own must offer, and how it is run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, cast

import pandas as pd

from pcbridge._common.description import Description
from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._independence.interface import BuiltInTest, Callback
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


def as_test(test: object) -> BuiltInTest:
    """A built-in test as it is, and one of the user's own in a wrapper."""
    if isinstance(test, BuiltInTest):
        return test
    if isinstance(test, type) or not callable(getattr(test, "prepare", None)):
        raise InputError(
            "test must be pb.FisherZ(), pb.RankFisherZ(), pb.GCM() or an object with "
            f"a prepare(data) method (see pb.IndependenceTest), not {test!r}."
        )
    return _OwnTest(cast(IndependenceTest, test))


@dataclass(frozen=True)
class _OwnTest(BuiltInTest):
    test: IndependenceTest

    @property
    def _name(self) -> str:
        return type(self.test).__name__

    def bind(self, question: Question) -> Callback:
        self._check_data(question)
        names = question.table.names
        by_name = self.test.prepare(question.table.to_frame(labelled_from=3))

        def by_position(i: int, j: int, given: tuple[int, ...]) -> float:
            return by_name(names[i], names[j], tuple(names[v] for v in given))

        return Callback(by_position, names)

    def _check_data(self, question: Question) -> None:
        label = f"The test {self._name}"
        instead = Remedy("FisherZ and RankFisherZ can")
        question.table.require_rows(label)
        question.stack.refuse_design(label, instead)
        question.stack.refuse_imputations(label, instead)
        categories = [c.name for c in question.table.columns if len(c.labels) > 2]
        if categories and not getattr(self.test, "categorical", False):
            raise InputError(
                f"{label} cannot take categorical columns with more than two levels: "
                f"{listed(categories)}. If it can, set categorical = True on it. "
                "FisherZ, RankFisherZ and GCM can."
            )

    def describe(self) -> Description:
        return Description(
            name=self._name,
            text=f"Conditional independence was tested by {self._name}.",
        )
