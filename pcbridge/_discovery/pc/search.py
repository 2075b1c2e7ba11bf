"""A search, as either engine takes it, and what comes of one."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from pcbridge._common import limits
from pcbridge._common.choices import ColliderRule
from pcbridge._common.progress import on_threads
from pcbridge._common.types import Flags, Ints, Marks
from pcbridge._discovery.independence.interface import (
    Callback,
    Correlations,
    Statistics,
)
from pcbridge._discovery.pc.draws import NO_NOISE, Draws
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy
from pcbridge._graphs.validity import find_faults
from pcbridge._knowledge.constraints import Constraints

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


# The graphs of a search's runs, and what is wrong with each.

_GRAPHS_PER_JOB = 2048


class RunGraphs:
    """``marks[run, a, b]`` is 1 for a mark from a to b, and 2 for a clash."""

    def __init__(self, marks: Marks, n_jobs: int = 1) -> None:
        self.marks = marks
        self._n_jobs = n_jobs
        self._faults: dict[bytes, Ints] = {}

    def __len__(self) -> int:
        return len(self.marks)

    def faults(self, within: Flags) -> Ints:
        """For each run, the key in ``REASONS`` of its graph among those variables.

        The questions that share a search share this work too.
        """
        key = within.tobytes()
        if key not in self._faults:
            self._faults[key] = self._find_faults(within)
        return self._faults[key].copy()

    def _find_faults(self, within: Flags) -> Ints:
        if len(self) <= _GRAPHS_PER_JOB:
            return find_faults(self.marks, within)
        jobs = np.array_split(self.marks, len(self) // _GRAPHS_PER_JOB + 1)
        return np.concatenate(
            on_threads(lambda marks: find_faults(marks, within), jobs, self._n_jobs)
        )
