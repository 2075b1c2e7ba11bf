"""A graph in memory, of any kind that `KnownGraph` takes, as a `Graph`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcbridge._errors import InputError
from pcbridge._graphs.graph import Graph
from pcbridge._kernels.meek import CLASH_MARK


def as_graph(graph: object) -> Graph:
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
