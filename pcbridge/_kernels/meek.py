"""A graph as bit sets, and Meek's rules on it.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Array
from pcbridge._kernels.bits import bit, lowest, words
from pcbridge._kernels.compiler import helper, kernel


class Edges(NamedTuple):
    """A bit set for each node. An edge with a clash is in `adjacent` alone."""

    adjacent: Array
    parents: Array
    children: Array
    undirected: Array


def edges_scratch(size: int) -> Edges:
    return Edges(*np.zeros((4, size, words(size)), np.int64))


@helper
def load(graph: Array, within: Array, edges: Edges) -> None:
    """Fill `edges` with the part of `graph` among the nodes flagged in `within`."""
    d = len(graph)
    for a in range(d):
        for w in range(edges.adjacent.shape[1]):
            leaving = entering = clashing = np.int64(0)
            for b in range(64 * w, min(d, 64 * w + 64)):
                inside = -np.int64(within[a] & within[b]) & bit(b)
                leaving |= inside & -np.int64(graph[a, b] == 1)
                entering |= inside & -np.int64(graph[b, a] == 1)
                clashing |= inside & -np.int64(graph[a, b] == 2)
            edges.adjacent[a, w] = leaving | entering | clashing
            edges.parents[a, w] = entering & ~leaving
            edges.children[a, w] = leaving & ~entering
            edges.undirected[a, w] = leaving & entering


@helper
def forces(rule: int, edges: Edges, ambiguous: Array, a: int, b: int) -> bool:
    """Whether Meek's `rule` turns a - b into a → b. Ambiguous triples prove nothing."""
    adjacent, parents, children, undirected = edges
    width = adjacent.shape[1]
    for w in range(width):
        if rule == 1:  # x → a, with x and b apart
            if parents[a, w] & ~adjacent[b, w] & ~ambiguous[a, b, w]:
                return True
        elif rule == 2:  # a → x → b
            if children[a, w] & parents[b, w]:
                return True
        else:  # both need a - y → b
            rest = undirected[a, w] & parents[b, w]
            while rest:
                y = 64 * w + lowest(rest)
                rest &= rest - 1
                for v in range(width):
                    if rule == 3:  # a - x → b, with x and y apart
                        x = parents[b, v] & ~adjacent[y, v] & ~ambiguous[a, y, v]
                        x &= ~bit(y) if v == w else -1
                    else:  # a - x → y, with x and b apart
                        x = parents[y, v] & ~adjacent[b, v] & ~ambiguous[a, b, v]
                    if x & undirected[a, v]:
                        return True
    return False


@helper
def apply_rule(rule: int, edges: Edges, ambiguous: Array, graph: Array) -> bool:
    """Make, in `graph`, every orientation that `rule` finds in `edges`."""
    changed = False
    for a in range(len(graph)):
        for w in range(edges.undirected.shape[1]):
            rest = edges.undirected[a, w]
            while rest:
                b = 64 * w + lowest(rest)
                rest &= rest - 1
                if forces(rule, edges, ambiguous, a, b):
                    changed = True
                    if graph[a, b] == 1:
                        graph[b, a] = 0
                    else:  # the rule has just forced the other direction
                        graph[a, b] = graph[b, a] = 2
    return changed


@kernel
def close(graph: Array, everything: Array, edges: Edges, ambiguous: Array) -> None:
    """Apply the four rules in turn until none changes `graph`."""
    load(graph, everything, edges)
    idle, turn = 0, 0
    while idle < 4:
        idle += 1
        if apply_rule(turn % 4 + 1, edges, ambiguous, graph):
            load(graph, everything, edges)
            idle = 0
        turn += 1
