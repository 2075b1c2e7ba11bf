"""The method for a graph that is known, wholly or up to some directions."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.description import Description
from pcbridge._common.names import listed, refuse_unknown
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError
from pcbridge._files.graphs import read_graph
from pcbridge._graphs.dags import complete
from pcbridge._graphs.graph import Graph
from pcbridge._graphs.validity import REASONS, find_faults
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._methods.evidence import Runs
from pcbridge._methods.interface import AdjustmentSets, Method
from pcbridge._methods.known_graph.latent import observed_sets
from pcbridge._methods.pc.adjustment_sets import tally_sets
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

    def __post_init__(self) -> None:
        if isinstance(self.latent, str) or not np.iterable(self.latent):
            raise InputError(f"latent must be a list of nodes, not {self.latent!r}.")
        graph, latent = self.graph, list(self.latent)
        # A file need not list the columns that have no edges.
        object.__setattr__(self, "_from_file", isinstance(graph, (str, os.PathLike)))
        if isinstance(graph, (str, os.PathLike)):
            graph, marked = read_graph(graph)
            latent += marked
        object.__setattr__(self, "graph", _as_graph(graph))
        object.__setattr__(self, "latent", tuple(dict.fromkeys(latent)))
        if unknown := [name for name in latent if name not in self.graph.names]:
            raise InputError(
                f"These latent nodes are not in the graph: {listed(unknown)}."
            )

    def _describe(self) -> tuple[Description, ...]:
        text = "The causal graph was specified in advance, and taken as known."
        return (
            Description("KnownGraph", text, ("The graph that was given is right.",)),
        )

    def _knowledge(self, knowledge: Knowledge, x: Name, y: Name) -> Knowledge:
        if knowledge.tiers is not None or x == y:
            return knowledge
        return replace(knowledge, tiers=[...], before=[*knowledge.before, (x, y)])

    def _find_sets(self, question: Question, adjustment: str) -> AdjustmentSets:
        (names, marks), size = (
            self._in_column_order(question),
            len(question.table.names),
        )
        known, unlisted = question.constraints, (0, len(names) - size)
        allowed = np.pad(known.allowed, unlisted, constant_values=True)
        edges, oriented = (marks | marks.T) != 0, marks * allowed
        for wrong, why in (
            (
                edges & (oriented | oriented.T == 0),
                "has an edge that it does not allow",
            ),
            (
                np.pad(known.adjacent, unlisted) & ~edges,
                "lacks an edge that it requires",
            ),
        ):
            if wrong.any():
                pair = listed(names[v] for v in np.argwhere(wrong)[0])
                raise InputError(
                    f"Held against the knowledge, the graph {why}: {pair}. Change the "
                    "graph or the knowledge."
                )
        closed, everything = complete(oriented), np.ones(len(marks), bool)
        if closed is None:
            fault = REASONS[find_faults(oriented[None], everything)[0]]
            raise InputError(f"The graph stands for no DAG ({fault}). Correct it.")
        only = np.zeros(1, np.int64)
        evidence = Runs(
            "from the graph that was given", closed[None, :size, :size].copy(), only
        )
        if not self.latent:
            return tally_sets(
                question, adjustment, closed[None], only, everything, evidence
            )
        sets, counts = observed_sets(question, adjustment, closed, names, self.latent)
        ones = np.ones(len(sets), np.int64)
        columns = {"n_dags": counts * 1.0, "n_runs": ones, "first_run": 0 * ones}
        return AdjustmentSets(sets[:, :size], evidence, columns)

    def _in_column_order(self, question: Question) -> tuple[list[Name], Array]:
        """The columns and then the other latent nodes, and the graph among those."""
        columns, nodes = question.table.names, self.graph.names
        refuse_unknown(
            [(n, "in the graph") for n in nodes if n not in self.latent], columns
        )
        absent = [name for name in columns if name not in nodes]
        if absent and not vars(self)["_from_file"]:
            raise InputError(
                f"These columns are not in the graph: {listed(absent)}. Add them as "
                "nodes, or leave them out of the data."
            )
        if absent:
            question.note(
                f"The graph does not have {listed(absent)}, so they have no edges."
            )
        names = [*columns, *(name for name in nodes if name not in columns)]
        places, marks = [*map(names.index, nodes)], np.zeros((len(names),) * 2, np.int8)
        marks[np.ix_(places, places)] = self.graph.matrix
        return names, marks


def _as_graph(graph: Any) -> Graph:
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, pd.DataFrame):
        if set(graph.index) != set(graph.columns):
            raise InputError("The graph's rows and columns must have the same names.")
        return Graph(graph.loc[graph.columns].to_numpy(), list(graph.columns))
    import networkx

    if not isinstance(graph, networkx.Graph):
        raise InputError(
            "graph must be a networkx graph, a pb.Graph, a DataFrame of marks or a "
            f"path, not {type(graph).__name__}."
        )
    nodes = list(graph.nodes)
    marks = (networkx.to_numpy_array(graph, nodes, weight=None) != 0).astype(np.int8)
    for a, b, kind in graph.edges(data="kind"):
        if kind == "clash":
            marks[nodes.index(a), nodes.index(b)] = 2
    return Graph(marks, nodes)
