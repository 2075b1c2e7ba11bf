"""The DAGs of a graph, its parent sets, and the optimal adjustment set of a DAG.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash. In a DAG's
boolean matrix, [a, b] is true for a → b.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pcbridge._common import limits
from pcbridge._common.types import Array
from pcbridge._errors import TooLarge
from pcbridge._graphs.validity import extension
from pcbridge._kernels.bits import words
from pcbridge._kernels.meek import close, edges_scratch
from pcbridge._kernels.parents import fill_parent_sets, tables_scratch

TOO_MANY_SETS = (
    f"There are more than {limits.ADJUSTMENT_SETS:,} plausible adjustment sets, "
    "which is the limit, because many edges at the exposure have no direction."
)


def complete(graph: Array) -> Array | None:
    """The graph closed under Meek's rules; None if no DAG extends it."""
    if extension(graph) is None:
        return None
    size, closed = len(graph), np.array(graph, np.int8, order="C")
    nothing = np.zeros((size, size, words(size)), np.int64)
    close(closed, np.ones(size, bool), edges_scratch(size), nothing)
    return closed


def equivalence_class(dag: Array, known: Array | bool = False) -> Array | None:
    """The CPDAG of a DAG, in which the arrows flagged in `known` stay directed."""
    apart = ~(dag | dag.T | np.eye(len(dag), dtype=bool))
    in_collider = dag & (apart @ dag)
    return complete(dag | (dag & ~(in_collider | known)).T)


def iterate_dags(graph: Array) -> Iterator[Array]:
    """Each DAG with the graph's arrows and no new collider, made when asked for.

    In a closed graph each undirected edge can go either way, so no branch is wasted.
    """
    stack = [graph]
    while stack:
        partial = complete(stack.pop())
        if partial is None:
            continue
        loose = np.argwhere(partial & partial.T)
        if not len(loose):
            yield partial != 0
            continue
        for a, b in (loose[0], loose[0][::-1]):
            branch = partial.copy()
            branch[a, b] = 0
            stack.append(branch)


def parent_sets(
    graphs: Array, runs: Array, within: Array, node: int, local: bool = False
) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of (parent sets as bit sets, the run of each, its number of DAGs).

    The graphs of `runs` must be valid among the nodes flagged in `within`. With
    `local` they need only be free of clashes at `node`, and any clique will do.
    """
    size, room = len(within), 1 << 14
    graphs, tables = (
        np.require(graphs, np.int8, ["C", "W"]),
        tables_scratch(len(within)),
    )
    while len(runs):
        sets = np.empty((room, words(size)), np.int64)
        origins, counts = np.empty(room, np.int64), np.empty(room)
        done, filled = fill_parent_sets(
            graphs, runs[:256], within, node, local, tables, sets, origins, counts
        )
        if done:
            yield sets[:filled], origins[:filled], counts[:filled]
            runs = runs[done:]
        elif room < limits.ADJUSTMENT_SETS:
            room *= 4
        else:
            raise TooLarge(TOO_MANY_SETS)


def descendants(dag: Array, start: Array) -> Array:
    """The flagged nodes, and all that they lead to."""
    reached = frontier = start
    while frontier.any():
        frontier = dag[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached


def blocks_back_doors(dag: Array, exposure: int, outcome: int, given: Array) -> bool:
    """Pearl's criterion, by separation in the moral graph of the ancestors."""
    nodes = np.arange(len(dag))
    if (given & descendants(dag, nodes == exposure)).any() or given[outcome]:
        return False
    cut = dag & (nodes != exposure)[:, None]
    cut &= descendants(cut.T, given | (nodes == exposure) | (nodes == outcome))
    moral = (cut | cut.T | cut @ cut.T) & ~given
    return not descendants(moral, nodes == exposure)[outcome]


def optimal_set(dag: Array, exposure: int, outcome: int) -> Array | None:
    """The parents of the causal paths' nodes, less the exposure and its descendants.

    This is the O-set of Henckel, Perković and Maathuis. None if no path is causal.
    """
    nodes = np.arange(len(dag))
    affected = descendants(dag, nodes == exposure)
    if not affected[outcome]:
        return None
    on_paths = affected & descendants(dag.T, nodes == outcome) & (nodes != exposure)
    return dag[:, on_paths].any(axis=1) & ~affected


def optimal_set_given(
    graph: Array, parents: Array, exposure: int, outcome: int
) -> Array | None:
    """The optimal set that a valid graph's DAGs with these parents all share."""
    near = (graph[exposure] | graph[:, exposure]) != 0
    oriented = graph.copy()
    oriented[:, exposure], oriented[exposure] = parents, near & ~parents
    dag = extension(oriented)
    return None if dag is None else optimal_set(dag, exposure, outcome)
