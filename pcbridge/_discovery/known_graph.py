"""The method for a graph that is known, wholly or up to some directions."""

from __future__ import annotations

import copy
import itertools
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.description import GIVEN_GRAPH, Description
from pcbridge._common.names import listed, refuse_unknown
from pcbridge._common.types import Flags, Ints, Marks, Name
from pcbridge._discovery.evidence import FROM_GIVEN_GRAPH, Evidence, Runs
from pcbridge._discovery.interface import AdjustmentSets, Method, SetFinder
from pcbridge._discovery.tally import tally_sets
from pcbridge._errors import InputError, TooLarge
from pcbridge._files.graphs import read_graph
from pcbridge._findings.finding import Findings, note
from pcbridge._graphs.dags import (
    blocks_back_doors,
    complete,
    descendants,
    iterate_dags,
    optimal_set,
)
from pcbridge._graphs.graph import Graph
from pcbridge._graphs.validity import REASONS, find_faults
from pcbridge._kernels.meek import CLASH_MARK
from pcbridge._kernels.validity import VALID
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._question import Question


@dataclass(frozen=True)
class KnownGraph(Method):
    """Take the graph as given: a DAG, or the union over a partly directed one's DAGs.

    Parameters
    ----------
    graph
        A networkx graph, in which arcs both ways make an undirected edge; a `Graph`;
        a DataFrame whose entry [a, b] is 1 for a mark from a to b; or the path of a
        file in dagitty's or Tetrad's format. Knowledge orients its undirected edges.
        An arrow against the knowledge is an error. Without tiers, the graph alone says
        what comes first, but for the exposure coming before the outcome.
    latent
        Nodes that cannot be adjusted for. All other nodes are the data's columns. A
        file's latent nodes and bidirected edges are added to these.

    Examples
    --------
    >>> import networkx as nx
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> graph = nx.DiGraph([("X1", "X2"), ("X1", "X3"), ("X2", "X3")])
    >>> result = pb.estimate_effect(data, "X2", "X3", method=pb.KnownGraph(graph))
    >>> list(result.estimates["adjustment_set"])
    [('X1',)]
    """

    graph: Any
    latent: Sequence[Name] = ()
    _is_from_file = False

    def __post_init__(self) -> None:
        if isinstance(self.latent, str) or not np.iterable(self.latent):
            raise InputError(f"latent must be a list of nodes, not {self.latent!r}.")
        latent = list(self.latent)
        is_file = isinstance(self.graph, str | os.PathLike)
        if is_file:
            graph, latent_in_file = read_graph(self.graph)
            latent += latent_in_file
        else:
            graph = _as_graph(self.graph)
        if unknown := [name for name in latent if name not in graph.names]:
            raise InputError(
                f"These latent nodes are not in the graph: {listed(unknown)}."
            )
        object.__setattr__(self, "graph", graph)
        object.__setattr__(self, "latent", tuple(dict.fromkeys(latent)))
        object.__setattr__(self, "_is_from_file", is_file)

    def describe(self) -> tuple[Description, ...]:
        description = Description(
            name="KnownGraph",
            text="The causal graph was specified in advance, and taken as known.",
            assumptions=(GIVEN_GRAPH,),
        )
        return (description,)

    def complete_knowledge(
        self, knowledge: Knowledge, exposure: Name, outcome: Name
    ) -> Knowledge:
        """Without tiers the outcome need not be last, since the graph has the order."""
        if knowledge.tiers is not None or exposure == outcome:
            return knowledge
        before = [*knowledge.before, (exposure, outcome)]
        return replace(knowledge, tiers=[...], before=before)

    def affected_by(self, exposure: Name) -> Collection[Name]:
        marks = self.graph.matrix != 0
        is_exposure = np.array([name == exposure for name in self.graph.names])
        reached = descendants(marks & ~marks.T, is_exposure)
        return list(itertools.compress(self.graph.names, reached))

    def make_finder(self) -> SetFinder:
        return self._find_sets

    def _find_sets(self, question: Question) -> AdjustmentSets:
        constant = set(question.stack.made_constant) & set(self.graph.names)
        if constant and not self.latent:
            return self._without(constant)._find_sets(question)
        findings = self._check_nodes(question.table.names, constant)
        names, marks = self._in_order_of(question.table.names)
        graph = _oriented_by_knowledge(marks, names, question)
        observed = slice(question.size)
        evidence = Evidence(
            origin=FROM_GIVEN_GRAPH,
            runs=Runs(
                graphs=graph[None, observed, observed].copy(),
                discard_reasons=np.array([VALID], np.int64),
            ),
        )
        if not self.latent:
            tally = tally_sets(
                question,
                graphs=graph[None],
                runs=np.zeros(1, np.int64),
                within=np.ones(len(graph), bool),
            )
            return tally.as_adjustment_sets(question.size, evidence, findings)
        sets, n_dags = _observed_sets(question, graph, names, self.latent)
        return AdjustmentSets(
            sets=sets[:, observed],
            evidence=evidence,
            findings=findings,
            columns={
                "n_dags": n_dags.astype(float),
                "n_runs": np.ones(len(sets), np.int64),
                "first_run": np.zeros(len(sets), np.int64),
            },
        )

    def _without(self, constant: Collection[Name]) -> KnownGraph:
        """A restriction has conditioned on these nodes, so no set needs them."""
        kept = [k for k, name in enumerate(self.graph.names) if name not in constant]
        names = [self.graph.names[k] for k in kept]
        smaller = copy.copy(self)
        object.__setattr__(
            smaller, "graph", Graph(self.graph.matrix[np.ix_(kept, kept)], names)
        )
        return smaller

    def _check_nodes(
        self, columns: Sequence[Name], constant: Collection[Name]
    ) -> Findings:
        """A file need not list the columns that have no edges. Any other graph must."""
        nodes = self.graph.names
        observed = [name for name in nodes if name not in (*self.latent, *constant)]
        refuse_unknown([(name, "in the graph") for name in observed], columns)
        absent = [name for name in columns if name not in nodes]
        if not absent:
            return ()
        if not self._is_from_file:
            raise InputError(
                f"These columns are not in the graph: {listed(absent)}. Add them as "
                "nodes, or leave them out of the data."
            )
        return (
            note(f"The graph does not have {listed(absent)}, so they have no edges."),
        )

    def _in_order_of(self, columns: Sequence[Name]) -> tuple[list[Name], Marks]:
        """The columns and then the other latent nodes, and the graph among those."""
        nodes = self.graph.names
        names = [*columns, *(name for name in nodes if name not in columns)]
        places = [names.index(name) for name in nodes]
        marks = np.zeros((len(names), len(names)), np.int8)
        marks[np.ix_(places, places)] = self.graph.matrix
        return names, marks


def _oriented_by_knowledge(
    marks: Marks, names: Sequence[Name], question: Question
) -> Marks:
    """Without the marks that the knowledge rules out, and closed under Meek's rules.

    Entry [a, b] is a mark from a to b.
    """

    def refuse(fault: str, pairs: Flags) -> None:
        if pairs.any():
            first_pair = listed(names[v] for v in np.argwhere(pairs)[0].tolist())
            raise InputError(
                f"Held against the knowledge, the graph {fault}: {first_pair}. Change "
                "the graph or the knowledge."
            )

    # The knowledge says nothing of the nodes that are not columns.
    padding = (0, len(names) - question.size)
    allowed = np.pad(question.constraints.allowed, padding, constant_values=True)
    required = np.pad(question.constraints.adjacent, padding, constant_values=False)
    oriented = marks * allowed
    has_edge = (marks | marks.T) != 0
    keeps_edge = (oriented | oriented.T) != 0
    refuse("has an edge that it does not allow", has_edge & ~keeps_edge)
    refuse("lacks an edge that it requires", required & ~has_edge)
    closed = complete(oriented)
    if closed is None:
        (fault,) = find_faults(oriented[None], np.ones(len(names), bool))
        raise InputError(f"The graph stands for no DAG ({REASONS[fault]}). Correct it.")
    return closed


# A graph in memory, of any kind that `KnownGraph` takes, as a `Graph`.


def _as_graph(graph: object) -> Graph:
    """In a DataFrame, entry [a, b] is 1 for a mark from a to b."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, pd.DataFrame):
        if set(graph.index) != set(graph.columns):
            raise InputError("The graph's rows and columns must have the same names.")
        return Graph(graph.loc[graph.columns].to_numpy(), list(graph.columns))
    return _from_networkx(graph)


def _from_networkx(graph: object) -> Graph:
    import networkx  # which is slow to import

    if not isinstance(graph, networkx.Graph):
        raise InputError(
            "graph must be a networkx graph, a pb.Graph, a DataFrame of marks or a "
            f"path, not {type(graph).__name__}."
        )
    nodes = list(graph.nodes)
    marks = (networkx.to_numpy_array(graph, nodes, weight=None) != 0).astype(np.int8)
    for a, b, kind in graph.edges(data="kind"):
        if kind == "clash":
            marks[nodes.index(a), nodes.index(b)] = CLASH_MARK
    return Graph(marks, nodes)


# Adjustment sets for a given graph in which some nodes are not observed.

_MOST_DAGS = 10_000


def _observed_sets(
    question: Question, graph: Marks, names: Sequence[Name], latent: Sequence[Name]
) -> tuple[Flags, Ints]:
    """A valid set of observed nodes for each DAG, and the number of DAGs of each set.

    In `graph`, [a, b] is a mark from a to b. Its first nodes are the table's columns.
    """
    is_constant = np.array([name in question.stack.made_constant for name in names])
    is_observed = np.array([name not in latent for name in names]) | is_constant
    if not is_observed[[question.exposure, question.outcome]].all():
        raise InputError("The exposure and the outcome cannot be latent in the graph.")
    dags = itertools.islice(iterate_dags(graph), _MOST_DAGS + 1)
    sets = [_valid_set(dag, question, names, is_observed, is_constant) for dag in dags]
    if len(sets) > _MOST_DAGS:
        raise TooLarge(
            f"With latent nodes, the limit is {_MOST_DAGS:,} DAGs. Direct more edges."
        )
    return np.unique(sets, axis=0, return_counts=True)


def _valid_set(
    dag: Flags,
    question: Question,
    names: Sequence[Name],
    is_observed: Flags,
    is_constant: Flags,
) -> Flags:
    """The observed part of the usual set, if that blocks every back-door path.

    Otherwise the observed ancestors of the exposure and the outcome do, or nothing does
    (van der Zander, Liśkiewicz and Textor, 2014). A restriction has conditioned on the
    nodes that it made constant, so every set holds those, and their ancestors count.
    """
    exposure = question.exposure
    outcome = question.outcome
    usual = (_usual_set(dag, question) & is_observed) | is_constant
    if blocks_back_doors(dag, exposure, outcome, usual):
        return usual
    nodes = np.arange(len(dag))
    ancestors = descendants(dag.T, np.isin(nodes, [exposure, outcome]) | is_constant)
    ancestors[outcome] = False
    affected = descendants(dag, nodes == exposure)
    fallback = (ancestors & is_observed & ~affected) | is_constant
    if blocks_back_doors(dag, exposure, outcome, fallback):
        return fallback
    hidden = listed(names[v] for v in nodes[ancestors & ~is_observed])
    raise InputError(
        "No set of observed columns is a valid adjustment set: a back-door path "
        f"through a latent node ({hidden}) stays open. The effect cannot be estimated "
        "by adjustment."
    )


def _usual_set(dag: Flags, question: Question) -> Flags:
    """What would be adjusted for if every node were observed."""
    parents = dag[:, question.exposure]
    if question.adjustment == "parents+earlier":
        return parents | np.pad(question.earlier_tiers, (0, len(dag) - question.size))
    if question.adjustment == "optimal":
        optimal = optimal_set(dag, question.exposure, question.outcome)
        if optimal is not None:
            return optimal
    return parents
