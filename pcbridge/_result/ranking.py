"""Several results, in order of the effect that each is sure to have."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pcbridge._result.record import ConfidenceSet, Record

_MOST_SHOWN_IN_ORDER = 100
_SHOWN_OF_A_SCREEN = 20


def ranking(records: Sequence[Record]) -> list[int]:
    """Their places, by the end nearest to no effect, and then by such an estimate."""
    keys = list(map(_least_effects, records))
    return sorted(range(len(records)), key=keys.__getitem__, reverse=True)


def _least_effects(record: Record) -> tuple[float, float]:
    """Of a curve, those of its clearest point."""
    return max(_least_of(answer, record.target.null) for answer in record.answers)


def _least_of(answer: ConfidenceSet, null: float) -> tuple[float, float]:
    nearest = [answer.nearest_to(null), float(np.clip(null, *answer.estimate_range))]
    end, estimate = (abs(math.log(one) if null else one) for one in nearest)
    return end, estimate


def shown(records: Sequence[Record]) -> Sequence[Record]:
    """Those that a reader is shown: all, or of very many the highest ranked."""
    if len(records) <= _MOST_SHOWN_IN_ORDER:
        return records
    return [records[place] for place in ranking(records)[:_SHOWN_OF_A_SCREEN]]
