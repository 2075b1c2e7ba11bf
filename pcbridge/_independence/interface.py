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

import numpy as np

from pcbridge._common.description import Description
from pcbridge._common.types import Floats, Ints, Name
from pcbridge._errors import InputError
from pcbridge._kernels.fisher import Moments, fill_statistics, make_workspace
from pcbridge._question import Question

_REMEMBERED_STATISTICS = 1 << 20


class BuiltInTest(abc.ABC):
    """A statistic z that is about N(0, 1) under conditional independence."""

    @abc.abstractmethod
    def bind(self, question: Question) -> Statistics:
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
