"""The checked table that every later stage trusts."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Iterable, Mapping

import numpy as np
import pandas as pd

from pcbridge import _limits
from pcbridge._checks import is_whole, listed
from pcbridge._data.columns import (
    Column,
    check_labels,
    keep_rows,
    read_column,
    remark_on,
)
from pcbridge._data.covariance import Covariance
from pcbridge._data.factor import expand, factorise, refuse_collinear
from pcbridge._errors import InputError, TooLarge
from pcbridge._types import Array, Name

# Where a DataFrame from read_data carries what its reader had to decide.
READING_NOTES = "pcbridge_notes"


@dataclass(frozen=True, eq=False)
class Table:
    """Complete, finite data with no constant or redundant column.

    A *design column* is a variable, or one dummy of a variable with several levels.
    """

    names: tuple[Name, ...]
    n: int
    columns: tuple[Array, ...]  # none for a covariance matrix; never to be written
    labels: Mapping[int, tuple[str, ...]]  # of the variables that came as text
    owners: Array  # the variable of each design column
    root: Array  # root @ root.T is the design columns' correlation matrix
    scales: Array  # their standard deviations
    notes: tuple[str, ...] = ()

    @cached_property
    def levels(self) -> dict[int, tuple[str, ...]]:
        """The labels of the variables that have more than two."""
        return {v: labels for v, labels in self.labels.items() if len(labels) > 2}

    @cached_property
    def values(self) -> Array:
        """Rows × variables: a copy, which the linear analysis never needs."""
        return np.array(self.columns).T

    @cached_property
    def correlation(self) -> Array:
        return self.root @ self.root.T

    def rows(self, user: str) -> Array:
        """The values, or an error saying that `user` needs them."""
        if not self.columns:
            raise InputError(
                f"{user} needs the rows of the data. A covariance matrix serves only "
                "FisherZ(), Orders() and Linear() with classical errors."
            )
        return self.values

    def design(self, variables: Iterable[int]) -> Array:
        """The design columns of these variables, standardised."""
        values = self.rows("This step")
        parts = [expand(values[:, v], len(self.levels.get(v, ()))) for v in variables]
        matrix = np.column_stack([np.empty((self.n, 0)), *parts])
        return (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)

    def refuse_levels(self, user: str) -> None:
        if self.levels:
            found = ", ".join(
                f"{self.names[v]!r} ({listed(labels, 6)})"
                for v, labels in self.levels.items()
            )
            raise InputError(
                f"{user} cannot take categorical columns with more than two levels: "
                f"{found}. Resample(test=pb.GCM()) (--method resample --test gcm) can, "
                "and so can KnownGraph and NoDiscovery. Or replace each by a 0/1 "
                "column for every level but one; codes 1, 2, 3 would pass for amounts."
            )


def make_table(data: Any, missing: str = "error") -> Table:
    """Check and convert a DataFrame, an array or a `Covariance`, which stays as is."""
    if isinstance(data, Covariance):
        return _from_covariance(data)
    frame = _as_frame(data)
    names = _check_names(frame.columns)
    if len(frame) > _limits.ROWS or frame.size > _limits.CELLS:
        raise TooLarge(
            f"The limit is {_limits.ROWS:,} rows and {_limits.CELLS:,} cells. Take a "
            "sample, or pass pb.Covariance(data.cov(), n=len(data))."
        )
    if frame.empty:
        _check_rows(0, len(names))
    columns = [read_column(name, part) for name, (_, part) in zip(names, frame.items())]
    columns, notes = _complete_rows(columns, missing)
    n = len(columns[0].values)
    check_labels(columns)
    labels = {v: column.labels for v, column in enumerate(columns) if column.labels}
    widths = [column.width for column in columns]
    _check_rows(n, sum(widths))
    _refuse_constant([c.name for c in columns if c.extent[0] == c.extent[1]])
    values = tuple(column.values for column in columns)
    owners = np.repeat(np.arange(len(names)), widths)
    root, scales = factorise(columns)
    refuse_collinear(root, [names[v] for v in owners])
    notes += filter(None, map(remark_on, columns))
    notes = [*frame.attrs.get(READING_NOTES, ()), *notes]
    return Table(names, n, values, labels, owners, root, scales, tuple(notes))


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, (np.ndarray, list, tuple, dict)):
        try:
            return pd.DataFrame(data)
        except (TypeError, ValueError) as error:
            raise InputError(f"The data are not rows and columns: {error}") from None
    raise InputError(
        "data must be a pandas DataFrame, a 2-D array, a pb.Covariance or a file's "
        f"path, not {type(data).__name__}."
    )


def _check_names(found: Iterable[Any]) -> tuple[Name, ...]:
    names = tuple(
        int(name) if is_whole(name) else str(name) if isinstance(name, str) else name
        for name in found
    )
    odd = [name for name in names if type(name) not in (str, int)]
    if odd:
        raise InputError(
            f"Column names must be text or whole numbers. Rename {listed(odd)}."
        )
    twice = [name for name, count in Counter(names).items() if count > 1]
    if twice:
        raise InputError(f"More than one column is named {listed(twice)}. Rename them.")
    if len(names) < 2:
        raise InputError(f"The data need two columns or more; found: {list(names)}.")
    if len(names) > _limits.COLUMNS:
        raise TooLarge(
            f"The data have {len(names):,} columns; the limit is {_limits.COLUMNS:,}. "
            "Keep those that may matter for the exposure and the outcome."
        )
    return names


def _complete_rows(columns: list[Column], missing: str) -> tuple[list[Column], list]:
    if all(np.isfinite(column.extent).all() for column in columns):
        return [keep_rows(c, slice(None)) if c.labels else c for c in columns], []
    gaps = [~np.isfinite(column.values) for column in columns]
    counts = ", ".join(
        f"{column.name!r}: {gap.sum()}"
        for column, gap in zip(columns, gaps)
        if gap.any()
    )
    complete = ~np.logical_or.reduce(gaps)
    lost = f"{(~complete).sum():,} of {len(complete):,} rows"
    if missing == "error" or not complete.any():
        raise InputError(
            f"{lost} have missing or infinite values ({counts}). Fill them in, leave "
            "out those columns, or drop the rows with missing='drop' (--missing drop)."
        )
    note = f"Dropped {lost} with missing or infinite values ({counts})."
    return [keep_rows(column, complete) for column in columns], [note]


def _check_rows(n: int, width: int) -> None:
    if n < width + 2:
        raise InputError(
            f"The tests need at least {width + 2} complete rows for {width} columns, "
            f"and there are {n}. Bring more rows, or leave out columns."
        )


def _refuse_constant(names: list[Name]) -> None:
    if names:
        raise InputError(
            f"These columns are constant: {listed(names)}. Leave them out (--exclude)."
        )


def _from_covariance(data: Covariance) -> Table:
    names = _check_names(data.names)
    _check_rows(data.n, len(names))
    variances = data.matrix.diagonal()
    _refuse_constant([name for name, value in zip(names, variances) if value == 0])
    scales = np.sqrt(np.abs(variances))
    eigenvalues, vectors = np.linalg.eigh(data.matrix / np.outer(scales, scales))
    if eigenvalues[0] < -1e-10:
        raise InputError(
            "The covariance matrix is not positive definite, so no data can have it. "
            "Check it for slips, and for entries that rest on different rows."
        )
    root = np.ascontiguousarray(vectors * np.sqrt(eigenvalues.clip(0)))
    refuse_collinear(root, list(names))
    return Table(names, data.n, (), {}, np.arange(len(names)), root, scales)
