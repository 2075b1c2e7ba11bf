"""The answer: a union of intervals, and the adjustment sets behind it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Array, Flags, Floats, Ints, Name
from pcbridge._numerics.intervals import Intervals, Union


class Hint(NamedTuple):
    """The interval's length, if a variable were known to come before or after."""

    variable: Name
    comes: str  # "before" or "after" the exposure
    length: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ConfidenceSet(Union):
    """The sets are in order of rising estimate.

    Estimates and ends are on the scale of the effect. For a ratio, ``std_error`` is
    that of its logarithm.
    """

    intervals: Intervals
    sets: Flags  # sets × variables
    columns: Mapping[str, Array]  # estimate, std_error, lower, upper, and the method's
    support: Floats  # higher for sets that the data support better
    set_level: float  # the confidence level of a single set's interval
    naive: Intervals
    crude: tuple[float, float, float] | None  # estimate, lower and upper
    hints: tuple[Hint, ...]  # the shortest first

    @property
    def estimate(self) -> float:
        return float(np.median(self.columns["estimate"][self.best_sets]))

    @property
    def estimate_range(self) -> tuple[float, float]:
        estimates = self.columns["estimate"]
        return float(estimates[0]), float(estimates[-1])

    @property
    def best_sets(self) -> Ints:
        """Those that tie for the most support."""
        return np.flatnonzero(self.support == self.support.max())

    @property
    def end_sets(self) -> list[int]:
        """The sets that give the lowest and the highest end."""
        lowest = self.columns["lower"].argmin()
        highest = self.columns["upper"].argmax()
        return [int(lowest), int(highest)]

    @property
    def deciding_sets(self) -> Flags:
        """The set behind the estimate, and those behind the interval's two ends."""
        middle_of_best = self.best_sets[len(self.best_sets) // 2]
        return self.sets[[middle_of_best, *self.end_sets]]
