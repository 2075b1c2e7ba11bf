"""Adjustment sets for a given graph in which some nodes are not observed."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError, TooLarge
from pcbridge._graphs.dags import (
    blocks_back_doors,
    descendants,
    iterate_dags,
    optimal_set,
)
from pcbridge._methods.pc.adjustment_sets import earlier_tiers
from pcbridge._question import Question

_MOST_DAGS = 10_000


def observed_sets(
    question: Question,
    adjustment: str,
    graph: Array,
    names: Sequence[Name],
    latent: Sequence[Name],
) -> tuple[Array, Array]:
    """A valid set of observed nodes for each DAG, and the number of DAGs of each set.

    If the usual set does not serve, the observed ancestors of the exposure and the
    outcome do, or nothing does (van der Zander, Liśkiewicz and Textor, 2014).
    """
    x, y, nodes = question.exposure, question.outcome, np.arange(len(names))
    observed, sets = np.array([name not in latent for name in names]), []
    if not observed[[x, y]].all():
        raise InputError("The exposure and the outcome cannot be latent in the graph.")
    earlier = np.isin(nodes, np.flatnonzero(earlier_tiers(question)))
    for dag in itertools.islice(iterate_dags(graph), _MOST_DAGS + 1):
        usual = dag[:, x] | (earlier & (adjustment == "parents+earlier"))
        if adjustment == "optimal" and (best := optimal_set(dag, x, y)) is not None:
            usual = best
        ancestors = descendants(dag.T, np.isin(nodes, [x, y])) & (nodes != y)
        choices = usual & observed, ancestors & observed & ~descendants(dag, nodes == x)
        valid = [given for given in choices if blocks_back_doors(dag, x, y, given)]
        if not valid:
            hidden = listed(names[v] for v in nodes[ancestors & ~observed])
            raise InputError(
                "No set of observed columns is a valid adjustment set: a back-door "
                f"path through a latent node ({hidden}) stays open. The effect cannot "
                "be estimated by adjustment."
            )
        sets.append(valid[0])
    if len(sets) > _MOST_DAGS:
        raise TooLarge(
            f"With latent nodes, the limit is {_MOST_DAGS:,} DAGs. Direct more edges."
        )
    distinct, counts = np.unique(sets, axis=0, return_counts=True)
    return distinct, counts
