"""A test bound to data, in the two forms that the engines take.

A test is a row (i, j, |S|, S...) of column positions, with i < j and S rising.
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
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError
from pcbridge._kernels.fisher import Moments, fill_statistics, make_workspace
from pcbridge._question import Question

_REMEMBERED = 1 << 20


class _Workspaces(threading.local):
    def __init__(self, starts: Array) -> None:
        self.mine = make_workspace(starts)


@dataclass(frozen=True, eq=False)
class Correlations:
    """Fisher's z or Wilks' Λ, which compiled code computes for itself."""

    moments: Moments

    @functools.cached_property
    def _workspaces(self) -> _Workspaces:
        return _Workspaces(self.moments.starts)

    def many(self, tests: Array) -> Array:
        out = np.empty(len(tests))
        fill_statistics(self.moments, tests, self._workspaces.mine, out)
        return out

    def one(self, i: int, j: int, given: tuple[int, ...]) -> float:
        return float(self.many(np.array([[i, j, len(given), *given]], np.int64))[0])


class Callback:
    """A statistic that Python computes on demand. Recent values are remembered.

    If it is slow because it fits a regression for each variable and set, `fitted`
    counts those, and a search with the `stand_in` shows how many will be needed.
    """

    def __init__(
        self,
        function: Callable[[int, int, tuple], float],
        names: Sequence[Name],
        stand_in: Correlations | None = None,
        fitted: Callable[[], int] = int,
    ) -> None:
        self.stand_in, self.fitted = stand_in, fitted
        self._function, self._names = function, names
        self.one = functools.lru_cache(_REMEMBERED)(self._checked)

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


class BuiltInTest(abc.ABC):
    @abc.abstractmethod
    def _bind(self, question: Question) -> Statistics:
        """Check that the test suits the data, and return its statistic."""

    @abc.abstractmethod
    def _describe(self) -> Description:
        """What the result says of the test."""
