"""The spline of a curve's own variable: a dose, or a modifier of the effect.

A band is only right if the spline's bias is small beside its error. So it starts with
more knots than a good fit needs, and a heap at either end gets a jump. Score tests in a
linear working model then ask for a jump elsewhere, and for more knots. The band takes
the result as given, so its coverage is simulated and not proved.
"""

from __future__ import annotations

from collections.abc import Sequence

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

# Knots for each fourth root of the rows. A difference between two groups' curves has a
# larger error than one curve, and so bears more bias.
_KNOTS_OF_A_DOSE = 1.5  # which makes 10 for 2,000 rows
_KNOTS_OF_A_MODIFIER = 1.2
_BIAS = 1 / 3  # standard errors: about that beside a kink in a response
_FEWEST_KNOTS = 3
_MOST_KNOTS = 20
_ROWS_PER_COLUMN = 20
_GROWTH = 1.6  # of the number of knots
_SPARE_VALUES = 2  # beyond the knots, up to which each value is fitted by itself
_KNOTS_BESIDE_A_JUMP = 4
_MOST_JUMPS = 2
_LEVEL_FOR_KNOTS = 0.01
_LEVEL_FOR_A_JUMP = 1e-5  # at the best of all places
_LEVEL_AGAINST_A_BEND = 0.002
_LEAST_NEW_SHARE = 1e-6  # of a jump, beside the terms that are there
_OUTER_SHARE = 0.02  # of the rows, beyond which no jump is sought


def flexible_block(question: Question, variable: int, rows: float) -> Block:
    """`rows` is what the rows of the outcome's model are worth."""
    values = question.table.columns[variable].values
    most = min(_MOST_KNOTS, int(rows / _ROWS_PER_COLUMN), question.table.room)
    rate = _KNOTS_OF_A_DOSE if variable == question.exposure else _KNOTS_OF_A_MODIFIER
    count = max(min(round(rate * rows**0.25), most), _FEWEST_KNOTS)
    if len(np.unique(values)) <= count + _SPARE_VALUES:
        return _spline(values, count)

    tiers = question.constraints.earlier_tiers(question.exposure)
    # A mediator may hide a shape that the total effect has.
    sets = np.unique([question.candidates & tiers, question.candidates], axis=0)
    models = [_Working(question, variable, covariates) for covariates in sets]

    jumps: list[float] = []
    while len(jumps) < _MOST_JUMPS:
        # A fine spline would follow most of a jump, and so hide it.
        coarse = _spline(values, min(count, _KNOTS_BESIDE_A_JUMP), jumps)
        fine = _spline(values, count, jumps)
        places = (model.jump(coarse, rival=fine) for model in models)
        place = next((one for one in places if one is not None), None)
        if place is None:
            break
        jumps.append(place)

    block = _spline(values, count, jumps)
    while count < most:
        count = min(round(_GROWTH * count), most)
        finer = _spline(values, count, jumps)
        if not any(model.calls_for(finer, beside=block) for model in models):
            break
        block = finer
    return block


def bias_of_the_spline(question: Question) -> float:
    """What the errors allow for. A curve with a knot at each value has none."""
    assert question.axis is not None
    variable = question.axis.variable
    distinct = np.unique(question.table.columns[variable].values)
    is_exact = len(question.table.blocks[variable].knots) == len(distinct)
    return 0.0 if is_exact else _BIAS


def _spline(values: Floats, count: int, jumps: Sequence[float] = ()) -> Block:
    """So few values that each can be a knot are fitted one by one."""
    distinct = np.unique(values)
    lowest, highest = heaped_ends(values)
    heaps = [distinct[0]] * lowest + [distinct[-1]] * highest
    knots = spline_knots(values[~np.isin(values, heaps)], count)
    if not knots or len(distinct) <= count + len(jumps) + _SPARE_VALUES:
        return Block(knots=tuple(distinct.tolist()))
    steps = [distinct[0]] * lowest + [distinct[-2]] * highest
    return Block(knots=knots, steps=tuple(sorted(map(float, [*steps, *jumps]))))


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

    def calls_for(self, finer: Block, beside: Block) -> bool:
        basis, e = self._fit(beside)
        statistic, df = self._statistic(finer.expand(self._values), basis, e)
        return bool(df and chdtrc(df, statistic) < _LEVEL_FOR_KNOTS)

    def jump(self, block: Block, rival: Block) -> float | None:
        """The place of a clear one that the `rival`'s knots do not explain."""
        basis, e = self._fit(block)
        place = self._best_place(basis, e)
        if place is None:
            return None
        step = self._values[:, None] > place
        for_a_jump, _ = self._statistic(step, basis, e)
        beside_the_rival, _ = self._statistic(step, *self._fit(rival))
        is_clear = chdtrc(1, for_a_jump) < _LEVEL_FOR_A_JUMP
        is_no_bend = chdtrc(1, beside_the_rival) < _LEVEL_AGAINST_A_BEND
        return place if is_clear and is_no_bend else None

    def _fit(self, block: Block) -> tuple[Floats, Floats]:
        """An orthonormal basis of the model's columns, and its residuals."""
        curve = block.expand(self._values)
        columns = np.hstack([self._others, curve, self._as_terms(curve)])
        varying = columns[:, columns.std(axis=0) > 0]
        standardised = (varying - varying.mean(axis=0)) / varying.std(axis=0)
        basis = orthonormal_basis(with_constant(standardised), self._weights)
        return basis, self._residuals(self._y[:, None], basis)

    def _as_terms(self, curve: Floats | Flags) -> Floats:
        terms = curve * (1.0 if self._exposure is None else self._exposure)
        spreads = terms.std(axis=0)
        return terms / np.where(spreads > 0, spreads, 1)

    def _residuals(self, columns: Floats, basis: Floats) -> Floats:
        return columns - basis @ ((basis.T * self._weights) @ columns)

    def _statistic(
        self, curve: Floats | Flags, basis: Floats, e: Floats
    ) -> tuple[float, int]:
        """The score test's χ² for terms, with a variance by cluster; and its df."""
        terms = self._residuals(self._as_terms(curve), basis)
        new = terms @ whitener(terms.T @ terms / len(terms))
        scores = new * e * self._weights[:, None] / (e.std() or 1)
        if self._clusters is not None:
            starts = np.flatnonzero(np.diff(self._clusters, prepend=-1))
            scores = np.add.reduceat(scores, starts)
        standardised = scores.sum(axis=0) @ whitener(scores.T @ scores)
        return float(standardised @ standardised), len(standardised)

    def _best_place(self, basis: Floats, e: Floats) -> float | None:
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
        gains = gains[inner] * (falling[inner] > falling[inner + 1])
        if not gains.any():
            return None
        best = inner[gains.argmax()]
        return float(falling[best] + falling[best + 1]) / 2
