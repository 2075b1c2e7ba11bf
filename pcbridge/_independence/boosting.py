"""GCM's default regression: splines and products, then XGBoost on what they leave.

Trees alone approximate a smooth trend by steps, and shrink it. The two regressions of
a test then err in the same direction, which looks like dependence.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pcbridge._common.types import Array
from pcbridge._numerics.learners import spline_features

_ROUNDS = 30
_TREES: dict[str, Any] = {
    "max_depth": 3,
    "eta": 0.15,
    "min_child_weight": 15,
    "tree_method": "exact",
    "base_score": 0.0,
    "nthread": 1,  # regressions run side by side, and sums must not depend on threads
}
_RIDGES = np.array([1e-2, 1e-1, 1.0, 1e1, 1e2, 1e4])
_MANY_ROWS = 5000


def boost(inputs: Array, target: Array, folds: Array) -> Array:
    """Each row's prediction from the other folds."""
    import xgboost

    features = np.column_stack([spline_features(inputs), _products(inputs)])
    fitted = np.empty(len(target))
    trees = {**_TREES, "tree_method": "hist"} if len(target) > _MANY_ROWS else _TREES
    for fold in range(folds.max() + 1):
        held = folds == fold
        smooth = _smooth(features, inputs.shape[1], target, ~held)
        left = (target - smooth)[~held]
        # A split must gain more than noise would, or no tree is grown.
        settings = {**trees, "gamma": 2 * np.log(len(left)) * left.var()}
        rows = xgboost.DMatrix(inputs[~held], label=left, nthread=1)
        booster = xgboost.Booster(settings, [rows])
        for tree in range(_ROUNDS):
            booster.update(rows, tree)
            if booster.get_dump()[-1].count("leaf") == 1:
                break
        rough = tree and booster.predict(xgboost.DMatrix(inputs[held], nthread=1))
        fitted[held] = smooth[held] + rough
    return fitted


def _products(inputs: Array) -> Array:
    """The squares and products of the columns, if there are rows enough to fit them."""
    first, second = np.triu_indices(inputs.shape[1])
    if 10 * len(first) > len(inputs):
        return inputs[:, :0]
    tamed = inputs.clip(-4, 4)
    return 0.1 * tamed[:, first] * tamed[:, second]


def _smooth(features: Array, straight: int, target: Array, train: Array) -> Array:
    """Ridge regression that spares the first, linear features, tuned by GCV."""
    centred = features - features[train].mean(axis=0)
    mean, rows = target[train].mean(), centred[train]
    gram, y = rows.T @ rows, target[train] - mean
    curved = np.arange(len(gram)) >= straight
    best, least = np.zeros(len(gram)), np.inf
    for ridge in _RIDGES:
        inverse = np.linalg.inv(gram + np.diag(np.where(curved, ridge, 1e-8)))
        weights = inverse @ (rows.T @ y)
        free = max(len(y) - 1 - (inverse * gram).sum(), 1e-9)
        score = ((y - rows @ weights) ** 2).sum() / free**2
        if score < least:
            best, least = weights, score
    return mean + centred @ best
