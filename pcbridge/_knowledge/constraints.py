"""Knowledge checked against the table's columns, by position."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Ints, Name
from pcbridge._findings.finding import Finding, Findings, note
from pcbridge._knowledge.contradictions import (
    refuse_columns_after_outcome,
    refuse_contradictions,
    refuse_outcome_before_exposure,
)
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._knowledge.patterns import Columns, refuse_unmatched
from pcbridge._knowledge.tiers import assign_tiers


@dataclass(frozen=True, eq=False)
class Constraints:
    """What every graph must obey. In each matrix, [a, b] speaks of the arrow a → b.

    Attributes
    ----------
    tiers
        Each variable's tier, from 0. No arrow goes to an earlier tier.
    forbidden
        The matrix of the arrows that are ruled out by name, or by `before` in a tier.
    adjacent
        The symmetric matrix of the pairs that must be joined.
    before
        The matrix of the pairs in which a is known to be earlier than b.
    context_all, context_tier
        A flag for each variable. A context variable has no parents. It points to all
        the variables that are not context variables, or to those of its own tier.
    """

    tiers: Ints
    forbidden: Flags
    adjacent: Flags
    before: Flags
    context_all: Flags
    context_tier: Flags

    @cached_property
    def key(self) -> bytes:
        """The same for equal constraints."""
        return b"".join(getattr(self, field.name).tobytes() for field in fields(self))

    @cached_property
    def context(self) -> Flags:
        """The context variables of both kinds."""
        return self.context_all | self.context_tier

    @cached_property
    def from_context(self) -> Flags:
        """The arrows that context variables have, unless they are forbidden."""
        to_every_tier = self.context_all[:, None]
        to_own_tier = self.context_tier[:, None] & _same_tier(self.tiers)
        return (to_every_tier | to_own_tier) & ~self.context

    @cached_property
    def allowed(self) -> Flags:
        """The arrows that some graph may have."""
        neither_is_context = ~self.context[:, None] & ~self.context
        fits_context = neither_is_context | self.from_context
        fits_tiers = self.tiers[:, None] <= self.tiers
        is_loop = np.eye(len(self.tiers), dtype=bool)
        return fits_context & fits_tiers & ~self.forbidden & ~is_loop

    @cached_property
    def certain(self) -> Flags:
        """The arrows that every graph has."""
        must_be_joined = self.adjacent | self.from_context
        only_this_way = self.allowed & ~self.allowed.T
        return must_be_joined & only_this_way


class Resolved(NamedTuple):
    """The constraints for a question, and notes on what was added to them."""

    constraints: Constraints
    findings: Findings


def resolve(
    knowledge: Knowledge, names: Sequence[Name], exposure: int, outcome: int
) -> Resolved:
    """Turn knowledge by name into constraints by position, or refuse it.

    The question itself adds one constraint: the exposure comes before the outcome.
    """
    columns = Columns(names)
    refuse_unmatched(knowledge, columns)
    tiers = assign_tiers(knowledge, columns, outcome)
    required = columns.matrix(knowledge.required)
    before = columns.matrix(knowledge.before) | required
    adjacent = columns.matrix(knowledge.adjacent) | required
    forbidden = columns.matrix(knowledge.forbidden)

    refuse_outcome_before_exposure(tiers, before, columns, exposure, outcome)
    if knowledge.tiers is None:
        refuse_columns_after_outcome(before, columns, outcome)

    findings: Findings = ()
    if tiers[outcome] == tiers[exposure]:
        already_known = forbidden[outcome, exposure] or before[exposure, outcome]
        if not already_known:
            findings = (_note_on_shared_tier(names[exposure], names[outcome]),)
        before[exposure, outcome] = True

    # Between tiers, the tiers themselves rule out an arrow against the order.
    against_the_order = before.T & _same_tier(tiers)
    constraints = Constraints(
        tiers=tiers,
        forbidden=forbidden | against_the_order,
        adjacent=adjacent | adjacent.T,
        before=before,
        context_all=columns.flags(knowledge.context_all),
        context_tier=columns.flags(knowledge.context_tier),
    )
    refuse_contradictions(constraints, columns, outcome)
    return Resolved(constraints=constraints, findings=findings)


def _note_on_shared_tier(exposure: Name, outcome: Name) -> Finding:
    return note(
        f"{exposure!r} and {outcome!r} share a tier, so the arrow {outcome} -> "
        f"{exposure} is forbidden."
    )


def _same_tier(tiers: Ints) -> Flags:
    return tiers[:, None] == tiers
