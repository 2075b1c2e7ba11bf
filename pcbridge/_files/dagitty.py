"""dagitty's grammar: chains of edges, groups in braces, attributes and quoted names.

The parser has a method for each rule. Square brackets here mean "perhaps":

    graph      = ["strict"] ( type [name] "{" statement... "}"  |  statement... )
    statement  = attribute  |  group [edge group]... ["[" attribute... "]"]...
    group      = name  |  "{" statement... "}"
    attribute  = name ["=" name]
"""

from __future__ import annotations

import itertools
from typing import cast

from pcbridge._files.dagitty_tokens import Tokens
from pcbridge._files.drawing import Arrow, Drawing, Edge

_ANCESTRAL_TYPES = ("mag", "pag")
_GRAPH_TYPES = ("dag", "pdag", "digraph", "graph", *_ANCESTRAL_TYPES)
_LATENT = ("latent", "l", "unobserved", "u")
_SELECTED = ("selected", "s")
_DEEPEST = 50  # braces within braces; this keeps well inside Python's recursion limit


def parse_dagitty(text: str) -> Drawing:
    return _Parser(text).graph()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = Tokens(text)
        self._nodes: list[str] = []
        self._edges: list[Edge] = []
        self._latent: list[str] = []

    def graph(self) -> Drawing:
        self._skip_strict()
        if self._has_frame():
            self._skip_type_and_name()
            self._group(depth=0)
        else:
            while self._tokens.peek().kind != "end":
                self._statement(depth=0)
        if self._tokens.peek().kind != "end":
            raise self._tokens.error("nothing may follow the graph.")
        return Drawing(nodes=self._nodes, edges=self._edges, latent=self._latent)

    def _skip_strict(self) -> None:
        is_strict = self._tokens.peek().text.lower() == "strict"
        if is_strict and self._tokens.peek(1).text.lower() in _GRAPH_TYPES:
            self._tokens.take()

    def _has_frame(self) -> bool:
        """Whether ``dag {`` or ``dag name {`` comes next, and not ``dag -> {``."""
        first = self._tokens.peek()
        second = self._tokens.peek(1)
        third = self._tokens.peek(2)
        if first.text.lower() not in _GRAPH_TYPES or second.kind == "edge":
            return False
        return second.is_mark("{") or third.is_mark("{")

    def _skip_type_and_name(self) -> None:
        graph_type = self._tokens.peek().text.lower()
        if graph_type in _ANCESTRAL_TYPES:
            raise self._tokens.error(
                f"a {graph_type.upper()} cannot be used. Give a dag or a pdag."
            )
        while not self._tokens.peek().is_mark("{"):
            self._tokens.take()

    def _statement(self, depth: int) -> list[str]:
        """The nodes that the statement names."""
        if self._tokens.peek(1).is_mark("="):  # an option of the graph, such as bb
            self._attribute()
            return []
        groups = [self._group(depth)]
        while self._tokens.peek().kind == "edge":
            arrow = self._arrow()
            left_group = groups[-1]
            right_group = self._group(depth)
            groups.append(right_group)
            for left, right in itertools.product(left_group, right_group):
                self._edges.append(Edge(left=left, arrow=arrow, right=right))
        nodes = [name for group in groups for name in group]
        self._attribute_lists(nodes, of_edges=len(groups) > 1)
        self._tokens.take_mark(",")
        return nodes

    def _group(self, depth: int) -> list[str]:
        """The nodes that a name, or a group in braces, stands for."""
        if not self._tokens.take_mark("{"):
            name = self._name()
            self._nodes.append(name)
            return [name]
        if depth > _DEEPEST:
            raise self._tokens.error("the braces are nested too deeply.")
        names: list[str] = []
        while not self._tokens.take_mark("}"):
            names += self._statement(depth + 1)
        return names

    def _arrow(self) -> Arrow:
        if "@" in self._tokens.peek().text:
            raise self._tokens.error(
                "an edge with a circle belongs to a PAG. Give a dag or a pdag."
            )
        return cast(Arrow, self._tokens.take().text)

    def _attribute_lists(self, nodes: list[str], of_edges: bool) -> None:
        """Attributes that follow edges are the edges' own, and are passed over."""
        while self._tokens.take_mark("["):
            while not self._tokens.take_mark("]"):
                key = self._attribute()
                if of_edges:
                    continue
                if key in _LATENT:
                    self._latent += nodes
                if key in _SELECTED:
                    raise self._tokens.error("selection nodes are not supported.")

    def _attribute(self) -> str:
        """The attribute's key, in lower case. Its value is of no use here."""
        key = self._name()
        if self._tokens.take_mark("="):
            self._name()
        self._tokens.take_mark(",")
        return key.lower()

    def _name(self) -> str:
        if self._tokens.peek().kind not in ("word", "quoted"):
            raise self._tokens.error(
                "a name or a closing bracket was expected. Edges are like 'a -> b' or "
                "'a -- b', and names with spaces go in double quotes."
            )
        token = self._tokens.take()
        if token.kind == "word":
            return token.text
        on_one_line = token.text.replace("\\\n", "")
        name = _unescaped(on_one_line)
        while self._tokens.take_mark("+"):
            name += _unescaped(self._tokens.take().text)
        return name


def _unescaped(quoted: str) -> str:
    return quoted.replace('\\"', '"')
