"""The method for a graph that is known, wholly or up to some directions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._checks import find_name, listed
from pcbridge._data.knowledge import Knowledge
from pcbridge._data.question import Question
from pcbridge._errors import InputError
from pcbridge._graphs.dags import complete
from pcbridge._graphs.graph import Graph
from pcbridge._graphs.validity import REASONS, flaws
from pcbridge._methods.base import Method, Plausible
from pcbridge._methods.tally import tally_sets
from pcbridge._types import Array, Name


@dataclass(frozen=True)
class KnownGraph(Method):
    """Take the graph as given: a DAG, or the union over a partly directed one's DAGs.

    Parameters
    ----------
    graph
        A networkx graph, in which arcs both ways make an undirected edge; a `Graph`;
        or a DataFrame whose entry [a, b] is 1 for a mark from a to b. Its nodes are
        the data's columns. Knowledge orients its undirected edges. An arrow against
        the knowledge is an error. Without tiers, the graph alone says what comes
        first, but for the exposure coming before the outcome.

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "graph", _as_graph(self.graph))

    def _knowledge(self, knowledge: Knowledge, x: Name, y: Name) -> Knowledge:
        if knowledge.tiers is not None or x == y:
            return knowledge
        return replace(knowledge, tiers=[...], before=[*knowledge.before, (x, y)])

    def _plausible(self, question: Question, adjustment: str) -> Plausible:
        marks = self._in_column_order(question)
        known, names = question.constraints, question.table.names
        edges, oriented = (marks | marks.T) != 0, marks * known.allowed
        for wrong, why in (
            (
                edges & (oriented | oriented.T == 0),
                "has an edge that it does not allow",
            ),
            (known.adjacent & ~edges, "lacks an edge that it requires"),
        ):
            if wrong.any():
                pair = listed(names[v] for v in np.argwhere(wrong)[0])
                raise InputError(
                    f"Held against the knowledge, the graph {why}: {pair}. Change the "
                    "graph or the knowledge."
                )
        closed, everything = complete(oriented), np.ones(len(marks), bool)
        if closed is None:
            flaw = REASONS[flaws(oriented[None], everything)[0]]
            raise InputError(f"The graph stands for no DAG ({flaw}). Correct it.")
        only = np.zeros(1, np.int64)
        found = tally_sets(question, adjustment, closed[None], only, everything)
        return replace(found, graphs=closed[None], flaws=only)

    def _in_column_order(self, question: Question) -> Array:
        names = question.table.names
        places = [find_name(name, names, "in the graph") for name in self.graph.names]
        absent = [name for name in names if name not in self.graph.names]
        if absent:
            raise InputError(
                f"These columns are not in the graph: {listed(absent)}. Add them as "
                "nodes, or leave them out of the data."
            )
        order = np.argsort(places)
        return np.ascontiguousarray(self.graph.matrix[np.ix_(order, order)])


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
            "graph must be a networkx graph, a pb.Graph or a DataFrame of marks, "
            f"not {type(graph).__name__}."
        )
    nodes = list(graph.nodes)
    marks = (networkx.to_numpy_array(graph, nodes, weight=None) != 0).astype(np.int8)
    for a, b, kind in graph.edges(data="kind"):
        if kind == "clash":
            marks[nodes.index(a), nodes.index(b)] = 2
    return Graph(marks, nodes)
