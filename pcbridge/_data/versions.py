"""The columns of the data: one version of them, or one for each imputed table."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcbridge._common import limits
from pcbridge._common.names import listed
from pcbridge._common.types import Ints, Name
from pcbridge._data.columns import Column, Columns, keep_rows, read_column
from pcbridge._data.covariance import symmetric_values
from pcbridge._data.frames import check_names
from pcbridge._data.imputation.elsewhere import Imputed
from pcbridge._data.table import check_size
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Remedy


@dataclass(frozen=True, eq=False)
class Versions:
    """Versions of one table, with the same columns, labels and rows.

    There are several only if the data were imputed elsewhere.
    """

    each: tuple[Columns, ...]
    original: Columns | None = None  # the table before that imputation, if given

    @property
    def first(self) -> Columns:
        return self.each[0]

    def without(self, names: Collection[Name]) -> Versions:
        def kept(columns: Columns) -> Columns:
            return tuple(column for column in columns if column.name not in names)

        original = None if self.original is None else kept(self.original)
        return Versions(each=tuple(map(kept, self.each)), original=original)

    @property
    def imputed_elsewhere(self) -> bool:
        return len(self.each) > 1


def read_versions(data: pd.DataFrame | Imputed, names: Sequence[Name]) -> Versions:
    """Read the named columns of every table."""
    if not isinstance(data, Imputed):
        _check_frame(data, names)
        return Versions(each=(tuple(read_column(name, data[name]) for name in names),))
    _check_frame(data.frames[0], names)
    if data.original is None:
        return Versions(each=_read_together(data.frames, names))
    *imputed, original = _read_together([*data.frames, data.original], names)
    return Versions(each=tuple(imputed), original=original)


def _check_frame(frame: pd.DataFrame, names: Sequence[Name]) -> None:
    if len(frame) > limits.ROWS or frame.size > limits.CELLS:
        raise TooLarge(
            f"The limit is {limits.ROWS:,} rows and {limits.CELLS:,} cells.",
            Remedy("Take a sample, or pass pb.Covariance(data.cov(), n=len(data))"),
        )
    check_names(names)
    if symmetric_values(frame) is not None:
        raise InputError(
            "The data are a covariance or correlation matrix, not rows.",
            Remedy(
                "Pass pb.Covariance(matrix, n), with n the number of rows behind it"
            ),
        )
    if frame.empty:
        check_size(0, len(names))


def _read_together(
    frames: Sequence[pd.DataFrame], names: Sequence[Name]
) -> tuple[Columns, ...]:
    """The columns of each frame. They are read as one, so that they share labels."""
    versions: list[list[Column]] = [[] for _ in frames]
    for name in names:
        whole = read_column(name, _concatenate([frame[name] for frame in frames]))
        for columns, values in zip(versions, np.split(whole.values, len(frames))):
            columns.append(replace(whole, values=values))
    return tuple(map(tuple, versions))


def _concatenate(parts: list[pd.Series]) -> pd.Series:
    """If the column is a category in any table, it is one in all, in that order."""
    declared = [
        part.cat.categories
        for part in parts
        if isinstance(part.dtype, pd.CategoricalDtype)
    ]
    if not declared and len({part.dtype for part in parts}) == 1:
        return pd.concat(parts, ignore_index=True)
    cells = pd.concat([part.astype(object) for part in parts], ignore_index=True)
    if not declared:
        return cells
    distinct = dict.fromkeys([*declared[0], *cells.dropna().unique()])
    levels = pd.Index(list(distinct), dtype=object)
    return pd.Series(pd.Categorical.from_codes(levels.get_indexer(cells), levels))


def restrict_rows(versions: Versions, rows: Ints | None) -> Versions:
    """Every version at `rows`, or at all rows, without labels that do not occur."""

    def restrict(columns: Columns) -> Columns:
        return tuple(keep_rows(column, rows) for column in columns)

    each = tuple(map(restrict, versions.each))
    if versions.original is None:
        _check_same_levels(each)
        return Versions(each=each)
    original = restrict(versions.original)
    _check_same_levels([*each, original])
    return Versions(each=each, original=original)


def _check_same_levels(versions: Sequence[Columns]) -> None:
    if len(versions) == 1:
        return
    for same_column in zip(*versions):
        labels = [set(column.labels) for column in same_column]
        if not_in_all := set.union(*labels) - set.intersection(*labels):
            raise InputError(
                f"In {same_column[0].name!r}, only some of the imputed tables have "
                f"{listed(sorted(not_in_all))}. An imputed level must be one that was "
                "observed."
            )
