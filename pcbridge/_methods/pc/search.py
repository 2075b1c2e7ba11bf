"""A search, as either engine takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from pcbridge._independence.interface import Callback, Correlations, Statistics
from pcbridge._knowledge.constraints import Constraints
from pcbridge._methods.pc.draws import NO_NOISE, Draws

RULES = ("majority", "conservative", "sepset")


@dataclass(frozen=True, eq=False)
class Search:
    """Runs of tiered PC-stable that find independence when |draw| ≤ `threshold`.

    `statistics` are shared by all runs, or a function of the run's number.
    """

    statistics: Statistics | Callable[[int], Statistics]
    constraints: Constraints
    threshold: float
    draws: Draws = NO_NOISE
    runs: int = 1
    rule: str = "majority"
    max_conditioning: int | None = None

    @property
    def key(self) -> tuple:
        """The same for two searches of the same data that give the same graphs."""
        settings = (
            self.threshold,
            self.draws,
            self.runs,
            self.rule,
            self.max_conditioning,
        )
        return self.shared, self.constraints.key, *settings

    @property
    def size(self) -> int:
        return len(self.constraints.tiers)

    @property
    def shared(self) -> bool:
        return isinstance(self.statistics, (Correlations, Callback))

    @property
    def largest_set(self) -> int:
        most = self.size if self.max_conditioning is None else self.max_conditioning
        return int(min(most, self.size))

    def statistics_of(self, run: int) -> Statistics:
        if isinstance(self.statistics, (Correlations, Callback)):
            return self.statistics
        return self.statistics(run)
