"""What the tests and the estimators that fit scikit-learn learners have in common."""

from __future__ import annotations

from typing import Any, Literal, Protocol

import numpy as np

from pcbridge._common.types import Array, Floats, Ints
from pcbridge._errors import InputError
from pcbridge._numerics.splines import natural_terms

_KNOT_QUANTILES = (0.02, 0.15, 0.38, 0.62, 0.85, 0.98)
_FEWEST_KNOTS = 3
_RANDOM_STATES = 2**31
_LATER_SPLITS = 7  # it keeps their random numbers apart from others of the same seed


class Learner(Protocol):
    """A scikit-learn regressor, classifier or pipeline."""

    def fit(self, inputs: Floats, target: Array, /, **options: Floats) -> Learner: ...

    def predict(self, inputs: Floats, /) -> Array: ...

    def get_params(self, deep: bool = True) -> dict[str, Any]: ...


def is_classifier(learner: object) -> bool:
    return hasattr(learner, "predict_proba")


def class_probabilities(classifier: Learner, inputs: Floats) -> Floats:
    """Rows × the classes that the classifier was fitted to."""
    return np.asarray(getattr(classifier, "predict_proba")(inputs), float)  # noqa: B009


def check_learner(
    role: str,
    learner: object,
    kind: Literal["regressor", "classifier", "learner"] = "learner",
) -> None:
    """Refuse what is not a learner of this kind. None stands for the default one."""
    if learner is None:
        return
    has_methods = all(hasattr(learner, m) for m in ("fit", "predict", "get_params"))
    its_kind = "classifier" if is_classifier(learner) else "regressor"
    if has_methods and not isinstance(learner, type) and kind in (its_kind, "learner"):
        return
    wanted = "classifier with predict_proba" if kind == "classifier" else kind
    raise InputError(f"{role} must be a scikit-learn {wanted}, not {learner!r}.")


def unfitted_copy(learner: Learner, seed: int) -> Learner:
    """A copy whose unset random states come from the analysis's seed."""
    from sklearn.base import clone  # which is slow to import

    copy = clone(learner)
    unset = [
        name
        for name, value in copy.get_params().items()
        if name.split("__")[-1] == "random_state" and value is None
    ]
    return copy.set_params(**dict.fromkeys(unset, seed % _RANDOM_STATES))


def assign_folds(strata: Array, folds: int, seed: int, repeat: int = 0) -> Ints:
    """A random fold for each unit, with each stratum spread evenly over the folds."""
    stream = [seed, folds, _LATER_SPLITS, repeat] if repeat else [seed, folds]
    shuffle = np.random.default_rng(stream).random(len(strata))
    order = np.lexsort((shuffle, strata))
    return np.argsort(order) % folds


def spline_features(inputs: Floats) -> Floats:
    """The columns, then the standardised `flexible_terms` of each."""
    curves = [terms for terms in map(flexible_terms, inputs.T) if terms is not None]
    return np.column_stack([inputs, *(terms / terms.std(axis=0) for terms in curves)])


def flexible_terms(column: Floats) -> Floats | None:
    """Natural cubic spline terms; None for a column with too few values.

    Natural splines go on straight past their outer knots, so a held-out row beyond the
    training rows gets a sane prediction.
    """
    knots = np.unique(np.quantile(column, _KNOT_QUANTILES))
    if len(knots) >= _FEWEST_KNOTS and len(np.unique(column)) > 2:
        return natural_terms(column, knots)
    return None
