"""Whether a graph is valid: no clash, some DAG extends it, and Meek adds nothing.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash.
"""

from __future__ import annotations

from pcbridge._common.types import Array
from pcbridge._kernels.bits import bit, has, lowest
from pcbridge._kernels.compiler import helper, kernel
from pcbridge._kernels.meek import Edges, forces, load

VALID, CLASH, CYCLE, NO_EXTENSION, NOT_CLOSED, NOT_ADJACENT = range(6)


@helper
def _can_be_last(edges: Edges, left: Array, v: int, colliders_matter: bool) -> bool:
    """Whether `v` can be a sink among the nodes `left` (Dor and Tarsi's condition)."""
    width = left.shape[1]
    for w in range(width):
        if edges.children[v, w] & left[0, w]:
            return False
    for w in range(width if colliders_matter else 0):
        rest = edges.undirected[v, w] & left[0, w]
        while rest:
            u = 64 * w + lowest(rest)
            rest &= rest - 1
            for k in range(width):
                apart = edges.adjacent[v, k] & left[0, k] & ~edges.adjacent[u, k]
                if apart != (bit(u) if k == w else 0):
                    return False
    return True


@helper
def peel(edges: Edges, left: Array, order: Array, colliders_matter: bool) -> bool:
    """Remove sinks until no node is left; `order` gets each node's causal position."""
    count = len(order)
    for w in range(left.shape[1]):
        left[0, w] = -1
    while count:
        before = count
        for v in range(len(order) - 1, -1, -1):
            if has(left, 0, v) and _can_be_last(edges, left, v, colliders_matter):
                left[0, v >> 6] &= ~bit(v)
                count -= 1
                order[v] = count
        if count == before:
            return False
    return True


@helper
def first_fault(
    graph: Array, within: Array, edges: Edges, nothing: Array, left: Array, order: Array
) -> int:
    """The first thing wrong with the part of `graph` flagged in `within`."""
    d = len(graph)
    for a in range(d):
        for b in range(a):
            if graph[a, b] == 2 and within[a] and within[b]:
                return CLASH
    load(graph, within, edges)
    for strict in range(1, -1, -1):
        if peel(edges, left, order, strict == 1):
            if strict:
                break
            return NO_EXTENSION
        if not strict:
            return CYCLE
    for a in range(d):
        for b in range(d):
            if has(edges.undirected, a, b):
                for rule in range(1, 5):
                    if forces(rule, edges, nothing, a, b):
                        return NOT_CLOSED
    return VALID


@kernel
def fill_faults(
    graphs: Array,
    within: Array,
    edges: Edges,
    nothing: Array,
    left: Array,
    order: Array,
    out: Array,
) -> None:
    """`nothing` is an empty table of ambiguous triples.

    If some DAG extends the last graph, `order` is left with its causal positions.
    """
    for run in range(len(graphs)):
        out[run] = first_fault(graphs[run], within, edges, nothing, left, order)
