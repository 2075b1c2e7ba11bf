"""The scikit-learn learners behind the outcome and exposure models."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import Any

from pcbridge._common.description import LEARNING_LIBRARIES
from pcbridge._common.types import Array, Flags, Floats
from pcbridge._errors import InputError
from pcbridge._estimators.rows import Rows
from pcbridge._findings.finding import Remedy, warning
from pcbridge._numerics.learners import Learner, is_classifier, unfitted_copy
from pcbridge._numerics.least_squares import with_constant

_PARAMETRIC_MODELS = ("LinearRegression", "Ridge", "LogisticRegression")
_FIXED_TRANSFORMS = (
    "PolynomialFeatures",
    "SplineTransformer",
    "StandardScaler",
    "FunctionTransformer",
)


def libraries_of(*given: Learner | None) -> tuple[str, ...]:
    """Those that the user's learners may come from, if there are any."""
    return () if all(learner is None for learner in given) else LEARNING_LIBRARIES


def in_words(learner: Learner) -> str:
    return f"scikit-learn's {' '.join(repr(learner).split())}"


def check_parametric(estimator_name: str, learner: Learner | None) -> None:
    """Refuse a learner for which `parametric_features` would not be the whole model."""
    if learner is None:
        return
    *transforms, model = (type(step).__name__ for step in _steps(learner).values())
    if model in _PARAMETRIC_MODELS and set(transforms) <= set(_FIXED_TRANSFORMS):
        return
    raise InputError(
        f"{estimator_name} has no valid standard error with {learner!r}: a flexible "
        "learner's bias does not vanish fast enough.",
        Remedy("Use AIPW, which corrects for it"),
        Remedy(
            f"Or use one of {', '.join(_PARAMETRIC_MODELS)}, alone or in a pipeline "
            f"after {', '.join(_FIXED_TRANSFORMS)}"
        ),
    )


def check_outcome_learner(learner: Learner | None, rows: Rows) -> None:
    if is_classifier(learner) and not rows.outcome.is_binary:
        raise InputError(
            f"{rows.estimator_name} was given a classifier for an outcome with more "
            "than two values. Give it a regressor."
        )
    check_takes_weights(learner, rows)


def check_takes_weights(learner: Learner | None, rows: Rows) -> None:
    if learner is None or rows.table.weights is None:
        return
    *_, model = _steps(learner).values()
    if "sample_weight" not in inspect.signature(model.fit).parameters:
        raise InputError(
            f"{rows.estimator_name} cannot use {type(model).__name__} with a design's "
            "weights, because its fit takes no sample_weight. Choose another."
        )


def fit_learner(
    learner: Learner, inputs: Floats, target: Array, rows: Rows, train: Flags
) -> Learner:
    """A copy of the learner, fitted to the rows in `train` with their weights."""
    options = {}
    if rows.table.weights is not None:
        *_, last_step = _steps(learner)
        keyword = f"{last_step}__sample_weight" if last_step else "sample_weight"
        options[keyword] = rows.weights[train]
    if is_classifier(learner):
        target = target.astype(int)
    copy = unfitted_copy(learner, rows.seed)
    return copy.fit(inputs[train], target[train], **options)


def parametric_features(fitted: Learner, inputs: Floats) -> Floats:
    """The columns that a fitted parametric model has a coefficient for."""
    *transforms, model = _steps(fitted).values()
    for transform in transforms:
        inputs = transform.transform(inputs)
    return with_constant(inputs) if model.fit_intercept else inputs


def _steps(learner: Learner) -> dict[str, Any]:
    """A pipeline's steps by name. Any other learner is one step without a name."""
    return dict(getattr(learner, "steps", [("", learner)]))


# Learners whose predictions are not means or chances, which every estimator needs.

# Settings that tilt a classifier towards one class, and their harmless values.
_TILTING: dict[str, tuple[object, ...]] = {
    "class_weight": (None,),
    "class_weights": (None,),
    "auto_class_weights": (None, "None"),
    "scale_pos_weight": (None, 1),
    "is_unbalance": (None, False),
    "priors": (None,),
    "class_prior": (None,),
    "fit_prior": (True,),
}
_RECALIBRATES = "CalibratedClassifierCV"

NOT_CALIBRATED = warning(
    "The learner's predictions are off on average, as under a strong penalty or with "
    "reweighted classes. That biases the estimate.",
    Remedy("Use the default learner, or penalise this one less"),
)


def check_calibrated(role: str, learner: Learner | None) -> None:
    """Refuse a learner whose settings keep its predictions from being calibrated."""
    if learner is not None and (fault := next(_faults(learner), None)):
        raise InputError(
            f"{role} has {fault}, so its predictions are not the chances or means that "
            "the estimator needs.",
            Remedy("Leave that out"),
        )


def _faults(learner: Any) -> Iterator[str]:
    """Those of the learner, and of any learners within it."""
    parts = {"": learner, **learner.get_params(deep=True)}
    calibrated = [
        f"{path}__" if path else ""
        for path, part in parts.items()
        if type(part).__name__ == _RECALIBRATES
    ]
    # Polynomial and spline features may hold the constant.
    has_bias = any(path.endswith("include_bias") and parts[path] for path in parts)
    for path, value in parts.items():
        if path.startswith(tuple(calibrated)):
            continue
        name = path.split("__")[-1]
        if name in _TILTING and not _is_among(value, _TILTING[name]):
            yield f"{name}={value!r}"
        elif name == "fit_intercept" and not (value or has_bias):
            yield "fit_intercept=False"
        elif hasattr(value, "fit_resample"):
            yield f"a step that resamples the rows ({type(value).__name__})"


def _is_among(value: object, harmless: tuple[object, ...]) -> bool:
    is_plain = value is None or isinstance(value, str | int | float)
    return is_plain and value in harmless
