"""A covariance or correlation matrix that was saved as a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcbridge._data.covariance import Covariance, symmetric_values
from pcbridge._errors import InputError


def as_matrix(frame: pd.DataFrame, n: int | None) -> Covariance | None:
    """None for a table of rows. A first column may repeat the names."""
    if frame.shape[1] == len(frame) + 1:
        labels = frame.iloc[:, 0].astype(str).tolist()
        frame = (
            frame.iloc[:, 1:] if labels == list(map(str, frame.columns[1:])) else frame
        )
    values = symmetric_values(frame)
    if values is None and n is not None:
        raise InputError(
            "n (--n) is for a covariance or correlation matrix, and the file holds "
            "none: it is not square and symmetric."
        )
    if values is None:
        return None
    if n is None:
        kind = "correlation" if np.allclose(values.diagonal(), 1) else "covariance"
        raise InputError(
            f"The file holds a {kind} matrix, not rows of data. Give the number of "
            "rows behind it with read_data's n= (--n)."
        )
    return Covariance(values, n, list(frame.columns))
