"""A covariance matrix in place of the rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.arguments import check_whole
from pcbridge._common.types import Array, Name
from pcbridge._errors import InputError


class Covariance:
    """A sample covariance or correlation matrix, and the number of rows behind it.

    It serves Fisher's z, `Orders` and the linear estimator with classical errors.
    From a correlation matrix, the effect is in standard deviations.

    Parameters
    ----------
    matrix
        A symmetric array, or a DataFrame such as ``data.cov()``.
    n
        The number of rows.
    names
        The variables. By default the DataFrame's columns, or 0, 1, ...

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.Covariance([[1.0, 0.5], [0.5, 1.0]], n=200, names=["x", "y"])
    >>> result = pb.estimate_effect(data, "x", "y", method=pb.NoDiscovery())
    >>> float(result.estimates["estimate"].round(6).iloc[0])
    0.5
    """

    def __init__(self, matrix: Any, n: int, names: Sequence[Name] | None = None):
        check_whole("n", n, 1)
        if isinstance(matrix, pd.DataFrame) and names is None:
            names = list(matrix.columns)
        try:
            values = np.array(matrix, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"A covariance matrix holds numbers: {error}") from None
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise InputError(f"A covariance matrix is square, not {values.shape}.")
        if not np.isfinite(values).all():
            raise InputError("The covariance matrix has missing or infinite entries.")
        spread = np.sqrt(np.abs(values.diagonal()))
        if (np.abs(values - values.T) > 1e-8 * np.outer(spread, spread)).any():
            raise InputError("The covariance matrix is not symmetric.")
        self.names = tuple(range(len(values)) if names is None else names)
        if len(self.names) != len(values):
            raise InputError(
                f"There are {len(self.names)} names for {len(values)} variables."
            )
        self.matrix: Array = (values + values.T) / 2
        self.n = int(n)

    def __repr__(self) -> str:
        return f"<Covariance of {len(self.names)} variables, n = {self.n}>"


def symmetric_values(frame: pd.DataFrame) -> Array | None:
    """The matrix, if the frame is a symmetric one or one triangle of it."""
    if len(frame) != frame.shape[1] or len(frame) < 2:
        return None
    try:
        values = frame.to_numpy(float)
    except (TypeError, ValueError):
        return None
    values = np.where(np.isnan(values), values.T, values)
    is_matrix = np.allclose(values, values.T) and (values.diagonal() > 0).all()
    return values if is_matrix else None
