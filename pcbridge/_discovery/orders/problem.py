"""The exposure's tier as a scoring problem, and what a search of its orders finds.

An order is scored by its best DAG, and lower is better. A DAG's score is a BIC:

    Σ over the tier's variables v of  n log det Cov(v | its parents),

plus a cost for each edge. Earlier variables may be parents. Later ones cannot change
the ranking of the orders, and are left out. ``docs/orders.md`` has the whole method.

Here a matrix over pairs of variables has a row for each child: [v, c] speaks of c → v.
That is the transpose of a graph's matrix.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._graphs.dags import descendants
from pcbridge._kernels.fisher import Moments
from pcbridge._knowledge.constraints import Constraints

_FEWEST_ROWS = 2  # so that log n is positive
_LEAST_PENALTY = 2.0  # AIC's
# These two were chosen by simulation.
_BIC_MULTIPLE = 1.5
_PENALTY_OFFSET = 3


@dataclass(frozen=True, eq=False)
class Problem:
    """The tier's k variables come first, then the earlier ones that may be parents.

    There are m in all, and each goes by its place among them. A variable is a block of
    columns, most often of one.
    """

    variables: Ints  # [m]: their positions in the table
    size: int  # k
    exposure: int
    earlier_tiers: Flags  # over all the variables of the table
    rows: float  # n, the effective sample size
    covariance: Floats  # [column, column]
    starts: Ints  # [m + 1]: v has the columns from starts[v] up to starts[v + 1]
    banned: Flags  # [v, c], k by m: c cannot be a parent of v
    needed: Flags  # [v, c], k by m: if c comes before v, it is a parent
    earlier: Flags  # [v, c], k by k: c must come before v
    least_penalty: float = 0.0
    outcome: int | None = None  # its position in the table, if it may come first

    @property
    def margin_factor(self) -> float:
        """√(the mean cost of an edge / log n), as dearer edges make deficits noisier.

        It is 1 if every variable is a single column.
        """
        all_single = self.starts[-1] == len(self.variables)
        if all_single or self.banned.all():
            return 1.0
        mean_cost = self.costs()[~self.banned].mean()
        return math.sqrt(mean_cost / self._bic_penalty())

    def costs(self, edges: int | None = None) -> Floats:
        """[v, c]: the cost of c → v, which is infinite if that is banned.

        The penalty is BIC's, or else one that suits a graph of this many edges.
        """
        penalty = self._bic_penalty() if edges is None else self._suited_penalty(edges)
        penalty = max(penalty, self.least_penalty)
        widths = np.diff(self.starts)
        parameters = np.outer(widths[: self.size], widths)
        return np.where(self.banned, np.inf, edge_costs(penalty, parameters))

    def _bic_penalty(self) -> float:
        return math.log(max(self.rows, _FEWEST_ROWS))

    def _suited_penalty(self, edges: int) -> float:
        """1.5 log n + 2 log((p − e + 1) / (e + 1)) − 3, for e edges of p possible.

        It is lower for a dense graph, where BIC drops real edges, and higher for a
        sparse one.
        """
        in_tier = ~self.banned[:, : self.size]
        from_earlier = ~self.banned[:, self.size :]
        possible = np.triu(in_tier | in_tier.T).sum() + from_earlier.sum()
        log_odds = math.log((possible - edges + 1) / (edges + 1))
        penalty = _BIC_MULTIPLE * self._bic_penalty() + 2 * log_odds - _PENALTY_OFFSET
        return max(_LEAST_PENALTY, penalty)


def edge_costs(penalty: float, parameters: Ints) -> Floats:
    """The gain in fit that is as unlikely as `penalty` is for one parameter.

    For an edge of d parameters, P(χ² on d > cost) = P(χ² on 1 > penalty).
    """
    counts, places = np.unique(parameters, return_inverse=True)
    tail = chdtrc(1, penalty)
    costs = np.where(counts > 1, chdtri(counts, tail), penalty)
    return costs[places].reshape(parameters.shape)


class NearBest(NamedTuple):
    """A row for each set of the exposure's predecessors that is within the margin."""

    predecessors: Flags  # [row, variable of the tier]
    parents: Flags  # the same, for the exposure's parents among them
    deficits: Floats  # [row]: how far its best order is behind the best of all
    dag: Callable[[int], Flags]  # a row's best DAG; [v, c]: c is a parent of v


def state_problem(
    known: Constraints, exposure: int, moments: Moments, room: int
) -> Problem:
    """Past `room` variables, the least relevant earlier ones are parents of all."""
    exposure_tier = known.tiers[exposure]
    tier = np.flatnonzero(known.tiers == exposure_tier)
    past = np.flatnonzero(known.tiers < exposure_tier)

    room_for_past = max(0, room - len(tier))
    if len(past) > room_for_past:
        past = past[np.argsort(-_relevance(moments, tier, past), kind="stable")]
    variables = np.concatenate([tier, past[:room_for_past]])
    columns = _columns(moments, variables)
    given = _columns(moments, past[room_for_past:])

    # In the constraints, [a, b] speaks of a → b, so they are transposed.
    into_tier = np.ix_(variables, tier)
    needed = (known.adjacent | known.certain) & known.allowed
    return Problem(
        variables=variables,
        size=len(tier),
        exposure=int(np.searchsorted(tier, exposure)),
        earlier_tiers=known.earlier_tiers(exposure),
        rows=(moments.rows - len(given)) * moments.efficiency,
        covariance=_residual_covariance(moments.correlation, columns, given),
        starts=np.cumsum([0, *np.diff(moments.starts)[variables]], dtype=np.int64),
        banned=np.ascontiguousarray(~known.allowed[into_tier].T),
        needed=np.ascontiguousarray(needed[into_tier].T),
        earlier=_transitive_closure(known.precedes[np.ix_(tier, tier)].T),
    )


def _relevance(moments: Moments, tier: Ints, past: Ints) -> Floats:
    """How much the tier adds to predicting each earlier variable from the others.

    It is the factor by which the tier shrinks a column's residual variance, and for a
    block the largest of its columns' factors.
    """
    past_columns = _columns(moments, past)
    all_columns = _columns(moments, np.append(past, tier))
    without_tier = _precisions(moments.correlation, past_columns)
    with_tier = _precisions(moments.correlation, all_columns)[: len(past_columns)]
    widths = np.diff(moments.starts)[past]
    return np.maximum.reduceat(with_tier / without_tier, np.cumsum(widths) - widths)


def _precisions(covariance: Floats, columns: Ints) -> Floats:
    """One over the residual variance of each of these columns, given the others."""
    return np.linalg.inv(covariance[np.ix_(columns, columns)]).diagonal()


def _columns(moments: Moments, variables: Ints) -> Ints:
    """The design columns of these variables, block after block."""
    starts = moments.starts.tolist()
    columns = [column for v in variables for column in range(starts[v], starts[v + 1])]
    return np.array(columns, int)


def _residual_covariance(covariance: Floats, columns: Ints, given: Ints) -> Floats:
    """Σ[A, A] − Σ[A, B] Σ[B, B]⁻¹ Σ[B, A], for the columns A and the given ones B."""
    residual = covariance[np.ix_(columns, columns)]
    if len(given):
        root = np.linalg.cholesky(covariance[np.ix_(given, given)])
        loadings = np.linalg.solve(root, covariance[np.ix_(given, columns)])
        residual = residual - loadings.T @ loadings
    return np.ascontiguousarray(residual)


def _transitive_closure(relation: Flags) -> Flags:
    """[a, b] is true if a chain of true entries of `relation` leads from a to b."""
    return np.array([descendants(relation, row) for row in relation])
