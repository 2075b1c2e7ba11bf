"""Which further piece of knowledge would shorten the interval most."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._numerics.intervals import total_length, union
from pcbridge._question import Question
from pcbridge._result.record import Hint


def forecast_hints(
    question: Question, found: AdjustmentSets, lower: Floats, upper: Floats
) -> tuple[Hint, ...]:
    """The length left if one variable were known to come before or after the exposure.

    It is a forecast: the sets that need the opposite are dropped, and nothing is rerun.
    """
    if found.before is None or found.after is None:
        return ()
    allowed = question.constraints.allowed
    may_go_either_way = allowed[:, question.exposure] & allowed[question.exposure]
    order = np.argsort(lower)  # once, which makes every union quick
    sorted_lower = lower[order]
    sorted_upper = upper[order]
    whole_length = total_length(union(sorted_lower, sorted_upper))
    contradicted = {"before": found.after, "after": found.before}
    hints = []
    for variable in np.flatnonzero(may_go_either_way).tolist():
        for comes, is_contradicted in contradicted.items():
            left = ~is_contradicted[order, variable]
            if left.all() or not left.any():
                continue
            length = total_length(union(sorted_lower[left], sorted_upper[left]))
            if length < whole_length:
                name = question.table.names[variable]
                hints.append(Hint(variable=name, comes=comes, length=length))
    return tuple(sorted(hints, key=lambda hint: hint.length))
