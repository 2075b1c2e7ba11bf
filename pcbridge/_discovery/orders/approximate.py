"""A seeded search of the orders, for tiers too large for the exact one.

It is an iterated local search. From several random orders it *descends*: it moves one
variable at a time to its best place, until that gains nothing. Then, again and again,
it *kicks*: it takes one of the good orders seen, moves a few variables at random, and
descends from there. An order lists the tier's variables from first to last, and lower
scores are better.

As in the exact search, a first pass with BIC's penalty counts the edges, and the second
has a penalty that suits that count.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from pcbridge._common.progress import Progress
from pcbridge._common.running import Running
from pcbridge._common.types import BitSets, Flags, Floats, Ints
from pcbridge._discovery.orders.problem import NearBest, Problem
from pcbridge._kernels.bits import pack, unpack, words
from pcbridge._kernels.stepwise import fill_dag, fill_insertions, make_scorer

_KICKS = 300
_NEIGHBOURS_IF_DENSE = 9.5  # on average

# A tier of more columns than this is wide. Its descents are slow, so it gets fewer
# random starts, and most of its kicks stay near the exposure.
_WIDE = 30
_STARTS = 8
_STARTS_IF_WIDE = 4
_KICKS_PER_FULL_KICK_IF_WIDE = 30

# Parents whose effects nearly cancel look weak one by one, so they enter at this share
# of their cost. Among many candidates, too many would then enter by chance.
_LENIENCE = 0.25
_LENIENCE_IF_WIDE = 0.5

_MOST_SHAKEN = 3  # variables that a kick moves at random, besides the exposure
_NEARBY = 16  # variables that count as near the exposure
# The range of the noise on a distance from the exposure. As it is above 1, a variable
# sometimes passes one that is an edge closer.
_DISTANCE_NOISE = 1.5

# Equivalent DAGs have the same score but for rounding, so scores this close are equal.
_TIE = 1e-6
_SLACK = 2  # an order this many margins behind the best may yet be improved


def is_wide(problem: Problem) -> bool:
    return bool(problem.starts[problem.size] > _WIDE)


def search_approximately(problem: Problem, margin: float, running: Running) -> NearBest:
    """The sets of the exposure's predecessors found with a deficit below `margin`."""
    rng = np.random.default_rng(running.seed)
    wide = is_wide(problem)
    starts = _STARTS_IF_WIDE if wide else _STARTS
    lenience = _LENIENCE_IF_WIDE if wide else _LENIENCE

    def repeat(what: str, times: int, step: Callable[[int], object]) -> None:
        with Progress(what, times, running.progress) as bar:
            for done in range(times):
                step(done)
                bar.show(done + 1)

    # The first pass wants only the best order, so it has next to no margin.
    first = Walk(problem, problem.costs(), margin=_TIE, lenience=lenience, rng=rng)
    for _ in range(1 if wide else starts):
        first.descend(first.random_order())
    best_order = first.found.best_order()
    costs = problem.costs(edges=int(first.dag(best_order).sum()))

    second = Walk(problem, costs, margin=margin, lenience=lenience, rng=rng)
    second.descend(best_order)
    repeat(
        "Starting from random orders",
        starts,
        lambda _: second.descend(second.random_order()),
    )

    def kick(done: int) -> None:
        is_full = (starts + done) % _KICKS_PER_FULL_KICK_IF_WIDE == 0
        second.kick(nearby=wide and not is_full)

    repeat("Searching orders", _KICKS, kick)
    return second.found.near_best(second.dag)


def dag_if_dense(problem: Problem) -> Flags | None:
    """That of one descent, if it has so many edges that a search would not pay.

    A dense graph has very many orders that fit nearly as well. A search takes minutes,
    and finds only some of them. No seed bears on this.
    """
    rng = np.random.default_rng(0)
    walk = Walk(problem, problem.costs(), _TIE, _LENIENCE_IF_WIDE, rng)

    def is_dense(order: Ints) -> bool:
        edges = walk.dag(order)[:, : problem.size].sum()
        return bool(2 * edges >= _NEIGHBOURS_IF_DENSE * problem.size)

    order = walk.random_order()
    if not is_dense(order):  # and a better order has fewer edges
        return None
    order = walk.descend(order)
    return walk.dag(order) if is_dense(order) else None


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
    """A walk over the orders under one set of costs. `found` holds what it has seen.

    Every move takes one variable out of the order and puts it back. All its places are
    scored at once, with parents chosen stepwise, and each promising one is recorded
    whether or not the walk goes there.
    """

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
                ties = np.flatnonzero(scores <= score + _TIE)
                order = insertions.order(ties[self._rng.integers(len(ties))])
            if score >= score_before - _TIE:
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


class _ScoredOrder(NamedTuple):
    score: float
    order: Ints


class GoodOrders:
    """The best order seen for each of the exposure's parent sets.

    A set is a key by the bytes of its array: flags for the exposure's predecessors, and
    a bit set for its parents.
    """

    def __init__(self, problem: Problem, margin: float) -> None:
        self._problem = problem
        self._margin = margin
        self._best_score = np.inf
        self._by_parents: dict[bytes, _ScoredOrder] = {}
        # The best score seen for each pair of the exposure's predecessors and parents.
        self._scores: dict[tuple[bytes, bytes], float] = {}

    @property
    def cutoff(self) -> float:
        """An order that scores below this is promising."""
        return self._best_score + _SLACK * self._margin

    def see_score(self, score: float) -> None:
        """Lower the cutoff, if this is the best score so far."""
        self._best_score = min(self._best_score, score)

    def add(self, order: Ints, score: float, parents: BitSets) -> None:
        """Record an order, with the exposure's parents in the tier."""
        positions = order.argsort()
        predecessors = positions < positions[self._problem.exposure]
        parents_key = parents.tobytes()
        key = (predecessors.tobytes(), parents_key)
        self._scores[key] = min(score, self._scores.get(key, np.inf))
        # The newer order wins a tie, so that kicks start from varied orders.
        rival = self._by_parents.get(parents_key)
        if rival is None or score < rival.score + _TIE:
            self._by_parents[parents_key] = _ScoredOrder(score=score, order=order)

    def best_order(self) -> Ints:
        return min(self._by_parents.values(), key=lambda kept: kept.score).order

    def promising_orders(self) -> list[Ints]:
        cutoff = self.cutoff
        return [kept.order for kept in self._by_parents.values() if kept.score < cutoff]

    def near_best(self, dag_of: Callable[[Ints], Flags]) -> NearBest:
        """What was seen within the margin. `dag_of` gives an order's DAG."""
        limit = self._best_score + self._margin
        near = {key: score for key, score in self._scores.items() if score < limit}
        predecessor_keys, parents_keys = zip(*near)
        predecessors = np.frombuffer(b"".join(predecessor_keys), bool)
        parents = np.frombuffer(b"".join(parents_keys), np.int64)
        return NearBest(
            predecessors=predecessors.reshape(len(near), -1),
            parents=unpack(parents.reshape(len(near), -1), self._problem.size),
            deficits=np.array(list(near.values())) - self._best_score,
            dag=lambda row: dag_of(self._by_parents[parents_keys[row]].order),
        )
