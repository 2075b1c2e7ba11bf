"""The good orders that the approximate search has come across."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Flags, Ints
from pcbridge._kernels.bits import unpack
from pcbridge._methods.orders.problem import NearBest, Problem

# Equivalent DAGs have the same score but for rounding, so scores this close are equal.
TIE = 1e-6
_SLACK = 2  # an order this many margins behind the best may yet be improved


class _ScoredOrder(NamedTuple):
    score: float
    order: Ints


class GoodOrders:
    """The best order seen for each of the exposure's parent sets.

    An order lists the tier's variables from first to last, and lower scores are better.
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
        if rival is None or score < rival.score + TIE:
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
