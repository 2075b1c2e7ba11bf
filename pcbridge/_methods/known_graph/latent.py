"""Adjustment sets for a given graph in which some nodes are not observed."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Ints, Marks, Name
from pcbridge._errors import InputError, TooLarge
from pcbridge._graphs.dags import (
    blocks_back_doors,
    descendants,
    iterate_dags,
    optimal_set,
)
from pcbridge._question import Question

_MOST_DAGS = 10_000


def observed_sets(
    question: Question, graph: Marks, names: Sequence[Name], latent: Sequence[Name]
) -> tuple[Flags, Ints]:
    """A valid set of observed nodes for each DAG, and the number of DAGs of each set.

    In `graph`, [a, b] is a mark from a to b. Its first nodes are the table's columns.
    """
    is_constant = np.array([name in question.stack.made_constant for name in names])
    is_observed = np.array([name not in latent for name in names]) | is_constant
    if not is_observed[[question.exposure, question.outcome]].all():
        raise InputError("The exposure and the outcome cannot be latent in the graph.")
    dags = itertools.islice(iterate_dags(graph), _MOST_DAGS + 1)
    sets = [_valid_set(dag, question, names, is_observed, is_constant) for dag in dags]
    if len(sets) > _MOST_DAGS:
        raise TooLarge(
            f"With latent nodes, the limit is {_MOST_DAGS:,} DAGs. Direct more edges."
        )
    return np.unique(sets, axis=0, return_counts=True)


def _valid_set(
    dag: Flags,
    question: Question,
    names: Sequence[Name],
    is_observed: Flags,
    is_constant: Flags,
) -> Flags:
    """The observed part of the usual set, if that blocks every back-door path.

    Otherwise the observed ancestors of the exposure and the outcome do, or nothing does
    (van der Zander, Liśkiewicz and Textor, 2014). A restriction has conditioned on the
    nodes that it made constant, so every set holds those, and their ancestors count.
    """
    exposure = question.exposure
    outcome = question.outcome
    usual = (_usual_set(dag, question) & is_observed) | is_constant
    if blocks_back_doors(dag, exposure, outcome, usual):
        return usual
    nodes = np.arange(len(dag))
    ancestors = descendants(dag.T, np.isin(nodes, [exposure, outcome]) | is_constant)
    ancestors[outcome] = False
    affected = descendants(dag, nodes == exposure)
    fallback = (ancestors & is_observed & ~affected) | is_constant
    if blocks_back_doors(dag, exposure, outcome, fallback):
        return fallback
    hidden = listed(names[v] for v in nodes[ancestors & ~is_observed])
    raise InputError(
        "No set of observed columns is a valid adjustment set: a back-door path "
        f"through a latent node ({hidden}) stays open. The effect cannot be estimated "
        "by adjustment."
    )


def _usual_set(dag: Flags, question: Question) -> Flags:
    """What would be adjusted for if every node were observed."""
    parents = dag[:, question.exposure]
    if question.adjustment == "parents+earlier":
        return parents | np.pad(question.earlier_tiers, (0, len(dag) - question.size))
    if question.adjustment == "optimal":
        optimal = optimal_set(dag, question.exposure, question.outcome)
        if optimal is not None:
            return optimal
    return parents
