"""The graph type."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd

from pcbridge._common.names import find_name
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError
from pcbridge._graphs import dags, text
from pcbridge._graphs.validity import REASONS, find_faults
from pcbridge._kernels.bits import unpack

if TYPE_CHECKING:
    import networkx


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

    def __init__(self, matrix: Any, names: Sequence[Name] | None = None) -> None:
        marks = np.asarray(matrix)
        if marks.ndim != 2 or marks.shape[0] != marks.shape[1]:
            raise InputError(f"A graph's matrix must be square, not {marks.shape}.")
        if not ((marks == 0) | (marks == 1) | (marks == 2)).all():
            raise InputError("A graph's matrix may hold only 0, 1 and 2.")
        if marks.diagonal().any() or ((marks == 2) != (marks.T == 2)).any():
            raise InputError(
                "No edge may join a variable to itself, and a clash is 2 both ways."
            )
        self.names = tuple(range(len(marks)) if names is None else names)
        if not len(self.names) == len(set(self.names)) == len(marks):
            raise InputError(f"This graph needs {len(marks)} different names.")
        self.matrix: Array = marks.astype(np.int8)
        self.matrix.flags.writeable = False

    @property
    def flaw(self) -> str:
        """Why the graph is not valid; empty if it is."""
        return REASONS[
            find_faults(self.matrix[None], np.ones(len(self.names), bool))[0]
        ]

    def dags(self) -> Iterator[Graph]:
        """Each DAG with the graph's arrows and no new collider, one at a time."""
        return (Graph(dag, self.names) for dag in dags.iterate_dags(self.matrix))

    def parent_sets(self, name: Name) -> list[tuple[Name, ...]]:
        """The parent sets that `name` has in the DAGs of a valid graph."""
        node, size = find_name(name, self.names, "in the graph"), len(self.names)
        if self.flaw:
            raise InputError(f"The graph is not valid: {self.flaw}.")
        ((sets, _, _),) = dags.parent_sets(
            self.matrix[None], np.zeros(1, np.int64), np.ones(size, bool), node
        )
        return name_sets(unpack(sets, size), self.names)

    def to_frame(self) -> pd.DataFrame:
        """The matrix: entry [a, b] is 1 for a mark from a to b, 2 for a clash."""
        names = list(self.names)
        return pd.DataFrame(self.matrix.astype(int), index=names, columns=names)

    def to_networkx(self) -> networkx.DiGraph:
        """An arc for each mark, with ``kind`` "directed", "undirected" or "clash"."""
        import networkx

        graph = networkx.DiGraph()
        graph.add_nodes_from(self.names)
        for a, b, kind in self._edges():
            graph.add_edge(self.names[a], self.names[b], kind=kind)
            if kind != "directed":
                graph.add_edge(self.names[b], self.names[a], kind=kind)
        return graph

    def to_dot(self) -> str:
        """Graphviz text. A clash is red, with two heads."""
        return text.to_dot(self.names, self._edges())

    def to_dagitty(self) -> str:
        """dagitty text. A clash is ``--``, since ``<->`` means a hidden confounder."""
        return text.to_dagitty(self.names, self._edges())

    def _edges(self) -> list[text.Edge]:
        kinds = ("directed", "undirected", "clash")
        return [
            (a, b, kinds[self.matrix[b, a]])
            for a, b in np.argwhere(self.matrix).tolist()
            if a < b or not self.matrix[b, a]
        ]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Graph)
            and self.names == other.names
            and np.array_equal(self.matrix, other.matrix)
        )

    def __hash__(self) -> int:
        return hash((self.names, self.matrix.tobytes()))

    def __repr__(self) -> str:
        arrows = {"directed": "->", "undirected": "--", "clash": "<->"}
        edges = (
            f"{self.names[a]} {arrows[kind]} {self.names[b]}"
            for a, b, kind in self._edges()
        )
        return f"<Graph: {', '.join(edges) or 'no edges'}>"


class Graphs(Sequence[Graph]):
    """The graphs of all runs, held as one array and wrapped when asked for."""

    def __init__(self, matrices: Array, names: Sequence[Name]) -> None:
        self._matrices, self._names = matrices, names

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


def name_sets(flags: Array, names: Sequence[Name]) -> list[tuple[Name, ...]]:
    """Rows of booleans as tuples of names."""
    return [
        tuple(name for name, inside in zip(names, row) if inside)
        for row in flags.tolist()
    ]
