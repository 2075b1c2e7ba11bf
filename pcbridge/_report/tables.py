"""A record's numbers as DataFrames."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pcbridge._findings.python import as_arguments
from pcbridge._findings.wording import Spelling, worded
from pcbridge._graphs.graph import name_sets
from pcbridge._numerics.intervals import total_length
from pcbridge._report import phrases
from pcbridge._result.record import Record

_LARGEST_EXACT = 2.0**53


def estimates(record: Record) -> pd.DataFrame:
    answer = record.answer
    sets = pd.Series(name_sets(answer.sets, record.data.variables), dtype=object)
    frame = pd.DataFrame({"adjustment_set": sets, **answer.columns})
    counts = answer.columns["n_dags"]
    unknown = ~(counts < _LARGEST_EXACT)
    whole = np.where(unknown, 0, counts).astype(np.int64)
    ends, (low, high) = np.full(len(frame), "", object), answer.end_sets
    ends[low], ends[high] = "lower", "both" if low == high else "upper"
    return frame.assign(
        n_dags=pd.arrays.IntegerArray(whole, unknown) if unknown.any() else whole,
        sets_end=ends,
    )


def tuning(record: Record) -> pd.DataFrame:
    rows = [
        (c_star, kept, screen, parts[0][0], parts[-1][1], total_length(parts))
        if parts
        else (c_star, kept, screen, np.nan, np.nan, np.nan)
        for c_star, kept, screen, parts in record.tuning
    ]
    columns = ["c_star", "kept", "screen", "lower", "upper", "length"]
    return pd.DataFrame(rows, columns=columns)


def shortlist(record: Record, most: int) -> pd.DataFrame:
    """At most `most` sets: the two that set the ends, and the best supported."""
    frame, support = estimates(record), record.answer.support
    # Among sets that tie, those shown are spread evenly.
    spread = np.arange(len(frame)) % max(1, len(frame) // most)
    ranked = np.lexsort((spread, -support, frame["sets_end"].to_numpy(object) == ""))
    return frame.iloc[np.sort(ranked[:most])]


def questions(
    records: Sequence[Record], spelling: Spelling = as_arguments
) -> pd.DataFrame:
    """A row for each of several questions."""
    return pd.DataFrame(_question(record, spelling) for record in records)


def _question(record: Record, spelling: Spelling) -> dict[str, object]:
    answer = record.answer
    lower, upper = answer.hull
    return {
        "exposure": record.target.exposure,
        "outcome": record.target.outcome,
        "contrast": phrases.change(record.target) or "one unit",
        "estimate": answer.estimate,
        "lower": lower,
        "upper": upper,
        "pieces": len(answer.intervals),
        "crude": answer.crude[0] if answer.crude else None,
        "sets": len(answer.sets),
        "warning": " ".join(worded(finding, spelling) for finding in record.warnings),
    }
