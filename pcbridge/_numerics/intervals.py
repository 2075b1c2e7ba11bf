"""The union of intervals."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Array

Intervals = tuple[tuple[float, float], ...]


def union(lower: Array, upper: Array) -> Intervals:
    """The same points, as sorted and disjoint (low, high) pairs."""
    if not len(lower):
        return ()
    if lower.max() <= upper.min():
        return ((lower.min().item(), upper.max().item()),)
    order = np.argsort(lower, kind="stable")  # quick if they are sorted already
    lows, highs = lower[order], np.maximum.accumulate(upper[order])
    gaps = np.flatnonzero(lows[1:] > highs[:-1])
    starts, ends = lows[gaps + 1].tolist(), highs[gaps].tolist()
    return tuple(zip([lows.item(0), *starts], [*ends, highs.item(-1)]))


def total_length(intervals: Intervals) -> float:
    return float(sum(high - low for low, high in intervals))


class Union:
    """What a confidence set offers, given its sorted and disjoint `intervals`."""

    intervals: Intervals

    @property
    def hull(self) -> tuple[float, float]:
        return self.intervals[0][0], self.intervals[-1][1]

    @property
    def length(self) -> float:
        return total_length(self.intervals)

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)
