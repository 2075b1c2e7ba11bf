"""Whether neighbouring rows are dependent, as in a time series.

Let ρ be the correlation between neighbours of the outcome's residuals, given the
exposure and the covariates, times the same for the exposure's, given the outcome and
the covariates. If each dies away geometrically, the estimate's variance is about
(1 + ρ) / (1 − ρ) times that of independent rows.

Sorting a table by one column makes only that column's residuals alike, so ρ stays 0.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.table import transposed_design
from pcbridge._findings.finding import Findings, Remedy, warning
from pcbridge._numerics.least_squares import least_squares, with_constant
from pcbridge._question import Question

_FIRST_ROWS = 5000
_FEWEST_SPARE_ROWS = 20
_HARMFUL = 0.2  # ρ, at which the variance is 1.5 times as large
_BEYOND_CHANCE = 3.5  # standard errors
_SORTED = 0.9  # the share of a column's steps that go one way
_BESIDE_A_SORTED_COLUMN = 0.6  # since a curve in it makes neighbours alike too
_FEW_VALUES = 30


def check_neighbours(question: Question, adjustment_set: Flags) -> Findings:
    """Under clusters or strata the rows have another order, and are allowed for."""
    table = question.table
    design = table.sampling.design if table.sampling else None
    if not table.has_rows or (
        design and (design.clusters or design.strata or design.prevalence)
    ):
        return ()
    rows = slice(_FIRST_ROWS)
    x, y = (
        table.columns[v].values[rows] for v in (question.exposure, question.outcome)
    )
    if min(np.ptp(x), np.ptp(y)) == 0:
        return ()
    by_chance = _BEYOND_CHANCE / np.sqrt(len(x))
    if min(map(_with_neighbours, (x, y))) < by_chance:
        return ()
    is_sorted = [_is_sorted(x), _is_sorted(y)]
    if all(is_sorted) and min(len(np.unique(x)), len(np.unique(y))) <= _FEW_VALUES:
        return ()  # one is sorted within each value of the other
    variables = [question.exposure, question.outcome, *np.flatnonzero(adjustment_set)]
    others = transposed_design(
        [table.columns[v] for v in variables],
        [table.blocks[v] for v in variables],
        rows,
    )[table.widths[question.exposure] + table.widths[question.outcome] :]
    if len(x) < len(others) + _FEWEST_SPARE_ROWS:
        return ()
    of_x = _with_neighbours(_residuals(x, np.vstack([y, others])))
    of_y = _with_neighbours(_residuals(y, np.vstack([x, others])))
    least = max(by_chance, _BESIDE_A_SORTED_COLUMN if any(is_sorted) else 0)
    if min(of_x, of_y) < least or of_x * of_y < _HARMFUL:
        return ()
    return (
        warning(
            "Neighbouring rows are dependent, as in a time series or a table that is "
            f"ordered by groups: their residuals have a correlation of {of_y:.2f}. The "
            "interval may be far too short, and a shared trend may pass for an effect.",
            Remedy("If the rows come in groups, give those as clusters", clusters=...),
            Remedy("For a time series, use a method that is made for one"),
        ),
    )


def _with_neighbours(values: Floats) -> float:
    centred = values - values.mean()
    squares = centred @ centred
    return float(centred[1:] @ centred[:-1] / squares) if squares > 0 else 0.0


def _residuals(response: Floats, columns: Floats) -> Floats:
    centred = columns.T - columns.mean(axis=1)
    spreads = centred.std(axis=0)
    design = with_constant(centred[:, spreads > 0] / spreads[spreads > 0])
    return response - design @ least_squares(design, response, np.ones(len(response)))


def _is_sorted(values: Floats) -> bool:
    """It may be within a few groups."""
    steps = np.diff(values)
    one_way = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return bool(one_way > _SORTED * np.count_nonzero(steps))
