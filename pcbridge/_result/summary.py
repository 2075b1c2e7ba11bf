"""A record's figures as JSON values: what ``to_dict`` gives, and ``--json`` prints."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from pcbridge._common.types import Array
from pcbridge._findings.wording import as_flags, worded
from pcbridge._graphs.graph import name_sets
from pcbridge._result import sensitivity
from pcbridge._result.record import Difference, Record

FORMAT = 4

Content = dict[str, Any]  # a JSON object; ``docs/results.md`` lists its keys


def summarise(record: Record) -> Content:
    """All but the graphs and the correlations."""
    answer = record.answer
    runs = record.runs
    content = {
        "format": FORMAT,
        **asdict(record.target),
        "null": record.target.null,
        **asdict(record.data),
        "intervals": answer.intervals,
        "hull": answer.hull,
        "length": answer.length,
        "estimate": answer.estimate,
        "crude": answer.crude,
        "naive": answer.naive,
        "set_level": answer.set_level,
        "estimate_range": answer.estimate_range,
        "robustness_value": sensitivity.robustness_value(record),
        "e_value": sensitivity.e_value(record),
        "why_no_bounds": record.regressors.why_not,
        "notes": [worded(finding, as_flags) for finding in record.findings],
        "warnings": [worded(finding, as_flags) for finding in record.warnings],
        "overlap": None if record.overlap is None else asdict(record.overlap),
        "groups": [asdict(group) for group in record.groups],
        "balance": asdict(record.balance),
        "screen": runs.screen,
        "engine": runs.engine,
        "threshold": runs.threshold,
        "c_star": runs.c_star,
        "confirmed": record.confirmed,
        "tuning": record.tuning,
        "kept": int(runs.is_kept.sum()),
        "runs": len(runs.graphs),
        "estimates": _estimates(record),
        "hints": answer.hints,
        "seed": record.provenance.seed,
        "settings": record.provenance.settings,
        "versions": record.provenance.versions,
    }
    # This turns tuples into lists, and numpy's numbers into Python's.
    return json.loads(json.dumps(content, default=np.generic.item))


def summarise_several(
    records: Sequence[Record], differences: Sequence[Difference]
) -> Content:
    content = {"results": [summarise(record) for record in records]}
    if differences:
        content["differences"] = json.loads(json.dumps(list(map(asdict, differences))))
    return content


def _estimates(record: Record) -> list[Content]:
    sets = name_sets(record.answer.sets, record.data.variables)
    columns = {name: _cells(values) for name, values in record.answer.columns.items()}
    return [
        {"adjustment_set": names, **dict(zip(columns, cells))}
        for names, *cells in zip(sets, *columns.values())
    ]


def _cells(column: Array) -> list[object]:
    """JSON has no NaN, the one value that differs from itself."""
    return [None if value != value else value for value in column.tolist()]
