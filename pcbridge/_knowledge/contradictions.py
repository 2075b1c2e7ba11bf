"""Knowledge that contradicts the question or itself, and so is refused."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pcbridge._common.types import Flags, Ints, Name
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._knowledge.patterns import Columns

if TYPE_CHECKING:
    from pcbridge._knowledge.constraints import Constraints


def refuse_outcome_before_exposure(
    tiers: Ints, before: Flags, columns: Columns, exposure: int, outcome: int
) -> None:
    if tiers[outcome] < tiers[exposure] or before[outcome, exposure]:
        raise InputError(
            f"The knowledge puts the outcome {columns.names[outcome]!r} earlier than "
            f"the exposure {columns.names[exposure]!r}. Move it to a later tier, or "
            "swap the two."
        )


def refuse_columns_after_outcome(before: Flags, columns: Columns, outcome: int) -> None:
    """This applies only to knowledge without tiers."""
    after_outcome = before[outcome]
    if after_outcome.any():
        raise InputError(
            f"Without tiers the outcome {columns.names[outcome]!r} is taken to be "
            f"last, yet it must come before {columns.listed(after_outcome)}.",
            Remedy("Give tiers, with those later", tiers=...),
        )


def refuse_contradictions(known: Constraints, columns: Columns, outcome: int) -> None:
    """Raise an error for the first contradiction among the constraints."""
    _check_context_variables(known, columns, outcome)
    _check_order_against_tiers(known, columns)
    _check_adjacent_pairs(known, columns)
    _check_for_cycles(known, columns)


def _check_context_variables(
    known: Constraints, columns: Columns, outcome: int
) -> None:
    in_both = known.context_all & known.context_tier
    if in_both.any():
        raise InputError(f"{columns.listed(in_both)} cannot be in both context lists.")
    too_late = known.context_all & (known.tiers > 0)
    if too_late.any():
        raise InputError(
            f"{columns.listed(too_late)} cannot be in context_all but not in tier 1."
        )
    if known.context[outcome]:
        raise InputError(
            f"{columns.names[outcome]!r} cannot be both the outcome and a context "
            "variable."
        )


def _check_order_against_tiers(known: Constraints, columns: Columns) -> None:
    against_tiers = known.before & (known.tiers[:, None] > known.tiers)
    if against_tiers.any():
        a, b = _first_pair(against_tiers, columns)
        raise InputError(
            f"The knowledge contradicts itself: {a!r} must come before {b!r}, yet is "
            "in a later tier. Drop one."
        )


def _check_adjacent_pairs(known: Constraints, columns: Columns) -> None:
    without_an_arrow = known.adjacent & ~known.allowed & ~known.allowed.T
    if without_an_arrow.any():
        a, b = _first_pair(without_an_arrow, columns)
        raise InputError(
            f"The knowledge contradicts itself: {a!r} and {b!r} must be adjacent, yet "
            "neither arrow is allowed. Drop one."
        )


def _first_pair(matrix: Flags, columns: Columns) -> tuple[Name, Name]:
    a, b = np.argwhere(matrix)[0]
    return columns.names[a], columns.names[b]


def _check_for_cycles(known: Constraints, columns: Columns) -> None:
    in_cycles = _on_or_between_cycles(known.before | known.certain)
    if in_cycles.any():
        raise InputError(
            f"The knowledge contradicts itself: it puts {columns.listed(in_cycles)} in "
            "a cycle, each before the next. Drop one of those statements."
        )


def _on_or_between_cycles(precedes: Flags) -> Flags:
    """The nodes that lie on a cycle, or on a path from one cycle to another.

    A node with nothing before it, or nothing after it, is on no cycle. Such nodes are
    taken away until there are none.
    """
    remaining = np.ones(len(precedes), bool)
    while remaining.any():
        has_earlier = precedes[remaining].any(axis=0)
        has_later = precedes[:, remaining].any(axis=1)
        inner = remaining & has_earlier & has_later
        if (inner == remaining).all():
            break
        remaining = inner
    return remaining
