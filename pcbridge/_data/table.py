"""One complete, checked table, which every later stage trusts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pcbridge._common import limits
from pcbridge._common.names import listed
from pcbridge._common.types import Array, Floats, Ints, Name
from pcbridge._data.blocks import Block
from pcbridge._data.columns import Column
from pcbridge._data.covariance import Covariance
from pcbridge._data.design import Sampling
from pcbridge._data.factor import factorise, refuse_collinear
from pcbridge._errors import InputError, TooLarge


@dataclass(frozen=True, eq=False)
class Table:
    """Complete, finite data with no constant or redundant column.

    Each variable is a block of one or more *design columns*.
    """

    n: int
    columns: tuple[Column, ...]  # without values for a covariance matrix
    blocks: tuple[Block, ...]
    factor: Array  # factor @ factor.T is the design columns' correlation matrix
    scales: Array  # their standard deviations
    sampling: Sampling | None = None

    @cached_property
    def names(self) -> tuple[Name, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def starts(self) -> Array:
        """Variable v has the design columns from starts[v] up to starts[v + 1]."""
        return np.cumsum([0, *(block.width for block in self.blocks)], dtype=np.int64)

    @cached_property
    def owners(self) -> Array:
        """The variable of each design column."""
        return _owners(self.blocks)

    @cached_property
    def correlation(self) -> Array:
        return self.factor @ self.factor.T

    @property
    def has_rows(self) -> bool:
        return len(self.columns[0].values) > 0

    @property
    def weights(self) -> Array | None:
        """With mean 1; None if there are none."""
        weighted = self.sampling and self.sampling.design.weights is not None
        return self.sampling.weights if self.sampling and weighted else None

    @property
    def row_weights(self) -> Floats:
        """The same, with a 1 for each row if there are none."""
        return np.ones(self.n) if self.weights is None else self.weights

    @property
    def clusters(self) -> Ints | None:
        """The cluster of each row, from 0; None unless the design has clusters."""
        return None if self.sampling is None else self.sampling.named_clusters

    @property
    def widths(self) -> Ints:
        """The number of design columns of each variable."""
        return np.diff(self.starts)

    def has_groups(self, variable: int) -> bool:
        """Whether the variable is categorical or has only two values."""
        return bool(self.columns[variable].labels or self.two_values(variable))

    def require_rows(self, user: str) -> None:
        if not self.has_rows:
            raise InputError(
                f"{user} needs the rows of the data. A covariance matrix serves only "
                "FisherZ(), Orders() and Linear() with classical errors."
            )

    def design_matrix(self, curved: bool = True) -> tuple[Array, Array]:
        """The standardised design columns, and the variable of each.

        Without `curved`, a variable with a spline has only its own column.
        """
        blocks = [b if curved else Block(b.levels) for b in self.blocks]
        parts = [b.expand(c.values).T for b, c in zip(blocks, self.columns)]
        matrix = np.concatenate(parts)
        matrix -= matrix.mean(axis=1, keepdims=True)
        matrix /= np.sqrt(np.einsum("ij,ij->i", matrix, matrix) / self.n)[:, None]
        return matrix.T, _owners(blocks)

    def to_frame(self, labelled_from: int) -> pd.DataFrame:
        """A copy, in which variables with at least this many labels are categories."""
        return pd.DataFrame(
            {
                c.name: pd.Categorical.from_codes(c.values.astype(int), list(c.labels))
                if len(c.labels) >= labelled_from
                else c.values.copy()
                for c in self.columns
            }
        )

    def two_values(self, variable: int) -> tuple[float, float] | None:
        """The lower and the higher value, if the variable has no others."""
        column = self.columns[variable]
        if not self.has_rows or len(set(column.values[:8].tolist())) > 2:
            return None
        low, high = column.extent
        only = ((column.values == low) | (column.values == high)).all()
        return (low, high) if only else None

    def variance(self, influence: Array) -> float:
        """The variance of an estimate with these influence values."""
        if self.sampling is None:
            return float(influence.var(ddof=1) / self.n)
        return self.sampling.variance(influence)


def _owners(blocks: Sequence[Block]) -> Array:
    return np.arange(len(blocks)).repeat([block.width for block in blocks])


def make_table(
    columns: Sequence[Column], blocks: Sequence[Block], sampling: Sampling | None = None
) -> Table:
    n = len(columns[0].values)
    check_size(n, sum(block.width for block in blocks))
    refuse_constant([c.name for c in columns if c.extent[0] == c.extent[1]])
    factor, scales = factorise(columns, blocks, sampling.weights if sampling else None)
    refuse_collinear(factor, columns, _owners(blocks))
    return Table(n, tuple(columns), tuple(blocks), factor, scales, sampling)


def check_size(n: int, width: int) -> None:
    if width > limits.DESIGN_COLUMNS:
        raise TooLarge(
            f"With their levels and splines the variables make {width:,} columns, and "
            f"the limit is {limits.DESIGN_COLUMNS:,}. Merge levels, or use fewer."
        )
    if n < width + 2:
        raise InputError(
            f"The tests need at least {width + 2} complete rows for {width} columns "
            f"(counting levels and spline terms), and there are {n}. Bring more rows, "
            "or leave out columns."
        )


def refuse_constant(names: Sequence[Name]) -> None:
    if names:
        raise InputError(
            f"These columns are constant: {listed(names)}. Leave them out (--exclude)."
        )


def table_of_covariance(data: Covariance, names: Sequence[Name]) -> Table:
    check_size(data.n, len(names))
    variances = data.matrix.diagonal()
    refuse_constant([name for name, value in zip(names, variances) if value == 0])
    scales = np.sqrt(np.abs(variances))
    eigenvalues, vectors = np.linalg.eigh(data.matrix / np.outer(scales, scales))
    if eigenvalues[0] < -1e-10:
        raise InputError(
            "The covariance matrix is not positive definite, so no data can have it. "
            "Check it for typing errors, and for entries that rest on different rows."
        )
    factor = np.ascontiguousarray(vectors * np.sqrt(eigenvalues.clip(0)))
    columns = tuple(Column(name, np.empty(0)) for name in names)
    refuse_collinear(factor, columns, np.arange(len(names)))
    return Table(data.n, columns, (Block(),) * len(names), factor, scales)
