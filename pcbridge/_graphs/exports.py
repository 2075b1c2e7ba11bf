"""A graph as DOT and as dagitty text, in which a name is never anything but a name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Marks, Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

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
_DAGITTY_ARROWS = {"directed": "->", "undirected": "--", "clash": "--"}
# Two words of dagitty's grammar, and the properties of every object in JavaScript.
_NO_NAMES_IN_DAGITTY = re.compile(
    r"""
    node | graph
    | constructor | hasOwnProperty | isPrototypeOf | propertyIsEnumerable | valueOf
    | to(Locale)?String | __proto__ | __(define|lookup)[GS]etter__
    | .* [\x00-\x09\x0b\x0c\x0e-\x1f\x7f] .*   # a control character, but a line's end
    | .* \\                                    # it would escape the closing quote
    """,
    re.VERBOSE | re.DOTALL,
)


def dot_text(names: Sequence[Name], edges: Iterable[Edge]) -> str:
    nodes = [
        f"  n{node} [label={_quoted_for_dot(str(name))}];"
        for node, name in enumerate(names)
    ]
    arrows = [f"  n{tail} -> n{head}{_DOT_STYLES[kind]};" for tail, head, kind in edges]
    return "\n".join(["digraph {", *nodes, *arrows, "}", ""])


def dagitty_text(names: Sequence[Name], edges: Sequence[Edge], kind: str) -> str:
    """`kind` is dagitty's type of graph."""
    labels = [_quoted(str(name)) for name in names]
    uses = Counter(labels)
    unfit = [
        name
        for name, label in zip(names, labels)
        if _NO_NAMES_IN_DAGITTY.fullmatch(str(name)) or uses[label] > 1
    ]
    if unfit:
        raise InputError(
            f"dagitty cannot read these names: {listed(unfit)}.",
            Remedy("Rename those columns"),
        )
    arrows = [
        f"{labels[edge.tail]} {_DAGITTY_ARROWS[edge.kind]} {labels[edge.head]}"
        for edge in edges
    ]
    return "\n".join([f"{kind} {{", *labels, *arrows, "}", ""])


def arrows_on_cycles(marks: Marks) -> list[tuple[int, int]]:
    """Those from whose head other arrows, or undirected edges, lead back to the tail.

    dagitty's validation fails on any. [a, b] is not 0 for a mark from a to b.
    """
    from scipy.sparse.csgraph import connected_components

    is_marked = marks != 0
    _, components = connected_components(is_marked, connection="strong")
    on_cycles = is_marked & ~is_marked.T & (components[:, None] == components)
    return [(tail, head) for tail, head in np.argwhere(on_cycles).tolist()]


def _quoted_for_dot(text: str) -> str:
    """Graphviz expands HTML entities and backslashes in a label."""
    return _quoted(text.replace("&", "&amp;").replace("\\", "\\\\"))


def _quoted(text: str) -> str:
    escaped = text.replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r")
    return f'"{escaped}"'
