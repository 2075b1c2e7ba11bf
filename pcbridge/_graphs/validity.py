"""The validity check, for one graph or a stack of them.

A graph is valid if it has no clash, some DAG extends it, and Meek's rules orient
nothing more. ``_kernels/validity.py`` has the algorithm, which is Dor and Tarsi's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Flags, Ints, Marks
from pcbridge._kernels import validity
from pcbridge._kernels.bits import words
from pcbridge._kernels.meek import edges_scratch

REASONS = {
    validity.VALID: "",
    validity.CLASH: "clashing orientations",
    validity.CYCLE: "directed cycle",
    validity.NO_EXTENSION: "no DAG extends it",
    validity.NOT_CLOSED: "not closed under Meek's rules",
    validity.NOT_ADJACENT: "required edge missing",
}


class _Verdicts(NamedTuple):
    faults: Ints  # [run]: a key of REASONS
    positions: Ints  # [node]: in the order of a DAG that extends the last graph, if any


def find_faults(graphs: Marks, within: Flags) -> Ints:
    """For each graph, the key in ``REASONS`` of its part among the flagged nodes.

    ``graphs[run, a, b]`` is 1 for a mark from a to b, and 2 for a clash.
    """
    return _check(graphs, within).faults


def extension(graph: Marks) -> Flags | None:
    """One DAG with the graph's arrows and no new collider; None if there is none.

    In the graph, [a, b] is 1 for a mark from a to b. In the DAG it is true for a → b.
    """
    checked = _check(graph[None], np.ones(len(graph), bool))
    if checked.faults[0] not in (validity.VALID, validity.NOT_CLOSED):
        return None
    comes_before = checked.positions[:, None] < checked.positions
    return (graph != 0) & comes_before


def _check(graphs: Marks, within: Flags) -> _Verdicts:
    size = len(within)
    faults = np.empty(len(graphs), np.int64)
    positions = np.empty(size, np.int64)
    nodes_left = np.empty(words(size), np.int64)
    validity.fill_faults(
        np.require(graphs, np.int8, ["C", "W"]),
        within,
        edges_scratch(size),
        no_ambiguous_triples(size),
        nodes_left,
        positions,
        faults,
    )
    return _Verdicts(faults=faults, positions=positions)


def no_ambiguous_triples(size: int) -> BitSets:
    """The table that Meek's rules consult, with an empty set for each pair of nodes."""
    return np.zeros((size, size, words(size)), np.int64)
