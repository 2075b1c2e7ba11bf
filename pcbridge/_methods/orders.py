"""pcbridge's own method: the causal orders that fit nearly as well as the best."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pcbridge import _limits
from pcbridge._checks import check_between, check_choice
from pcbridge._data.question import Question
from pcbridge._errors import InputError, TooLarge
from pcbridge._kernels.bits import pack
from pcbridge._methods.base import Method, Plausible
from pcbridge._methods.tally import earlier_tiers, group_sets
from pcbridge._orders.approximate import search_approximately
from pcbridge._orders.exact import search_exactly
from pcbridge._orders.problem import Found, state_problem
from pcbridge._types import Array

SEARCHES = ("auto", "exact", "approximate")
_MARGIN_PER_SQUARED_Z = 1.75
_SCORED_EXACTLY = 20  # variables of the tier and before it, unless the tier has more


@dataclass(frozen=True)
class Orders(Method):
    """Keep the causal orders whose best DAG fits nearly as well as the best of all.

    Each adjustment set is the exposure's parents in such a DAG, with all earlier
    tiers. Its interval narrows to nothing as its *deficit*, the gap in BIC to the best
    order, reaches the margin. It is for linear data, and is not in the paper.

    Parameters
    ----------
    margin
        The deficit at which a set is dropped. By default it follows from the level,
        and is 10.5 at 95%.
    search
        ``"exact"``, for up to 22 variables in the exposure's tier; the seeded
        ``"approximate"`` one, for up to 200; or ``"auto"``, exact where it can be.

    Examples
    --------
    >>> import pcbridge as pb
    >>> sample = pb.simulate.draw(seed=1)
    >>> result = pb.estimate_effect(
    ...     sample.data, "X6", "X10", knowledge=sample.knowledge, method=pb.Orders()
    ... )
    >>> sample.effect in result, float(result.estimates["deficit"].min())
    (True, 0.0)
    """

    margin: float | None = None
    search: str = "auto"

    def __post_init__(self) -> None:
        if self.margin is not None:
            check_between("margin", self.margin, 0)
        check_choice("search", self.search, SEARCHES)

    def _spent(self, level: float) -> float:
        return 1 - level - math.erfc(math.sqrt(_squared_z(level) / 2))

    def _plausible(self, question: Question, adjustment: str) -> Plausible:
        if adjustment == "optimal":
            raise InputError(
                "The optimal set needs a graph that reaches the outcome, and Orders "
                "learns only the exposure's tier. Use adjustment='parents'."
            )
        question.table.refuse_levels("Orders")
        margin = self.margin or _MARGIN_PER_SQUARED_Z * _squared_z(question.level)
        tiers = question.constraints.tiers
        tier = tiers == tiers[question.exposure]
        return _by_set(
            self._search(question, tier.sum(), margin), question, tier, margin
        )

    def _search(self, question: Question, size: int, margin: float) -> Found:
        fits = size <= _limits.ORDERS_EXACT
        exact = self.search == "exact" or (self.search == "auto" and fits)
        limit = _limits.ORDERS_EXACT if exact else _limits.ORDERS_APPROXIMATE
        if size > limit:
            raise TooLarge(
                f"The exposure's tier has {size} variables, and the limit is {limit}. "
                f"Split the tier{', or use the approximate search' * exact}."
            )
        if not exact:
            question.note(
                f"The orders of the {size} variables in the exposure's tier were "
                "searched approximately, so plausible adjustment sets may be missing."
            )
            problem = state_problem(question, _limits.ORDERS_APPROXIMATE)
            return search_approximately(
                problem, margin, question.seed, question.progress
            )
        return search_exactly(state_problem(question, _SCORED_EXACTLY), margin)


def _squared_z(level: float) -> float:
    """The χ² quantile with two degrees of freedom: the effect's, and the order's."""
    return -2 * math.log(1 - level)


def _by_set(found: Found, question: Question, tier: Array, margin: float) -> Plausible:
    """One row for each distinct parent set, with the best deficit that it has."""
    order, starts = group_sets(pack(found.parents))
    parents, predecessors = found.parents[order], found.predecessors[order]
    # Equivalent DAGs tie in exact arithmetic.
    deficits = np.minimum.reduceat(found.deficits[order], starts).round(6)
    sets = np.tile(earlier_tiers(question), (len(starts), 1))
    before, after = sets.copy(), np.zeros_like(sets)
    sets[:, tier] = parents[starts]
    before[:, tier] = np.logical_and.reduceat(predecessors, starts)
    after[:, tier] = ~np.logical_or.reduceat(predecessors, starts)
    return Plausible(
        sets,
        {"deficit": deficits},
        before=before,
        after=after,
        reach=np.sqrt((1 - deficits / margin).clip(0)),
        naive=sets[deficits == 0],
    )
