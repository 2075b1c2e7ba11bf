"""Every order of the tier, by dynamic programming over its subsets."""

from __future__ import annotations

import math

import numpy as np

from pcbridge._kernels import orders
from pcbridge._kernels.bits import pack, unpack
from pcbridge._orders.problem import Found, Problem
from pcbridge._progress import on_threads
from pcbridge._types import Array

_QUICK = 16  # variables; with more, the work leaves this thread free for Ctrl-C


def search_exactly(problem: Problem, margin: float) -> Found:
    penalty = problem.penalty(_Tables(problem, problem.penalty()).count_edges())
    tables, x, k = _Tables(problem, penalty), problem.exposure, problem.size
    subsets = np.arange(1 << k)
    subsets = subsets[subsets >> x & 1 == 0]
    scores = tables.heads[subsets] + tables.terms[subsets, x]
    scores += tables.tails[subsets | 1 << x]
    deficits = scores - scores.min()
    kept = subsets[deficits < margin]
    return Found(
        unpack(kept[:, None], k),
        unpack(tables.parents[kept, x, None], k),
        deficits[deficits < margin],
    )


class _Tables:
    """``terms[T, v]`` is v's best term of the BIC if the subset T comes before it."""

    def __init__(self, problem: Problem, penalty: float) -> None:
        k, m = problem.size, len(problem.variables)
        stack = np.zeros((m + 1, m + 1, m))
        stack[0, :m], stack[0, m] = problem.covariance, problem.covariance.diagonal()
        self.terms = np.full((1 << k, k), np.inf)
        self.parents = np.zeros((1 << k, k), np.int32)
        self.heads, self.tails = np.empty((2, 1 << k))
        needed, tables = _masks(problem.needed), (self.terms, self.parents)
        growth, path = math.exp(penalty / problem.rows), np.empty(m, np.int64)
        banned, earlier = _masks(problem.banned), _masks(problem.earlier)
        ends, stop = (self.heads, self.tails), np.zeros(1, bool)

        def fill(_: None) -> None:
            orders.fill_family_scores(
                growth, banned, needed, stack, path, *tables, stop
            )
            orders.fill_best_parents(needed, *tables, stop)
            orders.fill_order_scores(problem.rows, earlier, self.terms, *ends, stop)

        if m <= _QUICK:
            fill(None)
        else:
            on_threads(fill, [None], 1, lambda: stop.fill(True))

    def count_edges(self) -> int:
        """The number of edges in the best DAG."""
        placed, edges, k = 0, 0, self.terms.shape[1]
        for _ in range(k):
            _, v = min(
                (self.terms[placed, v] + self.tails[placed | 1 << v], v)
                for v in range(k)
                if not placed >> v & 1
            )
            edges += int(self.parents[placed, v]).bit_count()
            placed |= 1 << v
        return edges


def _masks(flags: Array) -> Array:
    return np.ascontiguousarray(pack(flags)[:, 0])
