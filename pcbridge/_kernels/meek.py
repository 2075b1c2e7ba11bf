"""Step 4 of tiered PC-stable: Meek's (1995) rules, on a graph held as bit sets.

Each rule turns an undirected edge a - b into a → b, where the other direction would
make a cycle or a new collider. Two nodes are *apart* if they are not adjacent.

    1.  x → a, with x and b apart
    2.  a → x → b
    3.  a - x → b and a - y → b, with x and y apart
    4.  a - x → y and a - y → b, with x and b apart

Rules 1, 3 and 4 rely on an unshielded triple at a being no collider, so they pass over
one that is ambiguous: ``ambiguous[a, b]`` is the set of x for which x - a - b is.

In a graph's matrix, [a, b] is 1 for a mark from a to b, and 2 for a clash. So a → b has
a mark at [a, b] alone, and a - b has one at [b, a] too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Flags, Marks
from pcbridge._kernels.bits import WORD_BITS, bit, lowest, word_of, words
from pcbridge._kernels.compiler import helper, inlined, kernel

# The entries of a graph's matrix.
NO_MARK = 0
MARK = 1
CLASH_MARK = 2  # in both [a, b] and [b, a], where each direction has been forced

_RULES = 4


class Edges(NamedTuple):
    """A bit set for each node. An edge with a clash is in `adjacent` alone."""

    adjacent: BitSets
    parents: BitSets
    children: BitSets
    undirected: BitSets


def edges_scratch(size: int) -> Edges:
    """Room for a graph of `size` nodes."""
    shape = (size, words(size))
    return Edges(
        adjacent=np.zeros(shape, np.int64),
        parents=np.zeros(shape, np.int64),
        children=np.zeros(shape, np.int64),
        undirected=np.zeros(shape, np.int64),
    )


@kernel
def close(graph: Marks, everything: Flags, edges: Edges, ambiguous: BitSets) -> None:
    """Apply the four rules in turn until none changes `graph`.

    `everything` flags all the nodes, and `edges` is room to work in.
    """
    load(graph, everything, edges)
    rule = 1
    idle_rules = 0
    while idle_rules < _RULES:
        if _apply_rule(rule, edges, ambiguous, graph):
            load(graph, everything, edges)
            idle_rules = 0
        else:
            idle_rules += 1
        rule = rule % _RULES + 1


@helper
def load(graph: Marks, within: Flags, edges: Edges) -> None:
    """Fill `edges` with the part of `graph` among the nodes flagged in `within`."""
    size = len(graph)
    for a in range(size):
        for word in range(edges.adjacent.shape[1]):
            leaving = entering = clashing = 0
            for b in range(WORD_BITS * word, min(size, WORD_BITS * (word + 1))):
                b_inside = bit(b) & _mask(within[a] & within[b])
                leaving |= b_inside & _mask(graph[a, b] == MARK)
                entering |= b_inside & _mask(graph[b, a] == MARK)
                clashing |= b_inside & _mask(graph[a, b] == CLASH_MARK)
            edges.adjacent[a, word] = leaving | entering | clashing
            edges.parents[a, word] = entering & ~leaving
            edges.children[a, word] = leaving & ~entering
            edges.undirected[a, word] = leaving & entering


@inlined
def _mask(condition: bool) -> int:
    """A word of ones if the condition holds, and else of zeros. It saves a branch."""
    return -1 if condition else 0


@helper
def _apply_rule(rule: int, edges: Edges, ambiguous: BitSets, graph: Marks) -> bool:
    """Make, in `graph`, every orientation that `rule` finds in `edges`, if any.

    `edges` stays as it was, so the result does not depend on the order of the nodes.
    """
    changed = False
    for a in range(len(graph)):
        for word in range(edges.undirected.shape[1]):
            remaining = edges.undirected[a, word]
            while remaining:
                b = WORD_BITS * word + lowest(remaining)
                remaining &= remaining - 1
                if forces(rule, edges, ambiguous, a, b):
                    changed = True
                    if graph[a, b] == MARK:
                        graph[b, a] = NO_MARK
                    else:  # The rule has just forced the other direction.
                        graph[a, b] = graph[b, a] = CLASH_MARK
    return changed


@helper
def forces(rule: int, edges: Edges, ambiguous: BitSets, a: int, b: int) -> bool:
    """Whether Meek's `rule`, from 1 to 4, turns a - b into a → b."""
    if rule == 1:
        return _rule_1(edges, ambiguous, a, b)
    if rule == 2:
        return _rule_2(edges, a, b)
    # Both the other rules need a y with a - y → b.
    for word in range(edges.adjacent.shape[1]):
        remaining = edges.undirected[a, word] & edges.parents[b, word]
        while remaining:
            y = WORD_BITS * word + lowest(remaining)
            remaining &= remaining - 1
            if rule == 3:
                if _rule_3(edges, ambiguous, a, b, y):
                    return True
            elif _rule_4(edges, ambiguous, a, b, y):
                return True
    return False


@inlined
def _rule_1(edges: Edges, ambiguous: BitSets, a: int, b: int) -> bool:
    """Whether there is an x → a, with x and b apart."""
    for word in range(edges.adjacent.shape[1]):
        if edges.parents[a, word] & _apart_from(edges, ambiguous, a, b, word):
            return True
    return False


@inlined
def _rule_2(edges: Edges, a: int, b: int) -> bool:
    """Whether there is an x with a → x → b."""
    for word in range(edges.adjacent.shape[1]):
        if edges.children[a, word] & edges.parents[b, word]:
            return True
    return False


@inlined
def _rule_3(edges: Edges, ambiguous: BitSets, a: int, b: int, y: int) -> bool:
    """Whether there is an x other than y with a - x → b, and with x and y apart."""
    for word in range(edges.adjacent.shape[1]):
        between = edges.undirected[a, word] & edges.parents[b, word]
        if word == word_of(y):
            between &= ~bit(y)
        if between & _apart_from(edges, ambiguous, a, y, word):
            return True
    return False


@inlined
def _rule_4(edges: Edges, ambiguous: BitSets, a: int, b: int, y: int) -> bool:
    """Whether there is an x with a - x → y, and with x and b apart."""
    for word in range(edges.adjacent.shape[1]):
        between = edges.undirected[a, word] & edges.parents[y, word]
        if between & _apart_from(edges, ambiguous, a, b, word):
            return True
    return False


@inlined
def _apart_from(
    edges: Edges, ambiguous: BitSets, middle: int, end: int, word: int
) -> int:
    """One word of the set of x apart from `end`, with x - middle - end unambiguous."""
    return ~edges.adjacent[end, word] & ~ambiguous[middle, end, word]
