"""Every order of the tier, by dynamic programming over its subsets."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pcbridge._common.threads import on_threads
from pcbridge._common.types import Array
from pcbridge._kernels import orders
from pcbridge._kernels.bits import pack, unpack
from pcbridge._methods.orders.problem import NearBest, Problem

_QUICK = 16  # variables; with more, the work leaves this thread free for Ctrl-C


def score_orders(problem: Problem) -> OrderScores:
    """Score once with BIC, and again with a penalty that suits the graph found."""
    fits = problem.rows * _log_determinants(problem)
    scores = OrderScores(problem, fits, problem.costs())
    edges = int(scores.best_dag(0, -1).sum())
    del scores
    return OrderScores(problem, fits, problem.costs(edges))


def _interruptibly(problem: Problem, work: Callable[[Array], None]) -> None:
    stop = np.zeros(1, bool)
    if len(problem.variables) <= _QUICK:
        work(stop)
    else:
        on_threads(work, [stop], 1, lambda: stop.fill(True))


def _log_determinants(problem: Problem) -> Array:
    # The last block is conditioned on least often, so the widest goes there.
    widths, m = np.diff(problem.starts), len(problem.variables)
    variables = np.argsort(widths, kind="stable")
    columns = np.argsort(np.argsort(variables).repeat(widths), kind="stable")
    stack = np.empty((m + 1, len(columns), len(columns)))
    stack[0] = problem.covariance[np.ix_(columns, columns)]
    starts, path, out = (
        np.cumsum([0, *widths[variables]]),
        np.empty(m, np.int64),
        np.empty(1 << m),
    )
    _interruptibly(
        problem,
        lambda stop: orders.fill_log_determinants(
            stack, starts, variables, path, out, stop
        ),
    )
    return out


class OrderScores:
    """``terms[T, v]`` is v's best term of the BIC if the subset T comes before it."""

    def __init__(self, problem: Problem, fits: Array, costs: Array) -> None:
        k, self._size = problem.size, len(problem.variables)
        self.terms = np.full((1 << k, k), np.inf)
        self.parents = np.zeros((1 << k, k), np.int32)
        self.heads, self.tails = np.empty((2, 1 << k))
        low, high = (
            _subset_sums(part) for part in np.split(costs.T, [orders.LOW_BITS])
        )
        needed, earlier = _masks(problem.needed), _masks(problem.earlier)
        tables = self.terms, self.parents

        def fill(stop: Array) -> None:
            orders.fill_family_scores(fits, low, high, needed, *tables, stop)
            orders.fill_best_parents(needed, *tables, stop)
            orders.fill_order_scores(earlier, self.terms, self.heads, self.tails, stop)

        _interruptibly(problem, fill)

    def best_dag(self, first: int, x: int) -> Array:
        """[v, c]: c is a parent of v, in the best order that has `first` and then x."""
        out = np.empty(self.terms.shape[1], np.int64)
        orders.fill_best_dag(
            self.terms, self.parents, self.heads, self.tails, first, x, out
        )
        return unpack(out[:, None], self._size)

    def near_best(self, problem: Problem, margin: float) -> NearBest:
        x, k = problem.exposure, problem.size
        subsets = np.arange(1 << k)
        subsets = subsets[subsets >> x & 1 == 0]
        scores = (
            self.heads[subsets] + self.terms[subsets, x] + self.tails[subsets | 1 << x]
        )
        deficits = scores - scores.min()
        kept = subsets[deficits < margin]
        return NearBest(
            unpack(kept[:, None], k),
            unpack(self.parents[kept, x, None], k),
            deficits[deficits < margin],
            lambda row: self.best_dag(int(kept[row]), x),
        )


def _subset_sums(rows: Array) -> Array:
    sums = np.zeros((1 << len(rows), rows.shape[1]))
    for place, row in enumerate(rows):
        np.add(sums[: 1 << place], row, out=sums[1 << place : 2 << place])
    return sums


def _masks(flags: Array) -> Array:
    return np.ascontiguousarray(pack(flags)[:, 0])
