"""A record as a versioned JSON file. ``docs/results.md`` describes the format."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict

import numpy as np

from pcbridge._common.types import FilePath
from pcbridge._errors import InputError
from pcbridge._files.decoding import unpack
from pcbridge._findings.finding import to_json
from pcbridge._graphs.validity import REASONS
from pcbridge._result.migration import migrate
from pcbridge._result.record import Record
from pcbridge._result.restoring import restore
from pcbridge._result.summary import FORMAT, Content, summarise

_KIND = "pcbridge result"


def dumps(record: Record) -> str:
    """The summary, and what else it takes to restore the record."""
    evidence = record.evidence
    provenance = record.provenance
    digits = (record.runs.graphs + ord("0")).astype(np.uint8)
    content = {
        "kind": _KIND,
        **summarise(record),
        "graphs": [graph.tobytes().decode() for graph in digits],
        "reasons": [REASONS[code] for code in record.runs.discard_reasons.tolist()],
        "origin": evidence.origin,
        "why_best": evidence.why_best,
        "remarks": evidence.remarks,
        "deficits": None if evidence.best_dags is None else asdict(evidence.best_dags),
        "findings": [to_json(finding) for finding in record.findings],
        "support": record.answer.support.tolist(),
        "owners": record.regressors.owners.tolist(),
        "correlation": record.regressors.correlation.tolist(),
        "descriptions": [asdict(d) for d in (*provenance.method, provenance.estimator)],
    }
    return json.dumps({**content, "sha256": _digest(content)}, allow_nan=False) + "\n"


def read_record(path: FilePath) -> Record:
    label = os.fspath(path)
    content = _parse(unpack(path).raw, label)
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{label} has format {version}, from a newer pcbridge; this one reads up "
            f"to format {FORMAT}. Upgrade pcbridge."
        )
    if content.pop("sha256", None) != _digest(content):
        raise InputError(f"{label} is damaged: it has changed since it was saved.")
    try:
        return restore(migrate(content))
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{label} is damaged: {error!r}.") from None


def _parse(raw: bytes, label: str) -> Content:
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{label} is damaged, or is not a saved result: it is not JSON ({error})."
        ) from None
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        raise InputError(f"{label} was not written by pcbridge as a saved result.")
    return content


def _digest(content: Content) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
