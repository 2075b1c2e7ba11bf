"""A seeded search of the orders, for tiers too large for the exact one.

It keeps the best order seen for each of the exposure's parent sets. Again and again it
takes one of those, moves a few variables at random, and descends from there.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from pcbridge._common.progress import Progress
from pcbridge._common.running import Running
from pcbridge._common.types import Array
from pcbridge._kernels.bits import pack, unpack, words
from pcbridge._kernels.insertion import fill_dag, fill_insertions
from pcbridge._kernels.stepwise import make_scorer
from pcbridge._methods.orders.problem import NearBest, Problem

_KICKS = 300
_SLACK = 2  # an order this many margins behind may yet be improved
_TIE = 1e-6
_WIDE = 30  # columns in the tier; with more, a kick stays near the exposure
_NEARBY = 16


def search_approximately(problem: Problem, margin: float, running: Running) -> NearBest:
    rng, wide = np.random.default_rng(running.seed), _is_wide(problem)
    starts = 4 if wide else 8
    with Progress(
        "Searching orders", 2 * starts + _KICKS, running.progress, False
    ) as bar:
        first = _Walk(problem, problem.costs(), _TIE, rng)
        for done in range(1 if wide else starts):
            first.descend(first.random_order())
            bar.show(done)
        edges = int(first.dag(first.best_order()).sum())
        walk = _Walk(problem, problem.costs(edges), margin, rng)
        walk.descend(first.best_order())
        for done in range(starts + _KICKS):
            if done < starts:
                walk.descend(walk.random_order())
            else:
                walk.kick(nearby=wide and done % 30 != 0)
            bar.show(starts + done)
    return walk.near_best()


def _is_wide(problem: Problem) -> bool:
    return problem.starts[problem.size] > _WIDE


class _Walk:
    def __init__(
        self, problem: Problem, costs: Array, margin: float, rng: np.random.Generator
    ) -> None:
        k, m = problem.size, len(problem.variables)
        self._problem, self._margin, self._rng = problem, margin, rng
        # Parents whose effects nearly cancel look weak one by one, so they enter at a
        # share of their cost. Among many candidates, too many would enter by chance.
        lenience = 0.5 if _is_wide(problem) else 0.25
        self._scorer = make_scorer(
            problem.covariance,
            problem.starts,
            problem.rows,
            costs,
            problem.needed,
            lenience,
        )
        self._totals, self._parents = np.empty(k), np.empty((k + 2, words(m)), np.int64)
        self._in_tier = pack(np.arange(m)[None] < k)
        self._best = np.inf
        self._elite: dict[bytes, tuple[float, Array]] = {}  # by parent set
        self._seen: dict[tuple[bytes, bytes], float] = {}  # by predecessors and parents

    def random_order(self) -> Array:
        earlier = self._problem.earlier
        # Ties aside, a variable has more required predecessors than any of them has.
        return np.lexsort((self._rng.random(len(earlier)), earlier.sum(axis=1)))

    def best_order(self) -> Array:
        return min(self._elite.values(), key=lambda entry: entry[0])[1]

    def dag(self, order: Array) -> Array:
        """[v, c]: c is a parent of v."""
        parents = np.empty_like(self._parents[: len(order)])
        fill_dag(self._scorer, order, parents)
        return unpack(parents, len(self._problem.variables))

    def kick(self, nearby: bool) -> None:
        """Shake a good order; improve it with the parents held, then freely."""
        bound = self._best + _SLACK * self._margin
        orders = [order for score, order in self._elite.values() if score < bound]
        order = orders[self._rng.integers(len(orders))]
        moving = self._near_exposure(order) if nearby else None
        pool = order if moving is None else moving
        shaken = self._rng.choice(pool, min(len(pool), 3), replace=False)
        for v in (*shaken[: self._rng.integers(4)], self._problem.exposure):
            others, totals = self._insertions(order, v)
            weights = np.exp((totals.min() - totals) / (2 * self._margin))
            place = self._rng.choice(len(order), p=weights / weights.sum())
            order = _inserted(others, place, v)
        self.descend(self.descend(order, moving, self._parents[place].copy()), moving)

    def _near_exposure(self, order: Array) -> Array:
        """The variables with the fewest edges between them and it; ties at random."""
        edges = self.dag(order)[:, : len(order)]
        steps = shortest_path(
            csr_matrix(edges), directed=False, indices=self._problem.exposure
        )
        return np.argsort(
            steps.clip(max=len(order)) + 1.5 * self._rng.random(len(order))
        )[:_NEARBY]

    def descend(
        self, order: Array, moving: Array | None = None, held: Array | None = None
    ) -> Array:
        """Move each variable, or those `moving`, to its best place until no gain."""
        score = np.inf
        while True:
            start = score
            for v in self._rng.permutation(order if moving is None else moving):
                others, totals = self._insertions(order, v)
                if held is not None:
                    parents = self._parents[: len(order)]
                    totals = np.where((parents == held).all(axis=1), totals, np.inf)
                score = totals.min()
                ties = np.flatnonzero(totals <= score + _TIE)
                order = _inserted(others, ties[self._rng.integers(len(ties))], v)
            if score >= start - _TIE:
                return order

    def _insertions(self, order: Array, v: int) -> tuple[Array, Array]:
        """The others, and the score of each place for v; good ones are recorded."""
        others, totals = order[order != v], self._totals
        x, earlier = self._problem.exposure, self._problem.earlier
        fill_insertions(self._scorer, others, v, x, totals, self._parents)
        self._parents &= self._in_tier
        totals[: np.flatnonzero(earlier[v, others]).max(initial=-1) + 1] = np.inf
        totals[np.flatnonzero(earlier[others, v]).min(initial=len(order)) + 1 :] = (
            np.inf
        )
        self._best = min(self._best, totals.min())
        places = np.flatnonzero(totals < self._best + _SLACK * self._margin)
        if v != x:  # only the side of the exposure that v is on matters
            sides = np.split(places, [(places <= (others == x).argmax()).sum()])
            places = np.array([s[totals[s].argmin()] for s in sides if len(s)], int)
        for place in places.tolist():
            self._record(_inserted(others, place, v), place)
        return others, totals

    def _record(self, order: Array, place: int) -> None:
        score, position = self._totals[place], order.argsort()
        parents = self._parents[place].tobytes()
        key = (position < position[self._problem.exposure]).tobytes(), parents
        self._seen[key] = min(score, self._seen.get(key, np.inf))
        if score < self._elite.get(parents, (np.inf,))[0] + _TIE:
            self._elite[parents] = score, order

    def near_best(self) -> NearBest:
        kept = {k: s for k, s in self._seen.items() if s < self._best + self._margin}
        before, parents = (b"".join(part) for part in zip(*kept))
        sets = np.frombuffer(parents, np.int64).reshape(len(kept), -1)
        return NearBest(
            np.frombuffer(before, bool).reshape(len(kept), -1),
            unpack(sets, self._problem.size),
            np.array(list(kept.values())) - self._best,
            lambda row: self.dag(self._elite[sets[row].tobytes()][1]),
        )


def _inserted(others: Array, place: int, v: int) -> Array:
    return np.concatenate([others[:place], [v], others[place:]])
