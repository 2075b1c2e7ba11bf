"""The facts about the order that would shorten the interval most.

A question is "did this column come before the exposure?". The hints forecast which are
worth asking. For those, the method searches again under each answer.

They are ranked by the mean of the two lengths. By the longer one, two measures of one
trait would hide each other, since with one of them after, the other may stand in.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcbridge._analysis.answer import fit_where_possible, with_outermost_sets
from pcbridge._analysis.plan import Plan
from pcbridge._common.types import Floats, Ints
from pcbridge._discovery.interface import AdjustmentSets, Fact
from pcbridge._estimators.interface import Fitter
from pcbridge._inference.union import as_estimated, unite
from pcbridge._result.record import WORTH_ASKING, ConfidenceSet, OpenQuestion, Record

_FEWEST_ON_REQUEST = 3
_SETS_AT_EACH_END = 6
_SETS_AT_EACH_END_IF_SLOW = 1
_MOST_CELLS_OF_A_QUICK_FIT = 2_000_000  # over all the imputed tables


def with_questions(plan: Plan, record: Record, on_request: bool = False) -> Record:
    """If they take slow searches, they are asked only `on_request`."""
    if len(record.answers) > 1 or record.target.curve:
        return record
    doubtful = _in_doubt(plan)
    most = plan.structures.affordable_questions(plan.query) if len(doubtful) else 0
    if _has_slow_fits(plan):
        most = min(most, _FEWEST_ON_REQUEST)
    shares = _forecast(record.answer, doubtful)
    is_quick = most > _FEWEST_ON_REQUEST or not len(doubtful)
    is_worth_a_wait = most > 0 and bool((shares < WORTH_ASKING).any())
    if on_request:
        most = max(most, _FEWEST_ON_REQUEST)
    elif not (is_quick or is_worth_a_wait):
        return record
    if len(record.questions or ()) >= min(most, len(doubtful)) > 0:
        return record
    best_first = doubtful[np.argsort(shares.mean(axis=1), kind="stable")]
    asked = best_first[:most].tolist()
    return replace(record, questions=_ask(plan, record.answer, asked))


def _has_slow_fits(plan: Plan) -> bool:
    table = plan.question.table
    cells = len(plan.question.stack.tables) * table.n * len(table.owners)
    return cells > _MOST_CELLS_OF_A_QUICK_FIT and plan.model.errors != "classical"


def _in_doubt(plan: Plan) -> Ints:
    """The variables that the knowledge puts neither before the exposure nor after."""
    question = plan.question
    known = question.constraints
    is_open = known.tier_of(question.exposure) & ~question.after_exposure
    is_open &= ~known.known_before(question.exposure) & ~known.context
    is_open[question.outcome] = False
    return np.flatnonzero(is_open & ~known.context[question.exposure])


def _forecast(answer: ConfidenceSet, doubtful: Ints) -> Floats:
    """Variables × the two answers: the share of the length that would be left."""
    lengths = {(hint.variable, hint.comes): hint.length for hint in answer.hints}
    shares = [
        lengths[key] / answer.length if key in lengths else 1.0
        for variable in doubtful
        for key in ((answer.variables[variable], c) for c in ("before", "after"))
    ]
    return np.reshape(shares, (len(doubtful), 2))


def _ask(
    plan: Plan, answer: ConfidenceSet, variables: Sequence[int]
) -> tuple[OpenQuestion, ...]:
    """A question is left out if either answer would be refused."""
    if not variables:
        return ()
    facts = [Fact(v, is_before) for v in variables for is_before in (True, False)]
    quick = plan.least_squares()
    outermost = [
        found and _outermost(plan, quick, answer, with_outermost_sets(plan, found))
        for found in plan.structures.if_told(plan.query, facts)
    ]
    groups = [found.sets if found else None for found in outermost]
    hulls: dict[Fact, tuple[float, float]] = {}
    for fact, found, fits in zip(
        facts, outermost, fit_where_possible(plan.fitter, groups)
    ):
        if found and fits and len(fits) == len(found.sets):
            budget = plan.structures.budget
            (united,) = unite(
                fits, budget, plan.quantities.scale, found.half_width_share
            )
            hulls[fact] = united.hull
    questions = [
        OpenQuestion(
            variable=answer.variables[v],
            if_before=hulls[Fact(v, True)],
            if_after=hulls[Fact(v, False)],
        )
        for v in variables
        if Fact(v, True) in hulls and Fact(v, False) in hulls
    ]

    def both_lengths(one: OpenQuestion) -> float:
        ends = np.array([one.if_before, one.if_after])
        return float(np.diff(as_estimated(ends, plan.quantities.scale)).sum())

    return tuple(sorted(questions, key=both_lengths))


def _outermost(
    plan: Plan, quick: Fitter, answer: ConfidenceSet, found: AdjustmentSets
) -> AdjustmentSets:
    """The few sets that may give an end, by least squares or by the answer's fits."""
    shares = np.broadcast_to(found.half_width_share, len(found.sets))
    (united,) = unite(quick.effects(found.sets), plan.structures.budget, shares=shares)
    place_of = {one.tobytes(): place for place, one in enumerate(found.sets)}
    places = np.array([place_of.get(one.tobytes(), -1) for one in answer.sets])
    is_shared = places >= 0
    count = _SETS_AT_EACH_END_IF_SLOW if _has_slow_fits(plan) else _SETS_AT_EACH_END

    def at_the_ends(lower: Floats, upper: Floats) -> Ints:
        return np.append(np.argsort(lower)[:count], np.argsort(-upper)[:count])

    own_ends = (answer.columns[end][is_shared] for end in ("lower", "upper"))
    kept = np.union1d(
        at_the_ends(united.lower, united.upper),
        places[is_shared][at_the_ends(*own_ends)],
    )
    return AdjustmentSets(
        sets=found.sets[kept], evidence=found.evidence, half_width_share=shares[kept]
    )
