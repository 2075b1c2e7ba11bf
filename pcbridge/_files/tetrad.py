"""Tetrad's text formats for knowledge and for covariance matrices."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._data.covariance import Covariance, symmetric_values
from pcbridge._errors import InputError
from pcbridge._files.decoding import decode, read_bytes
from pcbridge._knowledge.knowledge import Knowledge

_SECTIONS = (
    "addtemporal",
    "forbiddirect",
    "requiredirect",
    "forbiddengroup",
    "requiredgroup",
)
_TIER = re.compile(r"(\d+)([*-]{0,2})")
_WORD = re.compile(
    r'"(?P<quoted>[^"]*)"|(?P<comment>//.*)|(?P<bare>(?:(?!//)[^\s,;])+)'
)


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that has any. Names may be quoted; // starts a comment."""
    for number, line in enumerate(re.finditer(r"(?m)^.*$", text), 1):
        words = [
            m["quoted"] or m["bare"]
            for m in _WORD.finditer(line[0])
            if not m["comment"]
        ]
        if words := list(filter(None, words)):
            yield number, words


def read_knowledge(
    path: str | os.PathLike, *, encoding: str | None = None
) -> Knowledge:
    """Read a Tetrad knowledge file: tiers, and forbidden and required arrows.

    A tier marked ``*`` has no edges within it. One marked ``-`` points only into the
    next tier. A name may have the wildcard ``*``, and ``...`` in a tier stands for
    every column that is not named.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pcbridge as pb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "knowledge.txt")
    ...     _ = path.write_text("/knowledge\\naddtemporal\\n1* a b\\n2 c\\n")
    ...     pb.read_knowledge(path)
    Knowledge(tiers=[['a', 'b'], ['c']], forbidden=[('a', 'b'), ('b', 'a')])
    """
    tiers: dict[int, list[Any]] = {}
    marks: dict[int, str] = {}
    arrows: dict[str, list] = {"forbid": [], "requir": []}
    section, causes = None, None
    for number, words in _lines(decode(read_bytes(path), encoding, [])):
        if words[0].lower() == "/knowledge":
            continue
        if len(words) == 1 and words[0].lower() in _SECTIONS and causes is None:
            section = words[0].lower()
        elif section == "addtemporal" and (tier := _TIER.fullmatch(words[0])):
            tiers.setdefault(int(tier[1]), []).extend(
                ... if w == "..." else w for w in words[1:]
            )
            marks[int(tier[1])] = marks.get(int(tier[1]), "") + tier[2]
        elif section in _SECTIONS[1:3] and len(words) == 2:
            arrows[section[:6]].append(tuple(words))
        elif section in _SECTIONS[3:] and words[0].lower() not in _SECTIONS:
            arrows[section[:6]] += _pairs(causes or [], words)
            causes = words if causes is None else None
        else:
            raise InputError(
                f"Line {number} of {os.fspath(path)} is not Tetrad knowledge: "
                f"{' '.join(words)[:60]!r}. Under 'addtemporal' a line is a tier's "
                "number and its names; under 'forbiddirect' or 'requiredirect', two "
                "names; and a group is a line of causes and a line of effects."
            )
    if causes is not None:
        raise InputError(f"The last group in {os.fspath(path)} has no line of effects.")
    if section is None:
        raise InputError(f"{os.fspath(path)} holds no Tetrad knowledge.")
    levels = sorted(level for level in tiers if tiers[level])
    forbidden = arrows["forbid"]
    for place, level in enumerate(levels):
        if "*" in marks[level]:
            forbidden += _pairs(tiers[level], tiers[level])
        for later in levels[place + 2 :] if "-" in marks[level] else ():
            forbidden += _pairs(tiers[level], tiers[later])
    ordered = [tiers[level] for level in levels]
    return Knowledge(ordered or None, forbidden, required=arrows["requir"])


def _pairs(causes: list[Any], effects: list[Any]) -> list[tuple[str, str]]:
    if ... in (*causes, *effects):
        raise InputError(
            "A tier with ... cannot be part of a * or - mark. Name its columns."
        )
    return [(a, b) for a, b in itertools.product(causes, effects) if a != b or "*" in a]


def parse_covariance(text: str) -> Covariance | None:
    """Lines of n, the names, and the lower triangle or all; None for any other text."""
    lines = (words for _, words in _lines(text) if words != ["/covariance"])
    nothing: list[str] = []
    size, names, first = (next(lines, nothing) for _ in range(3))
    if len(size) != 1 or not size[0].isdigit() or len(names) < 2 or not first:
        return None
    rows = [first, *itertools.islice(lines, len(names))]
    lengths, count = [len(row) for row in rows], len(names)
    if lengths == [count] * count and symmetric_values(pd.DataFrame(rows)) is not None:
        return Covariance(rows, int(size[0]), names)
    if len(first) > 1 and "/covariance" not in text[:1000]:
        return None  # a table under a title such as 2024
    if lengths != list(range(1, count + 1)):
        raise InputError(
            f"The covariance file names {count} variables, so its rows must have 1, 2, "
            f"... {count} numbers, or be a symmetric square; they have {lengths[:30]}."
        )
    matrix = np.zeros((count, count), object)
    for place, row in enumerate(rows):
        matrix[place, : place + 1] = matrix[: place + 1, place] = row
    return Covariance(matrix, int(size[0]), names)
