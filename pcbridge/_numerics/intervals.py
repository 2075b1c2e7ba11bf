"""The union of intervals."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats

# Closed intervals as (low, high) pairs, sorted and disjoint.
Intervals = tuple[tuple[float, float], ...]


def union(lower: Floats, upper: Floats) -> Intervals:
    """The points that lie in one or more of the intervals [lower[k], upper[k]].

    Taken in the order of their lower ends, the intervals leave a gap wherever one
    starts above the highest upper end before it.
    """
    if not len(lower):
        return ()
    all_share_a_point = lower.max() <= upper.min()
    if all_share_a_point:
        return ((lower.min().item(), upper.max().item()),)
    order = np.argsort(lower, kind="stable")  # quick if they are sorted already
    lows = lower[order]
    highest_so_far = np.maximum.accumulate(upper[order])
    before_a_gap = np.flatnonzero(lows[1:] > highest_so_far[:-1])
    starts = [lows.item(0), *lows[before_a_gap + 1].tolist()]
    ends = [*highest_so_far[before_a_gap].tolist(), highest_so_far.item(-1)]
    return tuple(zip(starts, ends))


def total_length(intervals: Intervals) -> float:
    return float(sum(high - low for low, high in intervals))


def hull_of(intervals: Intervals) -> tuple[float, float]:
    """The shortest single interval that holds them all."""
    lowest, _ = intervals[0]
    _, highest = intervals[-1]
    return lowest, highest


class Union:
    """What a confidence set offers, given its sorted and disjoint `intervals`."""

    intervals: Intervals

    @property
    def hull(self) -> tuple[float, float]:
        return hull_of(self.intervals)

    @property
    def length(self) -> float:
        """The total length of the intervals, without the gaps between them."""
        return total_length(self.intervals)

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)
