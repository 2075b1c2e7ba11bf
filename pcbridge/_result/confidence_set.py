"""The answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Array, Name
from pcbridge._numerics.intervals import Intervals, Union

Hint = tuple[Name, str, float]


@dataclass(frozen=True, eq=False)
class ConfidenceSet(Union):
    """The answer, on the scale of the effect. Sets are in order of rising estimate."""

    intervals: Intervals
    sets: Array  # a row of booleans for each set
    columns: Mapping[str, Array]  # estimate, std_error, lower, upper, and the method's
    support: Array  # higher for sets that the data support better
    set_level: float  # the confidence level of a single set's interval
    naive: Intervals
    crude: tuple[float, float, float] | None
    hints: tuple[Hint, ...]

    @property
    def estimate(self) -> float:
        return float(np.median(self.columns["estimate"][self.best_sets]))

    @property
    def best_sets(self) -> Array:
        return np.flatnonzero(self.support == self.support.max())

    @property
    def end_sets(self) -> list[int]:
        """The sets that give the lowest and the highest end."""
        return [
            int(self.columns["lower"].argmin()),
            int(self.columns["upper"].argmax()),
        ]
