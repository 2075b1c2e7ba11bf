"""A partly directed graph over named variables, and its text for other programs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, overload

import numpy as np
import pandas as pd

from pcbridge._common.names import find_name
from pcbridge._common.types import Flags, Marks, Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._graphs import dags, exports
from pcbridge._graphs.exports import Edge, EdgeKind
from pcbridge._graphs.validity import REASONS, find_faults
from pcbridge._kernels.bits import unpack
from pcbridge._kernels.meek import CLASH_MARK

if TYPE_CHECKING:
    import networkx

# Where there is a mark from a to b, the entry [b, a] tells the kind of edge.
_KINDS: dict[int, EdgeKind] = {0: "directed", 1: "undirected", CLASH_MARK: "clash"}
ARROWS = {"directed": "->", "undirected": "--", "clash": "<->"}


class Graph:
    """A partly directed graph over named variables.

    Parameters
    ----------
    matrix
        Entry [a, b] is 1 for a mark from a to b. So a → b is [a, b] = 1 with
        [b, a] = 0, an undirected edge is 1 both ways, and a clash is 2 both ways.
    names
        The variables, in the matrix's order. By default 0, 1, ...

    Examples
    --------
    >>> import pcbridge as pb
    >>> chain = pb.Graph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], ["a", "b", "c"])
    >>> chain
    <Graph: a -- b, b -- c>
    >>> chain.parent_sets("b")
    [(), ('a',), ('c',)]
    >>> len(list(chain.dags()))
    3
    """

    def __init__(self, matrix: object, names: Sequence[Name] | None = None) -> None:
        self.matrix: Marks = _checked_marks(matrix)
        size = len(self.matrix)
        self.names = tuple(range(size) if names is None else names)
        if len(self.names) != size or len(set(self.names)) != size:
            raise InputError(f"This graph needs {size} different names.")

    @property
    def flaw(self) -> str:
        """Why the graph is not valid; empty if it is."""
        every_node = np.ones(len(self.names), bool)
        (fault,) = find_faults(self.matrix[None], every_node)
        return REASONS[fault]

    def dags(self) -> Iterator[Graph]:
        """Each DAG with the graph's arrows and no new collider, one at a time."""
        return (Graph(dag, self.names) for dag in dags.iterate_dags(self.matrix))

    def parent_sets(self, name: Name) -> list[tuple[Name, ...]]:
        """The parent sets that `name` has in the DAGs of a valid graph."""
        node = find_name(name, self.names, "in the graph")
        if flaw := self.flaw:
            raise InputError(f"The graph is not valid: {flaw}.")
        size = len(self.names)
        # The sets of one run always come in one batch.
        (batch,) = dags.parent_sets(
            graphs=self.matrix[None],
            runs=np.zeros(1, np.int64),
            within=np.ones(size, bool),
            node=node,
        )
        return name_sets(unpack(batch.sets, size), self.names)

    def to_frame(self) -> pd.DataFrame:
        """The matrix: entry [a, b] is 1 for a mark from a to b, 2 for a clash."""
        names = list(self.names)
        return pd.DataFrame(self.matrix.astype(int), index=names, columns=names)

    def to_networkx(self) -> networkx.DiGraph:
        """An arc for each mark, with ``kind`` "directed", "undirected" or "clash"."""
        import networkx

        graph = networkx.DiGraph()
        graph.add_nodes_from(self.names)
        for tail, head, kind in edges_of(self.matrix):
            graph.add_edge(self.names[tail], self.names[head], kind=kind)
            if kind != "directed":
                graph.add_edge(self.names[head], self.names[tail], kind=kind)
        return graph

    def to_dot(self) -> str:
        """Graphviz text. A clash is red, with two heads."""
        return exports.dot_text(self.names, edges_of(self.matrix))

    def to_dagitty(self, *, strict: bool = True) -> str:
        """dagitty text. A clash is ``--``, since ``<->`` means a hidden confounder.

        A name that dagitty cannot read is an error. So is an arrow on a cycle, even one
        that runs through undirected edges, which fails dagitty's validation. Unless it
        is `strict`, such a graph gets the type ``digraph``, which dagitty only draws.
        """
        edges = edges_of(self.matrix)
        on_cycles = exports.arrows_on_cycles(self.matrix)
        if on_cycles and strict:
            tail, head = (self.names[node] for node in on_cycles[0])
            raise InputError(
                f"dagitty does not accept this graph: a path leads from {head!r} back "
                f"to its parent {tail!r}, by arrows or undirected edges.",
                Remedy("To draw it there all the same, use to_dagitty(strict=False)"),
            )
        kind = "dag" if all(edge.kind == "directed" for edge in edges) else "pdag"
        return exports.dagitty_text(self.names, edges, "digraph" if on_cycles else kind)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Graph)
            and self.names == other.names
            and np.array_equal(self.matrix, other.matrix)
        )

    def __hash__(self) -> int:
        return hash((self.names, self.matrix.tobytes()))

    def __repr__(self) -> str:
        edges = ", ".join(
            f"{self.names[tail]} {ARROWS[kind]} {self.names[head]}"
            for tail, head, kind in edges_of(self.matrix)
        )
        return f"<Graph: {edges or 'no edges'}>"


def edges_of(marks: Marks) -> list[Edge]:
    """Each edge once. One with marks both ways starts at the earlier node."""
    edges = []
    for tail, head in np.argwhere(marks).tolist():
        kind = _KINDS[marks[head, tail]]
        if kind == "directed" or tail < head:
            edges.append(Edge(tail=tail, head=head, kind=kind))
    return edges


def _checked_marks(matrix: object) -> Marks:
    """A read-only copy, if [a, b] is 1 for a mark from a to b, 2 for a clash, or 0."""
    given = np.asarray(matrix)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"A graph's matrix must be square, not {given.shape}.")
    clashes = given == CLASH_MARK
    if not ((given == 0) | (given == 1) | clashes).all():
        raise InputError("A graph's matrix may hold only 0, 1 and 2.")
    if given.diagonal().any() or (clashes != clashes.T).any():
        raise InputError(
            "No edge may join a variable to itself, and a clash is 2 both ways."
        )
    marks = given.astype(np.int8)
    marks.flags.writeable = False
    return marks


class Graphs(Sequence[Graph]):
    """The graphs of all runs, held as one array and wrapped when asked for.

    ``matrices[run, a, b]`` is 1 for a mark from a to b, and 2 for a clash.
    """

    def __init__(self, matrices: Marks, names: Sequence[Name]) -> None:
        self._matrices = matrices
        self._names = names

    def __len__(self) -> int:
        return len(self._matrices)

    @overload
    def __getitem__(self, run: int) -> Graph: ...

    @overload
    def __getitem__(self, run: slice) -> Graphs: ...

    def __getitem__(self, run: int | slice) -> Graph | Graphs:
        if isinstance(run, slice):
            return Graphs(self._matrices[run], self._names)
        return Graph(self._matrices[run], self._names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self)} graphs over {len(self._names)} variables>"


def name_sets(flags: Flags, names: Sequence[Name]) -> list[tuple[Name, ...]]:
    """Each set of ``flags[set, variable]`` as a tuple of names."""
    return [
        tuple(name for name, inside in zip(names, row) if inside)
        for row in flags.tolist()
    ]
