"""Whether classical standard errors are too small, as unequal variances make them."""

from __future__ import annotations

import math

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.table import transposed_design
from pcbridge._findings.finding import Findings, Remedy, warning
from pcbridge._question import Question

# With errors too small by this factor, a 95% interval covers 91%.
_CLEARLY_LARGER = 1.15
# In normal data the factor has a standard deviation of about 1 / √n.
_STANDARD_DEVIATIONS = 3
_LEAST_SLACK = 1e-8  # 1 − h
_RANK_TOLERANCE = 1e-12


def check_variances(
    question: Question, levels: tuple[float, float] | None, adjustment_set: Flags
) -> Findings:
    """For least squares with classical errors, on rows without a design."""
    factor = _hc3_over_classical(question, levels, adjustment_set)
    by_chance = 1 + _STANDARD_DEVIATIONS / math.sqrt(question.table.n)
    if not factor > max(_CLEARLY_LARGER, by_chance):
        return ()
    return (
        warning(
            f"The interval is too short: robust standard errors are {factor:.1f} times "
            "the classical ones, because the outcome's variance differs between rows.",
            Remedy("Use robust errors", errors="HC3"),
        ),
    )


def _hc3_over_classical(
    question: Question, levels: tuple[float, float] | None, adjustment_set: Flags
) -> float:
    """For the effect Σ a y, the variances are Σ (a e / (1 − h))² and s² Σ a²."""
    table = question.table
    x, change = _regressors(question, levels, adjustment_set)
    y = question.outcome_column.values[table.glance]
    y = y - y.mean()
    inverse = np.linalg.pinv(x @ x.T, _RANK_TOLERANCE, hermitian=True)
    solved = inverse @ x
    a = change @ solved[: len(change)]
    e = y - (solved @ y) @ x
    h = 1 / len(y) + np.einsum("ji,ji->i", solved, x)
    robust = np.sum((a * e / (1 - h).clip(_LEAST_SLACK)) ** 2)
    classical = (e @ e) / (len(y) - len(x) - 1) * (a @ a)
    return math.sqrt(robust / classical) if classical > 0 else math.nan


def _regressors(
    question: Question, levels: tuple[float, float] | None, adjustment_set: Flags
) -> tuple[Floats, Floats]:
    """Standardised columns × rows, the exposure's first; and the change in those."""
    table = question.table
    block = table.blocks[question.exposure]
    if levels is None:
        change = np.ones(1)
    else:
        start, end = block.expand(np.array(levels))
        change = end - start
    own = table.starts[question.exposure] + np.arange(len(change))
    used = np.append(own, np.flatnonzero(adjustment_set[table.owners]))
    x = transposed_design(table.columns, table.blocks, table.glance)[used]
    x -= x.mean(axis=1, keepdims=True)
    x /= table.scales[used, None]
    return x, change / table.scales[own]
