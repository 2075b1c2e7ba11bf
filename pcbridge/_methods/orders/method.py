"""The causal orders that fit nearly as well as the best. It is not in the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pcbridge._common import limits
from pcbridge._common.arguments import check_between, check_choice
from pcbridge._common.description import FAITHFULNESS, LINEARITY, Description
from pcbridge._errors import InputError, TooLarge
from pcbridge._kernels.bits import pack
from pcbridge._methods.evidence import Deficits
from pcbridge._methods.interface import AdjustmentSets, Method
from pcbridge._methods.orders.approximate import search_approximately
from pcbridge._methods.orders.exact import score_orders
from pcbridge._methods.orders.problem import NearBest, Problem, state_problem
from pcbridge._methods.pc.adjustment_sets import earlier_tiers, group_sets
from pcbridge._question import Question

SEARCHES = ("auto", "exact", "approximate")
_MARGIN_PER_SQUARED_Z = 1.75
_DRAWN = 10  # sets whose best DAG is kept for the picture of the graph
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
        and is 10.5 at 95%; with categories or splines it is larger.
    search
        ``"exact"``, for up to 22 variables in the exposure's tier; the seeded
        ``"approximate"`` one, for up to 500; or ``"auto"``, exact where it can be.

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

    def _describe(self) -> tuple[Description, ...]:
        text = (
            "The causal orders within the exposure's tier were scored by a penalised "
            "Gaussian likelihood, and those close to the best were kept, with one "
            "error budget for the order and the effect (compare Strieder and Drton "
            "2023). The coverage of this method has been checked by simulation, but "
            "not proved."
        )
        source = (
            "Strieder D, Drton M (2023). Confidence in causal inference under "
            "structure uncertainty in linear causal models with equal variances. "
            "Journal of Causal Inference 11."
        )
        return (Description("Orders", text, (FAITHFULNESS, LINEARITY), (source,)),)

    def _find_sets(self, question: Question, adjustment: str) -> AdjustmentSets:
        if adjustment == "optimal":
            raise InputError(
                "The optimal set needs a graph that reaches the outcome, and Orders "
                "learns only the exposure's tier. Use adjustment='parents'."
            )
        problem, exact = self._problem(question)
        usual = _MARGIN_PER_SQUARED_Z * _squared_z(question.level)
        margin = self.margin or usual * problem.margin_factor
        if exact:
            key = question.constraints.key, problem.variables.tobytes()
            scores = question.shared.latest(key, lambda: score_orders(problem))
            near = scores.near_best(problem, margin)
        else:
            near = search_approximately(problem, margin, question.running)
        return _by_set(problem, near, question, margin)

    def _problem(self, question: Question) -> tuple[Problem, bool]:
        """The exposure's tier, and whether all its orders are to be scored."""
        tiers = question.constraints.tiers
        size = int((tiers == tiers[question.exposure]).sum())
        fits = size <= limits.ORDERS_EXACT
        exact = self.search == "exact" or (self.search == "auto" and fits)
        limit = limits.ORDERS_EXACT if exact else limits.ORDERS_APPROXIMATE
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
        return state_problem(question, _SCORED_EXACTLY if exact else limit), exact


def _squared_z(level: float) -> float:
    """The χ² quantile with two degrees of freedom: the effect's, and the order's."""
    return -2 * math.log(1 - level)


def _by_set(
    problem: Problem, near: NearBest, question: Question, margin: float
) -> AdjustmentSets:
    """One row for each distinct parent set, with the best deficit that it has."""
    ranked = np.argsort(near.deficits, kind="stable")
    order, starts = group_sets(pack(near.parents[ranked]))
    order, tier = ranked[order], problem.variables[: problem.size]
    # Equivalent DAGs tie in exact arithmetic.
    deficits, predecessors = (
        near.deficits[order[starts]].round(6),
        near.predecessors[order],
    )
    sets = np.tile(earlier_tiers(question), (len(starts), 1))
    before, after = sets.copy(), np.zeros_like(sets)
    sets[:, tier] = near.parents[order[starts]]
    before[:, tier] = np.logical_and.reduceat(predecessors, starts)
    after[:, tier] = ~np.logical_or.reduceat(predecessors, starts)
    best = np.argsort(deficits, kind="stable")[:_DRAWN]
    arrows = (
        problem.variables[np.argwhere(near.dag(row))[:, ::-1]]
        for row in order[starts[best]]
    )
    evidence = Deficits(
        "from the causal orders that fit best",
        margin,
        tuple(deficits[best].tolist()),
        tuple(tuple((a, b) for a, b in pairs.tolist()) for pairs in arrows),
    )
    return AdjustmentSets(
        sets,
        evidence,
        {"deficit": deficits},
        support=-deficits,
        half_width_share=np.sqrt((1 - deficits / margin).clip(0)),
        before=before,
        after=after,
        naive=sets[deficits == 0],
    )
