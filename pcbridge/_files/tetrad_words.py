"""The words on the lines of Tetrad's files for knowledge and for covariances."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

_LINE = re.compile(r"^.*$", re.MULTILINE)
_WORD = re.compile(
    r"""
    " (?P<quoted> [^"]* ) "
    | // .*                                 # a comment
    | (?P<bare> (?: (?!//) [^\s,;] )+ )     # up to a space, comma, semicolon or comment
    """,
    re.VERBOSE,
)


class Line(NamedTuple):
    number: int  # counted from 1
    words: list[str]


def lines_with_words(text: str) -> Iterator[Line]:
    """Lines are split only when asked for, since the text may be a long table."""
    for number, line in enumerate(_LINE.finditer(text), start=1):
        found = [match["quoted"] or match["bare"] for match in _WORD.finditer(line[0])]
        words = [word for word in found if word]
        if words:
            yield Line(number=number, words=words)
