"""A record as versioned JSON. ``docs/results.md`` describes the format."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from pcbridge._common.description import Description
from pcbridge._diagnostics.overlap import Overlap
from pcbridge._errors import InputError
from pcbridge._files.decoding import read_bytes
from pcbridge._graphs.graph import name_sets
from pcbridge._graphs.validity import REASONS
from pcbridge._methods.evidence import Deficits, Evidence, Runs, Tuning
from pcbridge._result import record as parts
from pcbridge._result import sensitivity
from pcbridge._result.confidence_set import ConfidenceSet
from pcbridge._result.migration import from_format_1
from pcbridge._result.record import Record

FORMAT = 2
_KIND = "pcbridge result"
_WHOLE_COLUMNS = ("n_runs", "first_run")
_OF_RUNS = ("screen", "engine", "threshold", "c_star", "confirmed")
_OPTIONAL_PARTS = {
    "survival": parts.SurvivalSummary,
    "imputation": parts.ImputationSummary,
    "design": parts.DesignSummary,
    "overlap": Overlap,
}


def to_summary_dict(record: Record) -> dict[str, Any]:
    """All but the graphs and the correlations, as JSON values."""
    answer, runs, provenance = record.answer, record.runs, record.provenance
    columns = {
        name: [None if value != value else value for value in values.tolist()]
        for name, values in answer.columns.items()
    }
    sets = name_sets(answer.sets, record.data.variables)
    content = {
        "format": FORMAT,
        **asdict(record.target),
        "null": record.target.null,
        **asdict(record.data),
        **{
            name: getattr(answer, name)
            for name in (
                "intervals",
                "hull",
                "length",
                "estimate",
                "crude",
                "naive",
                "set_level",
            )
        },
        "estimate_range": answer.columns["estimate"][[0, -1]].tolist(),
        "robustness_value": sensitivity.robustness_value(record),
        "e_value": sensitivity.e_value(record),
        "why_no_bounds": record.regressors.why_not,
        **asdict(record.checks),
        **{name: getattr(runs, name) for name in (*_OF_RUNS, "tuning")},
        "kept": int(runs.kept.sum()),
        "runs": len(runs.graphs),
        "estimates": [
            {"adjustment_set": names, **dict(zip(columns, row))}
            for names, *row in zip(sets, *columns.values())
        ],
        "hints": answer.hints,
        "seed": provenance.seed,
        "settings": provenance.settings,
        "versions": provenance.versions,
    }
    return dict(json.loads(json.dumps(content, default=np.generic.item)))


def dumps(record: Record) -> str:
    runs, evidence, provenance = record.runs, record.evidence, record.provenance
    digits = (runs.graphs + ord("0")).astype(np.uint8)
    more = {
        "graphs": [graph.tobytes().decode() for graph in digits],
        "reasons": [REASONS[code] for code in runs.discard_reasons.tolist()],
        "origin": evidence.origin,
        "deficits": asdict(evidence) if isinstance(evidence, Deficits) else None,
        "support": record.answer.support.tolist(),
        "owners": record.regressors.owners.tolist(),
        "correlation": record.regressors.correlation.tolist(),
        "descriptions": [asdict(d) for d in (*provenance.method, provenance.estimator)],
    }
    content = {"kind": _KIND, **to_summary_dict(record), **more}
    return json.dumps({**content, "sha256": _digest(content)}, allow_nan=False) + "\n"


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def read_record(path: str | os.PathLike) -> Record:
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
        return _record(from_format_1(content) if version == 1 else content)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{label} is damaged: {error!r}.") from None


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _part(kind: Any, content: dict[str, Any]) -> Any:
    values = {field.name: _frozen(content[field.name]) for field in fields(kind)}
    for name in values.keys() & _OPTIONAL_PARTS.keys():
        values[name] = values[name] and _part(_OPTIONAL_PARTS[name], values[name])
    return kind(**values)


def _record(content: dict[str, Any]) -> Record:
    *method, estimator = (_part(Description, d) for d in content["descriptions"])
    owners = np.array(content["owners"], np.int64)
    correlation = np.array(content["correlation"], float).reshape(
        len(owners), len(owners)
    )
    return Record(
        _part(parts.Target, content),
        _part(parts.DataSummary, content),
        _answer(content),
        _evidence(content),
        _part(parts.Checks, content),
        parts.Regressors(content["why_no_bounds"], owners, correlation),
        parts.Provenance(
            content["seed"],
            tuple(method),
            estimator,
            content["settings"],
            content["versions"],
        ),
    )


def _answer(content: dict[str, Any]) -> ConfidenceSet:
    names, rows = content["variables"], content["estimates"]
    return ConfidenceSet(
        _frozen(content["intervals"]),
        np.array([[v in row["adjustment_set"] for v in names] for row in rows]),
        {
            name: np.array(
                [row[name] for row in rows],
                np.int64 if name in _WHOLE_COLUMNS else float,
            )
            for name in rows[0]
            if name != "adjustment_set"
        },
        np.array(content["support"], float),
        content["set_level"],
        _frozen(content["naive"]),
        _frozen(content["crude"]),
        _frozen(content["hints"]),
    )


def _evidence(content: dict[str, Any]) -> Evidence:
    if content["deficits"]:
        return _part(Deficits, content["deficits"])
    if not content["runs"]:
        return Evidence(content["origin"])
    size, codes = (
        len(content["variables"]),
        {text: code for code, text in REASONS.items()},
    )
    digits = np.frombuffer("".join(content["graphs"]).encode(), np.int8)
    return Runs(
        content["origin"],
        (digits - ord("0")).reshape(content["runs"], size, size),
        np.array([codes[reason] for reason in content["reasons"]], np.int64),
        tuning=tuple(Tuning(*row) for row in _frozen(content["tuning"])),
        **{name: _frozen(content[name]) for name in _OF_RUNS},
    )
