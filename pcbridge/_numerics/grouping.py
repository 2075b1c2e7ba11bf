"""Finding the equal ones among many bit sets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcbridge._common.types import BitSets, Ints


class Grouping(NamedTuple):
    order: Ints  # it brings equal rows together, and otherwise keeps their order
    starts: Ints  # where each group starts, in that order

    @property
    def firsts(self) -> Ints:
        """The first row of each group."""
        return self.order[self.starts]

    def group_of_rows(self) -> Ints:
        sizes = np.diff(self.starts, append=len(self.order))
        groups = np.empty(len(self.order), np.intp)
        groups[self.order] = np.arange(len(self.starts)).repeat(sizes)
        return groups


def group_equal_rows(sets: BitSets) -> Grouping:
    order = np.lexsort(sets.T)
    ranked = sets[order]
    differs_from_last = (ranked[1:] != ranked[:-1]).any(axis=1)
    return Grouping(
        order=order, starts=np.flatnonzero(np.append(True, differs_from_last))
    )
