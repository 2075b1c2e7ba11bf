"""Tetrad's text formats for knowledge and for covariance matrices."""

from __future__ import annotations

import itertools
import os
import re

import numpy as np

from pcbridge._data.covariance import Covariance
from pcbridge._data.knowledge import Knowledge
from pcbridge._errors import InputError
from pcbridge._files.decoding import decode, read_bytes

_SECTIONS = ("addtemporal", "forbiddirect", "requiredirect")
_TIER = re.compile(r"(\d+)(\*?)(-?)")


def read_knowledge(
    path: str | os.PathLike, *, encoding: str | None = None
) -> Knowledge:
    """Read a Tetrad knowledge file: tiers, and forbidden and required arrows.

    A tier marked ``*`` has no edges within it. One marked ``-`` points only into the
    next tier.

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
    tiers: dict[int, list[str]] = {}
    marks: dict[int, str] = {}
    arrows: dict[str, list] = {"forbiddirect": [], "requiredirect": []}
    section = None
    for number, line in enumerate(
        decode(read_bytes(path), encoding, []).split("\n"), 1
    ):
        words = re.findall(r'"[^"]*"|[^\s,]+', line)
        words = [word.strip('"') for word in words]
        if not words or words[0].lower() == "/knowledge" or words[0].startswith("//"):
            continue
        if len(words) == 1 and words[0].lower() in _SECTIONS:
            section = words[0].lower()
        elif section == "addtemporal" and (tier := _TIER.fullmatch(words[0])):
            tiers.setdefault(int(tier[1]), []).extend(words[1:])
            marks[int(tier[1])] = marks.get(int(tier[1]), "") + tier[2] + tier[3]
        elif section in arrows and len(words) == 2:
            arrows[section].append(tuple(words))
        else:
            raise InputError(
                f"Line {number} of {os.fspath(path)} is not Tetrad knowledge: "
                f"{line.strip()[:60]!r}. Under 'addtemporal' a line is a tier's number "
                "and its names; under 'forbiddirect' or 'requiredirect', two names."
            )
    if section is None:
        raise InputError(f"{os.fspath(path)} holds no Tetrad knowledge.")
    levels = sorted(level for level in tiers if tiers[level])
    forbidden = arrows["forbiddirect"]
    for place, level in enumerate(levels):
        if "*" in marks[level]:
            forbidden += itertools.permutations(tiers[level], 2)
        for later in levels[place + 2 :] if "-" in marks[level] else ():
            forbidden += itertools.product(tiers[level], tiers[later])
    ordered = [tiers[level] for level in levels]
    return Knowledge(ordered or None, forbidden, required=arrows["requiredirect"])


def parse_covariance(text: str) -> Covariance | None:
    """Lines of n, the names, and the lower triangle; None for any other text."""
    start = re.match(r"\s*(/covariance\s+)?(\d+)[\s,;]*\n(.+)\n\s*\S+[ \t,;]*\n", text)
    if start is None or re.search(r"[,;].*\d", start[0].strip().rsplit("\n", 1)[1]):
        return None
    names = re.findall(r"[^\s,;]+", start[3])
    rows = [re.findall(r"[^\s,;]+", line) for line in text[start.end(3) :].split("\n")]
    rows = [row for row in rows if row]
    if [len(row) for row in rows] != list(range(1, len(names) + 1)):
        raise InputError(
            f"The covariance file names {len(names)} variables, so its rows must have "
            f"1, 2, ... {len(names)} numbers; they have {[len(r) for r in rows[:30]]}."
        )
    matrix = np.zeros((len(names), len(names)), object)
    for place, row in enumerate(rows):
        matrix[place, : place + 1] = matrix[: place + 1, place] = row
    return Covariance(matrix, int(start[2]), names)
