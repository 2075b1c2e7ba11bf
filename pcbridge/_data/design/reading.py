"""From the design's columns in the data to a checked `Sampling`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcbridge._common.names import find_name, listed
from pcbridge._common.types import Flags, Floats, Ints, Name
from pcbridge._data.columns import read_column
from pcbridge._data.design.sampling import Sampling
from pcbridge._data.design.settings import Design, design_columns
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

_MISSING_CODE = -1  # from pd.factorize


class DesignedRows(NamedTuple):
    sampling: Sampling
    rows: Ints  # those of the data that are in use, in the sampling's order


class _Groups(NamedTuple):
    codes: Ints  # the group of each row, from 0
    labels: Sequence[object]  # of each group


def read_weights(frame: pd.DataFrame, design: Design) -> Floats:
    """The checked weight of every row. All the design's columns must be there."""
    for role, name in design.roles.items():
        if name is not None:
            find_name(name, list(frame.columns), f"the design's {role}")
    if design.weights is None:
        return np.ones(len(frame))
    column = read_column(design.weights, frame[design.weights])
    if column.labels:
        _refuse_weights(column.name, np.ones(len(frame), dtype=bool), "not numbers")
    _refuse_weights(column.name, ~np.isfinite(column.values), "missing or infinite")
    _refuse_weights(column.name, column.values < 0, "negative")
    if not column.values.any():
        raise InputError(f"Every weight in {column.name!r} is 0.")
    return column.values


def _refuse_weights(name: Name, wrong: Flags, fault: str) -> None:
    if wrong.any():
        raise InputError(
            f"{wrong.sum():,} of the weights in {name!r} are {fault}, the first in row "
            f"{wrong.argmax() + 1}.",
            Remedy("Correct them, or give those rows a weight of 0 to leave them out"),
        )


def check_same_design(frames: Sequence[pd.DataFrame], design: Design) -> None:
    """Tables that were imputed elsewhere must agree on the design."""
    first, *others = frames
    for name in design_columns(design):
        if any(other[name].tolist() != first[name].tolist() for other in others):
            raise InputError(
                f"The design's column {name!r} differs between the imputed tables. It "
                "must be complete, and the same in each."
            )


def apply_design(
    frame: pd.DataFrame, design: Design, weights: Floats, used: Flags
) -> DesignedRows:
    """The design over the rows flagged in `used`, and those rows in its order."""
    strata = _read_strata(frame, design)
    # The same label in two strata means two clusters, so each gets its own number.
    clusters = strata.codes * len(frame) + _read_clusters(frame, design)
    order = np.argsort(clusters, kind="stable")
    one_row_per_cluster = order[_run_starts(clusters[order])]
    sampled = np.bincount(strata.codes[one_row_per_cluster])

    rows = order[used[order]]
    cluster_starts = _run_starts(clusters[rows])
    cluster_strata = strata.codes[rows[cluster_starts]]
    stratum_starts = _run_starts(cluster_strata)
    strata_in_use = cluster_strata[stratum_starts]
    lonely = [strata.labels[h] for h in strata_in_use if sampled[h] == 1]
    _refuse_lonely_strata(design, lonely)

    relative_weights = weights[rows] / weights[rows].max()  # whose sum cannot overflow
    sampling = Sampling(
        design=design,
        weights=relative_weights / relative_weights.mean(),
        has_whole_weights=bool(
            (weights == weights.round()).all() and weights.max() > 1
        ),
        cluster_starts=cluster_starts,
        stratum_starts=stratum_starts,
        sampled=sampled[strata_in_use],
    )
    _require_degrees_of_freedom(sampling)
    return DesignedRows(sampling=sampling, rows=rows)


def _read_strata(frame: pd.DataFrame, design: Design) -> _Groups:
    """Without strata, all the rows are in one."""
    if design.strata is None:
        return _Groups(codes=np.zeros(len(frame), np.int64), labels=[None])
    return _read_groups(frame, design.strata, "strata")


def _read_clusters(frame: pd.DataFrame, design: Design) -> Ints:
    """Without clusters, each row is one."""
    if design.clusters is None:
        return np.arange(len(frame))
    return _read_groups(frame, design.clusters, "clusters").codes


def _read_groups(frame: pd.DataFrame, name: Name, role: str) -> _Groups:
    codes, labels = pd.factorize(frame[name])
    blank_codes = [
        code
        for code, label in enumerate(labels)
        if isinstance(label, str) and not label.strip()
    ]
    missing = np.isin(codes, [_MISSING_CODE, *blank_codes])
    if missing.any():
        raise InputError(
            f"{missing.sum():,} of the design's {role} in {name!r} are missing, the "
            f"first in row {missing.argmax() + 1}.",
            Remedy("Fill them in, or remove those rows"),
        )
    return _Groups(codes=codes.astype(np.int64), labels=labels.tolist())


def _run_starts(codes: Ints) -> Ints:
    """Where each run of equal codes starts."""
    return np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))


def _refuse_lonely_strata(design: Design, lonely: Sequence[object]) -> None:
    if design.strata is not None and lonely and design.lonely == "error":
        raise InputError(
            f"In {design.strata!r}, these strata have a single cluster, which gives no "
            f"variance: {listed(lonely)}.",
            Remedy("Measure those from the grand mean", lonely="adjust"),
            Remedy(
                "Or merge each with a similar stratum, or leave the strata out of the "
                "design, which is conservative"
            ),
        )


def _require_degrees_of_freedom(sampling: Sampling) -> None:
    if sampling.df > 0:
        return
    where = f"only one cluster of {sampling.design.clusters!r}"
    if len(sampling.stratum_starts) > 1:
        where += " in each stratum"
    raise InputError(
        f"The rows in use are in {where}, which gives no variance.",
        Remedy(
            "Name the column of the sampling units, or leave clusters out of the design"
        ),
    )
