"""The moves of the approximate search, from one order of the tier to another.

Every move takes one variable out of the order and puts it back. All its places are
scored at once, with parents chosen stepwise, and each promising one is recorded whether
or not the walk goes there. An order lists the tier's variables from first to last.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from pcbridge._common.types import BitSets, Flags, Floats, Ints
from pcbridge._kernels.bits import pack, unpack, words
from pcbridge._kernels.stepwise import fill_dag, fill_insertions, make_scorer
from pcbridge._methods.orders.good_orders import TIE, GoodOrders
from pcbridge._methods.orders.problem import Problem

_MOST_SHAKEN = 3  # variables that a kick moves at random, besides the exposure
_NEARBY = 16  # variables that count as near the exposure
# The range of the noise on a distance from the exposure. As it is above 1, a variable
# sometimes passes one that is an edge closer.
_DISTANCE_NOISE = 1.5


class _Insertions(NamedTuple):
    """The places of one variable. At place p it comes just before ``others[p]``."""

    variable: int
    others: Ints  # the order without it
    scores: Floats  # [place]: the order's score; infinite if the knowledge forbids it
    parents: BitSets  # [place, word]: the exposure's parents in the tier

    def order(self, place: int) -> Ints:
        before = self.others[:place]
        after = self.others[place:]
        return np.concatenate([before, [self.variable], after])


class Walk:
    """A walk over the orders under one set of costs. `found` holds what it has seen."""

    def __init__(
        self,
        problem: Problem,
        costs: Floats,
        margin: float,
        lenience: float,
        rng: np.random.Generator,
    ) -> None:
        self.found = GoodOrders(problem, margin)
        self._problem = problem
        self._margin = margin
        self._rng = rng
        self._scorer = make_scorer(
            covariance=problem.covariance,
            starts=problem.starts,
            rows=problem.rows,
            costs=costs,
            needed=problem.needed,
            lenience=lenience,
        )
        m = len(problem.variables)
        self._tier = pack(np.arange(m)[None] < problem.size)
        self._parents_shape = (problem.size, words(m))

    def random_order(self) -> Ints:
        """An order that the knowledge allows."""
        # A variable has more required predecessors than any of those has, so it is
        # enough to sort by their number, and to break ties at random.
        required = self._problem.earlier.sum(axis=1)
        return np.lexsort((self._rng.random(len(required)), required))

    def dag(self, order: Ints) -> Flags:
        """The order's DAG, in which [v, c] is true if c is a parent of v."""
        parents = np.empty(self._parents_shape, np.int64)
        fill_dag(self._scorer, order, parents)
        return unpack(parents, len(self._problem.variables))

    def kick(self, nearby: bool) -> None:
        """Shake a promising order, and descend from there.

        The first descent holds the exposure's new parents, so that this set gets its
        best order before the walk leaves it. With `nearby`, only the variables near the
        exposure move.
        """
        promising = self.found.promising_orders()
        order = promising[self._rng.integers(len(promising))]
        moving = self._near_exposure(order) if nearby else None
        for variable in self._some_of(order if moving is None else moving):
            insertions = self._try_places(order, variable)
            order = insertions.order(self._random_place(insertions))
        of_exposure = self._try_places(order, self._problem.exposure)
        place = self._random_place(of_exposure)
        shaken = of_exposure.order(place)
        settled = self.descend(shaken, moving, held=of_exposure.parents[place])
        self.descend(settled, moving)

    def descend(
        self, order: Ints, moving: Ints | None = None, held: BitSets | None = None
    ) -> Ints:
        """Move each variable to its best place, round after round, until no gain.

        If given, only those in `moving` move, and the exposure's parents stay `held`.
        """
        score = np.inf
        while True:
            score_before = score
            for variable in self._rng.permutation(order if moving is None else moving):
                insertions = self._try_places(order, variable)
                scores = insertions.scores
                if held is not None:
                    keeps_parents = (insertions.parents == held).all(axis=1)
                    scores = np.where(keeps_parents, scores, np.inf)
                score = float(scores.min())
                ties = np.flatnonzero(scores <= score + TIE)
                order = insertions.order(ties[self._rng.integers(len(ties))])
            if score >= score_before - TIE:
                return order

    def _near_exposure(self, order: Ints) -> Ints:
        """The variables with the fewest edges between them and it, give or take."""
        k = len(order)
        edges = csr_matrix(self.dag(order)[:, :k])
        distances = shortest_path(edges, directed=False, indices=self._problem.exposure)
        # A variable with no path to the exposure is at an infinite distance.
        noisy = distances.clip(max=k) + _DISTANCE_NOISE * self._rng.random(k)
        return np.argsort(noisy)[:_NEARBY]

    def _some_of(self, variables: Ints) -> Ints:
        """A few of these at random, and perhaps none."""
        most = min(len(variables), _MOST_SHAKEN)
        drawn = self._rng.choice(variables, most, replace=False)
        return drawn[: self._rng.integers(_MOST_SHAKEN + 1)]

    def _random_place(self, insertions: _Insertions) -> int:
        """Draw a place, with a chance proportional to exp(−score / (2 · margin))."""
        scores = insertions.scores
        weights = np.exp((scores.min() - scores) / (2 * self._margin))
        return self._rng.choice(len(scores), p=weights / weights.sum())

    def _try_places(self, order: Ints, variable: int) -> _Insertions:
        """Score each place of the variable, and record the promising orders."""
        insertions = self._score_places(order, variable)
        self.found.see_score(float(insertions.scores.min()))
        for place in self._places_to_record(insertions):
            self.found.add(
                insertions.order(place),
                score=insertions.scores[place],
                parents=insertions.parents[place],
            )
        return insertions

    def _score_places(self, order: Ints, variable: int) -> _Insertions:
        problem = self._problem
        others = order[order != variable]
        scores = np.empty(len(order))
        parents = np.empty(self._parents_shape, np.int64)
        fill_insertions(
            self._scorer, others, variable, problem.exposure, scores, parents
        )
        parents &= self._tier

        must_precede = np.flatnonzero(problem.earlier[variable, others])
        if len(must_precede):
            scores[: must_precede[-1] + 1] = np.inf
        must_follow = np.flatnonzero(problem.earlier[others, variable])
        if len(must_follow):
            scores[must_follow[0] + 1 :] = np.inf
        return _Insertions(
            variable=variable, others=others, scores=scores, parents=parents
        )

    def _places_to_record(self, insertions: _Insertions) -> list[int]:
        """The promising places that give the exposure different predecessors."""
        exposure = self._problem.exposure
        scores = insertions.scores
        promising = np.flatnonzero(scores < self.found.cutoff)
        if insertions.variable == exposure:
            return promising.tolist()
        # For any other variable, it matters only which side of the exposure it is on.
        is_before = promising <= (insertions.others == exposure).argmax()
        sides = (promising[is_before], promising[~is_before])
        return [int(side[scores[side].argmin()]) for side in sides if len(side)]
