"""A graph as DOT or dagitty text, in which a name is never anything but a name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pcbridge._common.types import Name

Edge = tuple[int, int, str]

_DOT_STYLES = {
    "directed": "",
    "undirected": " [dir=none]",
    "clash": " [dir=both, color=red]",
}


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + escaped.replace("\n", "\\n").replace("\r", "\\r") + '"'


def to_dot(names: Sequence[Name], edges: Iterable[Edge]) -> str:
    # Graphviz expands HTML entities in labels, hence &amp;.
    lines = [
        f"  n{node} [label={_quoted(str(name).replace('&', '&amp;'))}];"
        for node, name in enumerate(names)
    ]
    lines += [f"  n{a} -> n{b}{_DOT_STYLES[kind]};" for a, b, kind in edges]
    return "\n".join(["digraph {", *lines, "}", ""])


def _quoted_for_dagitty(text: str) -> str:
    """dagitty takes a backslash as it is, except before a quote or a line's end."""
    escaped = text.replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r")
    return '"' + escaped + "\\\n" * text.endswith("\\") + '"'


def to_dagitty(names: Sequence[Name], edges: Sequence[Edge]) -> str:
    labels = [_quoted_for_dagitty(str(name)) for name in names]
    lines = [
        f"{labels[a]} {'->' if kind == 'directed' else '--'} {labels[b]}"
        for a, b, kind in edges
    ]
    is_dag = all(kind == "directed" for _, _, kind in edges)
    return "\n".join(["dag {" if is_dag else "pdag {", *labels, *lines, "}", ""])
