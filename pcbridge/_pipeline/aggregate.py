"""Step 2 of the paper: from plausible adjustment sets to one confidence set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Fit
from pcbridge._estimators.pooling import Pooled, pool
from pcbridge._kernels.bits import pack
from pcbridge._methods.interface import AdjustmentSets
from pcbridge._numerics.intervals import Intervals, total_length, union
from pcbridge._question import Question
from pcbridge._result.confidence_set import ConfidenceSet, Hint


@dataclass(frozen=True, eq=False)
class Aggregated:
    answer: ConfidenceSet
    alternatives: tuple[Intervals, ...]  # one for each of the method's alternatives
    clipped: float


def aggregate(
    question: Question, found: AdjustmentSets, fit: Fit, spent: float, log_scale: bool
) -> Aggregated:
    """Estimate under each set, at the level that the method has left, and unite."""
    size, miss = len(question.table.names), 1 - question.level
    back: Any = np.exp if log_scale else np.asarray
    naive = np.empty((0, size), bool) if found.naive is None else found.naive
    groups = [found.sets, naive, np.zeros((1, size), bool), *found.alternatives]
    (main, plain, crude, *others), clipped = _fit_once(question, fit, groups)
    lower, upper = map(back, main.ends(miss - spent, found.half_width_share))
    columns = {
        "estimate": back(main.estimate),
        "std_error": main.std_error,
        "lower": lower,
        "upper": upper,
        "n_dags": np.full(len(lower), np.nan),
        **found.columns,
    }
    if np.isfinite(main.df).any():
        columns["df"] = main.df
    if len(question.stack.tables) > 1:
        columns["missing_information"] = main.missing_information
    if not np.isfinite(upper).all():
        raise InputError("The ratio's interval is unbounded. Use scale='difference'.")
    order, intervals = np.argsort(main.estimate, kind="stable"), union(lower, upper)
    point, low, high = back(np.ravel([crude.estimate, *crude.ends(miss)])).tolist()
    answer = ConfidenceSet(
        intervals,
        found.sets[order],
        {name: values[order] for name, values in columns.items()},
        np.broadcast_to(found.support, len(order))[order].astype(float),
        question.level + spent,
        union(*map(back, plain.ends(miss))),
        (point, low, high),
        _hints(question, found, lower, upper, intervals),
    )
    unions = tuple(union(*map(back, other.ends(miss - spent))) for other in others)
    return Aggregated(answer, unions, clipped)


def _fit_once(
    question: Question, fit: Fit, groups: list[Array]
) -> tuple[list[Pooled], float]:
    """Each group's estimates, with a set that is in several fitted only once.

    Also the largest share of rows that was clipped for a set of the first group.
    """
    sets = np.concatenate(groups)
    packed = pack(sets)
    keys = packed if packed.shape[1] == 1 else packed.view(f"V{8 * packed.shape[1]}")
    _, first, inverse = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    estimates, errors, clipped = vars(fit(sets[first])).values()
    if not (np.isfinite(estimates).all() and np.isfinite(errors).all()):
        raise InputError(
            "The estimator gave an estimate or a standard error that is not finite. "
            "Check its learners, and the data for extreme values."
        )
    pooled = pool(estimates, errors, _complete_df(question, sets[first]))
    rows = np.split(inverse, np.cumsum([len(group) for group in groups[:-1]]))
    return [pooled.take(part) for part in rows], float(clipped[:, rows[0]].max())


def _complete_df(question: Question, sets: Array) -> Array:
    """The degrees of freedom that each set's estimate would have without gaps."""
    table = question.table
    if table.sampling is not None:
        return np.full(len(sets), float(table.sampling.df))
    if len(question.stack.tables) == 1:  # the paper's intervals are normal ones
        return np.full(len(sets), np.inf)
    widths = np.diff(table.starts)
    return table.n - 1.0 - widths[question.exposure] - sets @ widths


def _hints(
    question: Question,
    found: AdjustmentSets,
    lower: Array,
    upper: Array,
    intervals: Intervals,
) -> tuple[Hint, ...]:
    """The length left if one variable were known to come before or after the exposure.

    It is a forecast: the sets that need the opposite are dropped, and nothing is rerun.
    """
    if found.before is None or found.after is None:
        return ()
    allowed, x = question.constraints.allowed, question.exposure
    whole, rows = total_length(intervals), []
    order = np.argsort(lower)  # once, for all the unions
    lower, upper = lower[order], upper[order]
    for a in np.flatnonzero(allowed[:, x] & allowed[x]):
        for place, needs in (("before", found.after), ("after", found.before)):
            left = ~needs[order, a]
            if left.any() and not left.all():
                length = total_length(union(lower[left], upper[left]))
                rows.append((question.table.names[a], place, length))
    return tuple(sorted((r for r in rows if r[2] < whole), key=lambda row: row[2]))
