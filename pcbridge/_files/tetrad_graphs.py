"""Tetrad's text format for a graph, which looks like this:

Graph Nodes:
a;b;(c)

Graph Edges:
1. a --> b
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pcbridge._errors import InputError
from pcbridge._files.drawing import Arrow, Drawing, Edge

_START = re.compile(
    r"""
    (\s* //.* \n)*   # lines of comment
    \s* Graph[ ]Nodes:
    """,
    re.VERBOSE | re.IGNORECASE,
)
_HEADING = re.compile(
    r"""
    (?P<section>
        Graph[ ][a-z ]+          # such as Graph Edges
        | [a-z ]+[ ]triples.*?   # such as Ambiguous triples (i.e. ...)
    )
    : (?P<rest> .*)
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LATENT_NODE = re.compile(r"\((?P<name>.+)\)")
_EDGE = re.compile(
    r"""
    (?: \d+ \. \s+ )?              # the edge's number
    (?P<left> .+? ) \s+
    (?P<arrow> [-<o] - [->o] ) \s+
    (?P<rest> .+ )                 # a name; then perhaps properties or bootstrap shares
    """,
    re.VERBOSE,
)
_AFTER_A_NAME = r"(\s|\[|\Z)"
_ARROWS: dict[str, Arrow] = {"-->": "->", "<--": "<-", "---": "--", "<->": "<->"}
_SHOWN_CHARACTERS = 60  # of a line, in a message


class _Line(NamedTuple):
    number: int
    section: str  # in lower case
    text: str


def is_tetrad_graph(text: str) -> bool:
    return bool(_START.match(text))


def parse_tetrad_graph(text: str) -> Drawing:
    """Latent nodes are in brackets. Sections after the edges are passed over."""
    nodes = []
    edges = []
    latent = []
    for line in _lines(text):
        if line.section == "graph nodes":
            for entry in _entries(line.text):
                if bracketed := _LATENT_NODE.fullmatch(entry):
                    nodes.append(bracketed["name"])
                    latent.append(bracketed["name"])
                else:
                    nodes.append(entry)
        elif line.section == "graph edges":
            edges.append(_edge(line, nodes))
    return Drawing(nodes=nodes, edges=edges, latent=latent)


def _lines(text: str) -> Iterator[_Line]:
    """The lines that say anything, without the headings of their sections."""
    section = ""
    for number, line in enumerate(text.split("\n"), start=1):
        content = line.strip()
        if heading := _HEADING.fullmatch(content):
            section = heading["section"].lower()
            content = heading["rest"].strip()
        if content and not content.startswith("//"):
            yield _Line(number=number, section=section, text=content)


def _entries(text: str) -> list[str]:
    separator = ";" if ";" in text else ","
    return [entry.strip() for entry in text.split(separator) if entry.strip()]


def _edge(line: _Line, nodes: Collection[str]) -> Edge:
    parts = _EDGE.fullmatch(line.text)
    if parts is None:
        raise _not_an_edge(line)
    if parts["arrow"] not in _ARROWS:
        raise InputError(
            f"Line {line.number} of the graph has the edge {parts['arrow']}, whose "
            "circle belongs to a PAG. Give a DAG or a CPDAG."
        )
    # A name may have spaces, so the right one is the longest that starts the rest.
    fitting = [
        name
        for name in nodes
        if re.match(re.escape(name) + _AFTER_A_NAME, parts["rest"])
    ]
    if parts["left"] not in nodes or not fitting:
        raise _not_an_edge(line)
    return Edge(
        left=parts["left"], arrow=_ARROWS[parts["arrow"]], right=max(fitting, key=len)
    )


def _not_an_edge(line: _Line) -> InputError:
    return InputError(
        f"Line {line.number} of the graph is not like '1. a --> b', with both names "
        f"under 'Graph Nodes': {line.text[:_SHOWN_CHARACTERS]!r}."
    )
