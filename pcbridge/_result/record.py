"""Everything that a result holds. Its views and its file are all made from this."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Mapping

from pcbridge._result.union import Intervals, total_length
from pcbridge._types import Array, Name


@dataclass(frozen=True, eq=False)
class Record:
    """Private. The fields that users see are described under `Result`."""

    exposure: Name
    outcome: Name
    variables: tuple[Name, ...]
    tiers: tuple[int, ...]
    n: int
    level: float
    contrast: tuple[float, float] | None
    risk_difference: bool
    labels: tuple[tuple[str, ...], ...]  # for 0 and 1, of the exposure and the outcome
    intervals: Intervals
    naive: Intervals
    sets: Array  # a row of booleans for each set, by rising estimate
    columns: Mapping[str, Array]  # estimate, std_error, lower, upper, and the method's
    marks: Array  # runs × variables × variables
    flaws: Array  # for each run, a key of REASONS
    hint_rows: tuple[tuple[Name, str, float], ...]
    tuning_rows: tuple[tuple[float, float, str, Intervals], ...]
    c_star: float | None
    threshold: float | None
    screen: str | None
    engine: str | None
    seed: int
    notes: tuple[str, ...]
    settings: Mapping[str, Any]
    versions: Mapping[str, str]

    @property
    def hull(self) -> tuple[float, float]:
        """The lowest and the highest end of the intervals."""
        return self.intervals[0][0], self.intervals[-1][1]

    @property
    def length(self) -> float:
        """The total length of the intervals."""
        return total_length(self.intervals)

    @property
    def kept(self) -> int:
        """The number of runs that the screen kept."""
        return int((self.flaws == 0).sum())

    @property
    def method(self) -> str:
        """The name of the method's class."""
        return str(self.settings["method"]["class"])
