"""A covariance or correlation matrix that was saved as a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcbridge._data.covariance import Covariance, symmetric_values
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading
from pcbridge._findings.finding import Remedy


def recognise_matrix(
    content: Reading | Covariance, n: int | None
) -> Reading | Covariance:
    """A table that is a symmetric matrix becomes a `Covariance` of `n` rows.

    Anything else is returned as it is, unless `n` contradicts it.
    """
    if isinstance(content, Covariance):
        _check_stated_rows(content, n)
        return content
    square = _without_row_labels(content.frame)
    values = symmetric_values(square)
    if values is None:
        _refuse_n_for_rows(n)
        return content
    if n is None:
        kind = "correlation" if np.allclose(values.diagonal(), 1) else "covariance"
        raise InputError(
            f"The file holds a {kind} matrix, not rows of data.",
            Remedy("Give the number of rows behind it", n=...),
        )
    return Covariance(matrix=values, n=n, names=list(square.columns))


def _check_stated_rows(covariance: Covariance, n: int | None) -> None:
    if n not in (None, covariance.n):
        raise InputError(
            f"n is {n}, but the file says {covariance.n}.",
            Remedy("Leave it out, or give the file's", n=covariance.n),
        )


def _without_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix's first column may repeat the names of the others."""
    if frame.shape[1] != len(frame) + 1:
        return frame
    labels = frame.iloc[:, 0].astype(str).tolist()
    names = [str(name) for name in frame.columns[1:]]
    return frame.iloc[:, 1:] if labels == names else frame


def _refuse_n_for_rows(n: int | None) -> None:
    if n is not None:
        raise InputError(
            "n is for a covariance or correlation matrix, and the file holds none: it "
            "is not square and symmetric.",
            Remedy("Leave it out", n=...),
        )
