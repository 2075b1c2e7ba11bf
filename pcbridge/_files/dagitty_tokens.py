"""The names, edges and punctuation of a text in dagitty's grammar."""

from __future__ import annotations

import re
from typing import NamedTuple

from pcbridge._errors import InputError

# An @ is the circle of a partial ancestral graph (PAG). Longer edges come first.
_EDGE = r"<->|@->|<-@|--@|@-@|@--|->|<-|--"
_TOKEN = re.compile(
    rf"""
    (?P<space> [\s;]+ | (?: // | \# ) [^\n]* )   # and comments
    | (?P<edge> {_EDGE} )
    | (?P<mark> [{{}}\[\]=,] | \+ (?= \s*" ) )   # a plus joins two quoted texts
    | " (?P<quoted> (?:
        \\"                                      # an escaped quotation mark
        | \\\n                                   # a line that is continued
        | \\ (?! ["\n] )                         # any other backslash
        | [^"\\\n]
    )* ) "
    | (?P<word> (?: (?! {_EDGE} ) [^\s;{{}}\[\]=,"<>@] )+ )
    | (?P<stray> . )
    """,
    re.VERBOSE | re.DOTALL,
)
_SHOWN_CHARACTERS = 40  # of a line, in a message


class Token(NamedTuple):
    kind: str  # the name of a group in `_TOKEN`, or "end"
    text: str
    start: int  # its position in the whole text

    def is_mark(self, mark: str) -> bool:
        return self.kind == "mark" and self.text == mark


class Tokens:
    """A text's tokens, to be taken one by one. After the last comes "end" for ever."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._end = Token(kind="end", text="", start=len(text))
        self._tokens = []
        for match in _TOKEN.finditer(text):
            kind = str(match.lastgroup)
            if kind != "space":
                token = Token(kind=kind, text=match[kind], start=match.start())
                self._tokens.append(token)

    def peek(self, ahead: int = 0) -> Token:
        position = self._position + ahead
        return self._tokens[position] if position < len(self._tokens) else self._end

    def take(self) -> Token:
        token = self.peek()
        self._position += 1
        return token

    def take_mark(self, mark: str) -> bool:
        """Take the next token if it is this mark, and say whether it was."""
        if not self.peek().is_mark(mark):
            return False
        self.take()
        return True

    def error(self, problem: str) -> InputError:
        """An error that shows where the next token stands."""
        token = self.peek()
        line = self._text.count("\n", 0, token.start) + 1
        if token.kind == "end":
            where = "its end"
        else:
            rest_of_line = self._text[token.start :].split("\n")[0]
            where = repr(rest_of_line[:_SHOWN_CHARACTERS])
        return InputError(f"Line {line} of the graph, at {where}: {problem}")
