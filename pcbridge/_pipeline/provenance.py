"""The settings and versions that it takes to repeat an analysis."""

from __future__ import annotations

import dataclasses
import hashlib
import numbers
import platform
import re
from collections.abc import Iterable, Sequence

import numpy as np

from pcbridge._bridge.pool import r_sessions
from pcbridge._common.description import Description
from pcbridge._common.extras import version_of
from pcbridge._common.types import Json
from pcbridge._discovery.evidence import Evidence
from pcbridge._graphs.graph import Graph
from pcbridge._pipeline.plan import Plan
from pcbridge._result.record import Provenance
from pcbridge._version import __version__

_ALWAYS_USED = ("numpy", "scipy", "pandas", "numba")
_DEEPEST_OBJECT = 6  # an object may hold itself
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_DIGITS_OF_DIGEST = 16


def record_provenance(
    plan: Plan, evidence: Evidence, confirmed: Sequence[int]
) -> Provenance:
    settings = plan.settings
    method = settings.method.describe()
    estimator = plan.estimator.describe()
    if models := plan.estimator.models_in_words(plan.question):
        estimator = dataclasses.replace(estimator, text=f"{estimator.text} {models}")
    searched_in_tpc = evidence.runs is not None and evidence.runs.engine == "tpc"
    return Provenance(
        seed=plan.question.running.seed,
        method=method,
        estimator=estimator,
        settings={
            "preset": settings.preset,
            "method": describe(settings.method),
            "adjustment": describe(settings.adjustment),
            "estimator": describe(settings.estimator),
            "knowledge": describe(settings.knowledge),
            "missing": describe(settings.handling.missing),
            "splines": describe(settings.handling.splines),
            "design": describe(settings.handling.design),
            "outcome_level": describe(settings.handling.outcome_level),
            "where": [str(condition) for condition in settings.handling.where],
        },
        versions=_versions([*method, estimator], searched_in_tpc or bool(confirmed)),
    )


def describe(value: object, depth: int = 0) -> Json:
    """A setting as JSON values, the same in every process."""
    if value is None or isinstance(value, bool | str):
        return value
    if value is ...:
        return "..."
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) and np.isfinite(float(value)):
        return float(value)
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(repr(value.tolist()).encode()).hexdigest()
        return f"array {digest[:_DIGITS_OF_DIGEST]}"
    if isinstance(value, list | tuple):
        return [describe(item, depth) for item in value]
    if isinstance(value, dict):
        return {str(key): describe(item, depth) for key, item in value.items()}
    fields = _fields(value) if depth < _DEEPEST_OBJECT else None
    if fields is None:
        return _ADDRESS.sub("", repr(value))
    described = {name: describe(item, depth + 1) for name, item in fields.items()}
    return {"class": type(value).__name__, **described}


def _fields(value: object) -> dict[str, object] | None:
    """Of a dataclass, a graph, a learner, or a test or estimator of the user's own."""
    if isinstance(value, type):
        return None
    if isinstance(value, Graph):
        return {"matrix": value.matrix.tolist(), "names": value.names}
    if dataclasses.is_dataclass(value):
        as_in_signature = sorted(
            dataclasses.fields(value), key=lambda f: bool(f.kw_only)
        )
        return {field.name: getattr(value, field.name) for field in as_in_signature}
    if hasattr(value, "get_params"):
        return dict(value.get_params(deep=False))
    if hasattr(value, "prepare"):
        attributes = getattr(value, "__dict__", {})
        return {k: item for k, item in attributes.items() if not k.startswith("_")}
    return None


def _versions(descriptions: Iterable[Description], used_tpc: bool) -> dict[str, str]:
    versions = {"pcbridge": __version__, "python": platform.python_version()}
    optional = [library for part in descriptions for library in part.libraries]
    for library in (*_ALWAYS_USED, *optional):
        versions[library] = version_of(library)
    if used_tpc:
        with r_sessions(1) as (session,):
            versions.update(zip(("R", "tpc", "pcalg"), session.call("load_tpc")))
        versions["rpy2"] = version_of("rpy2")
    return versions
