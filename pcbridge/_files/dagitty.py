"""dagitty's grammar: chains of edges, groups in braces, attributes and quoted names.

The frame ``dag { ... }`` may be left out.
"""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from pcbridge._errors import InputError

_EDGE = r"<->|@->|<-@|--@|@-@|@--|->|<-|--"
_TOKENS = re.compile(
    rf"""(?P<space>[\s;]+|(?://|\#)[^\n]*)
    | (?P<edge>{_EDGE})
    | (?P<mark>[{{}}\[\]=,]|\+(?=\s*"))
    | "(?P<quoted>(?:\\"|\\\n|\\(?!["\n])|[^"\\\n])*)"
    | (?P<word>(?:(?!{_EDGE})[^\s;{{}}\[\]=,"<>@])+)
    | (?P<stray>.)""",
    re.VERBOSE | re.DOTALL,
)
_TYPES = ("dag", "pdag", "digraph", "graph", "mag", "pag")
_LATENT = ("latent", "l", "unobserved", "u")
_DEEPEST = 50


@dataclass
class Drawing:
    """A graph as a file states it. An edge is (a, "->" or "<-" or "--" or "<->", b)."""

    nodes: dict[str, None] = field(default_factory=dict)
    edges: list[tuple[str, str, str]] = field(default_factory=list)
    latent: list[str] = field(default_factory=list)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse_dagitty(text: str) -> Drawing:
    return _Parser(text).graph()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._drawing, self._at = text, Drawing(), 0
        found = (
            _Token(str(m.lastgroup), m[str(m.lastgroup)], m.start())
            for m in _TOKENS.finditer(text)
        )
        self._tokens = [token for token in found if token.kind != "space"]
        self._tokens += [_Token("end", "", len(text))] * 3

    def _peek(self, ahead: int = 0) -> _Token:
        return self._tokens[self._at + ahead]

    def _take(self, mark: str) -> bool:
        found = self._peek()[:2] == ("mark", mark)
        self._at += found
        return found

    def _fail(self, problem: str) -> InputError:
        token = self._peek()
        line = self._text.count("\n", 0, token.start) + 1
        where = (
            repr(self._text[token.start :].split("\n")[0][:40])
            if token.kind != "end"
            else "its end"
        )
        return InputError(f"Line {line} of the graph, at {where}: {problem}")

    def graph(self) -> Drawing:
        self._at += (
            self._peek().text.lower() == "strict"
            and self._peek(1).text.lower() in _TYPES
        )
        kind = self._peek().text.lower()
        brace = [ahead for ahead in (1, 2) if self._peek(ahead)[:2] == ("mark", "{")]
        if kind in _TYPES and brace and self._peek(1).kind != "edge":
            if kind in ("mag", "pag"):
                raise self._fail(
                    f"a {kind.upper()} cannot be used. Give a dag or a pdag."
                )
            self._at += brace[0]
            self._group(0)
        else:
            while self._peek().kind != "end":
                self._statement(0)
        if self._peek().kind != "end":
            raise self._fail("nothing may follow the graph.")
        return self._drawing

    def _group(self, depth: int) -> list[str]:
        """The nodes that a name, or a group in braces, stands for."""
        if not self._take("{"):
            name = self._name()
            self._drawing.nodes[name] = None
            return [name]
        if depth > _DEEPEST:
            raise self._fail("the braces are nested too deeply.")
        names: list[str] = []
        while not self._take("}"):
            names += self._statement(depth + 1)
        return names

    def _name(self) -> str:
        token = self._peek()
        if token.kind not in ("word", "quoted"):
            raise self._fail(
                "a name or a closing bracket was expected. Edges are like 'a -> b' or "
                "'a -- b', and names with spaces go in double quotes."
            )
        self._at += 1
        if token.kind == "word":
            return token.text
        name = token.text.replace("\\\n", "").replace('\\"', '"')
        while self._take("+"):
            name, self._at = name + self._peek().text.replace('\\"', '"'), self._at + 1
        return name

    def _statement(self, depth: int) -> list[str]:
        if self._peek(1)[:2] == ("mark", "="):  # an option of the graph, such as bb
            self._attribute()
            return []
        groups, has_edges = [self._group(depth)], self._peek().kind == "edge"
        while self._peek().kind == "edge":
            arrow = self._peek().text
            if "@" in arrow:
                raise self._fail(
                    "an edge with a circle belongs to a PAG. Give a dag or a pdag."
                )
            self._at += 1
            groups.append(self._group(depth))
            self._drawing.edges += [
                (a, arrow, b) for a, b in itertools.product(*groups[-2:])
            ]
        while self._take("["):
            while not self._take("]"):
                attribute = self._attribute()
                if attribute in _LATENT and not has_edges:
                    self._drawing.latent += groups[0]
                if attribute in ("selected", "s") and not has_edges:
                    raise self._fail("selection nodes are not supported.")
        self._take(",")
        return [name for group in groups for name in group]

    def _attribute(self) -> str:
        key = self._name()
        if self._take("="):
            self._name()
        self._take(",")
        return key.lower()
