"""The settings and versions that it takes to repeat an analysis."""

from __future__ import annotations

import dataclasses
import hashlib
import numbers
import platform
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from pcbridge._bridge.pool import r_sessions
from pcbridge._common.description import Description
from pcbridge._common.extras import version_of
from pcbridge._graphs.graph import Graph
from pcbridge._version import __version__


def describe(value: Any, depth: int = 0) -> Any:
    """A setting as JSON values, the same in every process."""
    if value is None or isinstance(value, (bool, str)):
        return value
    if value is ...:
        return "..."
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) and np.isfinite(float(value)):
        return float(value)
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(repr(value.tolist()).encode()).hexdigest()
        return f"array {digest[:16]}"
    if isinstance(value, (list, tuple)):
        return [describe(item, depth) for item in value]
    if isinstance(value, dict):
        return {str(key): describe(item, depth) for key, item in value.items()}
    fields = _fields(value) if depth < 6 else None
    if fields is None:
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    return {"class": type(value).__name__, **describe(fields, depth + 1)}


def _fields(value: Any) -> dict[str, Any] | None:
    if isinstance(value, type):
        return None
    if isinstance(value, Graph):
        return {"matrix": value.matrix.tolist(), "names": value.names}
    if dataclasses.is_dataclass(value):
        fields = sorted(dataclasses.fields(value), key=lambda f: bool(f.kw_only))
        return {field.name: getattr(value, field.name) for field in fields}
    if hasattr(value, "get_params"):
        return dict(value.get_params(deep=False))
    if hasattr(value, "prepare"):
        attributes = getattr(value, "__dict__", {})
        return {key: item for key, item in attributes.items() if key[0] != "_"}
    return None


def versions(descriptions: Iterable[Description], used_tpc: bool) -> dict[str, str]:
    libraries = ["numpy", "scipy", "pandas", "numba"]
    libraries += [library for part in descriptions for library in part.libraries]
    found = {"pcbridge": __version__, "python": platform.python_version()}
    found.update((library, version_of(library)) for library in libraries)
    if used_tpc:
        with r_sessions(1) as (session,):
            found.update(zip(("R", "tpc", "pcalg"), session.call("load_tpc")))
        found["rpy2"] = version_of("rpy2")
    return found
