"""What a method found out about the graph: a part of a result that describes itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Array
from pcbridge._graphs.dags import equivalence_class
from pcbridge._numerics.intervals import Intervals

_KEPT = {
    "graph": "gave a valid graph",
    "tier": "gave a graph that is valid within the exposure's tier",
    "local": "gave consistent directions to the edges at the exposure",
}


class EdgeSupport(NamedTuple):
    """Shares between 0 and 1, and what they are shares of."""

    adjacent: Array  # [a, b]: a and b are joined
    directed: Array  # [a, b]: the edge is the arrow a → b
    of: str


class Tuning(NamedTuple):
    c_star: float
    kept: float  # the share of the runs, before any change of screen
    screen: str | None
    intervals: Intervals


@dataclass(frozen=True, eq=False)
class Evidence:
    origin: str  # it completes "… adjustment sets, "

    has_graphs = False

    @property
    def used_tpc(self) -> bool:
        return False

    def remarks(self) -> list[str]:
        return []

    def why_best(self, support: float) -> str:
        """It completes "the set that …", given the set's support."""
        return "has the most support"

    def edge_support(self, tiers: Array) -> EdgeSupport:
        nothing = np.zeros((len(tiers), len(tiers)))
        return EdgeSupport(nothing, nothing, "no graph")


@dataclass(frozen=True, eq=False)
class Runs(Evidence):
    """The graph of each run of PC; or a given graph, as one run with no screen."""

    graphs: Array  # runs × variables × variables
    discard_reasons: Array  # for each run, a key of REASONS
    screen: str | None = None
    engine: str | None = None
    threshold: float | None = None
    c_star: float | None = None
    tuning: tuple[Tuning, ...] = ()
    confirmed: tuple[int, ...] = ()

    has_graphs = True

    @property
    def used_tpc(self) -> bool:
        return self.engine == "tpc" or bool(self.confirmed)

    @property
    def kept(self) -> Array:
        return self.discard_reasons == 0

    def remarks(self) -> list[str]:
        if not self.confirmed:
            return []
        *others, last = map(str, self.confirmed)
        runs = f"runs {', '.join(others)} and {last}" if others else f"run {last}"
        return [
            "The compiled (native) engine did the search. As a check, R's tpc repeated "
            f"{runs} (counted from 0), and confirmed the graphs."
        ]

    def why_best(self, support: float) -> str:
        return (
            f"came up most often, in {support:,.0f} of the {self.kept.sum():,} kept "
            "runs"
        )

    def edge_support(self, tiers: Array) -> EdgeSupport:
        marks, count = self.graphs[self.kept] != 0, int(self.kept.sum())
        back = marks.transpose(0, 2, 1)
        of = (
            f"the {count:,} kept run{'s' * (count > 1)}"
            if self.screen
            else "the given graph"
        )
        return EdgeSupport(
            (marks | back).mean(axis=0), (marks & ~back).mean(axis=0), of
        )


def runs_origin(screen: str, kept: int, runs: int) -> str:
    if runs == 1:
        return "from one run of the PC algorithm"
    return (
        f"from the {kept:,} of {runs:,} runs of the PC algorithm that {_KEPT[screen]}"
    )


@dataclass(frozen=True, eq=False)
class Deficits(Evidence):
    """The best DAG for each of the best-fitting sets, and its gap in BIC.

    Only edges into the exposure's tier are learned.
    """

    margin: float
    deficits: tuple[float, ...]
    arrows: tuple[tuple[tuple[int, int], ...], ...]  # of each DAG

    has_graphs = True

    def why_best(self, support: float) -> str:
        return "comes from the best-fitting order"

    def edge_support(self, tiers: Array) -> EdgeSupport:
        weights = np.exp(-np.array(self.deficits) / 2)
        adjacent, directed = np.zeros((2, len(tiers), len(tiers)))
        for weight, arrows in zip(weights / weights.sum(), self.arrows):
            dag = np.zeros(adjacent.shape, bool)
            dag[tuple(np.array(arrows, int).reshape(-1, 2).T)] = True
            graph = equivalence_class(dag, tiers[:, None] < tiers)
            assert graph is not None
            adjacent += weight * (dag | dag.T)
            directed += weight * (graph > graph.T)
        return EdgeSupport(
            adjacent, directed, "the best-fitting graphs, weighted by fit"
        )
