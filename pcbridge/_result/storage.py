"""A record as versioned JSON. ``docs/results.md`` describes the format."""

from __future__ import annotations

import hashlib
import json
import os
from typing import Any

import numpy as np

from pcbridge._errors import InputError
from pcbridge._files.decoding import read_bytes
from pcbridge._graphs.graph import name_sets
from pcbridge._graphs.validity import REASONS
from pcbridge._result.record import Record

FORMAT = 1
_KIND = "pcbridge result"
_PLAIN = (
    "exposure outcome variables tiers n level contrast risk_difference intervals naive "
    "labels c_star threshold screen engine seed notes"
).split()
_WHOLE_COLUMNS = ("n_runs", "first_run")


def brief(record: Record) -> dict[str, Any]:
    """All but the graphs, as JSON values."""
    columns = {
        name: [None if value != value else value for value in values.tolist()]
        for name, values in record.columns.items()
    }
    sets = name_sets(record.sets, record.variables)
    content = {
        "format": FORMAT,
        **{name: getattr(record, name) for name in _PLAIN},
        "hull": record.hull,
        "length": record.length,
        "kept": record.kept,
        "runs": len(record.flaws),
        "estimates": [
            {"adjustment_set": names, **dict(zip(columns, row))}
            for names, *row in zip(sets, *columns.values())
        ],
        "hints": record.hint_rows,
        "tuning": record.tuning_rows,
        "settings": record.settings,
        "versions": record.versions,
    }
    return dict(json.loads(json.dumps(content)))


def dumps(record: Record) -> str:
    digits = (record.marks + ord("0")).astype(np.uint8)
    content = {
        "kind": _KIND,
        **brief(record),
        "graphs": [graph.tobytes().decode() for graph in digits],
        "reasons": [REASONS[code] for code in record.flaws.tolist()],
    }
    return json.dumps({**content, "sha256": _digest(content)}, allow_nan=False) + "\n"


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_fields(path: str | os.PathLike) -> dict[str, Any]:
    """The fields of the record in a file."""
    raw, label = read_bytes(path), os.fspath(path)
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{label} is damaged, or is not a saved result: it is not JSON ({error})."
        ) from None
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        raise InputError(f"{label} was not written by Result.save or --save.")
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{label} has format {version}, from a newer pcbridge; this one reads up "
            f"to format {FORMAT}. Upgrade pcbridge."
        )
    if content.pop("sha256", None) != _digest(content):
        raise InputError(f"{label} is damaged: it has changed since it was saved.")
    try:
        return _fields(content)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{label} is damaged: {error!r}.") from None


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _fields(content: dict[str, Any]) -> dict[str, Any]:
    names, rows = content["variables"], content["estimates"]
    codes = {reason: code for code, reason in REASONS.items()}
    digits = np.frombuffer("".join(content["graphs"]).encode(), np.int8)
    return {
        **{name: _frozen(content[name]) for name in _PLAIN},
        "sets": np.array([[v in row["adjustment_set"] for v in names] for row in rows]),
        "columns": {
            name: np.array(
                [row[name] for row in rows],
                np.int64 if name in _WHOLE_COLUMNS else float,
            )
            for name in rows[0]
            if name != "adjustment_set"
        },
        "marks": (digits - ord("0")).reshape(content["runs"], len(names), len(names)),
        "flaws": np.array([codes[reason] for reason in content["reasons"]], np.int64),
        "hint_rows": _frozen(content["hints"]),
        "tuning_rows": _frozen(content["tuning"]),
        "settings": content["settings"],
        "versions": content["versions"],
    }
