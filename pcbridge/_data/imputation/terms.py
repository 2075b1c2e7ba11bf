"""The terms of one imputation model: columns of the predictors, and their products."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pcbridge._common.types import Floats, Ints


def no_columns() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Terms:
    """The `columns`, and then each column of the `exposure` times each modifier.

    All three are places in the matrix of predictors. The constant comes first.
    """

    columns: Ints
    is_whole: bool  # false if the rows were too few for all that was wanted
    exposure: Ints = field(default_factory=no_columns)
    modifiers: Ints = field(default_factory=no_columns)

    def design(self, matrix: Floats, rows: Ints) -> Floats:
        """Rows × terms, taken column by column to spare a copy of the matrix."""
        main = len(self.columns)
        count = main + len(self.exposure) * len(self.modifiers)
        transposed = np.empty((count, len(rows)))
        for column, out in zip(self.columns, transposed):
            # In its default mode, `take` would write to a buffer first.
            matrix[:, column].take(rows, out=out, mode="clip")
        if count > main:
            exposure = transposed[np.searchsorted(self.columns, self.exposure)]
            modifiers = transposed[np.searchsorted(self.columns, self.modifiers)]
            products = exposure[:, None] * modifiers
            transposed[main:] = products.reshape(count - main, len(rows))
        return transposed.T

    def slopes(
        self, coefficients: Floats, matrix: Floats, rows: Ints, own: Ints
    ) -> Floats:
        """The derivatives of some linear predictors by one variable's `own` columns.

        `coefficients` is linear predictors × terms, and the result is linear
        predictors × rows × own columns. No term has two columns of one variable, so
        the derivatives do not depend on its value.
        """
        count = len(coefficients)
        of_columns, of_products = np.split(coefficients, [len(self.columns)], axis=1)
        main = of_columns @ (self.columns[:, None] == own)
        products = of_products.reshape(count, len(self.exposure), len(self.modifiers))
        as_exposure = products.swapaxes(1, 2) @ (self.exposure[:, None] == own)
        as_modifier = products @ (self.modifiers[:, None] == own)
        slopes = main[:, None] + matrix[np.ix_(rows, self.exposure)] @ as_modifier
        if as_exposure.any():
            slopes += matrix[np.ix_(rows, self.modifiers)] @ as_exposure
        return slopes
