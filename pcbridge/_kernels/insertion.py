"""The BIC of an order as one variable v moves through it.

An order's BIC is the sum of its variables' terms, and a term depends only on which
variables come before. Wherever v stands, each other variable u so has one of two terms:
with v among its predecessors, or without. With v at place p, the BIC is

    term(v | others[:p]) + Σ over all u of with(u)
                         + Σ over u in others[:p] of (without(u) − with(u)),

and one pass gives it for every p. ``scorer.py`` has the notation.
"""

from __future__ import annotations

from pcbridge._common.types import BitSets, Floats, Ints
from pcbridge._kernels.bits import contains, copy_members, exclude, include
from pcbridge._kernels.compiler import inlined, kernel
from pcbridge._kernels.scorer import DECISIVE, PARENTS, Scorer
from pcbridge._kernels.stepwise import choose_parents


@kernel
def fill_insertions(
    scorer: Scorer,
    others: Ints,
    v: int,
    exposure: int,
    scores: Floats,
    parents: BitSets,
) -> None:
    """For each place of v among `others`: the order's BIC, and the exposure's parents.

    `others` is an order of the tier's other k − 1 variables, and at place p, v comes
    just before ``others[p]``. It fills ``scores[place]`` and ``parents[place, word]``.
    """
    k = len(scores)
    total_with_v = 0.0
    loss = 0.0  # what the variables before v lose by not having it
    _start_order(scorer, k)
    for place in range(k):
        slot = choose_parents(scorer, v)
        scores[place] = loss + scorer.terms[v, slot]
        if v == exposure:
            _copy_parents(scorer, v, slot, parents[place : place + 1])
        if place == k - 1:
            break

        u = others[place]
        slot = choose_parents(scorer, u)
        without_v = scorer.terms[u, slot]
        if u == exposure:
            _copy_parents(scorer, u, slot, parents[place + 1 :])

        if contains(scorer.choices[u, slot, DECISIVE], v):
            include(scorer.predecessors, v)
            slot = choose_parents(scorer, u)
            exclude(scorer.predecessors, v)
        with_v = scorer.terms[u, slot]
        if u == exposure:
            _copy_parents(scorer, u, slot, parents[: place + 1])

        include(scorer.predecessors, u)
        total_with_v += with_v
        loss = loss + without_v - with_v
    for place in range(k):
        scores[place] += total_with_v


@kernel
def fill_dag(scorer: Scorer, order: Ints, parents: BitSets) -> None:
    """Fill ``parents[v, word]`` with each variable's parents in this order."""
    _start_order(scorer, len(order))
    for v in order:
        slot = choose_parents(scorer, v)
        copy_members(scorer.choices[v, slot, PARENTS], parents[v])
        include(scorer.predecessors, v)


@inlined
def _start_order(scorer: Scorer, k: int) -> None:
    """The first of the tier's k variables has only the earlier ones before it."""
    scorer.predecessors[:] = 0
    for earlier in range(k, len(scorer.starts) - 1):
        include(scorer.predecessors, earlier)


@inlined
def _copy_parents(scorer: Scorer, v: int, slot: int, out: BitSets) -> None:
    """Copy the parents of one remembered choice into every row of `out`."""
    for row in range(len(out)):
        copy_members(scorer.choices[v, slot, PARENTS], out[row])
