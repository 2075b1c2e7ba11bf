"""Options as they are written in Python."""

from __future__ import annotations

from collections.abc import Mapping

from pcbridge._findings.finding import FOR_ONE_COLUMN, OptionValue
from pcbridge._registry import REGISTRIES, class_name

# The calls that take the options which `estimate_effect` does not take itself.
_TAKEN_BY = {
    "pb.read_data({})": (
        "columns",
        "exclude",
        "categorical",
        "na_values",
        "n",
        "sheet",
        "encoding",
        "separator",
        "decimal",
        "header",
        "na_in",
        "fill",
    ),
    "knowledge=pb.Knowledge({})": ("tiers",),
    "missing=pb.Impute({})": ("imputations", "iterations"),
    "design=pb.Design({})": ("weights", "clusters", "strata", "lonely"),
    "pb.Survival({})": ("event", "at", "measure", "cause", "censored", "censoring"),
    "result.sensitivity({})": ("r2_exposure", "r2_outcome", "like", "times"),
}
_OF_THE_ESTIMATOR = (
    "contrast",
    "scale",
    "among",
    "errors",
    "folds",
    "repeats",
    "interactions",
)
_OF_THE_METHOD = (
    "runs",
    "c_star",
    "c_grid",
    "nu",
    "rule",
    "max_conditioning",
    "engine",
    "screen",
    "search",
    "cautious",
)
_OF_THE_ROLE = {"estimator": _OF_THE_ESTIMATOR, "method": _OF_THE_METHOD}


def as_arguments(options: Mapping[str, OptionValue]) -> str:
    """The options, each with the call or the object that takes it.

    Examples
    --------
    >>> as_arguments({"clusters": "id", "estimator": "aipw", "among": "exposed"})
    "design=pb.Design(clusters='id'), estimator=pb.AIPW(among='exposed')"
    """
    left = dict(options)
    parts = []
    for call, names in _TAKEN_BY.items():
        if arguments := _take(left, names):
            parts.append(call.format(arguments))
    for role, registry in REGISTRIES.items():
        if role in left:
            kind = class_name(registry[str(left.pop(role))])
            arguments = _take(left, _OF_THE_ROLE.get(role, ()))
            owner = "the method's " if role == "test" else ""
            parts.append(f"{owner}{role}=pb.{kind}({arguments})")
    if left.pop("details", False):
        parts.append("result.details()")
    if left.pop("all_levels", False):
        parts.append("pb.estimate_effects")
    if arguments := _take(left, _OF_THE_ESTIMATOR):
        parts.append(f"the estimator's {arguments}")
    if arguments := _take(left, _OF_THE_METHOD):
        parts.append(f"the method's {arguments}")
    if left:  # these are arguments of `estimate_effect` itself
        parts.append(_take(left, tuple(left)))
    return ", ".join(parts)


def _take(options: dict[str, OptionValue], names: tuple[str, ...]) -> str:
    """Remove those of these options that are there, and write them as keywords."""
    present = [name for name in names if name in options]
    return ", ".join(f"{name}={_literal(name, options.pop(name))}" for name in present)


def _literal(name: str, value: OptionValue) -> str:
    if value is None:
        return "(from, to)" if name == "contrast" else "..."
    if isinstance(value, tuple) and name in FOR_ONE_COLUMN:
        column, *values = value
        return f"{{{column!r}: {values or '...'}}}"
    if isinstance(value, tuple) and name != "contrast":
        return repr(list(value))
    return repr(value)
