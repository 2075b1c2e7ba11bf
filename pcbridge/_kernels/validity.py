"""Whether a graph is valid: it has no clash, a DAG extends it, and it is Meek-closed.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash.

A DAG *extends* a graph if it has the same adjacencies, all of its arrows, and no new
collider. Dor and Tarsi (1992) find one from its last node back. A node can be last if

1. it has no child, and
2. each of its undirected neighbours is adjacent to all its other neighbours.

Point all edges at such a node, remove it, and repeat. An extension exists exactly when
this removes every node. With the first condition alone, every node is removed exactly
when there is no directed cycle.
"""

from __future__ import annotations

from pcbridge._common.types import BitSets, Flags, Ints, Marks
from pcbridge._kernels.bits import WORD_BITS, bit, contains, exclude, lowest
from pcbridge._kernels.compiler import inlined, kernel
from pcbridge._kernels.meek import CLASH_MARK, Edges, forces, load

# The faults of a graph, in the order in which they are looked for.
VALID = 0
CLASH = 1
CYCLE = 2
NO_EXTENSION = 3
NOT_CLOSED = 4
NOT_ADJACENT = 5  # a required edge is missing, which only the screen can tell

_MEEK_RULES = 4
_EVERY_BIT = -1


@kernel
def fill_faults(
    graphs: Marks,
    within: Flags,
    edges: Edges,
    ambiguous: BitSets,
    left: BitSets,
    positions: Ints,
    out: Ints,
) -> None:
    """Fill ``out[run]`` with the first fault of each graph among the nodes `within`.

    ``graphs[run, a, b]`` is 1 for a mark from a to b. `ambiguous` is an empty table of
    ambiguous triples. `edges` and the bit set `left` are working space. If some DAG
    extends the last graph, ``positions[node]`` is left with that DAG's causal order.
    """
    for run in range(len(graphs)):
        out[run] = _first_fault(graphs[run], within, edges, ambiguous, left, positions)


@inlined
def _first_fault(
    graph: Marks,
    within: Flags,
    edges: Edges,
    ambiguous: BitSets,
    left: BitSets,
    positions: Ints,
) -> int:
    if _has_clash(graph, within):
        return CLASH
    load(graph, within, edges)
    if not _remove_sinks(edges, left, positions, colliders_matter=True):
        is_acyclic = _remove_sinks(edges, left, positions, colliders_matter=False)
        return NO_EXTENSION if is_acyclic else CYCLE
    if not _is_closed(edges, ambiguous):
        return NOT_CLOSED
    return VALID


@inlined
def _has_clash(graph: Marks, within: Flags) -> bool:
    for a in range(len(graph)):
        for b in range(a):
            if graph[a, b] == CLASH_MARK and within[a] and within[b]:
                return True
    return False


@inlined
def _remove_sinks(
    edges: Edges, left: BitSets, positions: Ints, colliders_matter: bool
) -> bool:
    """Whether every node can be removed as a sink. Each gets its causal position."""
    size = len(positions)
    count = size  # of the nodes that are left
    left[:] = _EVERY_BIT
    while count:
        count_before = count
        for v in range(size - 1, -1, -1):
            if not contains(left, v) or _has_child(edges, left, v):
                continue
            if colliders_matter and _would_be_new_collider(edges, left, v):
                continue
            exclude(left, v)
            count -= 1
            positions[v] = count
        if count == count_before:
            return False
    return True


@inlined
def _has_child(edges: Edges, left: BitSets, v: int) -> bool:
    """Whether v fails Dor and Tarsi's first condition among the nodes `left`."""
    for word in range(len(left)):
        if edges.children[v, word] & left[word]:
            return True
    return False


@inlined
def _would_be_new_collider(edges: Edges, left: BitSets, v: int) -> bool:
    """Whether v fails their second condition among the nodes `left`."""
    for u_word in range(len(left)):
        rest = edges.undirected[v, u_word] & left[u_word]
        while rest:
            u = WORD_BITS * u_word + lowest(rest)
            rest &= rest - 1
            for word in range(len(left)):
                neighbours = edges.adjacent[v, word] & left[word]
                u_itself = bit(u) if word == u_word else 0
                if (neighbours & ~edges.adjacent[u, word]) != u_itself:
                    return True
    return False


@inlined
def _is_closed(edges: Edges, ambiguous: BitSets) -> bool:
    """Whether none of Meek's rules orients an undirected edge."""
    for a in range(len(edges.undirected)):
        for word in range(edges.undirected.shape[1]):
            rest = edges.undirected[a, word]
            while rest:
                b = WORD_BITS * word + lowest(rest)
                rest &= rest - 1
                for rule in range(1, _MEEK_RULES + 1):
                    if forces(rule, edges, ambiguous, a, b):
                        return False
    return True
