"""The columns as they were given: of one table, or of several imputed elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from pcbridge._common import limits
from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import MissingRule
from pcbridge._common.names import listed
from pcbridge._common.types import Ints, Name
from pcbridge._data.columns import Column, Columns, keep_rows, read_column
from pcbridge._data.frames import check_names, symmetric_values
from pcbridge._data.imputation.chained import Impute
from pcbridge._data.imputation.elsewhere import Imputed
from pcbridge._data.restriction import Value, stored_value
from pcbridge._data.table import check_size
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Remedy


@dataclass(frozen=True, eq=False)
class GivenTables:
    """Versions of one table, with the same columns, labels and rows.

    There are several only if the data were imputed elsewhere.
    """

    each: tuple[Columns, ...]
    original: Columns | None = None  # the table before that imputation, if given

    @property
    def first(self) -> Columns:
        return self.each[0]

    def map(self, change: Callable[[Columns], Columns]) -> GivenTables:
        """Make the same change to every version, and to the original."""
        each = tuple(change(columns) for columns in self.each)
        original = None if self.original is None else change(self.original)
        return GivenTables(each=each, original=original)

    def without(self, names: Collection[Name]) -> GivenTables:
        def kept(columns: Columns) -> Columns:
            return tuple(column for column in columns if column.name not in names)

        return self.map(kept)

    @property
    def imputed_elsewhere(self) -> bool:
        return len(self.each) > 1


def read_given(data: pd.DataFrame | Imputed, names: Sequence[Name]) -> GivenTables:
    """Read the named columns of every table."""
    if not isinstance(data, Imputed):
        _check_frame(data, names)
        return GivenTables(
            each=(tuple(read_column(name, data[name]) for name in names),)
        )
    _check_frame(data.frames[0], names)
    if data.original is None:
        return GivenTables(each=_read_together(data.frames, names))
    *imputed, original = _read_together([*data.frames, data.original], names)
    return GivenTables(each=tuple(imputed), original=original)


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


def restrict_rows(versions: GivenTables, rows: Ints | None) -> GivenTables:
    """Every version at `rows`, or at all rows, without labels that do not occur."""
    kept = versions.map(lambda own: tuple(keep_rows(column, rows) for column in own))
    original = () if kept.original is None else (kept.original,)
    _check_same_levels([*kept.each, *original])
    return kept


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


# The cells that are imputed: the rule for them, and their number in each column.

# The name of each column that has gaps, and their number.
Gaps = tuple[tuple[Name, int], ...]

# Observed cells need only agree this closely, since a file may have rounded them.
_RELATIVE_TOLERANCE = 1e-6
# Tables that differ in a larger share of a column's rows are probably out of order.
_MOST_IMPUTED = 0.95


def check_missing(missing: MissingRule | Impute) -> MissingRule | Impute:
    """The rule for missing values, with ``"impute"`` turned into its settings."""
    if isinstance(missing, Impute):
        return missing
    check_choice("missing, unless it is pb.Impute(),", missing, get_args(MissingRule))
    return Impute() if missing == "impute" else missing


def count_gaps(versions: GivenTables) -> Gaps:
    """Count the cells that are to be imputed, or that were imputed elsewhere."""
    if not versions.imputed_elsewhere:
        return _count_missing(versions.first)
    if versions.original is None:
        return _count_disagreements(versions.each)
    _check_observed_cells(versions.each, versions.original)
    return _count_missing(versions.original)


def _count_missing(columns: Columns) -> Gaps:
    counts = {
        column.name: int(np.isnan(column.values).sum())
        for column in columns
        if not column.complete
    }
    return tuple((name, count) for name, count in counts.items() if count)


def _count_disagreements(imputed: Sequence[Columns]) -> Gaps:
    """Without the original table, a gap is a cell in which the tables differ."""
    counts = {}
    for same_column in zip(*imputed):
        values = np.array([column.values for column in same_column])
        counts[same_column[0].name] = int((values != values[0]).any(axis=0).sum())
    most = _MOST_IMPUTED * len(imputed[0][0].values)
    if suspect := [name for name, count in counts.items() if count > most]:
        raise InputError(
            f"The imputed tables disagree in nearly every row of {listed(suspect)}, so "
            "they cannot share their observed cells. They must have the same rows in "
            "the same order.",
            Remedy("If so much was missing, pass the original table too"),
        )
    return tuple((name, count) for name, count in counts.items() if count)


def _check_observed_cells(imputed: Sequence[Columns], original: Columns) -> None:
    for observed, same_column in zip(original, zip(*imputed)):
        values = np.array([column.values for column in same_column])
        agrees = np.isclose(values, observed.values, rtol=_RELATIVE_TOLERANCE, atol=0)
        changed = ~agrees & ~np.isnan(observed.values)
        if changed.any():
            table, row = np.argwhere(changed)[0] + 1
            raise InputError(
                f"The imputed tables disagree on observed cells of {observed.name!r}, "
                f"the first in row {row} of table {table}. They must have the same "
                "rows in the same order, and differ only in the gaps."
            )


# ``outcome_level=``: which of an outcome's two values has its risk estimated.

_MOST_LISTED = 12


def with_outcome_level(
    versions: GivenTables, outcomes: Sequence[Name], level: Value
) -> GivenTables:
    """Each outcome that has two values gets labels, with `level` as the second."""
    columns = [column for column in versions.first if column.name in outcomes]
    two_values = {
        c.name: values for c in columns if len(values := _distinct_values(c)) == 2
    }
    if not two_values:
        for column in columns:
            refuse_many_levels(column)
            _refuse_other_values(column)
        raise InputError("outcome_level needs an outcome with two values, and no time.")

    def recoded(column: Column) -> Column:
        if column.name not in two_values:
            return column
        values = two_values[column.name]
        chosen = stored_value(level, column)
        if chosen not in values:
            shown = listed(map(column.text_of, values))
            raise InputError(
                f"{column.name!r} has the values {shown}, and not {level!r}."
            )
        in_order = sorted(values, key=lambda value: value == chosen)
        codes = np.where(np.isnan(column.values), np.nan, column.values == chosen)
        return replace(
            column, values=codes, labels=tuple(map(column.text_of, in_order))
        )

    return versions.map(lambda own: tuple(map(recoded, own)))


def _distinct_values(column: Column) -> list[float]:
    return np.unique(column.values[~np.isnan(column.values)]).tolist()


def _refuse_other_values(outcome: Column) -> None:
    values = _distinct_values(outcome)
    if 2 < len(values) <= _MOST_LISTED:
        raise InputError(
            f"outcome_level needs an outcome with two values, but {outcome.name!r} has "
            f"{listed(map(outcome.text_of, values), _MOST_LISTED)}.",
            Remedy(
                "If some mean that the answer is missing, name them",
                na_in=[outcome.name],
            ),
        )


def refuse_many_levels(outcome: Column) -> None:
    if len(outcome.labels) > 2:
        raise InputError(
            f"{outcome.name!r} has {len(outcome.labels)} categories "
            f"({listed(outcome.labels, _MOST_LISTED)}), but the outcome must be "
            "numeric or two-valued.",
            Remedy(
                "If one means that the answer is missing, name it", na_in=[outcome.name]
            ),
            Remedy("Or merge its categories into two"),
        )
