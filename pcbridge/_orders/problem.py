"""The exposure's tier as a scoring problem, and what a search of its orders finds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._data.question import Question
from pcbridge._graphs.dags import descendants
from pcbridge._types import Array

_LEAST_PENALTY = 2.0  # AIC's


@dataclass(frozen=True, eq=False)
class Problem:
    """The tier's variables come first, then the earlier ones that may be parents."""

    variables: Array  # their columns in the table
    size: int  # of the tier
    exposure: int
    rows: int
    covariance: Array
    banned: Array  # [v, c]: c cannot be a parent of v
    needed: Array  # [v, c]: if c comes before v, it is a parent
    earlier: Array  # [v, c], within the tier: c must come before v

    def penalty(self, edges: int | None = None) -> float:
        """The cost of an edge: BIC's, or one that suits a graph with this many edges.

        The constants were chosen by simulation; ``docs/orders.md`` has the method.
        """
        if edges is None:
            return math.log(self.rows)
        free, k = ~self.banned, self.size
        possible = np.triu(free[:, :k] | free[:, :k].T).sum() + free[:, k:].sum()
        odds = (possible - edges + 1) / (edges + 1)
        return max(_LEAST_PENALTY, 1.5 * math.log(self.rows) + 2 * math.log(odds) - 3)


class Found(NamedTuple):
    """A row for each set of the exposure's predecessors that is within the margin."""

    predecessors: Array  # flags over the tier
    parents: Array  # the same, for the exposure's parents among them
    deficits: Array  # how far the best order with them is behind the best of all


def state_problem(question: Question, room: int) -> Problem:
    """Past `room` variables, the least telling earlier ones are parents of all."""
    known, table = question.constraints, question.table
    level = known.tiers[question.exposure]
    tier, past = np.flatnonzero(known.tiers == level), np.flatnonzero(
        known.tiers < level
    )
    free = max(0, room - len(tier))
    if len(past) > free:
        past = past[np.argsort(-_telling(table.correlation, tier, past), kind="stable")]
    variables = np.concatenate([tier, past[:free]])
    fixed = len(past[free:])
    columns = table.root[np.append(past[free:], variables)].T
    factor = np.linalg.qr(columns)[1][fixed:, fixed:]
    order = (known.before | known.certain)[np.ix_(tier, tier)]
    into = np.ix_(variables, tier)
    return Problem(
        variables,
        len(tier),
        int(np.searchsorted(tier, question.exposure)),
        table.n - fixed,
        np.ascontiguousarray(factor.T @ factor),
        np.ascontiguousarray(~known.allowed[into].T),
        np.ascontiguousarray(
            ((known.adjacent | known.certain) & known.allowed)[into].T
        ),
        np.array([descendants(order.T, before) for before in order.T]),
    )


def _telling(correlation: Array, tier: Array, past: Array) -> Array:
    """How much the tier adds to predicting each earlier variable from the others."""
    both = np.append(past, tier)
    alone = np.linalg.inv(correlation[np.ix_(past, past)]).diagonal()
    return (
        np.linalg.inv(correlation[np.ix_(both, both)]).diagonal()[: len(past)] / alone
    )
