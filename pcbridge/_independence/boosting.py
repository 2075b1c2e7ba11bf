"""GCM's default regression: splines and products, then XGBoost on what they leave.

Trees alone approximate a smooth trend by steps, and shrink it. The two regressions of
a test then err in the same direction, which looks like dependence.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._numerics.learners import spline_features

_MOST_TREES = 30
_TREE_SETTINGS = {
    "max_depth": 3,
    "eta": 0.15,
    "min_child_weight": 15,
    "base_score": 0.0,
    "nthread": 1,  # regressions run side by side, and sums must not depend on threads
}
_MOST_ROWS_FOR_EXACT_SPLITS = 5000

_PENALTIES = (1e-2, 1e-1, 1.0, 1e1, 1e2, 1e4)  # among which the smooth part chooses
_NO_PENALTY = 1e-8
_LEAST_DEGREES_OF_FREEDOM = 1e-9
_ROWS_PER_PRODUCT = 10
_LARGEST_FACTOR = 4  # in standard deviations, so that no outlier rules a product
_PRODUCT_SCALE = 0.1  # which penalises products more than spline terms


def boost(inputs: Floats, target: Floats, folds: Ints) -> Floats:
    """Each row's prediction from the other folds."""
    features = np.column_stack([spline_features(inputs), _products(inputs)])
    predictions = np.empty(len(target))
    for fold in range(folds.max() + 1):
        held_out = folds == fold
        smooth = _smooth_part(features, inputs.shape[1], target, train=~held_out)
        rough = _rough_part(inputs, target - smooth, held_out)
        predictions[held_out] = smooth[held_out] + rough
    return predictions


def _products(inputs: Floats) -> Floats:
    """The squares and products of the columns, if there are rows enough to fit them."""
    first, second = np.triu_indices(inputs.shape[1])
    if _ROWS_PER_PRODUCT * len(first) > len(inputs):
        return inputs[:, :0]
    factors = inputs.clip(-_LARGEST_FACTOR, _LARGEST_FACTOR)
    return _PRODUCT_SCALE * factors[:, first] * factors[:, second]


def _smooth_part(
    features: Floats, linear_columns: int, target: Floats, train: Flags
) -> Floats:
    """Predictions for all rows, by ridge regression that spares the linear columns.

    The penalty minimises the generalised cross-validation score, RSS / (n − df)².
    """
    centred = features - features[train].mean(axis=0)
    mean = target[train].mean()
    x = centred[train]
    y = target[train] - mean
    gram = x.T @ x
    is_curved = np.arange(len(gram)) >= linear_columns
    best_coefficients = np.zeros(len(gram))
    best_score = np.inf
    for penalty in _PENALTIES:
        penalties = np.where(is_curved, penalty, _NO_PENALTY)
        inverse = np.linalg.inv(gram + np.diag(penalties))
        coefficients = inverse @ (x.T @ y)
        residual_df = len(y) - 1 - (inverse * gram).sum()
        sum_of_squares = ((y - x @ coefficients) ** 2).sum()
        score = sum_of_squares / max(residual_df, _LEAST_DEGREES_OF_FREEDOM) ** 2
        if score < best_score:
            best_coefficients = coefficients
            best_score = score
    return mean + centred @ best_coefficients


def _rough_part(inputs: Floats, residuals: Floats, held_out: Flags) -> Floats | float:
    """Predictions of the residuals for the held-out rows, by boosted trees."""
    import xgboost

    training_residuals = residuals[~held_out]
    is_large = len(residuals) > _MOST_ROWS_FOR_EXACT_SPLITS
    settings = {
        **_TREE_SETTINGS,
        "tree_method": "hist" if is_large else "exact",
        # A split must gain more than noise would, or no tree is grown.
        "gamma": 2 * np.log(len(training_residuals)) * training_residuals.var(),
    }
    training = xgboost.DMatrix(inputs[~held_out], label=training_residuals, nthread=1)
    booster = xgboost.Booster(settings, [training])
    for tree in range(_MOST_TREES):
        booster.update(training, tree)
        has_no_split = booster.get_dump()[-1].count("leaf") == 1
        if has_no_split and tree == 0:
            return 0.0
        if has_no_split:
            break
    return booster.predict(xgboost.DMatrix(inputs[held_out], nthread=1))
