"""A variable's parents, chosen stepwise by BIC, and the orders that they score.

There are m variables. The first k are the tier's, and the rest are earlier ones, which
can only be parents. A variable is a block of columns, most often of one. Throughout,
v is the variable whose parents are being chosen, and c is a candidate.

The term of v in the BIC is

    n log det Cov(v | parents) + Σ cost(c → v), over the parents c.

Adding c multiplies the determinant by Wilks' Λ between v and c given the other parents.
So c is worth its cost exactly when Λ · exp(cost / n) < 1, which needs no logarithm.

Forward selection adds the best candidate until none helps. Backward elimination then
drops the weakest until each is worth its cost.

A search of orders asks about the same variable again and again, with predecessors that
differ little. So each choice is remembered with its *decisive* variables: those that
entered, and the absent ones that would have. Any other change of predecessors leaves
the choice as it is. A remembered choice therefore holds whenever

    predecessors ∩ decisive = entered.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Flags, Floats, Ints
from pcbridge._kernels.bits import contains, copy_members, exclude, include, words
from pcbridge._kernels.compiler import helper, inlined, kernel
from pcbridge._kernels.determinants import condition_on, wilks_lambda
from pcbridge._kernels.fisher import width
from pcbridge._kernels.products import add_multiple

_REMEMBERED = 48  # choices of parents, for each variable

# The three sets of variables that are remembered of a choice.
_ENTERED = 0  # those that forward selection added
_DECISIVE = 1  # those whose presence or absence the choice depends on
_PARENTS = 2  # those that backward elimination then left
_SETS_IN_A_CHOICE = 3

_NOT_REMEMBERED = -1  # in place of an age
_NOBODY = -1  # in place of a variable
_EVERY_BIT = -1
_LARGEST_EXPONENT = 700  # exp overflows at about 710
_WILKS_LAYERS = 3  # `wilks_lambda` reads one matrix and overwrites two


class Scorer(NamedTuple):
    """The problem, the remembered choices, and working space."""

    # The problem.
    covariance: Floats  # [column, column]
    starts: Ints  # [m + 1]: v has the columns from starts[v] up to starts[v + 1]
    rows: float  # n, the effective sample size
    costs: Floats  # [v, c]: the penalty on c → v, which is infinite if it is banned
    entry_factors: Floats  # [v, c]: c can enter if Λ times this is below 1
    stay_factors: Floats  # [v, c]: c can be dropped if Λ times this is above 1
    predecessors: BitSets  # [word]: those before v; the caller keeps it up to date

    # The remembered choices. Each variable has _REMEMBERED slots.
    choices: BitSets  # [v, slot, _ENTERED or _DECISIVE or _PARENTS, word]
    terms: Floats  # [v, slot]: the term of v in the BIC, with those parents
    recent: Ints  # [v, age]: the slots, from the last used to the longest unused

    # Working space for forward selection. "Residual" means given those that entered.
    entrants: Ints  # [step]: the candidate that entered at that step
    loadings: Floats  # [rank, column]: the Cholesky factor of the entrants' columns
    banded: Floats  # [lag, column]: the residual covariance of column and column + lag
    with_child: Floats  # [a, column]: the same, of the ath column of v and that column
    ratios: Floats  # [c]: Λ times the entry factor, at the present step

    # Working space for backward elimination.
    columns: Ints  # [place]: the columns of v, and then those of each entrant
    swept: Floats  # [place, place]: minus the inverse of their covariance

    # Working space for both.
    pair: Floats  # [layer, row, column]: layer 0 is the matrix of v and one candidate


def make_scorer(
    covariance: Floats,
    starts: Ints,
    rows: float,
    costs: Floats,
    needed: Flags,
    lenience: float,
) -> Scorer:
    """A scorer that remembers nothing yet.

    A candidate enters at `lenience` times its cost, but stays only at its full cost.
    If ``needed[v, c]``, then c is a parent of v whenever it comes before v.
    """
    k, m = costs.shape
    size = len(covariance)
    widest = np.diff(starts).max()
    entry_factors = _factors(lenience * costs, rows, needed)
    entry_factors[np.isinf(costs)] = np.inf
    choices = np.zeros((k, _REMEMBERED, _SETS_IN_A_CHOICE, words(m)), np.int64)
    # With every variable entered and none decisive, a slot matches no predecessors.
    choices[:, :, _ENTERED] = _EVERY_BIT
    return Scorer(
        covariance=covariance,
        starts=starts,
        rows=rows,
        costs=costs,
        entry_factors=entry_factors,
        stay_factors=_factors(costs, rows, needed),
        predecessors=np.zeros(words(m), np.int64),
        choices=choices,
        terms=np.zeros((k, _REMEMBERED)),
        recent=np.tile(np.arange(_REMEMBERED), (k, 1)),
        entrants=np.empty(m + 1, np.int64),
        loadings=np.empty((size, size)),
        banded=np.empty((widest, size)),
        with_child=np.empty((widest, size)),
        ratios=np.empty(m),
        columns=np.empty(size + 2 * widest, np.int64),
        swept=np.empty((size, size)),
        pair=np.empty((_WILKS_LAYERS, 2 * widest, 2 * widest)),
    )


def _factors(costs: Floats, rows: float, needed: Flags) -> Floats:
    """exp(cost / n). It is 0 for a needed parent, which so always enters and stays."""
    exponents = (costs / rows).clip(max=_LARGEST_EXPONENT)
    return np.where(needed, 0, np.exp(exponents))


# The score and the DAG of an order.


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

    An order's BIC is the sum of its variables' terms, and a term depends only on which
    variables come before. So wherever v stands, each other variable u has one of two
    terms: with v among its predecessors, or without. One pass then gives, for every p,

        BIC = term(v | others[:p]) + Σ over all u of with(u)
                                   + Σ over u in others[:p] of (without(u) − with(u)).
    """
    k = len(scores)
    total_with_v = 0.0
    loss = 0.0  # what the variables before v lose by not having it
    _start_order(scorer, k)
    for place in range(k):
        slot = _choose_parents(scorer, v)
        scores[place] = loss + scorer.terms[v, slot]
        if v == exposure:
            _copy_parents(scorer, v, slot, parents[place : place + 1])
        if place == k - 1:
            break

        u = others[place]
        slot = _choose_parents(scorer, u)
        without_v = scorer.terms[u, slot]
        if u == exposure:
            _copy_parents(scorer, u, slot, parents[place + 1 :])

        if contains(scorer.choices[u, slot, _DECISIVE], v):
            include(scorer.predecessors, v)
            slot = _choose_parents(scorer, u)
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
        slot = _choose_parents(scorer, v)
        copy_members(scorer.choices[v, slot, _PARENTS], parents[v])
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
        copy_members(scorer.choices[v, slot, _PARENTS], out[row])


# One variable's parents, remembered or chosen afresh.


@inlined
def _choose_parents(scorer: Scorer, v: int) -> int:
    """The slot that holds the parents and the term of v, given its predecessors."""
    age = _find_choice(scorer, v)
    if age == _NOT_REMEMBERED:
        age = _REMEMBERED - 1  # the choice that is longest unused is forgotten
        _choose_afresh(scorer, v, scorer.recent[v, age])
    slot = scorer.recent[v, age]
    for older in range(age, 0, -1):
        scorer.recent[v, older] = scorer.recent[v, older - 1]
    scorer.recent[v, 0] = slot
    return slot


@inlined
def _find_choice(scorer: Scorer, v: int) -> int:
    """The age of the most recently used choice that holds for these predecessors."""
    for age in range(_REMEMBERED):
        slot = scorer.recent[v, age]
        differences = 0
        for word in range(len(scorer.predecessors)):
            decisive = scorer.choices[v, slot, _DECISIVE, word]
            entered = scorer.choices[v, slot, _ENTERED, word]
            differences |= (scorer.predecessors[word] & decisive) ^ entered
        if differences == 0:
            return age
    return _NOT_REMEMBERED


@inlined
def _choose_afresh(scorer: Scorer, v: int, slot: int) -> None:
    scorer.choices[v, slot] = 0
    choice = scorer.choices[v, slot]
    count = _select_forward(scorer, v, choice[_ENTERED], choice[_DECISIVE])
    copy_members(choice[_ENTERED], choice[_PARENTS])
    scorer.terms[v, slot] = _eliminate_backward(scorer, v, count, choice[_PARENTS])


# Forward selection.


@helper
def _select_forward(scorer: Scorer, v: int, entered: BitSets, decisive: BitSets) -> int:
    """Add the best predecessor until none helps, and return how many entered.

    It fills ``scorer.entrants`` and the two sets, which must be empty at the start.

    Each step needs Wilks' Λ between v and every candidate, given those that have
    entered. That takes only the residual covariances within each variable (``banded``)
    and with v (``with_child``). Each column that enters adds a row ℓ to the Cholesky
    factor, and takes ℓ[a] · ℓ[b] from the residual covariance of columns a and b.
    """
    _start_residuals(scorer, v)
    count = 0
    rank = 0  # the number of columns that have entered
    while True:
        best = _best_candidate(scorer, v, entered, decisive)
        if best == _NOBODY:
            return count
        include(entered, best)
        scorer.entrants[count] = best
        count += 1
        for column in range(scorer.starts[best], scorer.starts[best + 1]):
            _condition_on_column(scorer, v, column, rank)
            rank += 1


@inlined
def _start_residuals(scorer: Scorer, v: int) -> None:
    """Before anything has entered, the residual covariances are the covariances."""
    size = len(scorer.covariance)
    for lag in range(len(scorer.banded)):
        for column in range(size - lag):
            scorer.banded[lag, column] = scorer.covariance[column, column + lag]
    for a in range(width(scorer.starts, v)):
        own = scorer.starts[v] + a
        for column in range(size):
            scorer.with_child[a, column] = scorer.covariance[own, column]


@inlined
def _best_candidate(scorer: Scorer, v: int, entered: BitSets, decisive: BitSets) -> int:
    """The predecessor with the least ratio, if that is below 1.

    Every candidate that does as well is added to `decisive`, predecessor or not.
    """
    ratios = scorer.ratios
    best = _NOBODY
    least = 1.0
    for c in range(len(ratios)):
        ratios[c] = math.inf
        if scorer.entry_factors[v, c] < math.inf and not contains(entered, c):
            ratios[c] = _partial_lambda(scorer, v, c) * scorer.entry_factors[v, c]
            if ratios[c] < least and contains(scorer.predecessors, c):
                best = c
                least = ratios[c]
    for c in range(len(ratios)):
        if ratios[c] <= least:
            include(decisive, c)
    return best


@inlined
def _partial_lambda(scorer: Scorer, v: int, c: int) -> float:
    """Λ between v and c given the entrants. For two single columns it is 1 − r²."""
    v_width = width(scorer.starts, v)
    c_width = width(scorer.starts, c)
    if v_width + c_width == 2:
        covariance = scorer.with_child[0, scorer.starts[c]]
        v_variance = scorer.banded[0, scorer.starts[v]]
        c_variance = scorer.banded[0, scorer.starts[c]]
        return 1 - covariance**2 / (v_variance * c_variance)
    # `wilks_lambda` is quickest with the narrower block first.
    if v_width <= c_width:
        v_offset = 0
        c_offset = v_width
    else:
        v_offset = c_width
        c_offset = 0
    _copy_residuals(scorer, v, c, v_offset, c_offset)
    return wilks_lambda(scorer.pair, 0, min(v_width, c_width), max(v_width, c_width))


@inlined
def _copy_residuals(
    scorer: Scorer, v: int, c: int, v_offset: int, c_offset: int
) -> None:
    """Put the residual covariance of v and c in the lower triangle of ``pair[0]``."""
    pair = scorer.pair
    v_start = scorer.starts[v]
    c_start = scorer.starts[c]
    c_width = width(scorer.starts, c)
    for a in range(width(scorer.starts, v)):
        for b in range(a + 1):
            pair[0, v_offset + a, v_offset + b] = scorer.with_child[a, v_start + b]
        for b in range(c_width):
            row = max(v_offset + a, c_offset + b)
            column = min(v_offset + a, c_offset + b)
            pair[0, row, column] = scorer.with_child[a, c_start + b]
    for a in range(c_width):
        for b in range(a + 1):
            pair[0, c_offset + a, c_offset + b] = scorer.banded[a - b, c_start + b]


@inlined
def _condition_on_column(scorer: Scorer, v: int, column: int, rank: int) -> None:
    """Fill row `rank` of the Cholesky factor, and update the residual covariances.

    The row is the column's residual covariances over its residual standard deviation.
    """
    row = scorer.loadings[rank]
    inverse_sd = 1.0 / math.sqrt(scorer.banded[0, column])
    row[:] = 0.0
    add_multiple(inverse_sd, scorer.covariance[column], row)
    for earlier in range(rank):
        weight = -scorer.loadings[earlier, column] * inverse_sd
        add_multiple(weight, scorer.loadings[earlier], row)

    for a in range(width(scorer.starts, v)):
        add_multiple(-row[scorer.starts[v] + a], row, scorer.with_child[a])
    for lag in range(len(scorer.banded)):
        for a in range(len(row) - lag):
            scorer.banded[lag, a] -= row[a] * row[a + lag]


# Backward elimination.


@helper
def _eliminate_backward(scorer: Scorer, v: int, count: int, parents: BitSets) -> float:
    """Drop the weakest parent until each is worth its cost; return the term of v.

    At the start, `parents` holds the first `count` of ``scorer.entrants``.

    Let P be the inverse of the covariance of v and its parents. Wilks' Λ between v and
    one parent, given the others, is Λ of their two blocks of P. Also,
    det Cov(v | parents) is 1 / det P[v, v]. The sweep operator (Goodnight 1979) gives
    P, and takes a parent out of it without inverting again.
    """
    size = _invert_covariance(scorer, v, count)
    while True:
        weakest, start = _weakest_parent(scorer, v, count, parents)
        if weakest == _NOBODY:
            return _term(scorer, v, count, parents)
        exclude(parents, weakest)
        for place in range(start, start + width(scorer.starts, weakest)):
            _sweep(scorer.swept, size, place)


@inlined
def _invert_covariance(scorer: Scorer, v: int, count: int) -> int:
    """Fill ``swept`` with −P for v and the entrants, and return its number of rows."""
    columns = scorer.columns
    size = _append_columns(scorer, v, 0)
    for step in range(count):
        size = _append_columns(scorer, scorer.entrants[step], size)
    for a in range(size):
        for b in range(size):
            scorer.swept[a, b] = scorer.covariance[columns[a], columns[b]]
    for place in range(size):
        _sweep(scorer.swept, size, place)
    return size


@inlined
def _append_columns(scorer: Scorer, variable: int, size: int) -> int:
    """List the variable's columns after the first `size`, and return the new size."""
    for column in range(scorer.starts[variable], scorer.starts[variable + 1]):
        scorer.columns[size] = column
        size += 1
    return size


@inlined
def _sweep(matrix: Floats, size: int, pivot: int) -> None:
    """Sweep the leading `size` rows and columns of a symmetric matrix on one pivot.

    Sweeping on every pivot gives minus the inverse. Sweeping on one of them again
    leaves the other rows and columns as if that one had never been there.
    """
    inverse = 1.0 / matrix[pivot, pivot]
    for row in range(size):
        if row != pivot:
            weight = matrix[row, pivot] * inverse
            for column in range(size):
                matrix[row, column] -= weight * matrix[pivot, column]
            matrix[row, pivot] = weight
    for column in range(size):
        matrix[pivot, column] = matrix[column, pivot]
    matrix[pivot, pivot] = -inverse


@inlined
def _weakest_parent(
    scorer: Scorer, v: int, count: int, parents: BitSets
) -> tuple[int, int]:
    """The parent with the largest ratio above 1, and its first place in ``swept``."""
    v_width = width(scorer.starts, v)
    weakest = _NOBODY
    weakest_start = 0
    largest = 1.0
    start = v_width
    for step in range(count):
        c = scorer.entrants[step]
        c_width = width(scorer.starts, c)
        if contains(parents, c):
            _copy_precision(scorer, v_width, start, c_width)
            partial_lambda = wilks_lambda(scorer.pair, 0, v_width, c_width)
            ratio = partial_lambda * scorer.stay_factors[v, c]
            if ratio > largest:
                weakest = c
                weakest_start = start
                largest = ratio
        start += c_width
    return weakest, weakest_start


@inlined
def _term(scorer: Scorer, v: int, count: int, parents: BitSets) -> float:
    """The parents' costs, less n log det P[v, v]."""
    cost = 0.0
    for step in range(count):
        c = scorer.entrants[step]
        if contains(parents, c):
            cost += scorer.costs[v, c]
    v_width = width(scorer.starts, v)
    _copy_precision(scorer, v_width, 0, 0)  # the block of v alone
    determinant = condition_on(scorer.pair, 0, 0, v_width)
    return cost - scorer.rows * math.log(determinant)


@inlined
def _copy_precision(scorer: Scorer, v_width: int, c_start: int, c_width: int) -> None:
    """Put the blocks of P for v and then c in the lower triangle of ``pair[0]``."""
    for a in range(v_width + c_width):
        row = a if a < v_width else c_start + a - v_width
        for b in range(a + 1):
            column = b if b < v_width else c_start + b - v_width
            scorer.pair[0, a, b] = -scorer.swept[row, column]
