"""The DAGs of a graph, its parent sets, and the adjustment sets of a DAG.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash. So a → b is
[a, b] = 1 with [b, a] = 0, and an undirected edge is 1 both ways. In a DAG's boolean
matrix, [a, b] is true for a → b. A set of nodes is a row of flags.

A graph's DAGs are those with its adjacencies, all of its arrows, and no new collider.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcbridge._common import limits
from pcbridge._common.types import BitSets, Flags, Floats, Ints, Marks
from pcbridge._errors import TooLarge
from pcbridge._graphs.validity import extension, no_ambiguous_triples
from pcbridge._kernels.bits import words
from pcbridge._kernels.meek import close, edges_scratch
from pcbridge._kernels.parents import (
    fill_parent_sets,
    make_count_tables,
    make_neighbourhood,
)

TOO_MANY_SETS = (
    f"There are more than {limits.ADJUSTMENT_SETS:,} plausible adjustment sets, "
    "which is the limit, because many edges at the exposure have no direction."
)

_RUNS_IN_A_BATCH = 256  # at most, since a kernel cannot be interrupted
_ROWS_IN_A_BATCH = 1 << 14  # at first
_GROWTH = 4  # of the rows, when the sets of a single run do not fit


class ParentSets(NamedTuple):
    """A row for each run and parent set."""

    sets: BitSets  # [row, word]: the parents
    runs: Ints  # [row]: the run whose graph allows them
    n_dags: Floats  # [row]: its DAGs that have them; NaN if a component is too large


def complete(graph: Marks) -> Marks | None:
    """The graph closed under Meek's rules; None if no DAG extends it.

    In both, [a, b] is 1 for a mark from a to b.
    """
    if extension(graph) is None:
        return None
    size = len(graph)
    closed = np.array(graph, np.int8, order="C")
    close(closed, np.ones(size, bool), edges_scratch(size), no_ambiguous_triples(size))
    return closed


def equivalence_class(dag: Flags, known: Flags | bool = False) -> Marks | None:
    """The CPDAG of a DAG, in which the arrows flagged in `known` stay directed.

    In `dag` and `known`, [a, b] is true for a → b. In the result it is 1 for a mark
    from a to b. The colliders' arrows are kept, and Meek's rules give the rest.
    """
    apart = ~(dag | dag.T | np.eye(len(dag), dtype=bool))
    # a → b is in a collider if b has another parent that is not adjacent to a.
    in_collider = dag & (apart @ dag)
    undirected = dag & ~(in_collider | known)
    pattern = dag | undirected.T
    return complete(pattern.astype(np.int8))


def iterate_dags(graph: Marks) -> Iterator[Flags]:
    """Each DAG of the graph, made when it is asked for.

    In the graph, [a, b] is 1 for a mark from a to b. In a DAG it is true for a → b.
    One undirected edge is turned each way, and Meek's rules are applied. In a closed
    graph each such edge can go either way, so no branch is wasted.
    """
    pending = [graph]
    while pending:
        closed = complete(pending.pop())
        if closed is None:
            continue
        undirected = np.argwhere(closed & closed.T)
        if len(undirected):
            a, b = undirected[0]
            pending.append(_with_arrow(closed, b, a))
            pending.append(_with_arrow(closed, a, b))
        else:
            yield closed != 0


def _with_arrow(graph: Marks, tail: int, head: int) -> Marks:
    """A copy with tail → head in place of an undirected edge: [head, tail] is 0."""
    oriented = graph.copy()
    oriented[head, tail] = 0
    return oriented


def parent_sets(
    graphs: Marks, runs: Ints, within: Flags, node: int, local: bool = False
) -> Iterator[ParentSets]:
    """The parent sets that `node` has in the DAGs of these runs, in batches of runs.

    ``graphs[run, a, b]`` is 1 for a mark from a to b, and 2 for a clash. The graphs of
    `runs` must be valid among the nodes flagged in `within`. With `local` they need
    only be free of clashes at `node`, and any clique of its undirected neighbours will
    do as its further parents.
    """
    size = len(within)
    marks = np.require(graphs, np.int8, ["C", "W"])
    near = make_neighbourhood(size)
    tables = make_count_tables(size)
    rows = _ROWS_IN_A_BATCH
    while len(runs):
        batch = runs[:_RUNS_IN_A_BATCH]
        sets = np.empty((rows, words(size)), np.int64)
        origins = np.empty(rows, np.int64)
        counts = np.empty(rows)
        done, filled = fill_parent_sets(
            marks, batch, within, node, local, near, tables, sets, origins, counts
        )
        if done:
            yield ParentSets(
                sets=sets[:filled], runs=origins[:filled], n_dags=counts[:filled]
            )
            runs = runs[done:]
        elif rows < limits.ADJUSTMENT_SETS:
            rows *= _GROWTH
        else:
            raise TooLarge(TOO_MANY_SETS)


def descendants(dag: Flags, start: Flags) -> Flags:
    """The flagged nodes, and all that they lead to, where [a, b] is true for a → b.

    The matrix may have cycles. With its transpose, this gives the ancestors.
    """
    reached = start
    frontier = start
    while frontier.any():
        frontier = dag[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached


def descendants_given(graph: Marks, parents: Flags, node: int) -> Flags:
    """For each row of `parents`: the node's descendants in the DAGs that give it those.

    In the graph, [a, b] is a mark from a to b. They are all that the marks lead to
    without passing a parent, since every undirected edge on the way then points on.
    """
    marks = (graph != 0).astype(np.float32)
    reached = np.tile(np.arange(len(graph)) == node, (len(parents), 1))
    frontier = reached
    while frontier.any():
        frontier = (frontier @ marks > 0) & ~reached & ~parents
        reached = reached | frontier
    return reached


def blocks_back_doors(dag: Flags, exposure: int, outcome: int, given: Flags) -> bool:
    """Whether `given` meets Pearl's back-door criterion; [a, b] is true for a → b.

    It must hold no descendant of the exposure, and must d-separate the exposure from
    the outcome once the arrows out of the exposure are gone. That is so when it
    separates the two in the moral graph of their ancestors and its own.
    """
    is_exposure = np.arange(len(dag)) == exposure
    is_outcome = np.arange(len(dag)) == outcome
    if (given & descendants(dag, is_exposure)).any() or given[outcome]:
        return False
    back_doors = dag & ~is_exposure[:, None]
    ancestors = descendants(back_doors.T, given | is_exposure | is_outcome)
    ancestral = back_doors & ancestors  # the arrows into those nodes
    share_a_child = ancestral @ ancestral.T
    moral = ancestral | ancestral.T | share_a_child
    connected = descendants(moral & ~given, is_exposure)
    return not connected[outcome]


def optimal_set(dag: Flags, exposure: int, outcome: int) -> Flags | None:
    """The parents of the causal paths' nodes, less the exposure and its descendants.

    This is the O-set of Henckel, Perković and Maathuis (2022). It is None if no path is
    causal. In the DAG, [a, b] is true for a → b.
    """
    is_exposure = np.arange(len(dag)) == exposure
    is_outcome = np.arange(len(dag)) == outcome
    affected = descendants(dag, is_exposure)
    if not affected[outcome]:
        return None
    on_causal_paths = affected & descendants(dag.T, is_outcome) & ~is_exposure
    their_parents = dag[:, on_causal_paths].any(axis=1)
    return their_parents & ~affected


def optimal_set_given(
    graph: Marks, parents: Flags, exposure: int, outcome: int
) -> Flags | None:
    """The optimal set that a valid graph's DAGs with these parents all share.

    In the graph, [a, b] is 1 for a mark from a to b. It is None if no DAG gives the
    exposure these parents, or if no path is then causal.
    """
    neighbours = (graph[exposure] | graph[:, exposure]) != 0
    oriented = graph.copy()
    oriented[:, exposure] = parents
    oriented[exposure] = neighbours & ~parents
    dag = extension(oriented)
    return None if dag is None else optimal_set(dag, exposure, outcome)
