"""From parent sets, run by run, to distinct adjustment sets with their counts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pcbridge._common import limits
from pcbridge._common.threads import on_threads
from pcbridge._common.types import Array
from pcbridge._errors import TooLarge
from pcbridge._graphs.dags import TOO_MANY_SETS, optimal_set_given, parent_sets
from pcbridge._graphs.validity import find_faults
from pcbridge._kernels.bits import pack, unpack
from pcbridge._methods.evidence import Evidence
from pcbridge._methods.interface import AdjustmentSets
from pcbridge._question import Question

_BATCH = 1 << 17
_RUNS_PER_THREAD = 1000

NOT_OPTIMAL = (
    "The optimal set is not defined for a graph that is not valid as a whole, or in "
    "which the exposure has no path to the outcome; there the parents were used."
)


class Tally(NamedTuple):
    """Rows of bit sets and counts; `parents` and `children` are the exposure's."""

    sets: Array
    parents: Array
    children: Array
    n_dags: Array
    n_runs: Array
    first_run: Array


def group_sets(sets: Array) -> tuple[Array, Array]:
    """An order that brings equal bit sets together, and where each group starts."""
    order = np.lexsort(sets.T)
    ranked = sets[order]
    return order, np.flatnonzero(
        np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1))
    )


def merge(tallies: Iterable[Tally]) -> Tally:
    """One row for each distinct set."""
    rows = Tally(*(np.concatenate(column) for column in zip(*tallies)))
    order, starts = group_sets(rows.sets)
    if len(starts) > limits.ADJUSTMENT_SETS:
        raise TooLarge(TOO_MANY_SETS)
    joins: list[Any] = [np.bitwise_and, np.bitwise_and, np.add, np.add, np.minimum]
    joined = (join.reduceat(part[order], starts) for join, part in zip(joins, rows[1:]))
    return Tally(rows.sets[order[starts]], *joined)


def tally_sets(
    question: Question,
    adjustment: str,
    graphs: Array,
    kept: Array,
    within: Array,
    evidence: Evidence,
    local: bool = False,
) -> AdjustmentSets:
    """The adjustment sets of the one or more runs numbered in `kept`."""
    x, size = question.exposure, len(within)
    neighbours = pack((graphs[:, x] | graphs[:, :, x]) != 0)
    stopped: list[bool] = []

    def tally(runs: Array) -> Tally:
        parts: list[Tally] = []
        for parents, origins, counts in parent_sets(graphs, runs, within, x, local):
            sets, once = _adjust(question, adjustment, graphs, parents, origins)
            children = neighbours[origins] & ~parents
            parts.append(Tally(sets, parents, children, counts, once, origins))
            if sum(len(part.sets) for part in parts[1:]) > _BATCH:
                parts = [merge(parts)]
            if stopped:
                break
        return merge(parts)

    shares = min(question.running.n_jobs, len(kept) // _RUNS_PER_THREAD)
    if shares > 1:
        pieces = np.array_split(kept, shares)
        total = merge(on_threads(tally, pieces, shares, lambda: stopped.append(True)))
    else:
        total = tally(kept)
    return AdjustmentSets(
        unpack(total.sets, size),
        evidence,
        {"n_dags": total.n_dags, "n_runs": total.n_runs, "first_run": total.first_run},
        support=total.n_runs,
        before=unpack(total.parents, size),
        after=unpack(total.children, size),
    )


def earlier_tiers(question: Question) -> Array:
    tiers = question.constraints.tiers
    return tiers < tiers[question.exposure]


def _adjust(
    question: Question, adjustment: str, graphs: Array, parents: Array, origins: Array
) -> tuple[Array, Array]:
    """Each row's adjustment set, and 1 where its run has not had that set before."""
    once = np.ones(len(parents), np.int64)
    if adjustment == "parents":
        return parents, once
    if adjustment == "parents+earlier":
        return parents | pack(earlier_tiers(question)[None]), once
    size, seen = graphs.shape[1], set()
    sets = unpack(parents, size)
    runs = np.unique(origins)
    valid = set(runs[find_faults(graphs[runs], np.ones(size, bool)) == 0].tolist())
    for row, run in enumerate(origins.tolist()):
        optimal = None
        if run in valid:
            optimal = optimal_set_given(
                graphs[run], sets[row], question.exposure, question.outcome
            )
        if optimal is None:
            question.note(NOT_OPTIMAL)
        else:
            sets[row] = optimal
        once[row] = (run, sets[row].tobytes()) not in seen
        seen.add((run, sets[row].tobytes()))
    return pack(sets), once
