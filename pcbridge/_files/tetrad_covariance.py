"""Tetrad's text format for a covariance matrix."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pcbridge._data.covariance import Covariance, symmetric_values
from pcbridge._errors import InputError
from pcbridge._files.tetrad_words import lines_with_words

_HEADING = "/covariance"  # A file need not have it.
_HEADING_WITHIN = 1000  # characters from the start
_MOST_LISTED = 30  # of the rows' lengths, in a message


def parse_covariance(text: str) -> Covariance | None:
    """The matrix, or None if the text is not in this format.

    The format has a line with n, a line of names, and then the rows of the lower
    triangle or of the whole matrix.
    """
    lines = (line.words for line in lines_with_words(text) if line.words != [_HEADING])
    size = next(lines, [])
    names = next(lines, [])
    first_row = next(lines, [])
    if len(size) != 1 or not size[0].isdigit() or len(names) < 2 or not first_row:
        return None
    # One row more than the matrix has is taken, to see whether the text goes on.
    rows = [first_row, *itertools.islice(lines, len(names))]
    if _is_symmetric_square(rows, len(names)):
        return Covariance(matrix=rows, n=int(size[0]), names=names)
    if len(first_row) > 1 and _HEADING not in text[:_HEADING_WITHIN]:
        return None  # This is a table under a title such as 2024.
    matrix = _from_lower_triangle(rows, len(names))
    return Covariance(matrix=matrix, n=int(size[0]), names=names)


def _is_symmetric_square(rows: list[list[str]], variables: int) -> bool:
    is_square = len(rows) == variables and all(len(row) == variables for row in rows)
    return is_square and symmetric_values(pd.DataFrame(rows)) is not None


def _from_lower_triangle(rows: list[list[str]], variables: int) -> NDArray[np.object_]:
    """The whole matrix, of shape (variables, variables). Its entries are still text."""
    lengths = [len(row) for row in rows]
    if lengths != list(range(1, variables + 1)):
        raise InputError(
            f"The covariance file names {variables} variables, so its rows must have "
            f"1, 2, ... {variables} numbers, or be a symmetric square; they have "
            f"{lengths[:_MOST_LISTED]}."
        )
    matrix = np.zeros((variables, variables), object)
    for place, row in enumerate(rows):
        matrix[place, : place + 1] = row
        matrix[: place + 1, place] = row
    return matrix
