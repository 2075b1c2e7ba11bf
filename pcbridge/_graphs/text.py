"""A graph as DOT or dagitty text, in which a name is never anything but a name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from pcbridge._common.types import Name

EdgeKind = Literal["directed", "undirected", "clash"]


class Edge(NamedTuple):
    """An edge between two nodes, by their positions. If directed, it is tail → head."""

    tail: int
    head: int
    kind: EdgeKind


_DOT_STYLES = {
    "directed": "",
    "undirected": " [dir=none]",
    "clash": " [dir=both, color=red]",
}
# In dagitty, <-> would mean a hidden confounder.
_DAGITTY_ARROWS = {"directed": "->", "undirected": "--", "clash": "--"}


def to_dot(names: Sequence[Name], edges: Iterable[Edge]) -> str:
    nodes = [
        f"  n{node} [label={_quoted_for_dot(str(name))}];"
        for node, name in enumerate(names)
    ]
    arrows = [f"  n{tail} -> n{head}{_DOT_STYLES[kind]};" for tail, head, kind in edges]
    return "\n".join(["digraph {", *nodes, *arrows, "}", ""])


def to_dagitty(names: Sequence[Name], edges: Sequence[Edge]) -> str:
    labels = [_quoted_for_dagitty(str(name)) for name in names]
    arrows = [
        f"{labels[tail]} {_DAGITTY_ARROWS[kind]} {labels[head]}"
        for tail, head, kind in edges
    ]
    is_dag = all(edge.kind == "directed" for edge in edges)
    opening = "dag {" if is_dag else "pdag {"
    return "\n".join([opening, *labels, *arrows, "}", ""])


def _quoted_for_dot(text: str) -> str:
    """Graphviz expands HTML entities and backslashes in a label."""
    literal = text.replace("&", "&amp;").replace("\\", "\\\\")
    return f'"{_escape_quotes_and_breaks(literal)}"'


def _quoted_for_dagitty(text: str) -> str:
    """dagitty takes a backslash as it is, except before a quote or a line's end."""
    escaped = _escape_quotes_and_breaks(text)
    if text.endswith("\\"):
        # A continued line keeps that backslash from escaping the closing quote.
        escaped += "\\\n"
    return f'"{escaped}"'


def _escape_quotes_and_breaks(text: str) -> str:
    return text.replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r")
