"""Places for a graph's nodes in rows, as by Sugiyama, Tagawa and Toda (1981).

Each tier takes some rows, so that arrows point down and no edge lies within a row. An
edge gets a *bend* in each row that it passes, which keeps it clear of the nodes there.
Each row is then sorted by where its neighbours lie, which removes most crossings.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints, Marks

_FEWEST_IN_A_ROW = 4
_WIDTH_OF_A_BEND = 0.085  # that of a node, with its gap, is 1
_PASSES_OVER_ROWS = 4
_STARTS_TIMES_NODES = 600
_MOST_STARTS = 20
_SWEEPS = 12
_STRAIGHTENING_SWEEPS = 30
_PULL_BETWEEN_BENDS = 4  # over that on a node, so that long edges come out straight


class Placement(NamedTuple):
    """A *point* is a node, and after those a bend."""

    x: Floats  # of each point, about 0
    rows: Ints  # of each point, from the top
    routes: list[list[int]]  # for each edge, its points from the top down
    width: float


def lay_out(marks: Marks, tiers: Ints, pairs: Sequence[tuple[int, int]]) -> Placement:
    """[a, b] is not 0 for a mark from a to b. The `pairs` are the edges."""
    rows = _rows(marks != 0, tiers).tolist()
    routes = []
    for pair in pairs:
        upper, lower = sorted(pair, key=rows.__getitem__)
        passed = range(rows[upper] + 1, rows[lower])
        routes.append([upper, *range(len(rows), len(rows) + len(passed)), lower])
        rows += passed
    arrangement = _Arrangement(np.array(rows), len(marks), routes)
    return Placement(
        x=arrangement.best(),
        rows=np.array(rows),
        routes=routes,
        width=arrangement.width,
    )


def _rows(is_marked: Flags, tiers: Ints) -> Ints:
    """Each node takes the first row that it may, and then moves to shorten edges."""
    size = len(tiers)
    is_joined = is_marked | is_marked.T
    is_arrow = is_marked & ~is_marked.T
    most_in_a_row = max(round(math.sqrt(size) + 0.5), _FEWEST_IN_A_ROW)
    rows = np.full(size, -1)

    def open_rows(node: int, first: int, last: int) -> list[int]:
        others = np.delete(rows, node)
        below_parents = rows[is_arrow[:, node]].max(initial=first - 1) + 1
        return [
            row
            for row in range(max(first, below_parents), last + 1)
            if row not in rows[is_joined[node]]
            and (others == row).sum() < most_in_a_row
        ]

    for tier in np.unique(tiers):
        first = rows.max() + 1
        while len(left := np.flatnonzero((tiers == tier) & (rows < 0))):
            waiting_for = is_arrow[np.ix_(left, left)].sum(axis=0)
            node = left[np.lexsort((-is_joined[left].sum(axis=1), waiting_for))[0]]
            rows[node] = open_rows(node, first, rows.max() + 1)[0]

    for node in list(range(size)) * _PASSES_OVER_ROWS:
        own = rows[tiers == tiers[node]]
        above_children = rows[is_arrow[node]].min(initial=own.max() + 1) - 1
        choices = [
            rows[node],
            *open_rows(node, own.min(), min(own.max(), above_children)),
        ]
        lengths = [np.abs(rows[is_joined[node]] - row).sum() for row in choices]
        rows[node] = choices[int(np.argmin(lengths))]
    return np.unique(rows, return_inverse=True)[1]


class _Arrangement:
    """Of the points within their rows. A *link* joins two points in adjacent rows."""

    def __init__(self, rows: Ints, nodes: int, routes: Sequence[Sequence[int]]) -> None:
        links = [link for route in routes for link in itertools.pairwise(route)]
        self._upper, self._lower = np.array(links, np.int64).reshape(-1, 2).T
        self._nodes = nodes
        self._members = [np.flatnonzero(rows == row) for row in np.unique(rows)]
        self._links = [rows[self._upper] == row for row in np.unique(rows)]
        is_bend = np.arange(len(rows)) >= nodes
        self._widths = np.where(is_bend, _WIDTH_OF_A_BEND, 1.0)
        between_bends = is_bend[self._upper] & is_bend[self._lower]
        self._pulls = np.where(between_bends, _PULL_BETWEEN_BENDS, 1.0)
        self.width = max(float(self._widths[own].sum()) for own in self._members)

    def best(self) -> Floats:
        """That with the fewest crossings, from some random starts."""
        rng = np.random.default_rng(0)
        tried = []
        for _ in range(min(_STARTS_TIMES_NODES // self._nodes + 1, _MOST_STARTS)):
            x = rng.random(len(self._widths))
            for sweep in range(_SWEEPS):
                self._sort_rows(x, downwards=sweep % 2 == 0)
                tried.append((self._crossings(x), x.copy()))
        _, x = min(tried, key=lambda one: one[0])
        for members in self._members * _STRAIGHTENING_SWEEPS:
            in_order = members[np.argsort(x[members])]
            self._place(x, in_order, self._wanted(x, from_above=True, from_below=True))
        return x - (x.min() + x.max()) / 2

    def _sort_rows(self, x: Floats, downwards: bool) -> None:
        for members in self._members if downwards else self._members[::-1]:
            wanted = self._wanted(x, from_above=downwards, from_below=not downwards)
            self._place(x, members[np.lexsort((x[members], wanted[members]))], wanted)

    def _wanted(self, x: Floats, from_above: bool, from_below: bool) -> Floats:
        """The mean place of each point's neighbours; its own, if it has none."""
        pulled = np.append(self._lower, self._upper)
        pulling = np.append(self._upper, self._lower)
        pulls = np.append(self._pulls * from_above, self._pulls * from_below)
        weights = np.bincount(pulled, pulls, len(x))
        sums = np.bincount(pulled, pulls * x[pulling], len(x))
        return np.where(weights > 0, sums / weights.clip(1), x)

    def _place(self, x: Floats, in_order: Ints, wanted: Floats) -> None:
        """Near where they are wanted, but side by side and within the width."""
        widths = self._widths[in_order]
        packed = np.cumsum(widths) - widths / 2 - self.width / 2
        shifts = wanted[in_order] - packed
        rising = (
            np.maximum.accumulate(shifts) + np.minimum.accumulate(shifts[::-1])[::-1]
        )
        x[in_order] = packed + (rising / 2).clip(0, max(self.width - widths.sum(), 0))

    def _crossings(self, x: Floats) -> int:
        count = 0
        for links in self._links:
            above, below = x[self._upper[links]], x[self._lower[links]]
            count += int(((above[:, None] < above) & (below[:, None] > below)).sum())
        return count
