"""The columns that a name or a pattern stands for.

In a pattern, ``*`` stands for any text and ``?`` for one character.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pcbridge._common.names import listed, refuse_unknown
from pcbridge._common.types import Flags, Name
from pcbridge._errors import InputError
from pcbridge._knowledge.knowledge import Knowledge, Pairs, mentions

_MOST_COLUMNS = 30  # that are listed when a pattern matches none


def is_pattern(name: object) -> bool:
    return isinstance(name, str) and ("*" in name or "?" in name)


def matches(pattern: str, name: Name) -> bool:
    """Whether the pattern matches the whole name."""
    expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    return re.fullmatch(expression, str(name), re.DOTALL) is not None


class Columns:
    """The table's columns, to be looked up by name or by pattern."""

    def __init__(self, names: Sequence[Name]) -> None:
        self.names = names
        self._position_of = {name: position for position, name in enumerate(names)}

    def has(self, name: Name) -> bool:
        """Whether a column has this very name."""
        return name in self._position_of

    def find(self, name: Name) -> list[int]:
        """The positions that it stands for. A column's own name is never a pattern."""
        if self.has(name):
            return [self._position_of[name]]
        return [
            position
            for position, column in enumerate(self.names)
            if matches(str(name), column)
        ]

    def flags(self, chosen: Sequence[Name]) -> Flags:
        """A flag for each column: whether one of `chosen` stands for it."""
        flags = np.zeros(len(self.names), bool)
        for name in chosen:
            flags[self.find(name)] = True
        return flags

    def matrix(self, pairs: Pairs) -> Flags:
        """Entry [a, b] says whether a pair stands for the different columns (a, b)."""
        size = len(self.names)
        matrix = np.zeros((size, size), bool)
        for first, second in pairs:
            matrix[np.ix_(self.find(first), self.find(second))] = True
        np.fill_diagonal(matrix, False)
        return matrix

    def named(self, flags: Flags) -> list[Name]:
        """The names of the flagged columns."""
        return [name for name, is_flagged in zip(self.names, flags) if is_flagged]

    def listed(self, flags: Flags) -> str:
        """The flagged columns for a message, however many they are."""
        return listed(self.named(flags), most=len(self.names))


def refuse_unmatched(knowledge: Knowledge, columns: Columns) -> None:
    """Every name and pattern in the knowledge must stand for a column."""
    mentioned = mentions(knowledge)
    plain_names = [(name, role) for name, role in mentioned if not is_pattern(name)]
    refuse_unknown(plain_names, columns.names)
    if unmatched := [name for name, _ in mentioned if not columns.find(name)]:
        raise InputError(
            f"These patterns match no column: {listed(dict.fromkeys(unmatched))}. The "
            f"columns are {listed(columns.names, _MOST_COLUMNS)}."
        )
