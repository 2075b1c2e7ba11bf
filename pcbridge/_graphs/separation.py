"""The conditional independences that a DAG implies among its observed nodes.

A set d-separates two nodes exactly if it separates them in the moral graph of their
ancestors and its own (Lauritzen and others, 1990). A minimal set lies among the two
nodes' ancestors, so one undirected graph serves for all those sets. They are listed as
by Kloks and Kratsch (1998): each gives others, by moving one member to the near side.
"""

from __future__ import annotations

import collections
from collections.abc import Iterator

import numpy as np

from pcbridge._common.types import Flags
from pcbridge._graphs.dags import descendants

Nodes = frozenset[int]
Neighbours = dict[int, set[int]]


class Separators:
    """In the `dag`, [a, b] is true for a → b."""

    def __init__(self, dag: Flags, is_observed: Flags) -> None:
        self._parents = [_flagged(column) for column in dag.T]
        self._ancestors = [
            _flagged(descendants(dag.T, node)) for node in np.eye(len(dag), dtype=bool)
        ]
        self._latent = _flagged(~is_observed)

    def minimal(self, a: int, b: int) -> Iterator[tuple[int, ...]]:
        """Each minimal set of observed nodes that d-separates the two.

        Without latent nodes, the first is among the parents of the later one.
        """
        near, far = (b, a) if a in self._ancestors[b] else (a, b)
        graph = self._moral_graph(self._ancestors[a] | self._ancestors[b])
        if far in graph[near]:
            return
        first = _nearest_separator(graph, frozenset([near]), far)
        seen = {first}
        pending = collections.deque([first])
        while pending:
            separator = pending.popleft()
            yield tuple(sorted(separator))
            near_side = _component(graph, near, separator)
            for member in sorted(separator - graph[far]):
                other = _nearest_separator(graph, near_side | {member}, far)
                if other not in seen:
                    seen.add(other)
                    pending.append(other)

    def _moral_graph(self, nodes: Nodes) -> Neighbours:
        """A latent node is left out, and its neighbours are joined in its place."""
        graph: Neighbours = {node: set() for node in nodes}
        for node in nodes:
            _join(graph, self._parents[node] | {node})
        for node in nodes & self._latent:
            neighbours = frozenset(graph.pop(node))
            _join(graph, neighbours)
            for neighbour in neighbours:
                graph[neighbour].remove(node)
        return graph


def _flagged(flags: Flags) -> Nodes:
    return frozenset(np.flatnonzero(flags).tolist())


def _join(graph: Neighbours, nodes: Nodes) -> None:
    for node in nodes:
        graph[node] |= nodes
        graph[node].remove(node)


def _nearest_separator(graph: Neighbours, side: Nodes, far: int) -> Nodes:
    """The neighbours of a connected `side` that the `far` node can reach."""
    return _border(graph, _component(graph, far, _border(graph, side)))


def _border(graph: Neighbours, nodes: Nodes) -> Nodes:
    return frozenset().union(*(graph[node] for node in nodes)) - nodes


def _component(graph: Neighbours, start: int, removed: Nodes) -> Nodes:
    reached = frontier = frozenset([start])
    while frontier:
        frontier = _border(graph, frontier) - reached - removed
        reached |= frontier
    return reached
