"""The union of intervals."""

from __future__ import annotations

import numpy as np

from pcbridge._types import Array

Intervals = tuple[tuple[float, float], ...]


def union(lower: Array, upper: Array) -> Intervals:
    """The same points, as sorted and disjoint (low, high) pairs."""
    if not len(lower):
        return ()
    order = np.argsort(lower)
    lows, highs = lower[order], np.maximum.accumulate(upper[order])
    gaps = lows[1:] > highs[:-1]
    starts, ends = lows[np.append(True, gaps)], highs[np.append(gaps, True)]
    return tuple(zip(starts.tolist(), ends.tolist()))


def total_length(intervals: Intervals) -> float:
    return float(sum(high - low for low, high in intervals))
