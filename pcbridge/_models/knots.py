"""Placing a step or a bend more exactly than the bins can.

A step that is a few rows out of place leaves those rows confounded, and no test of bins
would see them. So each is moved to where the working models fit best. If its index is a
weighted sum, the weights move too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.terms import Combination, Knotted, ValuesOf
from pcbridge._models.working import WorkingModel

_REACH = 0.3  # standard deviations of the index, by which a step may move at once
_LEAST_GAIN = 2.0  # in χ², for a step to be moved
_GAIN_PER_WEIGHT = 5.0
# The search for a weighted sum's step: so many tries at each of so many scales.
_TRIES = 48
_SCALES = _REACH * 0.6 ** np.arange(14)
_ROWS_OF_A_TRY = 3000
_BAND = 4  # scales on each side of the step, within which a try can move a row across
_NEWTON_STEPS = 4
_LONGEST_NEWTON_STEP = 0.5


def placed_step(
    step: Knotted, of: ValuesOf, jumps: Sequence[Floats], models: Sequence[WorkingModel]
) -> Knotted:
    """`jumps` has, for each model, what a row's fit gains if the step is 1 there.

    Moving a row across changes its fit by d = ± that, which lowers χ² by
    (2 r d − v d²) / φ. The other coefficients are held.
    """
    is_above = step.values(of) > 0
    gains = np.zeros(len(is_above))
    for jump, model in zip(jumps, models):
        change = np.where(is_above, -jump, jump)
        gain = 2 * model.residuals * change - model.weights * change**2
        gains += gain / model.dispersion
    # What each row gains by lying above the step and not below it.
    if_above = np.where(is_above, -gains, gains)
    turned = _with_best_sum(step, of, if_above)
    # With many weights to turn, some gain would come from the noise alone.
    least_gains = {
        _with_best_knot(turned, of, if_above): _GAIN_PER_WEIGHT * len(step.variables),
        _with_best_knot(step, of, if_above): _LEAST_GAIN,
    }
    for moved, least in least_gains.items():
        if if_above @ (moved.values(of) - is_above) > least:
            return moved
    return step


def _with_best_knot(step: Knotted, of: ValuesOf, if_above: Floats) -> Knotted:
    u = step.index.values(of)
    near = np.flatnonzero(np.abs(u - step.knot) < _REACH * u.std())
    near = near[np.argsort(u[near])]
    # A knot lies half-way between two different values.
    gaps = np.flatnonzero(np.diff(u[near]) > 0)
    if len(gaps) == 0:
        return step
    best = gaps[np.cumsum(if_above[near])[gaps].argmin()]
    return replace(step, knot=float(u[near[best : best + 2]].mean()))


def _with_best_sum(step: Knotted, of: ValuesOf, if_above: Floats) -> Knotted:
    """By tries at random, ever nearer to the best so far. They are always the same."""
    if not isinstance(step.index, Combination):
        return step
    z = _with_minus_one(step.index, of)
    best = np.array([*step.index.loadings, step.knot])
    rng = np.random.default_rng(0)
    for scale in _SCALES:
        near = np.flatnonzero(np.abs(best @ z) < _BAND * scale)
        near = near[:: 1 + len(near) // _ROWS_OF_A_TRY]
        moves = scale * rng.normal(size=(_TRIES, len(best))) / np.sqrt(len(best))
        tries = np.vstack([best, best + moves])
        best = tries[((tries @ z[:, near] > 0) @ if_above[near]).argmax()]
    return _with_weights(step, best)


def turned_bend(
    bend: Knotted, of: ValuesOf, multiplier: Floats, model: WorkingModel
) -> Knotted:
    """A bend in a weighted sum that the model lacks, turned by Gauss and Newton.

    With z the sum's parts and −1, the bend is wᵀz where that is positive. So the next w
    is in proportion to the coefficients of z in those rows.
    """
    assert isinstance(bend.index, Combination)
    z = _with_minus_one(bend.index, of)
    weights = np.array([*bend.index.loadings, bend.knot])
    for _ in range(_NEWTON_STEPS):
        columns = model.partialled(z * multiplier * (weights @ z > 0))
        products = (columns * model.weights) @ columns.T
        slopes, *_ = np.linalg.lstsq(products, columns @ model.residuals, rcond=None)
        along = slopes[:-1] @ weights[:-1] / (weights[:-1] @ weights[:-1])
        if along == 0:
            break
        change = slopes / along - weights
        length = np.linalg.norm(change)
        weights += change * _LONGEST_NEWTON_STEP / max(length, _LONGEST_NEWTON_STEP)
    return _with_weights(bend, weights)


def _with_minus_one(index: Combination, of: ValuesOf) -> Floats:
    parts = [part.values(of) for part in index.parts]
    return np.array([*parts, -np.ones(len(parts[0]))])


def _with_weights(knotted: Knotted, weights: Floats) -> Knotted:
    """The loadings and then the knot. All are scaled to give the loadings norm 1."""
    assert isinstance(knotted.index, Combination)
    *loadings, knot = (weights / np.linalg.norm(weights[:-1])).tolist()
    index = replace(knotted.index, loadings=tuple(loadings))
    return replace(knotted, index=index, knot=knot)
