"""The records of a graph that was learned, and of one that was checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from pcbridge._common.sections import FLAT
from pcbridge._common.types import Name
from pcbridge._findings.finding import Findings
from pcbridge._graphs.exports import EdgeKind
from pcbridge._graphs.graph import Graph
from pcbridge._kernels.meek import CLASH_MARK
from pcbridge._result.record import FINDINGS, DataSummary, Provenance

# The marks from a to b, and from b to a.
_MARKS = {"directed": (1, 0), "undirected": (1, 1), "clash": (CLASH_MARK, CLASH_MARK)}


@dataclass(frozen=True, kw_only=True)
class JoinedPair:
    """The shares are of all the resamples, and None if there were none."""

    a: Name
    b: Name
    kind: EdgeKind | None  # in the graph of the data; if directed, it is a → b
    joined: float | None
    a_to_b: float | None
    b_to_a: float | None
    clash: float | None
    strength: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class GraphRecord:
    data: Annotated[DataSummary, FLAT]
    edges: tuple[JoinedPair, ...]  # those of the graph first, and the steadiest first
    alpha: float
    resamples: int
    engine: str
    findings: Annotated[Findings, FINDINGS]
    provenance: Annotated[Provenance, FLAT]

    @property
    def in_graph(self) -> list[JoinedPair]:
        return [edge for edge in self.edges if edge.kind]

    @property
    def graph(self) -> Graph:
        place_of = {name: place for place, name in enumerate(self.data.variables)}
        marks = np.zeros((len(place_of), len(place_of)), np.int8)
        for edge in self.edges:
            if edge.kind:
                a, b = place_of[edge.a], place_of[edge.b]
                marks[a, b], marks[b, a] = _MARKS[edge.kind]
        return Graph(marks, self.data.variables)


@dataclass(frozen=True, kw_only=True)
class ImpliedTest:
    a: Name
    b: Name
    given: tuple[Name, ...]
    estimate: float
    p_value: float
    p_adjusted: float


@dataclass(frozen=True, kw_only=True)
class Change:
    """What the arrow cause → effect would do, if it were added to the graph."""

    cause: Name
    effect: Name
    # To the adjustment set, and from it. None if no set would be valid.
    added: tuple[Name, ...] | None
    dropped: tuple[Name, ...]
    estimate: float  # without the arrow
    new_estimate: float | None  # None if the estimator has no answer
    std_errors: float | None  # the size of the move, in those of `estimate`


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckRecord:
    exposure: Name | None
    outcome: Name | None
    n: int
    alpha: float
    test: str  # its name
    seed: int
    tests: tuple[ImpliedTest, ...]  # by rising p-value
    changes: tuple[Change, ...]  # the largest first
    findings: Annotated[Findings, FINDINGS]

    DERIVED: ClassVar = ("refuted",)

    @property
    def failures(self) -> list[ImpliedTest]:
        return [test for test in self.tests if test.p_adjusted < self.alpha]

    @property
    def refuted(self) -> bool:
        return bool(self.failures)
