"""A graph as text with one edge on each line, as dagitty and `Graph` write it."""

from __future__ import annotations

import os
import re
from typing import Sequence

import numpy as np

from pcbridge._checks import find_name
from pcbridge._errors import InputError
from pcbridge._files.decoding import decode, read_bytes
from pcbridge._graphs.graph import Graph
from pcbridge._types import Name

_NAME = r'(?:"((?:[^"\\]|\\.)*)"|([^\s"\[\]<>]+))'
_LINE = re.compile(rf"{_NAME}(?:\s+(->|<-|--)\s+{_NAME})?\s*(\[.*\])?")
_FRAME = re.compile(r"|p?dag\s*\{|\}|bb=.*")


def read_edges(path: str | os.PathLike, names: Sequence[Name]) -> Graph:
    """The graph over `names`. Those that the file does not mention have no edges."""
    marks = np.zeros((len(names), len(names)), np.int8)

    def place(quoted: str | None, bare: str) -> int:
        name = bare if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
        return find_name(name, names, "in the graph")

    for number, line in enumerate(decode(read_bytes(path), None, []).split("\n"), 1):
        if _FRAME.fullmatch(line.strip()):
            continue
        parts = _LINE.fullmatch(line.strip())
        if parts is None:
            raise InputError(
                f"Line {number} of the graph is not like 'a -> b' or 'a -- b': "
                f"{line.strip()[:60]!r}. Put names with spaces in double quotes."
            )
        a = place(parts[1], parts[2])
        if parts[3]:
            b = place(parts[4], parts[5])
            if marks[a, b] or marks[b, a]:
                raise InputError(f"Line {number} of the graph repeats an edge.")
            marks[a, b], marks[b, a] = parts[3] != "<-", parts[3] != "->"
    return Graph(marks, names)
