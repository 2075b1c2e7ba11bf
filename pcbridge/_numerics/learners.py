"""What tests and estimators that fit learners have in common."""

from __future__ import annotations

from typing import Any

import numpy as np

from pcbridge._common.extras import require
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._numerics.splines import natural_terms

_KNOTS = (0.02, 0.15, 0.38, 0.62, 0.85, 0.98)


def check_learner(role: str, learner: Any, kind: str = "learner") -> None:
    """`kind` is "regressor", "classifier", or "learner" for either."""
    if learner is None:
        return
    usable = not isinstance(learner, type) and all(
        hasattr(learner, name) for name in ("fit", "predict", "get_params")
    )
    found = "classifier" if hasattr(learner, "predict_proba") else "regressor"
    if not usable or kind not in (found, "learner"):
        raise InputError(
            f"{role} must be a scikit-learn {kind}"
            f"{' with predict_proba' * (kind == 'classifier')}, not {learner!r}."
        )


def fresh(learner: Any, seed: int) -> Any:
    """An unfitted copy whose unset random states come from the analysis's seed."""
    copy = require("sklearn.base", "Fitting a learner").clone(learner)
    unset = [
        name
        for name, value in copy.get_params().items()
        if name.split("__")[-1] == "random_state" and value is None
    ]
    return copy.set_params(**dict.fromkeys(unset, seed % 2**31))


def assign_folds(strata: Array, folds: int, seed: int) -> Array:
    """A random fold for each row, with each stratum spread evenly."""
    shuffle = np.random.default_rng([seed, folds]).random(len(strata))
    return np.argsort(np.lexsort((shuffle, strata))) % folds


def spline_features(inputs: Array) -> Array:
    """The columns, then natural cubic spline terms for those with many values.

    Natural splines go on straight past their outer knots, so a held-out row beyond the
    training rows gets a sane prediction.
    """
    curves = []
    for column in inputs.T:
        knots = np.unique(np.quantile(column, _KNOTS))
        if len(knots) >= 3 and len(np.unique(column)) > 2:
            terms = natural_terms(column, knots)
            curves.append(terms / terms.std(axis=0))
    return np.column_stack([inputs, *curves])
