"""Every possible test of a small graph, so that R can get all statistics at once."""

from __future__ import annotations

import itertools

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._independence.interface import Correlations
from pcbridge._methods.pc.draws import keys_of

MOST_VARIABLES = 15  # 860,160 tests


class AllTests:
    """The tests, in the order of the vector that R gets.

    They go pair by pair. Within a pair, the conditioning set S is a binary number whose
    digits are the other variables. So R finds the test of x ⟂ y | S at
    ``start[x, y] + place[x, y, S].sum()``, counted from 1.
    """

    def __init__(self, size: int) -> None:
        others = size - 2
        sets_per_pair = 1 << others
        is_member = (np.arange(sets_per_pair)[:, None] >> np.arange(others)) & 1
        self._size = size
        self._pairs = list(itertools.combinations(range(size), 2))
        self._set_sizes = is_member.sum(axis=1)
        self._members_first = np.argsort(1 - is_member, axis=1, kind="stable")

        self.start = np.zeros((size, size))
        self.place = np.zeros((size, size, size))
        digits = 2.0 ** np.arange(others)
        for number, (i, j) in enumerate(self._pairs):
            self.start[i, j] = self.start[j, i] = 1 + number * sets_per_pair
            self.place[i, j] = self.place[j, i] = np.insert(digits, [i, j - 1], 0)
        self.keys = np.concatenate([keys_of(self.of_pair(*p)) for p in self._pairs])

    def of_pair(self, i: int, j: int) -> Ints:
        """A row (i, j, |S|, S...) for each conditioning set."""
        others = np.delete(np.arange(self._size), [i, j])
        pair = np.broadcast_to([i, j], (len(self._set_sizes), 2))
        rows = np.column_stack([pair, self._set_sizes, others[self._members_first]])
        return np.ascontiguousarray(rows, np.int64)

    def statistics(self, source: Correlations) -> Floats:
        return np.concatenate([source.many(self.of_pair(*p)) for p in self._pairs])
