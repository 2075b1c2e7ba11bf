"""A test bound to data, in the two forms that the engines take.

A test is a row (i, j, |S|, S...) of column positions, with i < j and S rising.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Callable, Sequence, Union

import numpy as np

from pcbridge._errors import InputError
from pcbridge._kernels.fisher import fill_fisher_z, fisher_scratch
from pcbridge._types import Array, Name

_REMEMBERED = 1 << 20


@dataclass(frozen=True, eq=False)
class Correlations:
    """Fisher's z, which compiled code computes for itself."""

    correlation: Array
    n: int

    def many(self, tests: Array) -> Array:
        out = np.empty(len(tests))
        held, factor = fisher_scratch(len(self.correlation))
        fill_fisher_z(self.correlation, self.n, tests, held, factor, out)
        return out

    def one(self, i: int, j: int, given: tuple[int, ...]) -> float:
        return float(self.many(np.array([[i, j, len(given), *given]], np.int64))[0])


class Callback:
    """A statistic that Python computes on demand. Recent values are remembered."""

    def __init__(
        self, function: Callable[[int, int, tuple], float], names: Sequence[Name]
    ) -> None:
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


Statistics = Union[Correlations, Callback]
