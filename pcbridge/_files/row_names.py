"""First columns that R or pandas wrote to label the rows."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pcbridge._common.types import Floats
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading
from pcbridge._findings.finding import note

_OVER_ROW_NAMES = re.compile(
    r"""
    (
        Unnamed:[ ]0 (\.\d+)?   # what pandas calls a first column without a name
        | \.\.\.1               # what R's readr calls it
        | row\.?names
    )?                          # or no name at all
    """,
    re.VERBOSE,
)
# What pandas and R call row numbers that they read back. Variables have such names too.
_INDEX_OF_PANDAS = "index"
_INDEX_OF_R = "X"
_START_OF_AN_INDEX = [0, 1, 2]

_DROPPED = note("The first column holds row names, and is not used as a variable.")


def drop_row_names(reading: Reading) -> Reading:
    """Leave out the first columns if they only label the rows, and number those anew.

    A table that was saved and read back several times has several such columns.
    """
    frame = reading.frame
    findings = []
    while frame.shape[1] and _holds_row_names(frame.columns[0], frame.iloc[:, 0]):
        findings.append(_DROPPED)
        frame = frame.iloc[:, 1:]
    return reading.with_frame(frame.reset_index(drop=True)).with_findings(*findings)


def _holds_row_names(name: str, column: pd.Series) -> bool:
    if name == _INDEX_OF_PANDAS:
        return _are_rising_whole_numbers(_as_numbers(column))
    if name == _INDEX_OF_R:
        return _count_the_rows(_as_numbers(column))
    if not _OVER_ROW_NAMES.fullmatch(name):
        return False
    if not name:
        _refuse_repeats(column)
    return True


def _as_numbers(column: pd.Series) -> Floats:
    """Whatever is not a number becomes NaN."""
    return pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)


def _are_rising_whole_numbers(values: Floats) -> bool:
    """The index of a frame that was filtered skips some numbers."""
    return bool((values.round() == values).all() and (np.diff(values) > 0).all())


def _count_the_rows(values: Floats) -> bool:
    return (
        len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    )


def _refuse_repeats(column: pd.Series) -> None:
    """The index of frames that pandas has stacked does repeat, but starts at 0."""
    if column.is_unique:
        return
    start = _as_numbers(column)[: len(_START_OF_AN_INDEX)]
    if start.tolist() != _START_OF_AN_INDEX:
        raise InputError(
            "The first column has no name, and repeats values, as row names do "
            "not. Name it, or delete it."
        )
