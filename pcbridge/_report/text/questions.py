"""Sentences on the best question about the order, and on answers that were given."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pcbridge._findings.wording import Spelling
from pcbridge._inference.union import as_estimated
from pcbridge._report.text.phrases import set_label, span, spans
from pcbridge._result.record import WORTH_ASKING, Record

NEVER_BY_THE_INTERVAL = "Answer from what you know, and never by the interval."


def best_question(record: Record, spelling: Spelling) -> Iterator[str]:
    """Only if one of its answers would shorten the interval."""
    if not record.questions:
        return
    best = record.questions[0]
    ends = np.array([record.answer.hull, best.if_before, best.if_after])
    whole, *answered = np.diff(as_estimated(ends, record.target.scale)).ravel()
    if min(answered) >= WORTH_ASKING * whole:
        return
    pair = (best.variable, record.target.exposure)
    yield (
        f"The order matters. Did {best.variable} come before {record.target.exposure}? "
        f"If so, the interval is {span(*best.if_before, record)} "
        f"({spelling({'assume_before': pair})}). If it came after, it is "
        f"{span(*best.if_after, record)} "
        f"({spelling({'assume_after': pair})}). {NEVER_BY_THE_INTERVAL}"
    )


def assumed(record: Record) -> Iterator[str]:
    if record.assumed is None:
        return
    sides = {"before": record.assumed.before, "after": record.assumed.after}
    places = " and ".join(
        f"{set_label(names)} came {side} {record.target.exposure}"
        for side, names in sides.items()
        if names
    )
    without = "; ".join(
        spans(intervals, one)
        for intervals, one in zip(record.assumed.without, record.of_each_quantity())
    )
    yield (
        f"After a first look at the data, it was assumed that {places}. Without that, "
        f"the interval was {without}."
    )
