"""A seeded search of the orders, for tiers too large for the exact one.

It keeps the best order seen for each of the exposure's parent sets. Again and again it
takes one of those, moves a few variables at random, and descends from there.
"""

from __future__ import annotations

import numpy as np

from pcbridge._kernels.insertion import Scorer, count_edges, fill_insertions
from pcbridge._orders.problem import Found, Problem
from pcbridge._progress import Progress
from pcbridge._types import Array

_STARTS = 8
_KICKS = 300
_SLACK = 2  # an order this many margins behind may yet be improved
_TIE = 1e-6
_CACHE_SLOTS = 1 << 20


def search_approximately(
    problem: Problem, margin: float, seed: int, progress: bool = False
) -> Found:
    rng = np.random.default_rng(seed)
    with Progress("Searching orders", 2 * _STARTS + _KICKS, progress) as bar:
        first = _Walk(problem, problem.penalty(), _TIE, rng)
        for done in range(_STARTS):
            first.descend(first.random_order())
            bar.show(done)
        walk = _Walk(problem, problem.penalty(first.count_edges()), margin, rng)
        walk.descend(first.best_order())
        for done in range(_STARTS + _KICKS):
            if done < _STARTS:
                walk.descend(walk.random_order())
            else:
                walk.kick()
            bar.show(_STARTS + done)
    return walk.found()


class _Walk:
    def __init__(
        self, problem: Problem, penalty: float, margin: float, rng: np.random.Generator
    ) -> None:
        k, m = problem.size, len(problem.variables)
        self._problem, self._margin, self._rng = problem, margin, rng
        self._scorer = Scorer(
            problem.covariance,
            problem.rows,
            penalty,
            problem.banned,
            problem.needed,
            np.empty(m, bool),
            np.empty(m + 1, np.int64),
            np.empty((m, m)),
            np.empty((2, m)),
            np.empty((m + 1, m + 1)),
            np.zeros(_CACHE_SLOTS, np.int64),
            np.empty(_CACHE_SLOTS),
        )
        self._totals, self._parents = np.empty(k), np.empty((k + 3, m), bool)
        self._best = np.inf
        self._elite: dict[bytes, tuple[float, Array]] = {}  # by parent set
        self._seen: dict[tuple[bytes, bytes], float] = {}  # by predecessors and parents

    def random_order(self) -> Array:
        earlier = self._problem.earlier
        # Ties aside, a variable has more required predecessors than any of them has.
        return np.lexsort((self._rng.random(len(earlier)), earlier.sum(axis=1)))

    def best_order(self) -> Array:
        return min(self._elite.values(), key=lambda entry: entry[0])[1]

    def count_edges(self) -> int:
        return count_edges(self._scorer, self.best_order(), self._parents[0])

    def kick(self) -> None:
        """Shake a good order; improve it with the parents held, then freely."""
        reach = self._best + _SLACK * self._margin
        orders = [order for score, order in self._elite.values() if score < reach]
        order = orders[self._rng.integers(len(orders))]
        shaken = self._rng.choice(order, min(len(order), 3), replace=False)
        for v in (*shaken[: self._rng.integers(4)], self._problem.exposure):
            others, totals = self._insertions(order, v)
            weights = np.exp((totals.min() - totals) / (2 * self._margin))
            place = self._rng.choice(len(order), p=weights / weights.sum())
            order = _inserted(others, place, v)
        self.descend(self.descend(order, self._parents[place, : len(order)].copy()))

    def descend(self, order: Array, held: Array | None = None) -> Array:
        """Move each variable to its best place until nothing is gained."""
        score = np.inf
        while True:
            start = score
            for v in self._rng.permutation(order):
                others, totals = self._insertions(order, v)
                if held is not None:
                    parents = self._parents[: len(order), : len(order)]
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
        totals[: np.flatnonzero(earlier[v, others]).max(initial=-1) + 1] = np.inf
        totals[
            np.flatnonzero(earlier[others, v]).min(initial=len(order)) + 1 :
        ] = np.inf
        self._best = min(self._best, totals.min())
        places = np.flatnonzero(totals < self._best + _SLACK * self._margin)
        if v != x:  # only the side of the exposure that v is on matters
            sides = np.split(places, [(places <= (others == x).argmax()).sum()])
            places = np.array([s[totals[s].argmin()] for s in sides if len(s)], int)
        for place in places:
            self._record(_inserted(others, place, v), place)
        return others, totals

    def _record(self, order: Array, place: int) -> None:
        score, position = self._totals[place], order.argsort()
        parents = self._parents[place, : len(order)].tobytes()
        key = (position < position[self._problem.exposure]).tobytes(), parents
        self._seen[key] = min(score, self._seen.get(key, np.inf))
        if score < self._elite.get(parents, (np.inf,))[0] + _TIE:
            self._elite[parents] = score, order

    def found(self) -> Found:
        kept = {k: s for k, s in self._seen.items() if s < self._best + self._margin}
        predecessors, parents = (
            np.frombuffer(b"".join(part), bool).reshape(len(kept), -1)
            for part in zip(*kept)
        )
        return Found(predecessors, parents, np.array(list(kept.values())) - self._best)


def _inserted(others: Array, place: int, v: int) -> Array:
    return np.concatenate([others[:place], [v], others[place:]])
