"""A covariance matrix in place of the rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pcbridge._common.arguments import check_whole
from pcbridge._common.types import Floats, Name
from pcbridge._errors import InputError

# The most by which two mirrored entries may differ, on the scale of a correlation.
_ASYMMETRY = 1e-8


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

    def __init__(
        self,
        matrix: ArrayLike | pd.DataFrame,
        n: int,
        names: Sequence[Name] | None = None,
    ) -> None:
        check_whole("n", n, 1)
        self.matrix = _checked_matrix(matrix)
        self.n = int(n)
        size = len(self.matrix)
        if names is not None:
            self.names = tuple(names)
        elif isinstance(matrix, pd.DataFrame):
            self.names = tuple(matrix.columns)
        else:
            self.names = tuple(range(size))
        if len(self.names) != size:
            raise InputError(f"There are {len(self.names)} names for {size} variables.")

    def __repr__(self) -> str:
        return f"<Covariance of {len(self.names)} variables, n = {self.n}>"


def _checked_matrix(matrix: ArrayLike | pd.DataFrame) -> Floats:
    """The matrix as finite numbers, made exactly symmetric."""
    try:
        values = np.array(matrix, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A covariance matrix holds numbers: {error}") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"A covariance matrix is square, not {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError("The covariance matrix has missing or infinite entries.")
    deviations = np.sqrt(np.abs(values.diagonal()))
    tolerances = _ASYMMETRY * np.outer(deviations, deviations)
    if (np.abs(values - values.T) > tolerances).any():
        raise InputError("The covariance matrix is not symmetric.")
    return (values + values.T) / 2


def symmetric_values(frame: pd.DataFrame) -> Floats | None:
    """The matrix, if the frame is a symmetric one or one triangle of it."""
    if len(frame) != frame.shape[1] or len(frame) < 2:
        return None
    try:
        values = frame.to_numpy(float)
    except (TypeError, ValueError):
        return None
    mirrored = np.where(np.isnan(values), values.T, values)
    if np.allclose(mirrored, mirrored.T) and (mirrored.diagonal() > 0).all():
        return mirrored
    return None
