"""Least squares on some of the rows, to screen for what may move an estimate."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._data.table import Table
from pcbridge._kernels.products import cross_products
from pcbridge._numerics.least_squares import invert_information

_MOST_INFLUENTIAL = 3
_FEWEST_SPARE_ROWS = 30  # beyond the columns; of fewer, any three count for much
_ESTIMABLE = 1e-4  # the share of a contrast that the rows may leave unknown
_TINY = 1e-100


class Estimates(NamedTuple):
    """Of each quantity."""

    values: Floats
    errors: Floats


class QuickRegression:
    """Of the last variable on the others, from which rows can be taken out."""

    def __init__(
        self,
        table: Table,
        rows: Ints,
        counts: Floats,
        variables: list[int],
        changes: Floats,
        as_categories: Collection[int] = (),
    ) -> None:
        """Each row stands for its count. `changes` is quantities × exposure columns."""

        def design_of(variable: int) -> Floats:
            values = table.columns[variable].values[rows]
            if variable in as_categories:
                return (values == np.unique(values)[1:, None]) * 1.0
            return table.blocks[variable].expand(values).T

        exposure, *others = map(design_of, variables)
        own = slice(1, 1 + changes.shape[1])
        columns = np.vstack([np.ones(len(rows)), exposure[: changes.shape[1]], *others])
        columns[1:] -= columns[1:].mean(axis=1, keepdims=True)
        lengths = np.sqrt(np.einsum("ij,ij->i", columns, columns)).clip(_TINY)
        columns /= lengths[:, None]
        self._columns = columns.T
        self._counts = counts
        self._weights = table.row_weights[rows]
        self._contrasts = np.zeros((len(changes), len(columns) - 1))
        self._contrasts[:, own] = changes / lengths[own]
        self._products = self._products_of(slice(None))
        self._inverse = invert_information(self._products[:-1, :-1])
        self.whole = self._estimates(self._products, self._inverse, float(counts.sum()))

    def _products_of(self, rows: Flags | Ints | slice) -> Floats:
        weights = self._counts[rows] * self._weights[rows]
        return cross_products(self._columns[rows], weights)

    def without(self, rows: Flags | Ints) -> Estimates | None:
        """None if the other rows do not give the quantities."""
        products = self._products - self._products_of(rows)
        gram = products[:-1, :-1]
        inverse = invert_information(gram)
        size = float(self._counts.sum() - self._counts[rows].sum())
        unknown = np.abs(self._contrasts @ inverse @ gram - self._contrasts).max()
        if size <= len(gram) or unknown > _ESTIMABLE * np.abs(self._contrasts).max():
            return None
        return self._estimates(products, inverse, size)

    def _estimates(self, products: Floats, inverse: Floats, size: float) -> Estimates:
        beta = inverse @ products[:-1, -1]
        squares = max(products[-1, -1] - beta @ products[:-1, -1], 0)
        variances = ((self._contrasts @ inverse) * self._contrasts).sum(axis=1)
        return Estimates(
            values=self._contrasts @ beta,
            errors=np.sqrt(variances.clip(0) * squares / max(size - len(beta), 1)),
        )

    def most_influential(self) -> Iterator[Ints]:
        """The first row, and then the first few."""
        x = self._columns[:, :-1]
        if len(x) < x.shape[1] + _FEWEST_SPARE_ROWS:
            return
        e = self._columns[:, -1] - x @ (self._inverse @ self._products[:-1, -1])
        in_errors = self._contrasts.T / self.whole.errors.clip(_TINY)
        representers = np.abs(x @ (self._inverse @ in_errors)).max(axis=1)
        # A row with much of the exposure's variance draws the fit to itself.
        shares = self._weights * representers**2
        slack = (1 - shares / (self._counts @ shares + _TINY)).clip(_TINY)
        ranked = np.argsort(-representers * self._weights * np.abs(e) / slack)
        yield ranked[:1]
        yield ranked[:_MOST_INFLUENTIAL]
