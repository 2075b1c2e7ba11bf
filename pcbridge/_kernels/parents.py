"""A node's possible parent sets, and how many DAGs have each, without listing DAGs.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash.

A parent set is the node's directed parents, and some of its undirected neighbours.
Those must be a clique, or two of them would make a new collider at the node. The other
undirected neighbours become children, so none of them may point into the clique, or
there would be a cycle. In a valid graph these two conditions are also enough.

So the cliques are listed depth first, and ``dag_counts.py`` counts the DAGs of each.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Flags, Floats, Ints, Marks
from pcbridge._kernels.bits import include
from pcbridge._kernels.compiler import inlined, kernel
from pcbridge._kernels.dag_counts import CountTables, count_components, is_undirected

_NO_MORE_CLIQUES = -1


class Neighbourhood(NamedTuple):
    """Working space. Of its two arrays, `degree` and `size` entries are in use."""

    neighbours: Ints  # [place]: the node's undirected neighbours, in rising order
    clique: Ints  # [member]: the places of the clique at hand, in rising order


def make_neighbourhood(size: int) -> Neighbourhood:
    """Working space for graphs of `size` nodes."""
    return Neighbourhood(
        neighbours=np.empty(size, np.int64), clique=np.empty(size, np.int64)
    )


@kernel
def fill_parent_sets(
    graphs: Marks,
    runs: Ints,
    within: Flags,
    node: int,
    local: bool,
    near: Neighbourhood,
    tables: CountTables,
    sets: BitSets,
    origins: Ints,
    counts: Floats,
) -> tuple[int, int]:
    """Fill a row for each run and parent set; return the runs done and the rows filled.

    ``graphs[run, a, b]`` is 1 for a mark from a to b. A row has the parents in
    ``sets[row, word]``, the run in ``origins[row]``, and the number of DAGs among the
    nodes `within` in ``counts[row]``. With `local`, every clique gives a set and counts
    once. It stops at the first run whose sets do not all fit.
    """
    filled = 0
    for done in range(len(runs)):
        graph = graphs[runs[done]]
        others = 1.0 if local else count_components(graph, within, node, tables)
        degree = _list_neighbours(graph, node, near)
        row = filled
        size = 0  # the empty clique comes first
        while size != _NO_MORE_CLIQUES:
            if local or not _is_pointed_into(graph, near, degree, size):
                if row == len(counts):
                    return done, filled
                _write_parents(graph, node, near, size, sets[row])
                origins[row] = runs[done]
                counts[row] = 1.0 if local else _count(near, size, tables, others)
                row += 1
            size = _next_clique(graph, near, degree, size)
        filled = row
    return len(runs), filled


@inlined
def _list_neighbours(graph: Marks, node: int, near: Neighbourhood) -> int:
    """Fill ``neighbours``, and return their number."""
    degree = 0
    for v in range(len(graph)):
        if is_undirected(graph, node, v):
            near.neighbours[degree] = v
            degree += 1
    return degree


@inlined
def _next_clique(graph: Marks, near: Neighbourhood, degree: int, size: int) -> int:
    """Move on to the next clique in dictionary order, and return its size."""
    candidate = near.clique[size - 1] + 1 if size else 0
    while True:
        for place in range(candidate, degree):
            if _is_adjacent_to_clique(graph, near, size, near.neighbours[place]):
                near.clique[size] = place
                return size + 1
        if size == 0:
            return _NO_MORE_CLIQUES
        size -= 1  # nothing can be added, so the last member gives way to a later one
        candidate = near.clique[size] + 1


@inlined
def _is_adjacent_to_clique(
    graph: Marks, near: Neighbourhood, size: int, a: int
) -> bool:
    for member in range(size):
        b = near.neighbours[near.clique[member]]
        if (graph[a, b] | graph[b, a]) == 0:
            return False
    return True


@inlined
def _is_pointed_into(graph: Marks, near: Neighbourhood, degree: int, size: int) -> bool:
    """Whether an undirected neighbour outside the clique has an arrow into it."""
    members_passed = 0
    for place in range(degree):
        if members_passed < size and near.clique[members_passed] == place:
            members_passed += 1
            continue
        outsider = near.neighbours[place]
        for member in range(size):
            if _has_arrow(graph, outsider, near.neighbours[near.clique[member]]):
                return True
    return False


@inlined
def _has_arrow(graph: Marks, a: int, b: int) -> bool:
    """Whether a → b, which is [a, b] = 1 with [b, a] = 0."""
    return graph[a, b] > graph[b, a]


@inlined
def _write_parents(
    graph: Marks, node: int, near: Neighbourhood, size: int, out: BitSets
) -> None:
    """Make `out` the set of the node's directed parents and the clique."""
    out[:] = 0
    for v in range(len(graph)):
        if _has_arrow(graph, v, node):
            include(out, v)
    for member in range(size):
        include(out, near.neighbours[near.clique[member]])


@inlined
def _count(near: Neighbourhood, size: int, tables: CountTables, others: float) -> float:
    """The number of DAGs with this clique, given the count of the other components."""
    if math.isnan(others):
        return others
    subset = 0
    for member in range(size):
        # In the component, the node itself comes before its neighbours.
        subset |= 1 << (near.clique[member] + 1)
    return others * tables.by_parents[subset]
