"""The exposure's tier as a scoring problem, and what a search of its orders finds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from pcbridge._common.types import Array
from pcbridge._graphs.dags import descendants
from pcbridge._kernels.fisher import Moments
from pcbridge._question import Question

_LEAST_PENALTY = 2.0  # AIC's


@dataclass(frozen=True, eq=False)
class Problem:
    """The tier's variables come first, then the earlier ones that may be parents."""

    variables: Array  # their columns in the table
    size: int  # of the tier
    exposure: int
    rows: float  # the effective sample size
    covariance: Array
    starts: Array  # variable v has the columns from starts[v] up to starts[v + 1]
    banned: Array  # [v, c]: c cannot be a parent of v
    needed: Array  # [v, c]: if c comes before v, it is a parent
    earlier: Array  # [v, c], within the tier: c must come before v

    @property
    def margin_factor(self) -> float:
        """Dearer edges make deficits noisier. It is 1 if no variable is a block."""
        if self.starts[-1] == len(self.variables) or self.banned.all():
            return 1.0
        return math.sqrt(
            self.costs()[~self.banned].mean() / math.log(max(self.rows, 2))
        )

    def costs(self, edges: int | None = None) -> Array:
        """[v, c]: the penalty on c → v, by BIC or to suit a graph of this many edges.

        The constants were chosen by simulation; ``docs/orders.md`` has the method.
        """
        penalty, free, k = math.log(max(self.rows, 2)), ~self.banned, self.size
        if edges is not None:
            possible = np.triu(free[:, :k] | free[:, :k].T).sum() + free[:, k:].sum()
            odds = (possible - edges + 1) / (edges + 1)
            penalty = max(_LEAST_PENALTY, 1.5 * penalty + 2 * math.log(odds) - 3)
        widths = np.diff(self.starts)
        return np.where(free, edge_costs(penalty, np.outer(widths[:k], widths)), np.inf)


def edge_costs(penalty: float, parameters: Array) -> Array:
    """The gain in fit that is as unlikely as `penalty` is for one parameter."""
    counts, places = np.unique(parameters, return_inverse=True)
    costs = np.where(counts > 1, chdtri(counts, chdtrc(1, penalty)), penalty)
    return costs[places].reshape(parameters.shape)


class NearBest(NamedTuple):
    """A row for each set of the exposure's predecessors that is within the margin."""

    predecessors: Array  # flags over the tier
    parents: Array  # the same, for the exposure's parents among them
    deficits: Array  # how far the best order with them is behind the best of all
    dag: Callable[[int], Array]  # a row's best DAG; [v, c]: c is a parent of v


def state_problem(question: Question, room: int) -> Problem:
    """Past `room` variables, the least relevant earlier ones are parents of all."""
    known, moments = question.constraints, question.stack.moments
    level = known.tiers[question.exposure]
    tier, past = (
        np.flatnonzero(known.tiers == level),
        np.flatnonzero(known.tiers < level),
    )
    free = max(0, room - len(tier))
    if len(past) > free:
        past = past[np.argsort(-_relevance(moments, tier, past), kind="stable")]
    variables = np.concatenate([tier, past[:free]])
    own, fixed = _columns(moments, variables), _columns(moments, past[free:])
    covariance = moments.correlation[np.ix_(own, own)]
    if len(fixed):
        root = np.linalg.cholesky(moments.correlation[np.ix_(fixed, fixed)])
        loadings = np.linalg.solve(root, moments.correlation[np.ix_(fixed, own)])
        covariance = covariance - loadings.T @ loadings
    order = (known.before | known.certain)[np.ix_(tier, tier)]
    into = np.ix_(variables, tier)
    return Problem(
        variables,
        len(tier),
        int(np.searchsorted(tier, question.exposure)),
        (moments.rows - len(fixed)) * moments.efficiency,
        np.ascontiguousarray(covariance),
        np.cumsum([0, *np.diff(moments.starts)[variables]], dtype=np.int64),
        np.ascontiguousarray(~known.allowed[into].T),
        np.ascontiguousarray(
            ((known.adjacent | known.certain) & known.allowed)[into].T
        ),
        np.array([descendants(order.T, before) for before in order.T]),
    )


def _columns(moments: Moments, variables: Array) -> Array:
    starts = moments.starts.tolist()
    return np.array(
        [c for v in variables for c in range(starts[v], starts[v + 1])], int
    )


def _relevance(moments: Moments, tier: Array, past: Array) -> Array:
    """How much the tier adds to predicting each earlier variable from the others."""
    own, both = _columns(moments, past), _columns(moments, np.append(past, tier))
    alone = np.linalg.inv(moments.correlation[np.ix_(own, own)]).diagonal()
    helped = np.linalg.inv(moments.correlation[np.ix_(both, both)]).diagonal()[
        : len(own)
    ]
    widths = np.diff(moments.starts)[past]
    return np.maximum.reduceat(helped / alone, np.cumsum(widths) - widths)
