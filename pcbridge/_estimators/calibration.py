"""Learners whose predictions are not means or chances, which every estimator needs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy, warning
from pcbridge._numerics.learners import Learner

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
