"""From the orders that fit nearly as well as the best to their adjustment sets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._kernels.bits import pack
from pcbridge._methods.evidence import Arrows, BestDags
from pcbridge._methods.orders.problem import NearBest, Problem
from pcbridge._numerics.grouping import group_equal_rows
from pcbridge._question import Question

_DEFICIT_DECIMALS = 6  # equivalent DAGs tie, but only in exact arithmetic
_MOST_DAGS_DRAWN = 10  # in the picture of the graph
# A tier of 10 has no more sets of predecessors than this.
_MOST_PREDECESSOR_SETS = 512


class DistinctSets(NamedTuple):
    """A row for each adjustment set. The flags are over all the table's variables."""

    sets: Flags
    deficits: Floats  # the least, among the orders that give the set
    best_rows: Ints  # that order's row of the `NearBest`
    before: Flags  # before the exposure in all those orders
    after: Flags  # after it in all of them


def parent_sets(found: NearBest, problem: Problem, question: Question) -> DistinctSets:
    """The exposure's parents in each order's best DAG, with the earlier tiers."""
    rows = np.arange(len(found.deficits))
    return _distinct(found.parents, rows, found, problem, question)


def predecessor_sets(
    found: NearBest, problem: Problem, question: Question
) -> DistinctSets:
    """All that comes before the exposure in each order, and may be its parent.

    Where those sets are too many, each set of parents stands for its orders twice: by
    itself, and with the most predecessors that any of them has.
    """
    possible = found.predecessors & ~problem.banned[problem.exposure, : problem.size]
    rows = np.arange(len(found.deficits))
    if len(rows) <= _MOST_PREDECESSOR_SETS:
        return _distinct(possible, rows, found, problem, question)
    largest_first = np.argsort(-possible.sum(axis=1), kind="stable")
    largest = largest_first[group_equal_rows(pack(found.parents[largest_first])).firsts]
    members = np.concatenate([found.parents, possible[largest]])
    return _distinct(members, np.append(rows, largest), found, problem, question)


def _distinct(
    members: Flags, rows: Ints, found: NearBest, problem: Problem, question: Question
) -> DistinctSets:
    """``members[k]`` flags the tier's variables in the set of the order ``rows[k]``."""
    by_deficit = np.argsort(found.deficits[rows], kind="stable")
    equal = group_equal_rows(pack(members[by_deficit]))
    best = by_deficit[equal.firsts]
    predecessors = found.predecessors[rows[by_deficit[equal.order]]]

    tier = problem.variables[: problem.size]
    sets = np.tile(question.earlier_tiers, (len(best), 1))
    before = sets.copy()
    after = np.zeros_like(sets)
    sets[:, tier] = members[best]
    before[:, tier] = np.logical_and.reduceat(predecessors, equal.starts)
    after[:, tier] = ~np.logical_or.reduceat(predecessors, equal.starts)
    return DistinctSets(
        sets=sets,
        deficits=found.deficits[rows[best]].round(_DEFICIT_DECIMALS),
        best_rows=rows[best],
        before=before,
        after=after,
    )


def best_dags(
    parents: DistinctSets, found: NearBest, problem: Problem, margin: float
) -> BestDags:
    """One DAG for each of the best-fitting sets of parents."""
    drawn = np.argsort(parents.deficits, kind="stable")[:_MOST_DAGS_DRAWN]
    dags = (found.dag(row) for row in parents.best_rows[drawn])
    return BestDags(
        margin=margin,
        deficits=tuple(parents.deficits[drawn].tolist()),
        arrows=tuple(_arrows(dag, problem) for dag in dags),
    )


def _arrows(parents: Flags, problem: Problem) -> Arrows:
    """``parents[v, c]`` says that c is a parent of v, in the problem's numbering."""
    pairs = problem.variables[np.argwhere(parents)].tolist()
    return tuple((parent, child) for child, parent in pairs)
