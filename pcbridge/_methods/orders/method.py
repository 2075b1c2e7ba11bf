"""The causal orders that fit nearly as well as the best. It is not in the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np

from pcbridge._common import limits
from pcbridge._common.arguments import check_between, check_choice
from pcbridge._common.choices import OrderSearch
from pcbridge._common.description import (
    FAITHFULNESS,
    LINEARITY,
    Description,
)
from pcbridge._common.types import Flags
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Findings, Remedy, note
from pcbridge._kernels.bits import pack
from pcbridge._methods.evidence import (
    BEST_ORDER,
    FROM_BEST_ORDERS,
    Arrows,
    BestDags,
    Evidence,
)
from pcbridge._methods.interface import AdjustmentSets, Method, SetFinder
from pcbridge._methods.orders.approximate import search_approximately
from pcbridge._methods.orders.exact import OrderScores, score_orders
from pcbridge._methods.orders.problem import NearBest, Problem, state_problem
from pcbridge._numerics.grouping import group_equal_rows
from pcbridge._question import Question

_MARGIN_PER_SQUARED_Z = 1.75  # chosen by simulation; see docs/orders.md
_MOST_DAGS_DRAWN = 10  # in the picture of the graph
_MOST_SCORED_EXACTLY = 20  # variables of the tier and before it, or the whole tier
_DEFICIT_DECIMALS = 6  # equivalent DAGs tie, but only in exact arithmetic


@dataclass(frozen=True)
class Orders(Method):
    """Keep the causal orders whose best DAG fits nearly as well as the best of all.

    Each adjustment set is the exposure's parents in such a DAG, with all earlier
    tiers. Its interval narrows to nothing as its *deficit*, the gap in BIC to the best
    order, reaches the margin. It is for linear data, and is not in the paper.

    With γ = 1 − level, a set's interval is

        estimate ± z · √(1 − deficit / margin) · se,    z² = −2 log γ.

    z² is the χ² quantile with two degrees of freedom: the effect's and the order's.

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
    search: OrderSearch = "auto"

    def __post_init__(self) -> None:
        if self.margin is not None:
            check_between("margin", self.margin, 0)
        check_choice("search", self.search, get_args(OrderSearch))

    def error_spent(self, level: float) -> float:
        """What is left of 1 − level beside a normal interval of z standard errors."""
        return 1 - level - math.erfc(math.sqrt(_squared_z(level) / 2))

    def describe(self) -> tuple[Description, ...]:
        description = Description(
            name="Orders",
            text=(
                "The causal orders within the exposure's tier were scored by a "
                "penalised Gaussian likelihood, and those close to the best were kept, "
                "with one error budget for the order and the effect (compare Strieder "
                "and Drton 2023). The coverage of this method has been checked by "
                "simulation, but not proved."
            ),
            assumptions=(FAITHFULNESS, LINEARITY),
            references=(
                "Strieder D, Drton M (2023). Confidence in causal inference under "
                "structure uncertainty in linear causal models with equal variances. "
                "Journal of Causal Inference 11.",
            ),
        )
        return (description,)

    def make_finder(self) -> SetFinder:
        return _OrdersFinder(self)


def _squared_z(level: float) -> float:
    return -2 * math.log(1 - level)


class _OrdersFinder:
    """Exposures in one tier share its exact scores. Only the last tier's are kept."""

    def __init__(self, settings: Orders) -> None:
        self._settings = settings
        self._scores: dict[tuple[bytes, bytes], OrderScores] = {}

    def __call__(self, question: Question) -> AdjustmentSets:
        if question.adjustment == "optimal":
            raise InputError(
                "The optimal set needs a graph that reaches the outcome, and Orders "
                "learns only the exposure's tier.",
                Remedy("Adjust for the parents", adjustment="parents"),
            )
        size = int(question.exposures_tier.sum())
        search = self._settings.search
        if search == "exact" or (search == "auto" and size <= limits.ORDERS_EXACT):
            return self._exactly(question, size)
        return self._approximately(question, size)

    def _exactly(self, question: Question, size: int) -> AdjustmentSets:
        approximate = Remedy(
            "Split the tier, or use the approximate search", search="approximate"
        )
        _check_size(size, limits.ORDERS_EXACT, approximate)
        problem = state_problem(question, _MOST_SCORED_EXACTLY)
        margin = self._margin(problem, question.level)
        key = (question.constraints.key, problem.variables.tobytes())
        if key not in self._scores:
            self._scores.clear()  # they can take hundreds of megabytes
            self._scores[key] = score_orders(problem)
        near_best = self._scores[key].near_best(problem, margin)
        return _sets_of(near_best, problem, question, margin, findings=())

    def _approximately(self, question: Question, size: int) -> AdjustmentSets:
        _check_size(size, limits.ORDERS_APPROXIMATE, Remedy("Split the tier"))
        problem = state_problem(question, limits.ORDERS_APPROXIMATE)
        margin = self._margin(problem, question.level)
        near_best = search_approximately(problem, margin, question.running)
        caveat = note(
            f"The orders of the {size} variables in the exposure's tier were searched "
            "approximately, so plausible adjustment sets may be missing."
        )
        return _sets_of(near_best, problem, question, margin, findings=(caveat,))

    def _margin(self, problem: Problem, level: float) -> float:
        if self._settings.margin is not None:
            return self._settings.margin
        return _MARGIN_PER_SQUARED_Z * _squared_z(level) * problem.margin_factor


def _check_size(size: int, limit: int, remedy: Remedy) -> None:
    if size > limit:
        raise TooLarge(
            f"The exposure's tier has {size} variables, and the limit is {limit}.",
            remedy,
        )


def _sets_of(
    near_best: NearBest,
    problem: Problem,
    question: Question,
    margin: float,
    findings: Findings,
) -> AdjustmentSets:
    """One adjustment set for each distinct parent set, with its smallest deficit."""
    by_deficit = np.argsort(near_best.deficits, kind="stable")
    equal_parents = group_equal_rows(pack(near_best.parents[by_deficit]))
    best_rows = by_deficit[equal_parents.firsts]
    deficits = near_best.deficits[best_rows].round(_DEFICIT_DECIMALS)
    tier = problem.variables[: problem.size]

    sets = np.tile(question.earlier_tiers, (len(best_rows), 1))
    before = sets.copy()
    after = np.zeros_like(sets)
    sets[:, tier] = near_best.parents[best_rows]
    predecessors = near_best.predecessors[by_deficit[equal_parents.order]]
    before[:, tier] = np.logical_and.reduceat(predecessors, equal_parents.starts)
    after[:, tier] = ~np.logical_or.reduceat(predecessors, equal_parents.starts)

    drawn = np.argsort(deficits, kind="stable")[:_MOST_DAGS_DRAWN]
    best_dags = BestDags(
        margin=margin,
        deficits=tuple(deficits[drawn].tolist()),
        arrows=tuple(_arrows(near_best.dag(row), problem) for row in best_rows[drawn]),
    )
    return AdjustmentSets(
        sets=sets,
        evidence=Evidence(
            origin=FROM_BEST_ORDERS, why_best=BEST_ORDER, best_dags=best_dags
        ),
        findings=findings,
        columns={"deficit": deficits},
        support=-deficits,
        half_width_share=np.sqrt((1 - deficits / margin).clip(0)),
        before=before,
        after=after,
        naive=sets[deficits == 0],
    )


def _arrows(parents: Flags, problem: Problem) -> Arrows:
    """``parents[v, c]`` says that c is a parent of v, in the problem's numbering."""
    pairs = problem.variables[np.argwhere(parents)].tolist()
    return tuple((parent, child) for child, parent in pairs)
