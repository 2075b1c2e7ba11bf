"""The validity check, for one graph or a stack of them.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Array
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


def _check(graphs: Array, within: Array) -> tuple[Array, Array]:
    size = len(within)
    codes, order = np.empty(len(graphs), np.int64), np.empty(size, np.int64)
    validity.fill_faults(
        np.require(graphs, np.int8, ["C", "W"]),
        within,
        edges_scratch(size),
        np.zeros((size, size, words(size)), np.int64),
        np.empty((1, words(size)), np.int64),
        order,
        codes,
    )
    return codes, order


def find_faults(graphs: Array, within: Array) -> Array:
    """For each graph, the key in ``REASONS`` of its part among the flagged nodes."""
    return _check(graphs, within)[0]


def extension(graph: Array) -> Array | None:
    """One DAG with the graph's arrows and no new collider, as a boolean matrix."""
    codes, order = _check(graph[None], np.ones(len(graph), bool))
    if codes[0] not in (validity.VALID, validity.NOT_CLOSED):
        return None
    return (graph != 0) & (order[:, None] < order)
