"""What a method found out about the graph. It is plain data, and is saved whole."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, final

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints, Marks
from pcbridge._graphs.dags import equivalence_class
from pcbridge._kernels.validity import VALID

FROM_GIVEN_GRAPH = "from the graph that was given"
FROM_KNOWLEDGE = "all that the knowledge allows"
FROM_BEST_ORDERS = "from the causal orders that fit best"
FROM_MENDED_RUNS = (
    "from every run of the PC algorithm, with conflicting directions read either way "
    "and required edges added, since no run passed the screen"
)
MOST_SUPPORT = "has the most support"
BEST_ORDER = "comes from the best-fitting order"

_WHAT_KEPT_RUNS_GAVE = {
    "graph": "gave a valid graph",
    "tier": "gave a graph that is valid within the exposure's tier",
    "local": "gave consistent directions to the edges at the exposure",
}


def from_runs(screen: str, n_kept: int, runs: int) -> str:
    """An `Evidence.origin`."""
    if runs == 1:
        return "from one run of the PC algorithm"
    gave = _WHAT_KEPT_RUNS_GAVE[screen]
    return f"from the {n_kept:,} of {runs:,} runs of the PC algorithm that {gave}"


def most_often(count: float, n_kept: int) -> str:
    """An `Evidence.why_best`."""
    return f"came up most often, in {count:,.0f} of the {n_kept:,} kept runs"


class EdgeSupport(NamedTuple):
    """Shares between 0 and 1, and what they are shares of."""

    adjacent: Floats  # [a, b]: a and b are joined
    directed: Floats  # [a, b]: the edge is the arrow a → b
    of: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs:
    """The graph of each run of PC; or a given graph, as one run with no screen."""

    graphs: Marks  # runs × variables × variables
    discard_reasons: Ints  # for each run, a key of REASONS
    screen: str | None = None
    engine: str | None = None
    threshold: float | None = None
    c_star: float | None = None

    @property
    def is_kept(self) -> Flags:
        return self.discard_reasons == VALID

    def edge_support(self) -> EdgeSupport:
        forwards = self.graphs[self.is_kept] != 0
        backwards = forwards.transpose(0, 2, 1)
        if self.screen is None:
            of = "the given graph"
        elif len(forwards) == 1:
            of = "the 1 kept run"
        else:
            of = f"the {len(forwards):,} kept runs"
        return EdgeSupport(
            adjacent=(forwards | backwards).mean(axis=0),
            directed=(forwards & ~backwards).mean(axis=0),
            of=of,
        )


Arrows = tuple[tuple[int, int], ...]  # each is (parent, child)


@dataclass(frozen=True, kw_only=True)
class BestDags:
    """The best DAG for each of the best-fitting sets, and its gap in BIC.

    Only edges into the exposure's tier are learned.
    """

    margin: float  # the gap at which a set was dropped
    deficits: tuple[float, ...]  # each DAG's gap to the best of all
    arrows: tuple[Arrows, ...]

    def edge_support(self, tiers: Ints) -> EdgeSupport:
        """Each DAG counts in proportion to exp(−BIC / 2)."""
        weights = np.exp(-np.array(self.deficits) / 2)
        shape = (len(tiers), len(tiers))
        adjacent = np.zeros(shape)
        directed = np.zeros(shape)
        for weight, arrows in zip(weights / weights.sum(), self.arrows):
            dag = np.zeros(shape, bool)
            for parent, child in arrows:
                dag[parent, child] = True
            graph = equivalence_class(dag, tiers[:, None] < tiers)
            assert graph is not None
            adjacent += weight * (dag | dag.T)
            is_arrow = (graph != 0) & (graph.T == 0)
            directed += weight * is_arrow
        return EdgeSupport(
            adjacent=adjacent,
            directed=directed,
            of="the best-fitting graphs, weighted by fit",
        )


@final
@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    origin: str  # it completes "… adjustment sets, "
    why_best: str = MOST_SUPPORT  # it completes "the set that …"
    remarks: tuple[str, ...] = ()  # sentences on how the interval was made
    runs: Runs | None = None
    best_dags: BestDags | None = None

    def __init_subclass__(cls) -> None:
        raise TypeError(
            "What a subclass of Evidence added would be lost on saving. Put sentences "
            "in its remarks, and numbers in AdjustmentSets.columns."
        )

    @property
    def has_graphs(self) -> bool:
        return self.runs is not None or self.best_dags is not None

    @property
    def is_learned(self) -> bool:
        """Whether the graphs came from a search of the data."""
        searched_by_pc = self.runs is not None and self.runs.screen is not None
        return searched_by_pc or self.best_dags is not None

    def edge_support(self, tiers: Ints) -> EdgeSupport:
        if self.runs is not None:
            return self.runs.edge_support()
        if self.best_dags is not None:
            return self.best_dags.edge_support(tiers)
        nothing = np.zeros((len(tiers), len(tiers)))
        return EdgeSupport(adjacent=nothing, directed=nothing, of="no graph")
