"""A graph from a file in dagitty's grammar or in Tetrad's text format."""

from __future__ import annotations

import os
import re

import numpy as np

from pcbridge._errors import InputError
from pcbridge._files.dagitty import Drawing, parse_dagitty
from pcbridge._files.decoding import decode, read_bytes
from pcbridge._graphs.graph import Graph

_TETRAD_EDGE = re.compile(r"(?:\d+\.\s+)?(.+?)\s+([-<o]-[->o])\s+(.+)")
_TETRAD_ARROWS = {"-->": "->", "<--": "<-", "---": "--", "<->": "<->"}


def read_graph(path: str | os.PathLike) -> tuple[Graph, list[str]]:
    """The graph and its latent nodes. A bidirected edge becomes a latent node."""
    text = decode(read_bytes(path), None, [])
    is_tetrad = re.match(r"(?i)(\s*//.*\n)*\s*Graph Nodes:", text)
    drawing = parse_tetrad_graph(text) if is_tetrad else parse_dagitty(text)
    names, latent, arrows = list(drawing.nodes), list(drawing.latent), {}
    if not names:
        raise InputError(f"{os.fspath(path)} holds no graph.")
    for a, kind, b in drawing.edges:
        if a == b:
            raise InputError(f"The graph joins {a!r} to itself.")
        a, kind, b = (b, "->", a) if kind == "<-" else (a, kind, b)
        if kind == "<->":
            cause = " <-> ".join(sorted([a, b]))
            names, latent = [*names, cause], [*latent, cause]
            arrows.update({(cause, a): (1, 0), (cause, b): (1, 0)})
            continue
        forth, back = 1, int(kind == "--")
        if arrows.setdefault((a, b), (forth, back)) != (forth, back) or arrows.get(
            (b, a), (back, forth)
        ) != (back, forth):
            raise InputError(
                f"The graph has two different edges between {a!r} and {b!r}."
            )
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    marks = np.zeros((len(places), len(places)), np.int8)
    for (a, b), both in arrows.items():
        marks[places[a], places[b]], marks[places[b], places[a]] = both
    return Graph(marks, list(places)), list(dict.fromkeys(latent))


def parse_tetrad_graph(text: str) -> Drawing:
    """Latent nodes are in brackets. Sections after the edges are passed over."""
    drawing, section = Drawing(), ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := re.fullmatch(
            r"(?i)(Graph [a-z ]+|[a-z ]+ triples.*?):(.*)", line
        ):
            section, line = heading[1].lower(), heading[2].strip()
        if not line or line.startswith("//"):
            continue
        if section == "graph nodes":
            for name in filter(
                None, map(str.strip, line.split(";" if ";" in line else ","))
            ):
                hidden = re.fullmatch(r"\((.+)\)", name)
                drawing.nodes[hidden[1] if hidden else name] = None
                drawing.latent += [hidden[1]] if hidden else []
        elif section == "graph edges":
            drawing.edges.append(_tetrad_edge(line, number, drawing))
    return drawing


def _tetrad_edge(line: str, number: int, drawing: Drawing) -> tuple[str, str, str]:
    parts = _TETRAD_EDGE.fullmatch(line)
    if parts and parts[2] not in _TETRAD_ARROWS:
        raise InputError(
            f"Line {number} of the graph has the edge {parts[2]}, whose circle belongs "
            "to a PAG. Give a DAG or a CPDAG."
        )
    # Properties and bootstrap shares may follow the second name.
    rest = f"{parts[3]} " if parts else ""
    ends = [
        name for name in drawing.nodes if re.match(rf"{re.escape(name)}[\s\[]", rest)
    ]
    if not parts or parts[1] not in drawing.nodes or not ends:
        raise InputError(
            f"Line {number} of the graph is not like '1. a --> b', with both names "
            f"under 'Graph Nodes': {line[:60]!r}."
        )
    return parts[1], _TETRAD_ARROWS[parts[2]], max(ends, key=len)
