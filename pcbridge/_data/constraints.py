"""Knowledge checked against the table's columns, by position."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Sequence

import numpy as np

from pcbridge._checks import find_name, listed
from pcbridge._data.knowledge import Knowledge, Pairs
from pcbridge._errors import InputError
from pcbridge._types import Array, Name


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
    def context(self) -> Array:
        return self.context_all | self.context_tier

    @cached_property
    def from_context(self) -> Array:
        """The arrows that context variables have, unless they are forbidden."""
        same_tier = self.tiers[:, None] == self.tiers
        reach = self.context_all[:, None] | (self.context_tier[:, None] & same_tier)
        return reach & ~self.context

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
) -> tuple[Constraints, list[str]]:
    """The constraints for this question, and notes on what was added to them."""
    tiers, notes = _tiers(knowledge, names, outcome), []
    x, y = names[exposure], names[outcome]
    required = _matrix(knowledge.required, names, "required")
    before = _matrix(knowledge.before, names, "before") | required
    forbidden = _matrix(knowledge.forbidden, names, "forbidden")
    adjacent = _matrix(knowledge.adjacent, names, "adjacent") | required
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
        _flags(knowledge.context_all, names, "context_all"),
        _flags(knowledge.context_tier, names, "context_tier"),
    )
    _check_context(constraints, names, outcome)
    _check_pairs(constraints, names)
    return constraints, notes


def _tiers(knowledge: Knowledge, names: Sequence[Name], outcome: int) -> Array:
    if knowledge.tiers is None:
        return (np.arange(len(names)) == outcome).astype(np.int64)
    tiers, rest = np.full(len(names), -1, np.int64), -1
    for number, tier in enumerate(knowledge.tiers):
        for name in tier:
            if name is ...:
                rest = number
                continue
            column = find_name(name, names, f"in tier {number + 1}")
            if tiers[column] not in (-1, number):
                raise InputError(
                    f"Column {name!r} is in tiers {tiers[column] + 1} and "
                    f"{number + 1}. Keep it in one."
                )
            tiers[column] = number
    tiers[tiers < 0] = rest
    if (tiers < 0).any():
        raise InputError(
            f"These columns are in no tier: {_named(tiers < 0, names)}. Place them, "
            "leave them out of the data, or add a tier '...' for every other column."
        )
    return np.unique(tiers, return_inverse=True)[1].astype(np.int64)


def _matrix(pairs: Pairs, names: Sequence[Name], field: str) -> Array:
    matrix = np.zeros((len(names), len(names)), bool)
    for pair in pairs:
        matrix[tuple(find_name(name, names, f"in {field}") for name in pair)] = True
    return matrix


def _flags(chosen: Sequence[Name], names: Sequence[Name], field: str) -> Array:
    flags = np.zeros(len(names), bool)
    flags[[find_name(name, names, f"in {field}") for name in chosen]] = True
    return flags


def _named(flags: Array, names: Sequence[Name]) -> str:
    return listed(names[v] for v in np.flatnonzero(flags))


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
