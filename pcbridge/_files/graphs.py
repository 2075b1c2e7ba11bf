"""A graph from a file in dagitty's grammar or in Tetrad's text format."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import FilePath, Marks
from pcbridge._errors import InputError
from pcbridge._files.dagitty import parse_dagitty
from pcbridge._files.decoding import read_text
from pcbridge._files.drawing import Arrow, Edge
from pcbridge._files.tetrad_graphs import is_tetrad_graph, parse_tetrad_graph
from pcbridge._graphs.graph import Graph

# By the pair (a, b), either "->" for a → b, or "--" for an undirected edge.
_Arrows = dict[tuple[str, str], Arrow]


class GraphFile(NamedTuple):
    graph: Graph
    latent: list[str]  # the names of the nodes that are not observed


def read_graph(path: FilePath) -> GraphFile:
    """The graph and its latent nodes. A bidirected edge becomes a latent node."""
    text = read_text(path)
    drawing = parse_tetrad_graph(text) if is_tetrad_graph(text) else parse_dagitty(text)
    if not drawing.nodes:
        raise InputError(f"{os.fspath(path)} holds no graph.")
    arrows = _arrows(drawing.edges)
    causes = [_common_cause(edge) for edge in drawing.edges if edge.arrow == "<->"]
    names = list(dict.fromkeys(drawing.nodes + causes))
    latent = list(dict.fromkeys(drawing.latent + causes))
    return GraphFile(graph=Graph(_marks(arrows, names), names), latent=latent)


def _arrows(edges: list[Edge]) -> _Arrows:
    arrows: _Arrows = {}
    for edge in map(_pointing_right, edges):
        if edge.left == edge.right:
            raise InputError(f"The graph joins {edge.left!r} to itself.")
        if edge.arrow == "<->":
            cause = _common_cause(edge)
            arrows[cause, edge.left] = "->"
            arrows[cause, edge.right] = "->"
        else:
            _refuse_contradiction(edge, arrows)
            arrows[edge.left, edge.right] = edge.arrow
    return arrows


def _pointing_right(edge: Edge) -> Edge:
    if edge.arrow == "<-":
        return Edge(left=edge.right, arrow="->", right=edge.left)
    return edge


def _common_cause(edge: Edge) -> str:
    """The name of the latent node that stands for a bidirected edge."""
    return " <-> ".join(sorted([edge.left, edge.right]))


def _refuse_contradiction(edge: Edge, earlier: _Arrows) -> None:
    """An edge may be repeated, and an undirected one from either of its ends."""
    same_way = earlier.get((edge.left, edge.right))
    other_way = earlier.get((edge.right, edge.left))
    agrees_same_way = same_way is None or same_way == edge.arrow
    agrees_other_way = other_way is None or other_way == edge.arrow == "--"
    if not (agrees_same_way and agrees_other_way):
        raise InputError(
            f"The graph has two different edges between {edge.left!r} and "
            f"{edge.right!r}."
        )


def _marks(arrows: _Arrows, names: list[str]) -> Marks:
    """The matrix in which [a, b] is 1 for a → b, and for an undirected edge."""
    places = {name: place for place, name in enumerate(names)}
    marks = np.zeros((len(names), len(names)), np.int8)
    for (left, right), arrow in arrows.items():
        marks[places[left], places[right]] = 1
        marks[places[right], places[left]] = 1 if arrow == "--" else 0
    return marks
