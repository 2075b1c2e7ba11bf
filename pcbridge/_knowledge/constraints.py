"""Knowledge checked against the table's columns, by position."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from pcbridge._common.names import listed, refuse_unknown
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Findings, note
from pcbridge._knowledge.knowledge import Knowledge, Pairs, mentions


@dataclass(frozen=True, eq=False)
class Constraints:
    """In each matrix, [a, b] speaks of the arrow a → b."""

    tiers: Array
    forbidden: Array
    adjacent: Array
    before: Array
    context_all: Array
    context_tier: Array

    @cached_property
    def key(self) -> bytes:
        """The same for equal constraints."""
        return b"".join(getattr(self, field.name).tobytes() for field in fields(self))

    @cached_property
    def context(self) -> Array:
        return self.context_all | self.context_tier

    @cached_property
    def from_context(self) -> Array:
        """The arrows that context variables have, unless they are forbidden."""
        same_tier = self.tiers[:, None] == self.tiers
        targets = self.context_all[:, None] | (self.context_tier[:, None] & same_tier)
        return targets & ~self.context

    @cached_property
    def allowed(self) -> Array:
        """The arrows that some graph may have."""
        free = ~self.context[:, None] & ~self.context
        allowed = (free | self.from_context) & (self.tiers[:, None] <= self.tiers)
        return allowed & ~self.forbidden & ~np.eye(len(self.tiers), dtype=bool)

    @cached_property
    def certain(self) -> Array:
        """The arrows that every graph has."""
        return (self.adjacent | self.from_context) & self.allowed & ~self.allowed.T


def resolve(
    knowledge: Knowledge, names: Sequence[Name], exposure: int, outcome: int
) -> tuple[Constraints, Findings]:
    """The constraints for this question, and notes on what was added to them."""
    columns = _Columns(knowledge, names)
    tiers, notes = _tiers(knowledge, columns, outcome), []
    x, y = names[exposure], names[outcome]
    required = columns.matrix(knowledge.required)
    before = columns.matrix(knowledge.before) | required
    forbidden = columns.matrix(knowledge.forbidden)
    adjacent = columns.matrix(knowledge.adjacent) | required
    if tiers[outcome] < tiers[exposure] or before[outcome, exposure]:
        raise InputError(
            f"The knowledge puts the outcome {y!r} earlier than the exposure {x!r}. "
            "Move it to a later tier, or swap the two."
        )
    if knowledge.tiers is None and before[outcome].any():
        raise InputError(
            f"Without tiers the outcome {y!r} is taken to be last, yet it must come "
            f"before {_named(before[outcome], names)}. Give tiers, with those later."
        )
    if tiers[outcome] == tiers[exposure]:
        if not (forbidden[outcome, exposure] or before[exposure, outcome]):
            notes.append(
                f"{x!r} and {y!r} share a tier, so the arrow {y} -> {x} is forbidden."
            )
        before[exposure, outcome] = True
    same_tier = tiers[:, None] == tiers
    constraints = Constraints(
        tiers,
        forbidden | (before.T & same_tier),
        adjacent | adjacent.T,
        before,
        columns.flags(knowledge.context_all),
        columns.flags(knowledge.context_tier),
    )
    _check_context(constraints, names, outcome)
    _check_pairs(constraints, names)
    return constraints, tuple(map(note, notes))


def is_pattern(name: Any) -> bool:
    return isinstance(name, str) and bool(re.search(r"[*?]", name))


class _Columns:
    """The columns that each name or pattern in the knowledge stands for."""

    def __init__(self, knowledge: Knowledge, names: Sequence[Name]) -> None:
        self.names, self.exact = names, {name: v for v, name in enumerate(names)}
        named = mentions(knowledge)
        refuse_unknown([m for m in named if not is_pattern(m[0])], names)
        if idle := [name for name, _ in named if not self.find(name)]:
            raise InputError(
                f"These patterns match no column: {listed(dict.fromkeys(idle))}. The "
                f"columns are {listed(names, 30)}."
            )

    def find(self, name: Name) -> list[int]:
        if name in self.exact:
            return [self.exact[name]]
        return [v for v, found in enumerate(self.names) if matches(str(name), found)]

    def flags(self, chosen: Sequence[Name]) -> Array:
        flags = np.zeros(len(self.names), bool)
        flags[[v for name in chosen for v in self.find(name)]] = True
        return flags

    def matrix(self, pairs: Pairs) -> Array:
        matrix = np.zeros((len(self.names),) * 2, bool)
        for a, b in pairs:
            matrix[np.ix_(self.find(a), self.find(b))] = True
        np.fill_diagonal(matrix, False)
        return matrix


def matches(pattern: str, name: Name) -> bool:
    expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    return re.fullmatch(expression, str(name), re.DOTALL) is not None


def _tiers(knowledge: Knowledge, columns: _Columns, outcome: int) -> Array:
    """A column's own name comes before a pattern, and a pattern before ``...``."""
    names = columns.names
    if knowledge.tiers is None:
        return (np.arange(len(names)) == outcome).astype(np.int64)
    entries = [(k, name) for k, tier in enumerate(knowledge.tiers) for name in tier]
    tiers = np.full(len(names), next((k for k, name in entries if name is ...), -1))
    settled: dict[int, int] = {}
    for exact in (True, False):
        placed: dict[int, int] = {}
        for number, name in entries:
            if name is ... or (name in columns.exact) != exact:
                continue
            for v in set(columns.find(name)) - settled.keys():
                if placed.setdefault(v, number) != number:
                    raise InputError(
                        f"Column {names[v]!r} is in tiers {placed[v] + 1} and "
                        f"{number + 1}. Keep it in one."
                    )
        settled.update(placed)
    tiers[list(settled)] = list(settled.values())
    if (tiers < 0).any():
        raise InputError(
            f"These columns are in no tier: {_named(tiers < 0, names)}. Add them to a "
            "tier, or exclude them (--exclude). In a tier, ... stands for every column "
            "that is not named; it works in Python, after --tier and in a knowledge "
            "file."
        )
    return np.unique(tiers, return_inverse=True)[1].astype(np.int64)


def _named(flags: Array, names: Sequence[Name]) -> str:
    return listed((names[v] for v in np.flatnonzero(flags).tolist()), len(names))


def _check_context(known: Constraints, names: Sequence[Name], outcome: int) -> None:
    is_outcome = np.arange(len(names)) == outcome
    for wrong, why in (
        (known.context_all & known.context_tier, "in both context lists"),
        (known.context_all & (known.tiers > 0), "in context_all but not in tier 1"),
        (known.context & is_outcome, "both the outcome and a context variable"),
    ):
        if wrong.any():
            raise InputError(f"{_named(wrong, names)} cannot be {why}.")


def _check_pairs(known: Constraints, names: Sequence[Name]) -> None:
    for wrong, why in (
        (
            known.before & (known.tiers[:, None] > known.tiers),
            "{!r} must come before {!r}, yet is in a later tier",
        ),
        (
            known.adjacent & ~known.allowed & ~known.allowed.T,
            "{!r} and {!r} must be adjacent, yet neither arrow is allowed",
        ),
    ):
        if wrong.any():
            pair = why.format(*(names[v] for v in np.argwhere(wrong)[0]))
            raise InputError(f"The knowledge contradicts itself: {pair}. Drop one.")
    # Nodes with nothing before them, or nothing after them, are on no cycle.
    earlier, left = known.before | known.certain, np.ones(len(names), bool)
    while left.any():
        inner = left & earlier[left].any(axis=0) & earlier[:, left].any(axis=1)
        if (inner == left).all():
            raise InputError(
                f"The knowledge contradicts itself: it puts {_named(left, names)} in "
                "a cycle, each before the next. Drop one of those statements."
            )
        left = inner
