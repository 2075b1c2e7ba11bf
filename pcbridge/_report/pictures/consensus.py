"""What the plausible graphs say of each edge, and which variables a picture shows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Flags, Ints
from pcbridge._methods.evidence import EdgeSupport
from pcbridge._result.record import Record

SETTLED = 0.8  # the share of an edge's support that one direction needs
# An edge at the outcome counts this many times less than one at the exposure.
_OUTCOME_DISCOUNT = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Consensus:
    """Variables go by their positions in the table."""

    support: EdgeSupport
    tiers: Ints
    sets: Flags  # adjustment sets × variables
    exposure: int
    outcome: int

    def nearest(self, most: int, least_tie: float = 0) -> Ints:
        """The exposure, the outcome, and the variables most tied to them.

        They are in order of tier. Within a tier the exposure comes after the
        covariates, and the outcome after that.
        """
        at_exposure = self.support.adjacent[self.exposure]
        at_outcome = self.support.adjacent[self.outcome]
        tie = np.maximum(at_exposure, at_outcome / _OUTCOME_DISCOUNT)
        # The exposure's neighbours that were adjusted for outrank all others.
        tie[self.sets.any(axis=0) & (at_exposure > 0)] += 1
        tie[[self.exposure, self.outcome]] = np.inf
        ranked = np.argsort(-tie, kind="stable")[:most]
        chosen = np.sort(ranked[tie[ranked] >= least_tie])
        # The last key is the first to be sorted on.
        keys = (chosen == self.exposure, chosen == self.outcome, self.tiers[chosen])
        return chosen[np.lexsort(keys)]


def consensus_of(record: Record) -> Consensus:
    names = record.data.variables
    tiers = np.array(record.data.tiers)
    return Consensus(
        support=record.evidence.edge_support(tiers),
        tiers=tiers,
        sets=record.answer.sets,
        exposure=names.index(record.target.exposure),
        outcome=names.index(record.target.outcome),
    )
