"""Groups of rows that may decide the answer, by a quick least-squares screen.

A group is suspect if it stands apart, and the estimate changes without it. It stands
apart in one of three ways:

- Its values of one column lie beyond a clear gap. Misplaced decimals, shifted ages,
  zeros for missing and mixed units all do.
- It is a heap at either end of a numeric exposure, as a stray code may be.
- It is the row, or the three rows, with the most influence.

Let θ be the estimate, and θ₋ and se₋ those without the group. If the model is right,
θ − θ₋ has a standard deviation below se₋ (Hausman, 1978, Econometrica 46, 1251-1271).
So a shift of several se₋ is no chance, however long the column's tails are.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from pcbridge._checks.quick import Estimates, QuickRegression
from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.table import Table
from pcbridge._question import Question

Kind = Literal["beyond a gap", "heap", "influential"]


class _Apartness(NamedTuple):
    """What sets a group of a column's values apart."""

    largest: float  # its share of the rows
    gap: float  # beside the central 90% of the others, which is 3.3 normal deviations
    has_heaps: bool = False


_IN_THE_EXPOSURE = _Apartness(largest=0.45, gap=0.4, has_heaps=True)
_IN_A_COVARIATE = _Apartness(largest=0.25, gap=0.4)
# Choosing rows by the outcome moves any estimate, so its gap must be plain.
_IN_THE_OUTCOME = _Apartness(largest=0.25, gap=1.0)

_GAP_OVER_ITS_OWN_SPREAD = 0.25  # so that a long tail above a heap is not apart
_GAP_OVER_SPACING = 2.5  # so that the points of a scale are not apart
_TAIL = 20  # one row in so many lies past each end of a central part
_ROWS_PER_STRAY = 40
_FEWEST_IN_A_HEAP = 5
_LARGEST_HEAP = 0.25  # of the rows
_ALLOWANCE = 0.7  # of the bars, since the screen is not the analysis's own estimator
_TINY = 1e-100


class Bars(NamedTuple):
    """What leaving a group out must do, for the group to decide the answer."""

    errors: float  # the shift, in se₋
    share: float  # the shift, beside the larger of the two estimates
    lengthening: float  # or else se₋ / se, whatever the shift


BARS: dict[Kind, Bars] = {
    "beyond a gap": Bars(errors=2.5, share=0.15, lengthening=7.0),
    "heap": Bars(errors=3.0, share=1 / 3, lengthening=np.inf),
    "influential": Bars(errors=3.0, share=0.15, lengthening=10.0),
}


def weight_of(kind: Kind, whole: Estimates, without: Estimates) -> float:
    """Above 1 if a group of this kind passes its bars, for any quantity."""
    bars = BARS[kind]
    shifts = np.abs(whole.values - without.values)
    sizes = np.maximum(np.abs(whole.values), np.abs(without.values))
    least = np.maximum(bars.errors * without.errors, bars.share * sizes)
    lengthening = without.errors / whole.errors.clip(_TINY) / bars.lengthening
    return float(np.maximum(shifts / least.clip(_TINY), lengthening).max())


class Suspect(NamedTuple):
    kind: Kind
    rows: Ints  # of the table
    variable: int | None  # whose values set them apart


def find_suspects(
    question: Question, regressors: Flags, changes: Floats
) -> list[Suspect]:
    """By their kind, and then the smallest first.

    `changes` has, for each quantity, the change in the exposure's first columns.
    """
    table = question.table
    variables = [question.exposure, *np.flatnonzero(regressors), question.outcome]
    numbers = [
        int(variable)
        for variable in variables
        if variable < question.size  # an added term's values mean nothing to the user
        and not (table.has_groups(variable) or table.columns[variable].derived)
    ]
    rows, counts = _sample(table, numbers)
    fit = QuickRegression(table, rows, counts, variables, changes)

    def may_decide(kind: Kind, in_sample: Flags | Ints) -> bool:
        without = fit.without(in_sample)
        return without is not None and weight_of(kind, fit.whole, without) > _ALLOWANCE

    rules = {question.exposure: _IN_THE_EXPOSURE, question.outcome: _IN_THE_OUTCOME}
    suspects = []
    for variable in numbers:
        values = table.columns[variable].values
        rule = rules.get(variable, _IN_A_COVARIATE)
        for kind, sign, bound in _ends_apart(values[rows], rule):
            if may_decide(kind, sign * values[rows] >= bound):
                group = np.flatnonzero(sign * values >= bound)
                suspects.append(Suspect(kind=kind, rows=group, variable=variable))
    for places in fit.most_influential():
        if may_decide("influential", places):
            group = np.sort(rows[places])
            suspects.append(Suspect(kind="influential", rows=group, variable=None))
    return sorted(suspects, key=lambda one: ([*BARS].index(one.kind), len(one.rows)))


def _sample(table: Table, numbers: list[int]) -> tuple[Ints, Floats]:
    """Evenly spaced rows and those beyond their range, and what each stands for."""
    step = table.glance.step
    counts = np.zeros(table.n)
    counts[table.glance] = step
    columns = [table.row_weights, *(table.columns[v].values for v in numbers)]
    for values in columns if step > 1 else ():
        seen = values[table.glance]
        counts[(values < seen.min()) | (values > seen.max())] = 1
    rows = np.flatnonzero(counts)
    return rows, counts[rows]


def _ends_apart(values: Floats, rule: _Apartness) -> Iterator[tuple[Kind, int, float]]:
    """Groups of the rows at which sign × value is at least a bound."""
    rising = np.sort(values)
    spacings = np.diff(rising)
    spacings = spacings[spacings > 0]
    if len(spacings) < 2:
        return
    quartile = len(spacings) // 4
    least_gap = _GAP_OVER_SPACING * np.partition(spacings, quartile)[quartile]
    # The number of rows that a gap may have below it.
    below = np.arange(int((1 - rule.largest) * len(values)) + 1, len(values))
    # A valley may hold a few stray rows, if the group beyond it is large.
    spans = 1 + (len(values) - below) // _ROWS_PER_STRAY
    for sign, ordered in ((1, rising), (-1, -rising[::-1])):
        far_side = ordered[below - 1 + spans]
        gaps = far_side - ordered[below - 1]
        widths = ordered[below - 1 - below // _TAIL] - ordered[below // _TAIL]
        to_its_median = ordered[(below + len(values) - 1) // 2] - far_side
        needed = np.maximum(rule.gap * widths, _GAP_OVER_ITS_OWN_SPREAD * to_its_median)
        is_clear = (gaps > np.maximum(needed, least_gap)) & (widths > 0)
        if is_clear.any():
            first = is_clear.argmax()
            valley = ordered[below[first] - 1 :][: 1 + spans[first]]
            yield "beyond a gap", sign, float(valley[1 + np.diff(valley).argmax()])
        elif rule.has_heaps:
            heap = np.count_nonzero(ordered == ordered[-1])
            if _FEWEST_IN_A_HEAP <= heap <= _LARGEST_HEAP * len(values):
                yield "heap", sign, float(ordered[-1])
