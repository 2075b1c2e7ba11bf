"""What every test offers: its statistic, in one of the two forms that engines take.

The test of i ⟂ j | S is given by positions of variables, with i < j and S rising. In an
array it is the row (i, j, |S|, S...).
"""

from __future__ import annotations

import abc
import functools
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np
import pandas as pd

from pcbridge._common.description import Description
from pcbridge._common.names import listed
from pcbridge._common.types import Floats, Ints, Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._kernels.fisher import Moments, fill_statistics, make_workspace
from pcbridge._question import Study

_REMEMBERED_STATISTICS = 1 << 20


class BuiltInTest(abc.ABC):
    """A statistic z that is about N(0, 1) under conditional independence."""

    @abc.abstractmethod
    def bind(self, study: Study) -> Statistics:
        """Refuse data that the test does not suit, or return its statistic."""

    @abc.abstractmethod
    def describe(self) -> Description:
        """What the result says of the test."""


class _WorkspaceOfThread(threading.local):
    def __init__(self, starts: Ints) -> None:
        self.workspace = make_workspace(starts)


@dataclass(frozen=True, eq=False)
class Correlations:
    """Fisher's z or Wilks' Λ, which compiled code computes for itself."""

    moments: Moments

    @functools.cached_property
    def _thread(self) -> _WorkspaceOfThread:
        return _WorkspaceOfThread(self.moments.starts)

    def many(self, tests: Ints) -> Floats:
        statistics = np.empty(len(tests))
        fill_statistics(self.moments, tests, self._thread.workspace, statistics)
        return statistics

    def one(self, i: int, j: int, given: tuple[int, ...]) -> float:
        (statistic,) = self.many(np.array([[i, j, len(given), *given]], np.int64))
        return float(statistic)


class Callback:
    """A statistic that Python computes on demand. Recent values are remembered.

    Some are slow because they fit a regression for each variable and set. For the
    forecast of their time, `fitted` counts the regressions so far, and a search with
    the quick `stand_in` shows how many will be needed.
    """

    def __init__(
        self,
        function: Callable[[int, int, tuple[int, ...]], float],
        names: Sequence[Name],
        stand_in: Correlations | None = None,
        fitted: Callable[[], int] = lambda: 0,
    ) -> None:
        self.stand_in = stand_in
        self.fitted = fitted
        self.one = functools.lru_cache(_REMEMBERED_STATISTICS)(self._checked)
        self._function = function
        self._names = names

    def _checked(self, i: int, j: int, given: tuple[int, ...]) -> float:
        value = self._function(i, j, given)
        try:
            z = float(value)
        except (TypeError, ValueError):
            z = math.nan
        if math.isnan(z):
            names = self._names
            raise InputError(
                f"The test gave {value!r} for {names[i]!r} and {names[j]!r} given "
                f"{[names[v] for v in given]}. It must give a z-statistic."
            )
        return z


Statistics = Correlations | Callback


# What a test of the user's own must offer, and how it is run.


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

    def bind(self, study: Study) -> Callback:
        self._check_data(study)
        names = study.table.names
        by_name = self.test.prepare(study.table.to_frame(labelled_from=3))

        def by_position(i: int, j: int, given: tuple[int, ...]) -> float:
            return by_name(names[i], names[j], tuple(names[v] for v in given))

        return Callback(by_position, names)

    def _check_data(self, study: Study) -> None:
        label = f"The test {self._name}"
        instead = Remedy("FisherZ and RankFisherZ can")
        study.table.require_rows(label)
        study.stack.refuse_design(label, instead)
        study.stack.refuse_imputations(label, instead)
        categories = [c.name for c in study.table.columns if len(c.labels) > 2]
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
