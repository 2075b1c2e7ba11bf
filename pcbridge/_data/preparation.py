"""From the user's data to a checked stack of complete tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common import limits
from pcbridge._common.names import find_names, listed
from pcbridge._common.running import Running
from pcbridge._common.types import Array, Name
from pcbridge._data import survival
from pcbridge._data.blocks import check_splines, choose_blocks
from pcbridge._data.columns import Column, keep_rows, read_column
from pcbridge._data.covariance import Covariance, symmetric_values
from pcbridge._data.design import Design, apply_design, design_columns, read_weights
from pcbridge._data.frames import as_frame, check_names, reading_findings
from pcbridge._data.gaps import Impute, check_missing, count_imputed, usable_rows
from pcbridge._data.imputation.chained import impute
from pcbridge._data.imputation.elsewhere import Imputed, unstack
from pcbridge._data.remarks import check_labels, repeated_rows
from pcbridge._data.stack import Stack
from pcbridge._data.table import check_size, make_table, table_of_covariance
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import note

Versions = list[list[Column]]  # the columns of each imputation


@dataclass(frozen=True)
class Handling:
    """How the data are to be treated. The fields are those of `estimate_effect`."""

    missing: str | Impute = "error"
    splines: str | Sequence[Name] = ()
    design: Design | None = None
    survivals: tuple[survival.Survival, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", check_missing(self.missing))
        splines = () if self.splines is None else check_splines(self.splines)
        object.__setattr__(self, "splines", splines)
        if not (self.design is None or isinstance(self.design, Design)):
            raise InputError(
                f"design must be like pb.Design(weights='w'), not {self.design!r}."
            )
        if self.design == Design():
            object.__setattr__(self, "design", None)

    @property
    def set_aside(self) -> list[Name]:
        """The columns that will not be variables."""
        events = [outcome.event for outcome in self.survivals]
        return [*(design_columns(self.design) if self.design else ()), *events]


def as_data(data: Any) -> pd.DataFrame | Imputed | Covariance:
    return data if isinstance(data, (Imputed, Covariance)) else unstack(as_frame(data))


def column_names(data: pd.DataFrame | Imputed | Covariance) -> tuple[Name, ...]:
    if isinstance(data, Covariance):
        return check_names(data.names)
    return check_names((data.frames[0] if isinstance(data, Imputed) else data).columns)


def prepare(
    data: Any, handling: Handling = Handling(), running: Running = Running()
) -> Stack:
    """Choose the rows, derive survival outcomes, fill the gaps, and build tables."""
    data = as_data(data)
    if isinstance(data, Covariance):
        return _from_covariance(data, handling)
    frames = data.frames if isinstance(data, Imputed) else (data,)
    original = data.original if isinstance(data, Imputed) else None
    design = handling.design
    notes: list[str] = []
    names = [
        n for n in column_names(data) if not (design and n in design_columns(design))
    ]
    versions = _read([*frames, *([] if original is None else [original])], names)

    for outcome in handling.survivals:
        pair = find_names([outcome.time, outcome.event], names, "in the outcome")
        survival.check_censored_times(*(versions[0][v] for v in pair))
    weights = read_weights(frames[0], design or Design())
    used, dropped = usable_rows(versions[: len(frames)], weights > 0, handling.missing)
    sampling, rows = None, None if used.all() else np.flatnonzero(used)
    if design is not None:
        _check_same_design(frames, design)
        sampling, rows = apply_design(frames[0], design, weights, used)
        notes += sampling.remarks()
        if unweighted := int((weights == 0).sum()):
            notes.append(f"{unweighted:,} rows have weight 0, and are left out.")
    versions = _keep(versions, rows)
    gaps = tuple(
        (c.name, int(np.isnan(c.values).sum())) for c in versions[0] if not c.complete
    )
    if len(frames) > 1:
        gaps = count_imputed(versions[: len(frames)], (*versions, None)[len(frames)])
        versions = versions[: len(frames)]

    weights = sampling.weights if sampling else np.ones(len(versions[0][0].values))
    versions, follow_ups = _derive(versions, handling.survivals, weights, notes)
    check_labels(versions[0])
    blocks = choose_blocks(versions[0], handling.splines)
    check_size(len(weights), sum(block.width for block in blocks))
    iterations = None
    if gaps and len(frames) == 1 and isinstance(handling.missing, Impute):
        iterations = handling.missing.iterations
        versions, remarks = impute(
            versions[0], blocks, sampling, handling.missing, running
        )
        notes += remarks
    if not (design and design.clusters is not None):
        notes += filter(None, [repeated_rows(versions[0])])
    tables = tuple(make_table(columns, blocks, sampling) for columns in versions)
    return Stack(
        tables if gaps else tables[:1],
        gaps,
        iterations,
        follow_ups,
        () if isinstance(handling.splines, str) else tuple(handling.splines),
        tuple(handling.set_aside),
        (*reading_findings(frames[0]), *map(note, (*notes, *dropped))),
    )


def _read(frames: Sequence[pd.DataFrame], names: Sequence[Name]) -> Versions:
    """The frames' columns. They are read as one, so that they share their labels."""
    first, count = frames[0], len(frames)
    if len(first) > limits.ROWS or first.size > limits.CELLS:
        raise TooLarge(
            f"The limit is {limits.ROWS:,} rows and {limits.CELLS:,} cells. Take a "
            "sample, or pass pb.Covariance(data.cov(), n=len(data))."
        )
    check_names(names)
    if symmetric_values(first) is not None:
        raise InputError(
            "The data are a covariance or correlation matrix, not rows. Pass "
            "pb.Covariance(matrix, n), with n the number of rows behind it."
        )
    if first.empty:
        check_size(0, len(names))
    if count == 1:
        return [[read_column(name, first[name]) for name in names]]
    versions: Versions = [[] for _ in frames]
    for name in names:
        whole = read_column(name, _joined([frame[name] for frame in frames]))
        for columns, values in zip(versions, np.split(whole.values, count)):
            columns.append(replace(whole, values=values))
    return versions


def _joined(parts: list[pd.Series]) -> pd.Series:
    """If the column is a category in any table, it is one in all, in that order."""
    declared = [
        p.cat.categories for p in parts if isinstance(p.dtype, pd.CategoricalDtype)
    ]
    if not declared and len({part.dtype for part in parts}) == 1:
        return pd.concat(parts, ignore_index=True)
    cells = pd.concat([part.astype(object) for part in parts], ignore_index=True)
    if not declared:
        return cells
    levels = pd.Index(
        [*dict.fromkeys([*declared[0], *cells.dropna().unique()])], dtype=object
    )
    return pd.Series(pd.Categorical.from_codes(levels.get_indexer(cells), levels))


def _keep(versions: Versions, rows: Array | None) -> Versions:
    kept = [[keep_rows(column, rows) for column in columns] for columns in versions]
    for same in zip(*kept):
        labels = [set(column.labels) for column in same]
        if odd := set.union(*labels) - set.intersection(*labels):
            raise InputError(
                f"In {same[0].name!r}, only some of the imputed tables have "
                f"{listed(sorted(odd))}. An imputed level must be one that was "
                "observed."
            )
    return kept


def _check_same_design(frames: Sequence[pd.DataFrame], design: Design) -> None:
    for name in design_columns(design):
        if any(
            frame[name].tolist() != frames[0][name].tolist() for frame in frames[1:]
        ):
            raise InputError(
                f"The design's column {name!r} differs between the imputed tables. It "
                "must be complete, and the same in each."
            )


def _derive(
    versions: Versions,
    outcomes: Sequence[survival.Survival],
    weights: Array,
    notes: list[str],
) -> tuple[Versions, tuple[survival.FollowUp, ...]]:
    """Put pseudo-observations in the place of each time, and leave out its event."""
    if not outcomes:
        return versions, ()
    names, follow_ups = [column.name for column in versions[0]], []
    derived = [list(columns) for columns in versions]
    special = {name for outcome in outcomes for name in (outcome.time, outcome.event)}
    for outcome in outcomes:
        time, event = find_names([outcome.time, outcome.event], names, "in the outcome")
        found = [
            survival.derive_outcome(outcome, c[time], c[event], weights)
            for c in versions
        ]
        for columns, (column, _, _) in zip(derived, found):
            columns[time] = column
        first = versions[0]
        others = [column for column in first if column.name not in special]
        notes += found[0][2]
        notes += survival.censoring_remarks(outcome, first[time], first[event], others)
        follow_ups.append(found[0][1])
    events = {outcome.event for outcome in outcomes}
    kept = [[c for c in columns if c.name not in events] for columns in derived]
    return kept, tuple(follow_ups)


def _from_covariance(data: Covariance, handling: Handling) -> Stack:
    for given, what in (
        (handling.splines, "splines"),
        (handling.design, "a design"),
        (handling.survivals, "a Survival outcome"),
    ):
        if given:
            raise InputError(
                f"A covariance matrix has no rows, so it cannot take {what}."
            )
    return Stack((table_of_covariance(data, check_names(data.names)),))
