"""Words for the differences between subgroups."""

from __future__ import annotations

from collections.abc import Sequence

from pcbridge._common.digits import written
from pcbridge._result.record import Record
from pcbridge._result.tables import Difference


def heading(first: Record) -> str:
    kind = "Ratios" if first.target.null else "Differences"
    return f"{kind} of the effects between subgroups"


def cells(difference: Difference, records: Sequence[Record]) -> tuple[str, str, str]:
    """What is compared, the estimate, and its confidence set."""
    is_ratio = bool(records[0].target.null)
    width = max(high - low for low, high in difference.intervals)
    labels = dict(records[0].data.variable_labels)
    exposure, outcome, *level = (labels.get(n, n) for n in difference.question)
    cause = f"{exposure} = {level[0]}" if level else exposure
    by = labels.get(difference.by, difference.by)
    pieces = (
        f"{written(low, width, is_ratio)} to {written(high, width, is_ratio)}"
        for low, high in difference.intervals
    )
    return (
        f"{cause} on {outcome}, {by} = {difference.subgroup} against "
        f"{difference.reference}",
        written(difference.estimate, width, is_ratio),
        ", or ".join(pieces),
    )
