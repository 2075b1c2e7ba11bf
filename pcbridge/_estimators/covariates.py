"""The columns that an adjustment set gives to a model."""

from __future__ import annotations

from pcbridge._common.types import Flags, Floats
from pcbridge._data.table import Table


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
