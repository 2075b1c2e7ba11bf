"""The columns that an adjustment set gives to a model."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Flags, Floats
from pcbridge._data.table import Table
from pcbridge._estimators.one_sided import is_one_sided, two_sided_rows


class Covariates:
    """A table's standardised design columns: numbers, indicators and spline terms."""

    def __init__(self, table: Table) -> None:
        self._matrix, self._owners = table.design_matrix()
        self._is_straight = table.is_straight

    def of(self, adjustment_set: Flags) -> Floats:
        """Rows × the design columns of the set's variables."""
        return self._matrix[:, adjustment_set[self._owners]]

    def straight(self, adjustment_set: Flags) -> Floats:
        """The same, in which a variable with a spline has only its own column."""
        return self._matrix[:, adjustment_set[self._owners] & self._is_straight]


class Modifiers:
    """The columns that the effect may vary with: the design's, without splines' terms.

    Where only one group has a variable's value, its columns get their mean at the other
    values. The effect there is then the average one, however the levels are named.
    """

    def __init__(
        self, table: Table, covariates: Covariates, groups: tuple[Flags, Flags]
    ) -> None:
        every_variable = np.ones(len(table.columns), bool)
        self._matrix = covariates.straight(every_variable)
        self._owners = table.owners[table.is_straight]
        for variable, (column, block) in enumerate(zip(table.columns, table.blocks)):
            if is_one_sided(column.values, block.straight, groups):
                known = two_sided_rows(column.values, groups)
                self._level_out(variable, known, table.row_weights)

    def _level_out(self, variable: int, known: Flags, weights: Floats) -> None:
        columns = self._owners == variable
        mean: Floats = np.zeros(columns.sum())
        if known.any():
            own = self._matrix[np.ix_(known, columns)]
            mean = np.average(own, axis=0, weights=weights[known])
        self._matrix[np.ix_(~known, columns)] = mean

    def of(self, adjustment_set: Flags) -> Floats:
        """Rows × the columns of the set's variables."""
        return self._matrix[:, adjustment_set[self._owners]]
