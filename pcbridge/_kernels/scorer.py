"""The arrays with which a variable's parents are chosen stepwise.

There are m variables. The first k are the tier's, and the rest are earlier ones, which
can only be parents. A variable is a block of columns, most often of one. Throughout,
v is the variable whose parents are being chosen, and c is a candidate.

The term of v in the BIC is

    n log det Cov(v | parents) + Σ cost(c → v), over the parents c.

Adding c multiplies the determinant by Wilks' Λ between v and c given the other parents.
So c is worth its cost exactly when Λ · exp(cost / n) < 1, which needs no logarithm.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Flags, Floats, Ints
from pcbridge._kernels.bits import words

REMEMBERED = 48  # choices of parents, for each variable

# The three sets of variables that are remembered of a choice.
ENTERED = 0  # those that forward selection added
DECISIVE = 1  # those whose presence or absence the choice depends on
PARENTS = 2  # those that backward elimination then left
_SETS_IN_A_CHOICE = 3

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

    # The remembered choices. Each variable has REMEMBERED slots.
    choices: BitSets  # [v, slot, ENTERED or DECISIVE or PARENTS, word]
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
    choices = np.zeros((k, REMEMBERED, _SETS_IN_A_CHOICE, words(m)), np.int64)
    # With every variable entered and none decisive, a slot matches no predecessors.
    choices[:, :, ENTERED] = _EVERY_BIT
    return Scorer(
        covariance=covariance,
        starts=starts,
        rows=rows,
        costs=costs,
        entry_factors=entry_factors,
        stay_factors=_factors(costs, rows, needed),
        predecessors=np.zeros(words(m), np.int64),
        choices=choices,
        terms=np.zeros((k, REMEMBERED)),
        recent=np.tile(np.arange(REMEMBERED), (k, 1)),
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
