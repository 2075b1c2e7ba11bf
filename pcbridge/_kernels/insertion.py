"""The BIC of an order as one variable moves through it.

Variables 0 to k − 1 are the tier's, and the rest are earlier ones.
"""

from __future__ import annotations

from pcbridge._common.types import Array
from pcbridge._kernels.bits import bit
from pcbridge._kernels.compiler import inlined, kernel
from pcbridge._kernels.stepwise import DECISIVE, PARENTS, Scorer, choose_parents


@inlined
def _start_order(s: Scorer, k: int) -> None:
    for w in range(len(s.present)):
        s.present[w] = 0
    for c in range(k, len(s.merits)):
        s.present[c >> 6] |= bit(c)


@inlined
def _copy_parents(s: Scorer, v: int, slot: int, parents: Array, row: int) -> None:
    for w in range(len(s.present)):
        parents[row, w] = s.sets[v, slot, PARENTS, w]


@kernel
def fill_insertions(
    s: Scorer, others: Array, v: int, x: int, totals: Array, parents: Array
) -> None:
    """For each place of v among `others`: the order's BIC, and the parents of x.

    `parents` are bit sets, with two spare rows: for x before v, and for x after it.
    """
    k, total, passed = len(totals), 0.0, False
    shift = 0.0  # what those before v lose by not having it
    _start_order(s, k)
    for place in range(k):
        slot = choose_parents(s, v)
        totals[place] = shift + s.scores[v, slot]
        _copy_parents(s, v, slot, parents, place)
        if place == k - 1:
            break
        u = others[place]
        slot = choose_parents(s, u)
        without = s.scores[u, slot]
        if u == x:
            _copy_parents(s, u, slot, parents, k)
        if s.sets[u, slot, DECISIVE, v >> 6] & bit(v):
            s.present[v >> 6] ^= bit(v)
            slot = choose_parents(s, u)
            s.present[v >> 6] ^= bit(v)
        if u == x:
            _copy_parents(s, u, slot, parents, k + 1)
        s.present[u >> 6] |= bit(u)
        total, shift = total + s.scores[u, slot], shift + without - s.scores[u, slot]
    for place in range(k):
        totals[place] += total
        for w in range(len(s.present) if v != x else 0):
            parents[place, w] = parents[k if passed else k + 1, w]
        passed = passed or (place < k - 1 and others[place] == x)


@kernel
def fill_dag(s: Scorer, order: Array, parents: Array) -> None:
    """Row v of `parents` gets the bit set of v's parents in this order."""
    _start_order(s, len(order))
    for v in order:
        _copy_parents(s, v, choose_parents(s, v), parents, v)
        s.present[v >> 6] |= bit(v)
