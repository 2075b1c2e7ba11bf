"""The spline of a curve's own variable: a dose, or a modifier of the effect.

A band is only right if the spline's bias is small beside its error. So it starts with
more knots than a good fit needs, and a heap at either end gets a jump. Score tests in a
linear working model then ask for more knots, or for a jump elsewhere. The band takes
the result as given, so its coverage is simulated and not proved.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from pcbridge._common.types import Flags, Floats
from pcbridge._data.blocks import Block
from pcbridge._data.curves import heaped_ends
from pcbridge._data.table import transposed_design
from pcbridge._numerics.correlations import whitener
from pcbridge._numerics.least_squares import orthonormal_basis, with_constant
from pcbridge._numerics.splines import spline_knots
from pcbridge._question import Question

_KNOTS_PER_FOURTH_ROOT = 1.05  # of the rows, which makes 7 for 2,000
_FEWEST_KNOTS = 3
_MOST_KNOTS = 20
_ROWS_PER_COLUMN = 20
_GROWTH = 1.6  # of the number of knots
_MOST_CHANGES = 3
_LEVEL_FOR_KNOTS = 0.05
_LEVEL_FOR_A_JUMP = 0.0002  # at the best of all places
_LEAST_NEW_SHARE = 1e-6  # of a jump, beside the terms that are there
_OUTER_SHARE = 0.02  # of the rows, beyond which no jump is sought


def flexible_block(question: Question, variable: int, rows: float) -> Block:
    """`rows` is what the rows of the outcome's model are worth."""
    values = question.table.columns[variable].values
    most = min(_MOST_KNOTS, int(rows / _ROWS_PER_COLUMN), question.table.room)
    count = min(round(_KNOTS_PER_FOURTH_ROOT * rows**0.25), most)
    block = _spline(values, max(count, _FEWEST_KNOTS))
    earlier = question.candidates & question.constraints.earlier_tiers(
        question.exposure
    )
    # A mediator may hide a shape that the total effect has.
    sets = np.unique([earlier, question.candidates], axis=0)
    models = [_Working(question, variable, covariates) for covariates in sets]
    for _ in range(_MOST_CHANGES):
        count = min(round(_GROWTH * len(block.knots)), most)
        if count <= len(block.knots):
            break
        finer = replace(_spline(values, count), steps=block.steps)
        better = next(filter(None, (one.better(block, finer) for one in models)), None)
        if better is None:
            break
        block = better
    return block


def _spline(values: Floats, count: int) -> Block:
    """So few values that each can be a knot are fitted one by one."""
    distinct = np.unique(values)
    if len(distinct) <= count + 2:
        return Block(knots=tuple(distinct.tolist()))
    lowest, highest = heaped_ends(values)
    steps = [distinct[0]] * lowest + [distinct[-2]] * highest
    heaps = [distinct[0]] * lowest + [distinct[-1]] * highest
    knots = spline_knots(values[~np.isin(values, heaps)], count)
    if not knots:
        return Block(knots=tuple(distinct.tolist()))
    return Block(knots=knots, steps=tuple(map(float, steps)))


class _Working:
    """The outcome on some covariates and the curve, by least squares, in a glance.

    For an effect along a column, the curve is multiplied by the exposure.
    """

    def __init__(self, question: Question, variable: int, covariates: Flags) -> None:
        table = question.table
        rows = table.glance
        self._values = table.columns[variable].values[rows]
        self._weights = table.row_weights[rows]
        self._y = question.outcome_column.values[rows]
        self._clusters = None if table.clusters is None else table.clusters[rows]
        used = covariates.copy()
        used[question.exposure] = True
        used[variable] = False
        design = transposed_design(table.columns, table.blocks, rows)
        self._others = design[used[table.owners]].T
        self._exposure = None
        if variable != question.exposure:
            self._exposure = question.exposure_column.values[rows, None]

    def better(self, block: Block, finer: Block) -> Block | None:
        """The block with a jump, or the `finer` one; None if it fits as it is."""
        curve = block.expand(self._values)
        columns = np.hstack([self._others, curve, self._as_terms(curve)])
        spreads = columns.std(axis=0)
        centred = (columns - columns.mean(axis=0))[:, spreads > 0] / spreads[
            spreads > 0
        ]
        basis = orthonormal_basis(with_constant(centred), self._weights)
        e = self._residuals(self._y[:, None], basis)

        terms = self._residuals(self._as_terms(finer.expand(self._values)), basis)
        for_knots, df = self._statistic(terms, e)
        place = self._best_place(basis, e)
        jump = self._as_terms(self._values[:, None] > place)
        for_a_jump, _ = self._statistic(self._residuals(jump, basis), e)
        if chdtrc(1, for_a_jump) < _LEVEL_FOR_A_JUMP and for_a_jump > for_knots - df:
            return replace(block, steps=tuple(sorted([*block.steps, place])))
        return finer if df and chdtrc(df, for_knots) < _LEVEL_FOR_KNOTS else None

    def _as_terms(self, curve: Floats | Flags) -> Floats:
        terms = curve * (1.0 if self._exposure is None else self._exposure)
        spreads = terms.std(axis=0)
        return terms / np.where(spreads > 0, spreads, 1)

    def _residuals(self, columns: Floats, basis: Floats) -> Floats:
        return columns - basis @ ((basis.T * self._weights) @ columns)

    def _statistic(self, terms: Floats, e: Floats) -> tuple[float, int]:
        """The score test's χ², with a variance by cluster; and its df."""
        new = terms @ whitener(terms.T @ terms / len(terms))
        scores = new * e * self._weights[:, None] / (e.std() or 1)
        if self._clusters is not None:
            starts = np.flatnonzero(np.diff(self._clusters, prepend=-1))
            scores = np.add.reduceat(scores, starts)
        standardised = scores.sum(axis=0) @ whitener(scores.T @ scores)
        return float(standardised @ standardised), len(standardised)

    def _best_place(self, basis: Floats, e: Floats) -> float:
        """That of the jump which fits best, midway between two values."""
        order = np.argsort(-self._values, kind="stable")
        falling = self._values[order]
        x = 1.0 if self._exposure is None else self._exposure[:, 0]
        weighted = self._weights * x
        above = np.cumsum((weighted * e[:, 0])[order])
        explained = (np.cumsum((basis.T * weighted).T[order], axis=0) ** 2).sum(axis=1)
        whole = np.cumsum((weighted * x)[order])
        is_new = whole - explained > _LEAST_NEW_SHARE * whole
        gains = is_new * above**2 / np.where(is_new, whole - explained, 1)
        outer = max(int(_OUTER_SHARE * len(falling)), 1)
        inner = np.arange(outer - 1, len(falling) - outer)
        best = inner[(gains[inner] * (falling[inner] > falling[inner + 1])).argmax()]
        return float(falling[best] + falling[best + 1]) / 2
