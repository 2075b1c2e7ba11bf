"""What the user knows about the order of things, and the columns that it names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from types import EllipsisType
from typing import Any, cast

import numpy as np
import pandas as pd

from pcbridge._common.names import listed, refuse_unknown
from pcbridge._common.types import Flags, Name
from pcbridge._data.frames import declared_in
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

Pairs = Sequence[tuple[Name, Name]]
# Names and patterns, and perhaps ``...`` for every column that is not named.
Tier = Sequence[Name | EllipsisType]

_PAIR_FIELDS = ("forbidden", "adjacent", "required", "before")
_CONTEXT_FIELDS = ("context_all", "context_tier")


@dataclass(frozen=True)
class Knowledge:
    """Background knowledge about the causal graph.

    Parameters
    ----------
    tiers
        Lists of columns, earliest first; no arrow goes to an earlier tier. ``...``
        stands for every column not named. A name may be a pattern, in which ``*``
        stands for any text and ``?`` for one character. By default the outcome is
        later than everything else, and nothing more is known of the order.
    forbidden
        Pairs (a, b) with no arrow a → b. Forbidden both ways, there is no edge.
    adjacent
        Pairs joined by an edge. Runs without it are discarded.
    required
        Pairs (a, b) with the arrow a → b: adjacent, and a before b.
    before
        Pairs (a, b) with a earlier than b. For PC, this forbids b → a.
    context_all
        Columns of the first tier that have no parents and point to every column
        that is not a context variable.
    context_tier
        Columns that have no parents and point only to the others in their tier.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.Knowledge(tiers=[["age", "sex"], ..., ["stroke"]], before=[("diet", "bmi")])
    Knowledge(tiers=[['age', 'sex'], ..., ['stroke']], before=[('diet', 'bmi')])
    """

    tiers: Sequence[Tier | EllipsisType] | None = None
    forbidden: Pairs = ()
    adjacent: Pairs = ()
    required: Pairs = ()
    before: Pairs = ()
    context_all: Sequence[Name] = ()
    context_tier: Sequence[Name] = ()

    def __post_init__(self) -> None:
        """Check the shape of each field, and keep it as tuples."""
        if self.tiers is not None:
            object.__setattr__(self, "tiers", _checked_tiers(self.tiers))
        for field in _PAIR_FIELDS:
            object.__setattr__(self, field, _checked_pairs(field, getattr(self, field)))
        for field in _CONTEXT_FIELDS:
            object.__setattr__(self, field, _checked_list(field, getattr(self, field)))

    @classmethod
    def from_waves(cls, data: pd.DataFrame) -> Knowledge:
        """For a table that `read_data` has spread: what is fixed, then each wave."""
        waves = (
            declared_in(data).get("waves") if isinstance(data, pd.DataFrame) else None
        )
        if waves is None:
            raise InputError(
                "The table has no waves.", Remedy("Spread it first", spread=...)
            )
        tiers = ([name for name in wave if name in data.columns] for wave in waves)
        return cls(tiers=[tier for tier in tiers if tier])

    def __repr__(self) -> str:
        parts = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "tiers" and value:
                parts.append(f"tiers=[{', '.join(map(_show_tier, value))}]")
            elif value:
                parts.append(f"{field.name}={list(value)!r}")
        return f"Knowledge({', '.join(parts)})"


def tiers_of(knowledge: Knowledge) -> Sequence[Tier]:
    """The tiers, if any. A tier that was given as a bare ``...`` is ``(...,)`` here."""
    return cast(Sequence[Tier], knowledge.tiers or ())


def mentions(knowledge: Knowledge) -> list[tuple[Any, str]]:
    """Each name or pattern, and where it stands, such as "in tier 2".

    The names are as the user gave them, and may be of any type.
    """
    names_in: dict[str, Sequence[Name | EllipsisType]] = {}
    for number, tier in enumerate(tiers_of(knowledge), 1):
        names_in[f"tier {number}"] = tier
    for field in _PAIR_FIELDS:
        names_in[field] = [name for pair in getattr(knowledge, field) for name in pair]
    for field in _CONTEXT_FIELDS:
        names_in[field] = getattr(knowledge, field)
    return [
        (name, f"in {place}")
        for place, names in names_in.items()
        for name in names
        if name is not ...
    ]


def without(knowledge: Knowledge, columns: Collection[Name]) -> Knowledge:
    """The knowledge of all but these columns. Tiers may become empty."""
    if not columns:
        return knowledge

    def kept_pairs(pairs: Pairs) -> Pairs:
        return [(a, b) for a, b in pairs if a not in columns and b not in columns]

    def kept_names(names: Sequence[Name]) -> list[Name]:
        return [name for name in names if name not in columns]

    kept_tiers = [
        [name for name in tier if name not in columns] for tier in tiers_of(knowledge)
    ]
    return Knowledge(
        tiers=None if knowledge.tiers is None else kept_tiers,
        forbidden=kept_pairs(knowledge.forbidden),
        adjacent=kept_pairs(knowledge.adjacent),
        required=kept_pairs(knowledge.required),
        before=kept_pairs(knowledge.before),
        context_all=kept_names(knowledge.context_all),
        context_tier=kept_names(knowledge.context_tier),
    )


def within(
    knowledge: Knowledge, kept: Sequence[Name], columns: Collection[Name]
) -> Knowledge:
    """The knowledge of only the `kept` ones among the `columns`."""

    def is_kept(name: Name) -> bool:
        if name in columns:
            return name in kept
        return any(matches(str(name), column) for column in kept)

    return without(knowledge, {n for n, _ in mentions(knowledge) if not is_kept(n)})


def _show_tier(tier: Tier) -> str:
    if tier == (...,):
        return "..."
    names = ", ".join("..." if name is ... else repr(name) for name in tier)
    return f"[{names}]"


def _checked_tiers(given: object) -> tuple[tuple[object, ...], ...]:
    tiers = tuple(
        (...,) if tier is ... else _checked_list("Each tier", tier)
        for tier in _checked_list("tiers", given)
    )
    if sum(name is ... for tier in tiers for name in tier) > 1:
        raise InputError("'...' (every other column) may be used only once.")
    return tiers


def _checked_pairs(field: str, given: object) -> tuple[tuple[object, ...], ...]:
    pairs = []
    for entry in _checked_list(field, given):
        pair = _checked_list(f"Each entry of {field}", entry)
        if len(pair) != 2 or _is_one_column_twice(*pair):
            raise InputError(
                f"{field} takes pairs of two different columns, not {entry!r}."
            )
        pairs.append(pair)
    return tuple(pairs)


def _is_one_column_twice(first: object, second: object) -> bool:
    """A pattern with ``*`` may be paired with itself, since it stands for several."""
    return first == second and "*" not in str(first)


def _checked_list(what: str, given: object) -> tuple[object, ...]:
    if isinstance(given, str | bytes | dict) or not isinstance(given, Iterable):
        raise InputError(
            f"{what} must be a list, not {given!r}. For example: "
            "tiers=[['a', 'b'], ['c']], forbidden=[('b', 'a')]."
        )
    return tuple(given)


# The columns that a name or a pattern stands for.

_MOST_COLUMNS = 30  # that are listed when a pattern matches none


def is_pattern(name: object) -> bool:
    return isinstance(name, str) and ("*" in name or "?" in name)


def matches(pattern: str, name: Name) -> bool:
    """Whether it matches the whole name: ``*`` is any text, and ``?`` one character."""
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
