"""One complete, checked table, which every later stage trusts."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pcbridge._common import limits
from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Floats, Ints, Name
from pcbridge._data.blocks import Block, total_width
from pcbridge._data.columns import Column, Columns
from pcbridge._data.design import Sampling
from pcbridge._data.factor import factorise, factorise_covariance, refuse_collinear
from pcbridge._data.frames import Covariance
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Remedy

# So few rows show that most columns have more than two values.
_FIRST_ROWS = 8
_MOST_ROWS_OF_A_GLANCE = 20_000
# A regression needs a row for each design column, the constant and the residual.
_SPARE_ROWS = 2
_BYTES_OF_A_NUMBER = 8
_GIGABYTE = 1e9


@dataclass(frozen=True, eq=False)
class Table:
    """Complete, finite data with no constant or redundant column.

    Each variable is a block of one or more *design columns*.
    """

    n: int
    columns: Columns  # without values for a covariance matrix
    blocks: tuple[Block, ...]
    factor: Floats  # factor @ factor.T is the design columns' correlation matrix
    scales: Floats  # their standard deviations
    sampling: Sampling | None = None

    @cached_property
    def names(self) -> tuple[Name, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def starts(self) -> Ints:
        """Variable v has the design columns from starts[v] up to starts[v + 1]."""
        return np.cumsum([0, *(block.width for block in self.blocks)], dtype=np.int64)

    @cached_property
    def owners(self) -> Ints:
        """The variable of each design column."""
        return _owners(self.blocks)

    @cached_property
    def is_straight(self) -> Flags:
        """For each design column, false if it is a term that a spline adds."""
        has_spline = np.array([bool(block.knots) for block in self.blocks])
        is_straight = ~has_spline[self.owners]
        is_straight[self.starts[:-1]] = True
        return is_straight

    @property
    def widths(self) -> Ints:
        """The number of design columns of each variable."""
        return np.diff(self.starts)

    @cached_property
    def correlation(self) -> Floats:
        """The correlation matrix of the design columns, weighted as the rows are."""
        return self.factor @ self.factor.T

    @property
    def room(self) -> int:
        """How many more design columns it could take."""
        return min(self.n - _SPARE_ROWS, limits.DESIGN_COLUMNS) - len(self.owners)

    @property
    def has_rows(self) -> bool:
        """False for the table of a covariance matrix."""
        return len(self.columns[0].values) > 0

    @property
    def glance(self) -> slice:
        """Evenly spaced rows that are enough for a check; all, unless they are many."""
        return slice(None, None, math.ceil(self.n / _MOST_ROWS_OF_A_GLANCE))

    @property
    def weights(self) -> Floats | None:
        """The sampling weights, with mean 1; None if there are none."""
        if self.sampling is None or not self.sampling.is_weighted:
            return None
        return self.sampling.weights

    @property
    def row_weights(self) -> Floats:
        """The same, with a 1 for each row if there are none."""
        return np.ones(self.n) if self.weights is None else self.weights

    @property
    def clusters(self) -> Ints | None:
        """The cluster of each row, from 0; None unless the design has clusters."""
        return None if self.sampling is None else self.sampling.named_clusters

    def has_groups(self, variable: int) -> bool:
        """Whether the variable is categorical or has only two values."""
        return bool(self.columns[variable].labels or self.two_values(variable))

    def two_values(self, variable: int) -> tuple[float, float] | None:
        """The lower and the higher value, if the variable has no others."""
        column = self.columns[variable]
        first_values = set(column.values[:_FIRST_ROWS].tolist())
        if not self.has_rows or len(first_values) > 2:
            return None
        low, high = column.extent
        if ((column.values == low) | (column.values == high)).all():
            return low, high
        return None

    def require_rows(self, user: str) -> None:
        """Raise an error in the name of `user` if there is only a covariance matrix."""
        if not self.has_rows:
            raise InputError(
                f"{user} needs the rows of the data. A covariance matrix serves only "
                "FisherZ(), Orders() and Linear() with classical errors."
            )

    def design_matrix(self) -> tuple[Floats, Ints]:
        """The standardised design matrix (rows × columns), and `owners`."""
        transposed = transposed_design(self.columns, self.blocks)
        transposed -= transposed.mean(axis=1, keepdims=True)
        variances = np.einsum("ij,ij->i", transposed, transposed) / self.n
        transposed /= np.sqrt(variances)[:, None]
        return transposed.T, self.owners

    def to_frame(self, labelled_from: int) -> pd.DataFrame:
        """A copy, in which variables with at least this many labels are categories."""
        cells = {}
        for column in self.columns:
            if len(column.labels) >= labelled_from:
                codes = column.values.astype(int)
                cells[column.name] = pd.Categorical.from_codes(codes, [*column.labels])
            else:
                cells[column.name] = column.values.copy()
        return pd.DataFrame(cells)

    def covariance(self, influence: Floats) -> Floats:
        """That of the estimates with these influence values (estimates × rows)."""
        if self.sampling is not None:
            return self.sampling.covariance(influence)
        means = influence.mean(axis=1)  # they are about 0, so no digits are lost
        products = influence @ influence.T - self.n * np.outer(means, means)
        return products / (self.n * (self.n - 1))

    def variance(self, influence: Floats) -> float:
        """The same for one estimate."""
        return self.covariance(influence[None]).item()


def transposed_design(
    columns: Sequence[Column], blocks: Sequence[Block], rows: slice = slice(None)
) -> Floats:
    """The design columns in their own units, as design columns × rows."""
    return np.concatenate(
        [block.expand(column.values[rows]).T for column, block in zip(columns, blocks)]
    )


def _owners(blocks: Sequence[Block]) -> Ints:
    return np.arange(len(blocks)).repeat([block.width for block in blocks])


def make_table(
    columns: Sequence[Column],
    blocks: Sequence[Block],
    sampling: Sampling | None = None,
    needed: Collection[Name] = (),
) -> Table:
    """The table of these complete columns, if no column is constant or redundant.

    The advice for redundant ones keeps those that are `needed`.
    """
    n = len(columns[0].values)
    check_size(n, total_width(blocks))
    refuse_constant([column.name for column in columns if _is_constant(column)])
    weights = None if sampling is None else sampling.weights
    factorisation = factorise(columns, blocks, weights)
    refuse_collinear(factorisation.factor, columns, _owners(blocks), needed)
    return Table(
        n=n,
        columns=tuple(columns),
        blocks=tuple(blocks),
        factor=factorisation.factor,
        scales=factorisation.scales,
        sampling=sampling,
    )


def _is_constant(column: Column) -> bool:
    low, high = column.extent
    return low == high


def table_of_covariance(data: Covariance, names: Sequence[Name]) -> Table:
    """A table without rows, after the same checks."""
    check_size(data.n, len(names))
    variances = data.matrix.diagonal()
    refuse_constant([name for name, value in zip(names, variances) if value == 0])
    factorisation = factorise_covariance(data.matrix)
    columns = tuple(Column(name=name, values=np.empty(0)) for name in names)
    blocks = tuple(Block() for _ in names)
    refuse_collinear(factorisation.factor, columns, _owners(blocks))
    return Table(
        n=data.n,
        columns=columns,
        blocks=blocks,
        factor=factorisation.factor,
        scales=factorisation.scales,
    )


def check_size(n: int, width: int) -> None:
    """Refuse `width` design columns if they are too many, or too many for n rows."""
    check_width(width, limits.DESIGN_COLUMNS)
    if n < fewest_rows(width):
        more = "Bring more rows"
        if width > limits.FEWEST_ROWS_IF_WIDE > n:
            more = f"Bring {limits.FEWEST_ROWS_IF_WIDE} rows to have the columns chosen"
        raise InputError(
            f"The tests need at least {fewest_rows(width)} complete rows for {width} "
            f"columns (counting levels and spline terms), and there are {n}.",
            Remedy(f"{more}, or leave out columns", exclude=...),
        )


def fewest_rows(width: int) -> int:
    """For a regression on all of so many design columns."""
    return width + _SPARE_ROWS


def check_width(width: int, limit: int) -> None:
    if width > limit:
        raise TooLarge(
            f"With their levels and splines the variables make {width:,} columns, and "
            f"the limit is {limit:,}.",
            Remedy("Merge levels, or use fewer"),
        )


def check_room(n: int, width: int, copies: int) -> None:
    """Refuse if so many copies of the design matrix would not fit in the memory."""
    needed = copies * n * width * _BYTES_OF_A_NUMBER
    limit = limits.memory_limit()
    if needed > limit:
        raise TooLarge(
            f"With their levels the variables make {width:,} columns. For {n:,} rows "
            f"this analysis would need about {needed / _GIGABYTE:.1f} GB, and this "
            f"process may use {limit / _GIGABYTE:.1f} GB.",
            Remedy("Merge levels, take a sample, or leave out columns", exclude=...),
        )


def refuse_constant(names: Sequence[Name]) -> None:
    """Raise an error for these constant columns, if there are any."""
    if names:
        raise InputError(
            f"These columns are constant: {listed(names)}.",
            Remedy("Leave them out", exclude=names),
        )
