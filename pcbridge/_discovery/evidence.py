"""What a method found out about the graph. It is plain data, and is saved whole."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple, final

import numpy as np

from pcbridge._common.sections import FLAT, UNPRINTED, Content, Saved
from pcbridge._common.types import Flags, Floats, Ints, Marks
from pcbridge._graphs.dags import equivalence_class
from pcbridge._graphs.validity import REASONS
from pcbridge._kernels.validity import VALID

FROM_GIVEN_GRAPH = "from the graph that was given"
FROM_KNOWLEDGE = "all that the knowledge allows"
FROM_ALL_ORDERS = "the outermost of all that the knowledge allows"
FROM_BEST_ORDERS = "from the causal orders that fit best"
FROM_MENDED_RUNS = (
    "from every run of the PC algorithm, with conflicting directions read either way "
    "and required edges added, since no run passed the screen"
)
MOST_SUPPORT = "has the most support"
UNRANKED = "fits best, though not so clearly as to rank the others below it"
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


def _write_graphs(runs: Runs) -> list[str]:
    """Each matrix as its digits, row by row."""
    digits = (runs.graphs + ord("0")).astype(np.uint8)
    return [graph.tobytes().decode() for graph in digits]


def _read_graphs(content: Content) -> Marks:
    texts = content["graphs"]
    size = math.isqrt(len(texts[0])) if texts else 0
    digits = np.frombuffer("".join(texts).encode(), np.int8)
    return (digits - ord("0")).reshape(len(texts), size, size)


def _write_reasons(runs: Runs) -> list[str]:
    return [REASONS[code] for code in runs.discard_reasons.tolist()]


def _read_reasons(content: Content) -> Ints:
    code_of = {reason: code for code, reason in REASONS.items()}
    return np.array([code_of[reason] for reason in content["reasons"]], np.int64)


_GRAPHS = Saved(is_printed=False, write=_write_graphs, read=_read_graphs)
_REASONS = Saved(
    key="reasons", is_printed=False, write=_write_reasons, read=_read_reasons
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs:
    """The graph of each run of PC; or a given graph, as one run with no screen."""

    graphs: Annotated[Marks, _GRAPHS]  # runs × variables × variables
    discard_reasons: Annotated[Ints, _REASONS]  # for each run, a key of REASONS
    screen: str | None = None
    engine: str | None = None
    threshold: float | None = None
    c_star: float | None = None

    DERIVED: ClassVar = ("runs", "kept")

    @property
    def runs(self) -> int:
        return len(self.graphs)

    @property
    def kept(self) -> int:
        return int(self.is_kept.sum())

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


_NO_RUNS = Runs(
    graphs=np.empty((0, 0, 0), np.int8), discard_reasons=np.empty(0, np.int64)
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
    origin: Annotated[str, UNPRINTED]  # it completes "… adjustment sets, "
    why_best: Annotated[str, UNPRINTED] = MOST_SUPPORT  # it completes "the set that …"
    # Sentences on how the interval was made.
    remarks: Annotated[tuple[str, ...], UNPRINTED] = ()
    runs: Annotated[Runs, FLAT] = _NO_RUNS
    best_dags: Annotated[BestDags | None, Saved(key="deficits", is_printed=False)] = (
        None
    )

    def __init_subclass__(cls) -> None:
        raise TypeError(
            "What a subclass of Evidence added would be lost on saving. Put sentences "
            "in its remarks, and numbers in AdjustmentSets.columns."
        )

    @property
    def has_graphs(self) -> bool:
        return self.runs.runs > 0 or self.best_dags is not None

    @property
    def is_learned(self) -> bool:
        """Whether the graphs came from a search of the data."""
        return self.runs.screen is not None or self.best_dags is not None

    def edge_support(self, tiers: Ints) -> EdgeSupport:
        if self.runs.runs > 0:
            return self.runs.edge_support()
        if self.best_dags is not None:
            return self.best_dags.edge_support(tiers)
        nothing = np.zeros((len(tiers), len(tiers)))
        return EdgeSupport(adjacent=nothing, directed=nothing, of="no graph")
