"""The exposure's possible parent sets, and how many DAGs have each, without listing.

In a valid graph, a set of the exposure's undirected neighbours can be its extra parents
exactly when it is a clique and no other such neighbour points into it.

DAGs are counted in each undirected component apart, by inclusion and exclusion over
their sets of sinks. Components too large for the tables give NaN.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Array
from pcbridge._kernels.bits import bit, lowest
from pcbridge._kernels.compiler import helper, kernel

COUNTABLE = 18  # nodes in an undirected component


class Tables(NamedTuple):
    """Working space. Within a component, nodes are bits in the order of `nodes`."""

    nodes: Array
    seen: Array
    masks: Array  # rows: adjacent, children, undirected
    sinks: Array  # the independent sets of possible sinks of the subset at hand
    signs: Array
    below: Array  # for each subset, its number of DAGs
    above: Array  # for each subset, the signed number of ways to peel down to it
    by_parents: Array
    clique: Array


def tables_scratch(size: int) -> Tables:
    subsets = 1 << min(size, COUNTABLE)
    return Tables(
        np.empty(size + 1, np.int64),
        np.empty(size, bool),
        np.empty((3, COUNTABLE), np.int64),
        np.empty(subsets, np.int64),
        np.empty(subsets),
        np.empty(subsets),
        np.empty(subsets),
        np.empty(subsets),
        np.empty(size + 1, np.int64),
    )


@helper
def _gather_component(graph: Array, within: Array, root: int, t: Tables) -> int:
    """Breadth first, so the root's undirected neighbours are nodes 1, 2, ..."""
    t.nodes[0], t.seen[root] = root, True
    size, head = 1, 0
    while head < size:
        a = t.nodes[head]
        head += 1
        for b in range(len(graph)):
            if graph[a, b] & graph[b, a] == 1 and within[b] and not t.seen[b]:
                t.nodes[size], t.seen[b] = b, True
                size += 1
    for p in range(size if size <= COUNTABLE else 0):
        leaving = entering = np.int64(0)
        for q in range(size):
            leaving |= np.int64(graph[t.nodes[p], t.nodes[q]]) << q
            entering |= np.int64(graph[t.nodes[q], t.nodes[p]]) << q
        t.masks[0, p] = leaving | entering
        t.masks[1, p] = leaving & ~entering
        t.masks[2, p] = leaving & entering
    return size


@helper
def _list_sink_sets(subset: int, masks: Array, sinks: Array, signs: Array) -> int:
    """The sets that can all be sinks of `subset`, the empty one first."""
    sinks[0], signs[0] = 0, -1.0
    count, rest = 1, subset
    while rest:
        v = lowest(rest)
        rest &= rest - 1
        near, loose = masks[0, v] & subset, masks[2, v] & subset
        possible = masks[1, v] & subset == 0
        while possible and loose:
            u = lowest(loose)
            loose &= loose - 1
            possible = near & ~masks[0, u] == 1 << u
        for k in range(count if possible else 0):
            if sinks[k] & near == 0:
                sinks[count], signs[count] = sinks[k] | 1 << v, -signs[k]
                count += 1
    return count


@helper
def _count_dags(size: int, t: Tables) -> float:
    if size > COUNTABLE:
        return math.nan
    t.below[0] = 1.0
    for subset in range(1, 1 << size):
        total = 0.0
        for k in range(1, _list_sink_sets(subset, t.masks, t.sinks, t.signs)):
            total += t.signs[k] * t.below[subset ^ t.sinks[k]]
        t.below[subset] = total
    return t.below[(1 << size) - 1]


@helper
def _count_by_parents(size: int, t: Tables) -> None:
    """Split the count by which undirected neighbours remain when node 0 is peeled."""
    for subset in range(1 << size):
        t.above[subset] = t.by_parents[subset] = 0.0
    t.above[(1 << size) - 1] = 1.0
    for subset in range((1 << size) - 1, 0, -2):
        if t.above[subset] == 0:
            continue
        for k in range(1, _list_sink_sets(subset, t.masks, t.sinks, t.signs)):
            ways, rest = t.signs[k] * t.above[subset], subset ^ t.sinks[k]
            if rest & 1:
                t.above[rest] += ways
            else:
                t.by_parents[subset & t.masks[2, 0]] += ways * t.below[rest]


@helper
def _count_all(graph: Array, within: Array, x: int, t: Tables) -> float:
    """Fill ``by_parents``, and return the number of ways to orient the rest."""
    for v in range(len(graph)):
        t.seen[v] = not within[v]
    others = 1.0
    for step in range(len(graph)):
        root = (x + step) % len(graph)
        if t.seen[root]:
            continue
        size = _gather_component(graph, within, root, t)
        count = _count_dags(size, t)
        if step > 0 or size > COUNTABLE:
            others *= count
        else:
            _count_by_parents(size, t)
    return others


@helper
def _points_into(graph: Array, t: Tables, degree: int, depth: int) -> bool:
    """Whether a neighbour outside the clique has an arrow into it."""
    inside = 0
    for p in range(degree):
        if inside < depth and t.clique[inside] == p:
            inside += 1
            continue
        for q in range(depth):
            a, b = t.nodes[p], t.nodes[t.clique[q]]
            if graph[a, b] > graph[b, a]:
                return True
    return False


@kernel
def fill_parent_sets(
    graphs: Array,
    runs: Array,
    within: Array,
    x: int,
    local: bool,
    t: Tables,
    sets: Array,
    origins: Array,
    counts: Array,
) -> tuple[int, int]:
    """A row for each run and parent set; returns the runs finished and rows filled.

    With `local`, every clique is a set and counts once. Stops at the first run that
    does not fit.
    """
    filled = 0
    for done in range(len(runs)):
        graph, row = graphs[runs[done]], filled
        others = 1.0 if local else _count_all(graph, within, x, t)
        degree = 0
        for v in range(len(graph)):
            t.nodes[degree] = v
            degree += graph[x, v] & graph[v, x] == 1
        depth, candidate, fresh = 0, 0, True
        while depth >= 0:
            if fresh and (local or not _points_into(graph, t, degree, depth)):
                if row == len(counts):
                    return done, filled
                _write_set(graph, x, t, depth, sets[row])
                origins[row], counts[row] = runs[done], others
                if not (local or math.isnan(others)):
                    chosen = 0
                    for q in range(depth):
                        chosen |= 2 << t.clique[q]
                    counts[row] *= t.by_parents[chosen]
                row += 1
            fresh = candidate < degree
            if fresh:
                for q in range(depth):
                    a, b = t.nodes[candidate], t.nodes[t.clique[q]]
                    fresh &= graph[a, b] | graph[b, a] != 0
                t.clique[depth] = candidate
                depth += fresh
                candidate += 1
            else:
                depth -= 1
                candidate = t.clique[max(depth, 0)] + 1
        filled = row
    return len(runs), filled


@helper
def _write_set(graph: Array, x: int, t: Tables, depth: int, out: Array) -> None:
    for w in range(len(out)):
        out[w] = 0
    for v in range(len(graph)):
        if graph[v, x] > graph[x, v]:
            out[v >> 6] |= bit(v)
    for q in range(depth):
        v = t.nodes[t.clique[q]]
        out[v >> 6] |= bit(v)
