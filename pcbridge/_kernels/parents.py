"""A node's possible parent sets, and how many DAGs have each, without listing DAGs.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash.

A parent set is the node's directed parents, and some of its undirected neighbours.
Those must be a clique, or two of them would make a new collider at the node. The other
undirected neighbours become children, so none of them may point into the clique, or
there would be a cycle. In a valid graph these two conditions are also enough.

So the cliques are listed depth first, and the DAGs of each are counted. Each component
of the undirected edges is oriented independently of the others, so their counts
multiply. Every DAG has a sink. By inclusion and exclusion over the sinks, the number of
DAGs on a subset S of a component is

    dags(S) = Σ (−1)^(|I| + 1) · dags(S − I),    with dags(∅) = 1,

over the nonempty sets I of nodes that can all be sinks of S. That is so when no two are
adjacent, and each meets Dor and Tarsi's condition (see ``validity.py``).

Unrolled, this is a signed sum over the ways to peel the component, one such I at a
time. A node's parents are its neighbours that remain when it is peeled, so the same sum
can be split by its parent set.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Flags, Floats, Ints, Marks
from pcbridge._kernels.bits import include, lowest
from pcbridge._kernels.compiler import helper, inlined, kernel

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
        others = 1.0 if local else _count_components(graph, within, node, tables)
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
        if _is_undirected(graph, node, v):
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
def _is_undirected(graph: Marks, a: int, b: int) -> bool:
    """Whether [a, b] and [b, a] are both 1."""
    return (graph[a, b] & graph[b, a]) == 1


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


# Counting the DAGs.

# The most nodes in a component. The tables have an entry for each of its subsets.
_COUNTABLE = 18
_ROOT = 0  # the place of the node from which a component was gathered


class CountTables(NamedTuple):
    """Working space, which holds one component at a time.

    The component's nodes are numbered by their places in `nodes`. A subset of it is an
    integer with a bit for each place, and so can index an array.
    """

    seen: Flags  # [node]: it needs no more counting
    nodes: Ints  # [place]: the component's nodes
    adjacent: Ints  # [place]: the subset that is joined to that node in any way
    children: Ints  # [place]: the subset to which it has an arrow
    undirected: Ints  # [place]: the subset to which it has an undirected edge
    sink_sets: Ints  # [i]: the sets I of the subset at hand
    signs: Floats  # [i]: (−1)^(|I| + 1)
    dags: Floats  # [subset]: its number of DAGs
    peelings: Floats  # [subset]: the signed number of ways to peel down to it
    by_parents: Floats  # [subset]: the DAGs in which it is the root's parents


def make_count_tables(size: int) -> CountTables:
    """Working space for graphs of `size` nodes."""
    subsets = 1 << min(size, _COUNTABLE)
    return CountTables(
        seen=np.empty(size, bool),
        nodes=np.empty(size, np.int64),
        adjacent=np.empty(_COUNTABLE, np.int64),
        children=np.empty(_COUNTABLE, np.int64),
        undirected=np.empty(_COUNTABLE, np.int64),
        sink_sets=np.empty(subsets, np.int64),
        signs=np.empty(subsets),
        dags=np.empty(subsets),
        peelings=np.empty(subsets),
        by_parents=np.empty(subsets),
    )


@helper
def _count_components(
    graph: Marks, within: Flags, node: int, tables: CountTables
) -> float:
    """Count the DAGs of the part of `graph` that is flagged in `within`.

    It fills ``by_parents`` for the component of `node`, in which that is the root and
    its undirected neighbours have places 1, 2, ... in rising order. It returns the
    product of the other components' counts, or NaN if any component is too large.
    """
    for v in range(len(graph)):
        tables.seen[v] = not within[v]
    others = 1.0
    for step in range(len(graph)):
        root = (node + step) % len(graph)
        if tables.seen[root]:
            continue
        size = _gather_component(graph, root, tables)
        if size > _COUNTABLE:
            return math.nan
        _load_component(graph, size, tables)
        count = _count_dags(size, tables)
        if root == node:
            _count_by_parents(size, tables)
        else:
            others *= count
    return others


@inlined
def _gather_component(graph: Marks, root: int, tables: CountTables) -> int:
    """List the root's component in ``nodes``, breadth first, and return its size."""
    tables.nodes[_ROOT] = root
    tables.seen[root] = True
    size = 1
    visited = 0
    while visited < size:
        a = tables.nodes[visited]
        visited += 1
        for b in range(len(graph)):
            if _is_undirected(graph, a, b) and not tables.seen[b]:
                tables.nodes[size] = b
                tables.seen[b] = True
                size += 1
    return size


@inlined
def _load_component(graph: Marks, size: int, tables: CountTables) -> None:
    """Fill ``adjacent``, ``children`` and ``undirected``."""
    for place in range(size):
        a = tables.nodes[place]
        leaving = np.int64(0)
        entering = np.int64(0)
        for other in range(size):
            b = tables.nodes[other]
            leaving |= np.int64(graph[a, b]) << other
            entering |= np.int64(graph[b, a]) << other
        tables.adjacent[place] = leaving | entering
        tables.children[place] = leaving & ~entering
        tables.undirected[place] = leaving & entering


@inlined
def _count_dags(size: int, tables: CountTables) -> float:
    """Fill ``dags`` by the recursion, and return the whole component's count."""
    whole = (1 << size) - 1
    tables.dags[0] = 1.0
    for subset in range(1, whole + 1):
        total = 0.0
        for i in range(1, _list_sink_sets(subset, tables)):
            total += tables.signs[i] * tables.dags[subset ^ tables.sink_sets[i]]
        tables.dags[subset] = total
    return tables.dags[whole]


@inlined
def _count_by_parents(size: int, tables: CountTables) -> None:
    """Split the count by the undirected neighbours left when the root is peeled."""
    whole = (1 << size) - 1
    for subset in range(whole + 1):
        tables.peelings[subset] = 0.0
        tables.by_parents[subset] = 0.0
    tables.peelings[whole] = 1.0
    for subset in range(whole, 0, -2):  # the odd subsets are those that hold the root
        if tables.peelings[subset] == 0:
            continue
        for i in range(1, _list_sink_sets(subset, tables)):
            ways = tables.signs[i] * tables.peelings[subset]
            rest = subset ^ tables.sink_sets[i]
            if rest & (1 << _ROOT):
                tables.peelings[rest] += ways
            else:
                parents = subset & tables.undirected[_ROOT]
                tables.by_parents[parents] += ways * tables.dags[rest]


@inlined
def _list_sink_sets(subset: int, tables: CountTables) -> int:
    """Fill ``sink_sets`` and ``signs``, the empty set first; return their number."""
    tables.sink_sets[0] = 0
    tables.signs[0] = -1.0
    count = 1
    rest = subset
    while rest:
        v = lowest(rest)
        rest &= rest - 1
        if not _can_be_sink(v, subset, tables):
            continue
        neighbours = tables.adjacent[v] & subset
        for i in range(count):  # v can join each set so far that has no neighbour of it
            if (tables.sink_sets[i] & neighbours) == 0:
                tables.sink_sets[count] = tables.sink_sets[i] | (1 << v)
                tables.signs[count] = -tables.signs[i]
                count += 1
    return count


@inlined
def _can_be_sink(v: int, subset: int, tables: CountTables) -> bool:
    """Dor and Tarsi's condition, for the node at place v of `subset`."""
    if tables.children[v] & subset:
        return False
    neighbours = tables.adjacent[v] & subset
    rest = tables.undirected[v] & subset
    while rest:
        u = lowest(rest)
        rest &= rest - 1
        if (neighbours & ~tables.adjacent[u]) != (1 << u):
            return False
    return True
