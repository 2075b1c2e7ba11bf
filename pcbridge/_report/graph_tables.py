"""The tables of a graph that was learned, and of one that was checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pcbridge._result.graphs import CheckRecord, GraphRecord

_SHARES = ("joined", "a_to_b", "b_to_a", "clash")


def edges(record: GraphRecord) -> pd.DataFrame:
    rows = (
        {**vars(edge), "in_graph": bool(edge.kind), "kind": edge.kind or ""}
        for edge in record.edges
    )
    kinds = {"a": object, "b": object, "in_graph": bool, "kind": object}
    return _frame(rows, {**kinds, **dict.fromkeys([*_SHARES, "strength"], float)})


def tests(record: CheckRecord) -> pd.DataFrame:
    kinds: dict[str, type] = dict.fromkeys(["a", "b", "given"], object)
    kinds |= dict.fromkeys(["estimate", "p_value", "p_adjusted"], float)
    frame = _frame(map(vars, record.tests), kinds)
    if record.exposure is None:
        return frame
    changing = {frozenset([one.cause, one.effect]) for one in record.changes}
    matters = [frozenset([test.a, test.b]) in changing for test in record.tests]
    has_failed = frame["p_adjusted"] < record.alpha
    return frame.assign(changes_set=np.array(matters, bool) & has_failed)


def changes(record: CheckRecord) -> pd.DataFrame:
    kinds: dict[str, type] = dict.fromkeys(
        ["cause", "effect", "added", "dropped"], object
    )
    kinds |= dict.fromkeys(["estimate", "new_estimate", "std_errors"], float)
    return _frame(map(vars, record.changes), kinds)


def _frame(
    rows: Iterable[Mapping[str, object]], kinds: Mapping[str, type]
) -> pd.DataFrame:
    """Each column has its kind, even if there is no row. None is a float's NaN."""
    listed = list(rows)
    columns = {
        name: pd.Series([row[name] for row in listed], dtype=kind)
        for name, kind in kinds.items()
    }
    return pd.DataFrame(columns)
