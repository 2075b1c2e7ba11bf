"""A search, as either engine takes it, and what comes of one."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from pcbridge._common import limits
from pcbridge._common.choices import ColliderRule
from pcbridge._common.types import Ints
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy
from pcbridge._independence.interface import Callback, Correlations, Statistics
from pcbridge._knowledge.constraints import Constraints
from pcbridge._methods.pc.draws import NO_NOISE, Draws
from pcbridge._methods.pc.run_graphs import RunGraphs

StatisticsOfRun = Callable[[int], Statistics]


@dataclass(frozen=True, eq=False)
class Search:
    """Runs of tiered PC-stable, the paper's Algorithm 1.

    A test finds independence when |statistic + noise| ≤ `threshold`.
    """

    statistics: Statistics | StatisticsOfRun
    constraints: Constraints
    threshold: float
    draws: Draws = NO_NOISE
    runs: int = 1
    rule: ColliderRule = "majority"
    max_conditioning: int | None = None

    def __post_init__(self) -> None:
        if self.runs * self.size**2 > limits.GRAPH_BYTES:
            raise TooLarge(
                f"{self.runs:,} graphs over {self.size} variables are past the limit "
                f"of {limits.GRAPH_BYTES:,} bytes.",
                Remedy("Use fewer runs", runs=...),
            )

    @property
    def key(self) -> Hashable:
        """The same for two searches of one method and table that give equal graphs."""
        return (
            self.runs_share_statistics,
            self.constraints.key,
            self.threshold,
            self.draws,
            self.runs,
            self.rule,
            self.max_conditioning,
        )

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.constraints.tiers)

    @property
    def runs_share_statistics(self) -> bool:
        """Whether all runs have the same statistics, before their noise."""
        return isinstance(self.statistics, Correlations | Callback)

    @property
    def largest_set(self) -> int:
        """The most variables that a test for an edge conditions on."""
        if self.max_conditioning is None:
            return self.size
        return int(min(self.max_conditioning, self.size))

    def statistics_of(self, run: int) -> Statistics:
        if isinstance(self.statistics, Correlations | Callback):
            return self.statistics
        return self.statistics(run)


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchOutput:
    search: Search
    graphs: RunGraphs
    calls: Ints  # the number of tests that tpc makes in each run
